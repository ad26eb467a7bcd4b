"""Single calls on `paper-7` after a change of 1% in the channels, with and without `start`."""

import warnings
from functools import partial
from typing import Any

import numpy as np

import mpi_admm

from ..running import table
from .common import best, milliseconds
from .rates import rayleigh, seconds

_DRAWS = 20
_CASES: dict[str, tuple[Any, dict[str, Any]]] = {
    "P1, 5 dB": (mpi_admm.minimize_power, {"sinr_db": 5}),
    "P1, 15 dB": (mpi_admm.minimize_power, {"sinr_db": 15}),
    "P2": (mpi_admm.balance_sinr, {}),
    "The sum rate": (mpi_admm.maximize_rate, {}),
}


def _calls(solve: Any, problems: list[mpi_admm.Problem], starts: list[Any]) -> float:
    """Return the mean rounds."""
    pairs = zip(problems, starts, strict=True)
    return float(np.mean([solve(x, start=y, solver="newton").rounds for x, y in pairs]))


def measure() -> str:
    """Return the table."""
    warnings.simplefilter("ignore", UserWarning)
    rows = []
    for name, (solve, options) in _CASES.items():
        batch = mpi_admm.generate_problem(realizations=_DRAWS, **options)
        earlier = list(solve(batch, solver="newton"))
        batch.channels *= 1 + 0.01 * rayleigh(*batch.channels.shape)
        calls = [partial(_calls, solve, list(batch), x) for x in ([None] * _DRAWS, earlier)]
        cold, warm = best([partial(seconds, call) for call in calls], 15) / _DRAWS
        rounds = (f"{call():.1f}" for call in calls)
        rows.append([name, *rounds, milliseconds(cold), milliseconds(warm), f"{cold / warm:.2f}x"])
    return table(["Problem", "Rounds", "With `start`", "Time", "With `start`", "Ratio"], rows)
