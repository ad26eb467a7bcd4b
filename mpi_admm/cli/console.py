"""Where words go: results to standard output, notes and errors to standard error."""

import os
import sys
from typing import TextIO


class Console:
    """Speaks on one rank, and is silent on the others."""

    def __init__(self, speaks: bool) -> None:
        self.speaks = speaks

    def result(self, text: str) -> None:
        """Print a report, or a JSON object."""
        self._write(text, sys.stdout)

    def say(self, note: str) -> None:
        """Print something that the user should know."""
        self._write(f"note: {note}", sys.stderr)

    def log(self, line: str) -> None:
        """Print a line of progress."""
        self._write(line, sys.stderr)

    def error(self, error: Exception) -> None:
        """Print why the run was refused."""
        self._write(f"error: {error}", sys.stderr)

    def _write(self, text: str, stream: TextIO) -> None:
        if not self.speaks:
            return
        try:
            stream.write(text + "\n")
            stream.flush()
        except BrokenPipeError:  # the reader has gone, as head does; the work goes on
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
