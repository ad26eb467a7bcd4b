"""Time and memory a station as the network grows: P1 with `adaptive` and newton."""

import tracemalloc
from functools import partial
from itertools import count
from time import process_time

import numpy as np

from mpi_admm.inputs.networks.layouts import generate

from ..running import table
from .common import best, seconds_a_draw, solved

_DRAWS = {"hex:4": 1088, "hex:18": 64, "hex:58": 8}
_seeds = count()


def _single(name: str) -> float:
    started = process_time()
    solved(generate(name, seed=next(_seeds)), 1)
    return process_time() - started


def _peak_bytes(name: str) -> int:
    tracemalloc.start()
    _single(name)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def measure() -> str:
    """Return the table. A single solve includes building the network and planning the run."""
    networks = {name: generate(name) for name in _DRAWS}
    single = best([partial(_single, name) for name in _DRAWS], 4)
    swept = best([partial(seconds_a_draw, networks[name], n) for name, n in _DRAWS.items()], 4)
    totals = np.stack([single * 1e6, swept * 1e6, [_peak_bytes(name) / 1e3 for name in _DRAWS]])
    figures = (totals / [network.topology.stations for network in networks.values()]).T
    rows = [
        [f"`{name}`", f"{alone:.1f} us", f"{draw:.1f} us", f"{memory:.1f} kB"]
        for name, (alone, draw, memory) in zip(_DRAWS, figures, strict=True)
    ]
    rows.append(["`hex:58` over `hex:4`", *(f"{ratio:.2f}" for ratio in figures[2] / figures[0])])
    return table(["A station", "Single solve", "A draw of a sweep", "Peak memory of a solve"], rows)
