"""Users with several antennas, a draw: `adaptive` beside WMMSE in numpy."""

from functools import partial

import numpy as np

import mpi_admm
from mpi_admm.model.arrays import Complexes, Reals

from ..running import table
from .common import best, milliseconds
from .rates import rayleigh, seconds
from .wmmse_streams import wmmse

_NETWORKS = (  # (B, N, L, M, T) and the budget in dB
    ("3 cells of 4 antennas and 2 two-antenna users, 15 dB", (400, 3, 6, 2, 4), 15),
    ("64 antennas, 8 four-antenna users, 10 dB", (200, 1, 8, 4, 64), 10),
    ("128 antennas, 16 four-antenna users, 10 dB", (48, 1, 16, 4, 128), 10),
)


def _ours(channels: Complexes, budget: float) -> Reals:
    _, stations, users, rows, _ = channels.shape
    serving = np.arange(users) // (users // stations)
    problem = mpi_admm.Problem(channels, serving, max_power=budget, user_antennas=rows)
    return np.asarray(mpi_admm.maximize_rate(problem).objective)


def measure() -> str:
    """Return the table. The product's time is that of the whole call."""
    rows = []
    for name, shape, budget_db in _NETWORKS:
        given = rayleigh(*shape), 10 ** (budget_db / 10)
        rates = [f"{solve(*given).mean():.3f}" for solve in (_ours, wmmse)]
        ours, rival = best([partial(seconds, solve, *given) for solve in (_ours, wmmse)], 2)
        times = [milliseconds(x / shape[0]) for x in (ours, rival)]
        rows.append([name, *rates, *times, f"{rival / ours:.1f}x"])
    return table(["Network", "Mean rate", "WMMSE's", "Time", "WMMSE's", "Ratio"], rows)
