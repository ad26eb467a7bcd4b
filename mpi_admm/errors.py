"""The one exception that means "mend your input", and a guard on the text that people read."""

import re

# Controls other than tab and line feed, reorderings of text, and what no encoding can write.
_UNPRINTABLE = re.compile(
    r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)


class InputError(ValueError):
    """Bad input or usage. The message names the cause and the mend."""

    def __str__(self) -> str:
        """Return the message, which may quote a file, so that it cannot steer a terminal."""
        return printable(super().__str__())


def printable(text: str) -> str:
    """Return text with its control characters spelled out, as Python writes them."""
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text)
