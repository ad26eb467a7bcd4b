"""A sweep's link to the script that called it: warnings out, and Ctrl-C in."""

import inspect
import signal
import threading
import warnings
from typing import Any

from ..errors import printable

_PACKAGE = __name__.partition(".")[0] + "."


class Warner:
    """The sweep's observer in the library. Each note is a warning at once, on the root."""

    def __init__(self, speaks: bool) -> None:
        self._speaks = speaks
        self.notes: list[str] = []

    def say(self, note: str) -> None:
        """Warn, naming the caller's line."""
        self.notes.append(note)
        frame, level = inspect.currentframe(), 1
        while frame and frame.f_globals.get("__name__", "").startswith(_PACKAGE):
            frame, level = frame.f_back, level + 1
        if self._speaks:
            warnings.warn(printable(note), stacklevel=level)

    def progress(self, done: int, total: int) -> None:
        """Show nothing: a library leaves the terminal to its caller."""


class CtrlC:
    """Turns Ctrl-C into a request to stop, unless the script has a handler of its own.

    In a process that works ``alone``, a second one interrupts at once. Among ranks it would end
    the job, and a launcher may pass one key press on twice.
    """

    def __init__(self, alone: bool) -> None:
        self._alone, self._heard = alone, False
        self._listening = (
            threading.current_thread() is threading.main_thread()
            and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        )

    def __enter__(self) -> "CtrlC":
        if self._listening:
            signal.signal(signal.SIGINT, self._hear)
        return self

    def __exit__(self, *exception: object) -> None:
        if self._listening:
            signal.signal(signal.SIGINT, signal.default_int_handler)

    def reason(self) -> str | None:
        """Return why the sweep should stop, if it should."""
        return "Ctrl-C" if self._heard else None

    def _hear(self, number: int, frame: Any) -> None:
        if self._heard and self._alone:
            raise KeyboardInterrupt
        self._heard = True
