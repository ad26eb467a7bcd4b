"""Files of channels: what their variables and axes mean. ``containers`` reads their formats."""
