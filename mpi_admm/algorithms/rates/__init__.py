"""The methods for objectives of the rates, and the ascent that they share."""
