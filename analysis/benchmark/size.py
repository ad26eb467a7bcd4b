"""Time and memory a station as the network grows: P1 with `adaptive` and newton."""

import tempfile
import tracemalloc
from pathlib import Path
from time import perf_counter

import numpy as np

from mpi_admm.inputs.layouts import generate

from ..running import launched, table
from .common import seconds_a_draw, solved


def two_ranks() -> str:
    """Return how much faster two ranks share the stations of `hex:58` than one holds them."""
    rows = []
    for name, command in ("A solve", ["solve"]), ("A sweep", ["sweep", "--realizations", 32]):
        seconds = np.empty((3, 2, 2))  # repeats, ranks; the work alone, and the whole command
        for repeat, ranks in np.ndindex(3, 2):
            with tempfile.TemporaryDirectory() as folder:
                options: list[object] = ["--network", "hex:58", "--solver", "newton"]
                if command[0] == "sweep":
                    options += ["--group-size", 2, "--output", Path(folder, "s.h5")]
                started = perf_counter()
                effort = launched([*command, *options], ranks + 1)["effort"]
                work = effort["total_seconds"] / effort["ranks"]
                seconds[repeat, ranks] = work, perf_counter() - started
        one, two = np.median(seconds, axis=0)
        rows.append([name, f"{one[0]:.2f} s", f"{two[0]:.2f} s", *(f"{x:.2f}x" for x in one / two)])
    return table(["`hex:58`", "One rank", "Two ranks", "Ratio", "Ratio with start-up"], rows)


def measure() -> str:
    """Return the tables. A single solve includes building the network and planning the run."""
    solved(generate("hex:1"), 1)
    figures, rows = [], []
    for rings, batch in ((4, 64), (18, 16), (58, 8)):
        single = []
        for seed in range(5):
            started = perf_counter()
            solved(generate(f"hex:{rings}", seed=seed), 1)
            single.append(perf_counter() - started)
        tracemalloc.start()
        solved(network := generate(f"hex:{rings}"), 1)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        totals = np.array(
            [np.median(single) * 1e6, seconds_a_draw(network, batch, 3) * 1e6, peak / 1e3]
        )
        figures.append(totals / network.topology.stations)
        shown = (f"{x:.1f} {unit}" for x, unit in zip(figures[-1], ("us", "us", "kB"), strict=True))
        rows.append([f"`hex:{rings}`", *shown])
    rows.append(["`hex:58` over `hex:4`", *(f"{ratio:.2f}" for ratio in figures[2] / figures[0])])
    header = ["A station", "Single solve", "A draw of a sweep", "Peak memory of a solve"]
    return f"{table(header, rows)}\n{two_ranks()}"
