"""The signals with which a scheduler or a user asks a sweep to save and stop."""

import signal
from typing import Any

_NAMES = ("SIGUSR1", "SIGTERM", "SIGINT")


class Interrupts:
    """Remembers a signal until the sweep comes to a point at which it can stop."""

    def __init__(self, listening: bool) -> None:
        self._listening = listening
        self._reason: str | None = None
        self.listen()

    def listen(self) -> None:
        """Put in the handlers."""
        for name in _NAMES if self._listening else ():
            if hasattr(signal, name):
                signal.signal(getattr(signal, name), self._hear)

    def reason(self) -> str | None:
        """Return the signal that has come, if one has."""
        return self._reason

    def _hear(self, number: int, frame: Any) -> None:
        self._reason = signal.Signals(number).name
