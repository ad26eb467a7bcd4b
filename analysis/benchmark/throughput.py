"""Two ranks, sharing draws and sharing stations. These are wall times, and need idle cores."""

import subprocess
import tempfile
from pathlib import Path
from time import perf_counter

import numpy as np

from ..running import command, launched, table

DRAWS, REPEATS = 400_000, 4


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


def over_stations() -> str:
    """Return how much faster two ranks share the stations of `hex:58` than one holds them."""
    rows = []
    for name, words in ("A solve", ["solve"]), ("A sweep", ["sweep", "--realizations", 16]):
        seconds = np.empty((REPEATS, 2, 2))  # repeats, ranks; the work alone, and the whole command
        for repeat, ranks in np.ndindex(REPEATS, 2):
            with tempfile.TemporaryDirectory() as folder:
                options: list[object] = ["--network", "hex:58", "--solver", "newton"]
                if words[0] == "sweep":
                    options += ["--group-size", ranks + 1, "--output", Path(folder, "s.h5")]
                started = perf_counter()
                effort = launched([*words, *options], ranks + 1)["effort"]
                work = effort["total_seconds"] / effort["ranks"]
                seconds[repeat, ranks] = work, perf_counter() - started
        one, two = np.min(seconds, axis=0)
        rows.append([name, f"{one[0]:.2f} s", f"{two[0]:.2f} s", *(f"{x:.2f}x" for x in one / two)])
    return table(["`hex:58`", "One rank", "Two ranks", "Ratio", "Ratio with start-up"], rows)


def over_draws() -> str:
    """Return two groups under mpirun beside two independent processes, start-up included."""
    together, apart = np.min([(seconds(1, 2), seconds(2, 1)) for _ in range(REPEATS)], axis=0)
    row = [f"{DRAWS:,}", f"{together:.1f} s", f"{apart:.1f} s", f"{apart / together:.0%}"]
    return table(["Draws of `paper-7`", "Two groups", "Two processes", "Throughput"], [row])


def measure() -> str:
    """Return the tables, with the best of alternating runs."""
    return f"{over_draws()}\n{over_stations()}"
