"""Where words go: results to standard output, notes and errors to standard error."""

import os
import re
import sys
from collections.abc import Callable
from typing import TextIO

from ..errors import printable


def flag(name: str) -> str:
    """Return an option's name on the command line."""
    return "--" + name.replace("_", "-")


def with_flags(text: str) -> str:
    """Turn the library's keywords, such as `sinr_db` or `solver="newton"`, into flags."""

    def as_flag(keyword: re.Match[str]) -> str:
        name, value = flag(keyword[1]), (keyword[2] or "").strip("\"'")
        if value in ("", "True", "False"):
            return f"--no-{name[2:]}" if value == "False" else name
        return f"{name} {value}"

    return re.sub(r"`([a-z][a-z_]*)(?:=([^`]+))?`", as_flag, text)


def _one_stream() -> bool:
    try:
        return os.path.sameopenfile(sys.stdout.fileno(), sys.stderr.fileno())
    except (AttributeError, OSError, ValueError):  # they are no files
        return sys.stdout is sys.stderr


class Console:
    """Speaks on one rank, and is silent on the others."""

    def __init__(
        self,
        speaks: bool,
        launched: bool = False,
        interrupted: Callable[[], str | None] = lambda: None,
    ) -> None:
        self.speaks = speaks
        self.interrupted = (
            interrupted  # gives the signal that asks a sweep to stop, if one has come
        )
        # Whether notes appear beside the report, which then need not be echoed in them.
        # A launcher hides where they end up, and that is most often one terminal or one log.
        self.one_stream = launched or _one_stream()

    def result(self, text: str) -> None:
        """Print a report, or a JSON object."""
        self._write(text, sys.stdout)

    def say(self, note: str) -> None:
        """Print something that the user should know."""
        self._write(f"note: {with_flags(note)}", sys.stderr)

    def log(self, line: str) -> None:
        """Print a line of progress."""
        self._write(line, sys.stderr)

    def error(self, error: Exception) -> None:
        """Print why the run was refused."""
        self._write(f"error: {with_flags(str(error))}", sys.stderr)

    def _write(self, text: str, stream: TextIO) -> None:
        if not self.speaks:
            return
        try:
            stream.write(printable(text) + "\n")
            stream.flush()
        except BrokenPipeError:  # the reader has gone, as head does; the work goes on
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
