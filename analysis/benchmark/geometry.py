"""Draws with their own geometry, beside draws that share one, and beside an SOCP."""

import tracemalloc
import warnings
from functools import partial
from time import process_time

import numpy as np

import mpi_admm

from ..limits.draws import fading
from ..limits.socp import Socp
from ..running import table
from .common import best, milliseconds
from .rates import seconds

_SOLVERS = {
    "power": mpi_admm.minimize_power,
    "balance": mpi_admm.balance_sinr,
    "rate": mpi_admm.maximize_rate,
}
_LARGE, _LARGE_DRAWS = "cell-free:100,40", 1000
_sweep = partial(mpi_admm.run_sweep, solver="newton")


def redrawn_users(problem: str, draws: int) -> tuple[float, float]:
    """Return the seconds of a draw in a sweep of `paper-7`, with fixed users and redrawn ones."""
    sweep = partial(seconds, _sweep, problem=problem, realizations=draws)
    fixed, own = best([partial(sweep, redraw_users=x) for x in (False, True)], 4) / draws
    return fixed, own


def own_clusters(problem: str, draws: int) -> tuple[float, float]:
    """Return the same for a `Problem` of 25 stations and 10 users, in clusters of 4.

    The fixed geometry is that of the first draw, under fresh fading.
    """
    drawn = mpi_admm.generate_problem("cell-free:25,10", realizations=draws)
    assert drawn.clusters is not None
    gains = np.broadcast_to((abs(drawn.channels[0]) ** 2).mean(axis=2), drawn.clusters.shape)
    shared = fading(np.random.default_rng(0), gains, 4), drawn.clusters[0]
    timers = []
    for channels, clusters in (shared, (drawn.channels, drawn.clusters)):
        batch = mpi_admm.Problem(
            channels, None, drawn.noise_power, clusters=clusters, max_power=0.2
        )
        timers.append(partial(seconds, _SOLVERS[problem], batch, solver="newton"))
    fixed, own = best(timers, 3) / draws
    return fixed, own


def _beside_fixed() -> str:
    rows = []
    for name, timer, counts in (
        ("`paper-7`, `--redraw-users`", redrawn_users, (5000, 2000, 500)),
        ("25 stations, 10 users, own clusters", own_clusters, (600, 600, 24)),
    ):
        for problem, draws in zip(_SOLVERS, counts, strict=True):
            fixed, own = timer(problem, draws)
            rows.append([name, problem, *map(milliseconds, (fixed, own)), f"{own / fixed:.1f}"])
    return table(["Network", "Problem", "Fixed geometry", "Its own", "Ratio"], rows)


def _peak(draws: int) -> str:
    tracemalloc.start()
    _sweep(_LARGE, problem="balance", realizations=draws)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{peak / 1e6:.0f} MB"


def _cell_free() -> str:
    """Time bisection to 1e-3 on the first draw, from 10 dB on either side of its answer."""
    started = process_time()
    found = _sweep(_LARGE, problem="balance", realizations=_LARGE_DRAWS)
    ours, problem = (process_time() - started) / _LARGE_DRAWS, mpi_admm.generate_problem(_LARGE)
    arrays = {x: getattr(problem, x) for x in ("channels", "clusters", "noise_power", "max_power")}
    started, level = process_time(), found.objective[0, 0]
    socp, low, high = Socp(arrays, np.ones(len(problem.noise_power))), level / 9, level * 11
    while high > 1.001 * low:
        trial = (low * high) ** 0.5
        low, high = (trial, high) if socp.least_load(trial, tol_gap_rel=5e-5) <= 1 else (low, trial)
    theirs = process_time() - started
    if abs(low / level - 1) > 2e-3:
        raise RuntimeError("The SOCP and the product disagree.")
    row = [f"{np.sum(found.status == 'optimal'):,} of {_LARGE_DRAWS:,}", milliseconds(ours)]
    row += [f"{theirs:.1f} s", *(f"{x / ours:,.0f}x" for x in (theirs, socp.seconds))]
    heads = ["Proved", "A draw", "SOCP", "Ratio", "To Clarabel alone", "Memory", "At 3,000 draws"]
    return table(heads, [[*row, _peak(_LARGE_DRAWS), _peak(3 * _LARGE_DRAWS)]])


def measure() -> str:
    """Return the tables. Times are those of whole calls."""
    warnings.simplefilter("ignore", UserWarning)
    return f"{_beside_fixed()}\n{_cell_free()}"
