"""The one exception that means "mend your input", and guards on the text that people read."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any

# Controls other than tab and line feed, reorderings of text, and what no encoding can write.
_UNPRINTABLE = re.compile(
    r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)
_quiet = ContextVar("quiet", default=False)


class InputError(ValueError):
    """Bad input or usage. The message names the cause and the mend."""

    def __str__(self) -> str:
        """Return the message, which may quote a file, so that it cannot steer a terminal."""
        return printable(super().__str__())


def printable(text: str) -> str:
    """Return text with its control characters spelled out, as Python writes them."""
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text)


class _WhileQuiet(type):
    def __subclasscheck__(cls, category: type) -> bool:
        return _quiet.get()


# A filter's category, of which every warning is a subclass in a quiet thread, and none elsewhere.
_IGNORE = "ignore", None, _WhileQuiet("Quiet", (Warning,), {}), None, 0


@contextmanager
def quietly() -> Iterator[None]:
    """Drop the warnings of this thread alone.

    ``warnings.catch_warnings`` would drop every thread's, and for good if two such blocks overlap.
    """
    filters: Any = warnings.filters
    token = _quiet.set(True)
    filters.insert(0, _IGNORE)
    try:
        yield
    finally:
        _quiet.reset(token)
        with suppress(ValueError):  # someone has reset the filters
            filters.remove(_IGNORE)
