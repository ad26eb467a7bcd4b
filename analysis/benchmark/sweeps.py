"""A realization of `--algorithm paper` on `paper-7`: newton beside Clarabel through cvxpy."""

import warnings
from time import process_time
from typing import Any

from mpi_admm import run_sweep

from ..running import table


def effort(options: dict[str, Any], solver: str, draws: int) -> dict[str, float]:
    """Sweep some draws after a short run that loads the libraries and compiles the models."""
    keywords: dict[str, Any] = options | {"algorithm": "paper", "solver": solver}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        run_sweep(realizations=1, rounds=1, **keywords)
        started = process_time()
        meters = run_sweep(realizations=draws, **keywords).effort
    return meters | {"cpu_seconds": process_time() - started}


def measure() -> str:
    """Return the table."""
    rows = []
    runs: list[tuple[str, dict[str, Any], int, int]] = [
        ("P1, to a proved 1e-4", {}, 4000, 8),
        ("P1, all 50 rounds", {"tolerance": 0}, 2000, 2),
        ("P2, all 50 rounds", {"problem": "balance"}, 64, 1),
    ]
    for name, options, many, few in runs:
        fast, slow = effort(options, "newton", many), effort(options, "clarabel", few)
        newton, conic = fast["cpu_seconds"] / many, slow["cpu_seconds"] / few
        share = fast["solving_seconds"] / fast["wall_seconds"]
        rows.append(
            [
                name,
                f"{newton * 1e3:.2f} ms",
                f"{conic:.2f} s",
                f"{conic / newton:,.0f}x",
                f"{share:.0%}",
            ]
        )
    return table(["Run", "newton", "clarabel", "Ratio", "newton's time in the local solver"], rows)
