"""A sweep's progress: a bar on a terminal, and a plain line now and then in a log."""

import sys
from datetime import timedelta
from itertools import takewhile
from time import monotonic
from typing import Any

from ..parallel.ancestry import Process, ancestors
from .console import Console

_FIRST_LINE_SECONDS, _LONGEST_SILENCE = 2.0, 60.0


class Progress:
    """The sweep's observer on the command line."""

    def __init__(self, console: Console) -> None:
        self._console = console
        self._bar: Any = None
        self._start: tuple[float, int] | None = None
        self._rated, self._end = 0, 0.0  # the draws that the expected end was worked out from
        self._next_line = _FIRST_LINE_SECONDS

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *exception: object) -> None:
        if self._bar is not None:
            self._bar.close()

    def say(self, note: str) -> None:
        """Print a note above the bar."""
        if self._bar is not None:
            self._bar.clear()
        self._console.say(note)

    def progress(self, done: int, total: int) -> None:
        """Show that ``done`` draws are saved."""
        if self._start is None:
            self._start = monotonic(), done
            if _on_terminal():
                from tqdm import tqdm

                self._bar = tqdm(total=total, initial=done, unit=" draws", ncols=80, leave=False)
        elapsed, new = monotonic() - self._start[0], done - self._start[1]
        if new > self._rated:  # between two saves the count stands still, but the work does not
            self._rated, self._end = new, elapsed * (1 + (total - done) / new)
        left = max(self._end - elapsed, 0) if new else None
        if self._bar is not None:
            if done > self._bar.n:
                self._bar.update(done - self._bar.n)
        elif elapsed > self._next_line:
            self._next_line = elapsed + min(elapsed, _LONGEST_SILENCE)
            remaining = "" if left is None else f", about {timedelta(seconds=round(left))} left"
            self._console.log(f"{done:,} of {total:,} draws ({done / total:.0%}){remaining}")


def _on_terminal() -> bool:
    """Whether standard error ends on a terminal. A launcher on this host passes it on by a pipe."""
    launchers = takewhile(Process.is_launcher, ancestors())
    return sys.stderr.isatty() or any(
        x.file(2).startswith(("/dev/pts", "/dev/tty")) for x in launchers
    )
