"""The one exception that means "mend your input"; every layer may raise it."""


class InputError(ValueError):
    """Bad input or usage. The message names the cause and the mend."""
