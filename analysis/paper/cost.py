"""What the stored sweeps took, and an estimate of the same work on cvxpy with Clarabel."""

import warnings
from pathlib import Path

from mpi_admm import run_sweep

from ..running import table
from .runs import Keywords, Stored, sweeps


def cost(folder: Path) -> str:
    """Time a few rounds of each sweep on Clarabel, and scale by its stored count of solves."""
    ours, theirs = 0.0, 0.0
    for name, keywords in sweeps().items():
        effort = Stored(folder)[name].effort
        once: Keywords = keywords | {"solver": "clarabel", "realizations": 1}
        once.pop("rounds", None)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            run_sweep(**once, rounds=1)  # compiles the models
            sample = run_sweep(**once, rounds=8).effort
        unit = "draws" if keywords.get("algorithm") == "central" else "local_solves"
        ours += effort["total_seconds"]
        theirs += sample["solving_seconds"] / sample[unit] * effort[unit]
    row = [f"{ours / 60:.1f} min", f"{theirs / 3600:.0f} h", f"{theirs / ours:.0f}x"]
    return table(["newton, core time", "Clarabel, extrapolated", "Ratio"], [row])
