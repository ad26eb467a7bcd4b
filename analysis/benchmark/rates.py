"""The sum rate, a draw: `adaptive` beside WMMSE in numpy."""

from collections.abc import Callable
from functools import partial
from time import process_time
from typing import Any

import numpy as np

import mpi_admm
from mpi_admm.inputs.networks.layouts import generate
from mpi_admm.model.arrays import Complexes

from ..limits.draws import fading
from ..running import table
from .common import best, milliseconds, solved
from .wmmse import wmmse


def rayleigh(*shape: int, seed: int = 0) -> Complexes:
    """Return channels of unit variance, such as (B, N, L, T)."""
    return fading(np.random.default_rng(seed), np.ones(shape[:-1]), shape[-1])


def maximised(channels: Complexes, budget: float, **options: Any) -> mpi_admm.Solution:
    """Solve as a user would. The links in the model are those with a channel."""
    _, stations, users, _ = channels.shape
    serving, links = np.arange(users) // (users // stations), channels[0].any(axis=2)
    problem = mpi_admm.Problem(channels, serving, 1.0, links, max_power=budget)
    return mpi_admm.maximize_rate(problem, all_links=False, **options)


def seconds(work: Callable[..., object], *arguments: Any, **options: Any) -> float:
    """Time a call."""
    started = process_time()
    work(*arguments, **options)
    return process_time() - started


def _against_wmmse() -> str:
    seven = mpi_admm.generate_problem("paper-7", realizations=500)
    modelled, rows = seven.interferes | (seven.serving == np.arange(7)[:, None]), []
    for name, channels, budget in (
        ("4 users, 4 antennas, 10 dB", rayleigh(2000, 1, 4, 4), 10.0),
        ("8 users, 8 antennas, 30 dB", rayleigh(200, 1, 8, 8), 1000.0),
        ("`paper-7`", seven.channels * modelled[:, :, None], float(seven.max_power[0])),
        ("`paper-7`, all links", seven.channels, float(seven.max_power[0])),
    ):
        rates = maximised(channels, budget).objective.mean(), wmmse(channels, budget).mean()
        ours, rival = best([partial(seconds, x, channels, budget) for x in (maximised, wmmse)], 3)
        times = [milliseconds(x / len(channels)) for x in (ours, rival)]
        rows.append([name, *(f"{x:.3f}" for x in rates), *times, f"{rival / ours:.1f}x"])
    return table(["Network", "Mean rate", "WMMSE's", "Time", "WMMSE's", "Ratio"], rows)


def _by_size() -> str:
    networks = {generate("hex:4"): 136, generate("hex:18"): 8}
    timers = [partial(seconds, solved, x, draws, problem="rate") for x, draws in networks.items()]
    small, large = best(timers, 3) / [x.topology.stations * n for x, n in networks.items()]
    row = [f"{small * 1e6:.0f} us", f"{large * 1e6:.0f} us", f"{large / small:.2f}"]
    return table(["A station of `hex:4`", "Of `hex:18`", "Ratio"], [row])


def measure() -> str:
    """Return the tables. The product's time is that of the whole call."""
    return f"{_against_wmmse()}\n{_by_size()}"
