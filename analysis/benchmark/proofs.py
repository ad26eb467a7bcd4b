"""The sum rate, proved by `global`: its time a draw beside WMMSE in numpy, and on two ranks."""

import logging
import tempfile
import warnings
from pathlib import Path
from time import process_time

import numpy as np

from ..running import launched, table
from .common import milliseconds
from .rates import maximised, rayleigh, seconds
from .wmmse import wmmse

_BUDGET = 10.0
_CASES = (  # stations, users, antennas; the tolerance; draws
    ((1, 4, 4), 1e-2, 500),
    ((2, 4, 4), 1e-2, 200),
    ((1, 6, 4), 1e-2, 30),
    ((3, 6, 4), 1e-2, 20),
    ((1, 6, 6), 1e-2, 10),
    ((1, 8, 4), 1e-2, 3),
    ((10, 10, 1), 1e-3, 20),
    ((12, 12, 1), 1e-3, 10),
    ((14, 14, 1), 1e-3, 3),
)


def _row(shape: tuple[int, int, int], tolerance: float, draws: int) -> list[str]:
    rival = min(seconds(wmmse, rayleigh(500, *shape), _BUDGET) for _ in range(2)) / 500
    started = process_time()
    found = maximised(rayleigh(draws, *shape), _BUDGET, algorithm="global", tolerance=tolerance)
    ours = (process_time() - started) / draws
    return [
        ", ".join(map(str, shape)),
        f"{tolerance:g}",
        f"{np.sum(found.status == 'optimal')} of {draws}",
        f"{np.max(found.bound / found.objective - 1):.2%}",
        f"{np.median([len(tree['leaf_parent']) for tree in found.tree]):,.0f}",
        milliseconds(ours),
        f"{ours / rival:,.0f}" if ours > 20 * rival else f"{ours / rival:.1f}",
    ]


def _two_ranks() -> str:
    with tempfile.TemporaryDirectory() as folder:
        np.savez(path := Path(folder, "hard.npz"), channels=rayleigh(1, 1, 7, 6), max_power=_BUDGET)
        options = "--input", path, "--problem", "rate", "--algorithm", "global"
        efforts = [[launched(options, ranks)["effort"] for ranks in (1, 2)] for _ in range(3)]
    one, two = np.min([[x["total_seconds"] / x["ranks"] for x in pair] for pair in efforts], axis=0)
    row = [f"{one:.2f} s", f"{two:.2f} s", f"{one / two:.2f}x"]
    return table(["7 users, 6 antennas: one rank", "Two ranks", "Ratio"], [row])


def measure() -> str:
    """Return the tables. The second has wall times, and needs idle cores."""
    logging.getLogger("mpi_admm").setLevel(logging.ERROR)
    maximised(rayleigh(1, 2, 4, 4), _BUDGET, algorithm="global")  # loads the kernels
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # of the searches that stop short
        rows = [_row(*case) for case in _CASES]
    names = ["Stations, users, antennas", "Tolerance", "Proved", "Worst gap", "Leaves", "Time"]
    return f"{table([*names, 'Times WMMSE'], rows)}\n{_two_ranks()}"
