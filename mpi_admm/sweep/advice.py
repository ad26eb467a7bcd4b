"""Telling a slow sweep on the conic solvers, early, that there is a fast one."""

from time import perf_counter

from ..engine.settings import Settings

_EVIDENCE_SECONDS = 2.0  # of work, before its pace is believed
_LONG_SECONDS = 10.0
_ADVICE = (
    'This sweep is slow on the conic solvers. `solver="newton"` gives the same answers '
    "hundreds of times faster."
)


class SlowSolverWatch:
    """Times a run from its start, and advises at most once."""

    def __init__(self, settings: Settings) -> None:
        self._watching = not settings.compiled and settings.method.optimises
        self._started = perf_counter()

    def advice(self, solved: int, total: int) -> str | None:
        """Return the advice if, with ``solved`` of ``total`` draws done, the run will be long."""
        elapsed = perf_counter() - self._started
        if not self._watching or elapsed < _EVIDENCE_SECONDS or solved >= total:
            return None
        self._watching = elapsed * total / max(solved, 1) < _LONG_SECONDS
        return None if self._watching else _ADVICE
