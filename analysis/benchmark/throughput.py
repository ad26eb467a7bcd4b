"""Two groups under mpirun beside two independent processes, start-up included."""

import subprocess
import tempfile
from pathlib import Path
from time import perf_counter

import numpy as np

from ..running import command, table

DRAWS, REPEATS = 100_000, 3


def seconds(jobs: int, ranks: int) -> float:
    """Time ``jobs`` simultaneous sweeps that share the draws equally."""
    with tempfile.TemporaryDirectory() as folder:
        sweep = ["sweep", "--solver", "newton", "--realizations", DRAWS // jobs, "--group-size", 1]
        started = perf_counter()
        running = [
            subprocess.Popen(
                command([*sweep, "--seed", job, "--output", Path(folder, f"{job}.h5")], ranks),
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
            )
            for job in range(jobs)
        ]
        if max(abs(process.wait()) for process in running):
            raise RuntimeError("A sweep failed.")
        return perf_counter() - started


def measure() -> str:
    """Return the table, with the medians of alternating runs."""
    together, apart = np.median([(seconds(1, 2), seconds(2, 1)) for _ in range(REPEATS)], axis=0)
    row = [f"{DRAWS:,}", f"{together:.1f} s", f"{apart:.1f} s", f"{apart / together:.0%}"]
    return table(["Draws of `paper-7`", "Two groups", "Two processes", "Throughput"], [row])
