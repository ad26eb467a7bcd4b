"""Time and memory a station as the network grows: P1 with `adaptive` and newton."""

import tracemalloc
from time import perf_counter

import numpy as np

from mpi_admm.model.layouts import generate

from ..running import table
from .common import seconds_a_draw, solved


def measure() -> str:
    """Return the table. A single solve includes building the network and planning the run."""
    solved(generate("hex:1"), 1)
    figures, rows = [], []
    for rings, batch in ((4, 64), (18, 32)):
        single = []
        for seed in range(7):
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
    rows.append(["Ratio", *(f"{ratio:.2f}" for ratio in figures[1] / figures[0])])
    return table(["A station", "Single solve", "A draw of a sweep", "Peak memory of a solve"], rows)
