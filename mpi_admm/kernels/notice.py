"""Telling the user that a pause is the compiler's."""

import logging
import math
from time import monotonic

_LONGEST_SILENCE = 15.0  # seconds
_said_at = -math.inf


def compiling() -> None:
    """Say that kernels are being compiled, unless that has just been said of this run."""
    global _said_at
    if monotonic() - _said_at > _LONGEST_SILENCE:
        _said_at = monotonic()
        logging.getLogger("mpi_admm").warning(
            "note: Compiling kernels for this processor, for up to a minute. They are kept, but "
            "another problem, algorithm or kind of network may need more."
        )


def renew() -> None:
    """Start another kind of run, whose compiling is news."""
    global _said_at
    _said_at = -math.inf
