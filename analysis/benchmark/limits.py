"""Limits and joint transmission, beside an SOCP in cvxpy, and as the network grows."""

import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from time import process_time
from typing import Any

import numpy as np

from mpi_admm import Problem, balance_sinr, minimize_power

from ..limits.draws import user_centric
from ..limits.socp import Arrays, Socp
from ..running import table

_CASES = Path(__file__).parents[2] / "tests" / "cases" / "limits"
_DRAWS, _SOCP_DRAWS = 512, 3


def measure() -> str:
    """Return the table against cvxpy, and that of growth."""
    warnings.simplefilter("ignore", UserWarning)
    rows = []
    for name in ("per_antenna", "cell_free", "user_centric"):
        for problem, (ours, theirs, alone) in against_cvxpy(name).items():
            ratios = [f"{time / ours:,.0f}x" for time in (theirs, alone)]
            times = f"{ours * 1e3:.2f} ms", f"{theirs * 1e3:,.0f} ms"
            rows.append([f"`{name}`", problem, *times, *ratios])
    heads = ["Shape", "Problem", "newton", "SOCP in cvxpy", "Ratio", "Ratio to Clarabel alone"]
    sizes = ["Stations", "Users", "Rounds", "Time", "Peak memory"]
    return "\n".join(
        [
            table(heads, rows),
            table(sizes, [_size(40), _size(400)]),
        ]
    )


def _timed(work: Callable[[], Any]) -> tuple[float, Any]:
    started, result = process_time(), work()
    return process_time() - started, result


def against_cvxpy(name: str) -> dict[str, tuple[float, float, float]]:
    """Return our seconds, cvxpy's and Clarabel's, for draws with a case's gains and new phases."""
    arrays = dict(np.load(_CASES / f"{name}.npz"))
    turns = np.random.default_rng(0).random((_DRAWS, *arrays["channels"].shape))
    channels = arrays["channels"] * np.exp(2j * np.pi * turns)
    batch, rows = Problem(**arrays | {"channels": channels}), {}
    least_power = partial(minimize_power, within_budgets="max_power" in arrays)
    solvers: list[tuple[str, Any, Any]] = [
        ("P1", least_power, _least_power),
        ("P2", balance_sinr, _bisection),
    ]
    for problem, solve, rival in solvers:
        seconds, found = min(
            (_timed(partial(solve, batch, solver="newton")) for _ in range(3)), key=lambda x: x[0]
        )
        if not set(found.status) <= {"optimal", "infeasible"}:
            raise RuntimeError("A timed draw was left undecided.")
        ours, some = seconds / _DRAWS, channels[:_SOCP_DRAWS]
        times = [_timed(partial(rival, arrays | {"channels": draw})) for draw in some]
        theirs, alone = np.median(times, axis=0)
        rows[problem] = ours, theirs, alone
    return rows


def _least_power(arrays: Arrays) -> float:
    """Solve P1, and return Clarabel's own seconds."""
    socp = Socp(arrays, np.full(arrays["channels"].shape[1], 10 ** (arrays["sinr_target_db"] / 10)))
    socp.least_power(tol_gap_rel=5e-5)
    return socp.seconds


def _bisection(arrays: Arrays) -> float:
    """Solve P2 to 1e-3 from a bracket of 0 to 20 dB, on a model that is compiled once."""
    socp, low, high = Socp(arrays, np.ones(arrays["channels"].shape[1])), 1.0, 100.0
    while high > 1.001 * low:
        level = (low * high) ** 0.5
        low, high = (level, high) if socp.least_load(level, tol_gap_rel=5e-5) <= 1 else (low, level)
    return socp.seconds


def _size(stations: int) -> list[str]:
    """Return the medians of five networks."""
    problems = [Problem(**user_centric(stations, stations // 2, seed)) for seed in range(5)]
    tracemalloc.start()
    balance_sinr(problems[0], solver="newton", rounds=1)
    tracemalloc.clear_traces()
    balance_sinr(Problem(**user_centric(stations, stations // 2, 5)), solver="newton")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    runs = [_timed(partial(balance_sinr, problem, solver="newton")) for problem in problems]
    if any(found.status != "optimal" for _, found in runs):
        raise RuntimeError("A timed network was not solved to its tolerance.")
    seconds, rounds = np.median([(time, found.rounds) for time, found in runs], axis=0)
    cells = f"{rounds:.0f}", f"{seconds:.3f} s", f"{peak / 1e6:.1f} MB"
    return [str(stations), str(stations // 2), *cells]
