"""What the stored sweeps took, and an estimate of the same work on cvxpy with Clarabel."""

import tempfile
from pathlib import Path

from mpi_admm.results.file import read_result

from ..running import in_process, table
from .runs import sweeps

_SAMPLE = ["--realizations", 1, "--rounds", 8]


def cost(folder: Path) -> str:
    """Time a few rounds of each sweep on Clarabel, and scale by its stored count of solves."""
    ours, theirs = 0.0, 0.0
    for name, options in sweeps().items():
        result = read_result(folder / f"{name}.h5")
        effort = result.attributes["effort"]
        arguments = ["sweep", "--solver", "clarabel", *options.split(), *_SAMPLE, "--output"]
        with tempfile.TemporaryDirectory() as scratch:
            in_process([*arguments, Path(scratch, "compile"), "--rounds", 1])
            sample = in_process([*arguments, Path(scratch, "timed")])["effort"]
        unit = "draws" if "central" in options else "local_solves"
        ours += effort["total_seconds"]
        theirs += sample["solving_seconds"] / sample[unit] * effort[unit]
    row = [f"{ours / 60:.1f} min", f"{theirs / 3600:.0f} h", f"{theirs / ours:.0f}x"]
    return table(["newton, core time", "Clarabel, extrapolated", "Ratio"], [row])
