"""A model of strong scaling out to 10,000 ranks. Nothing in it was run on more than two.

Compute times, the software's cost of a message, and the counts of messages are measured here.
The network's latency and bandwidth are assumed, and so are the file system's rates.
"""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from time import process_time
from typing import Any

import numpy as np

from mpi_admm.engine.batch import solve_batch
from mpi_admm.engine.outcomes import Outcomes
from mpi_admm.engine.settings import Settings
from mpi_admm.engine.subnetwork import open_subnetwork
from mpi_admm.inputs.networks.layouts import generate
from mpi_admm.parallel.communicator import Communicator
from mpi_admm.parallel.partition import assign_stations
from mpi_admm.plots.style import curve, save, styled

from ..figures import panels
from ..running import table
from .sweep_costs import Costs, measure
from .sweep_model import BYTES_A_SECOND, LATENCY, sweep_steps
from .traffic import measure_traffic

RANKS = (1, 10, 100, 1000, 10_000)
DRAWS, LARGE = 10**8, "hex:58"  # 10,267 stations
BATCH = 8  # the draws of it that one rank takes at once


def over_realizations(costs: Costs | None = None) -> Callable[[int], float]:
    """Return the seconds for DRAWS of paper-7 after start-up: the sum of `sweep_steps`."""
    measured = costs or measure(DRAWS)
    return lambda ranks: sum(sweep_steps(measured, DRAWS, ranks).values())


def sweep_table(costs: Costs) -> str:
    """Return where the sweep's time goes, and its speed-up without and with start-up."""
    steps = [sweep_steps(costs, DRAWS, ranks) for ranks in RANKS]
    rows = [[name, *(f"{each[name]:,.3f} s" for each in steps)] for name in steps[0]]
    totals = np.array([sum(each.values()) for each in steps])
    for name, start in ("speed-up", 0.0), (f"with {costs.start:.1f} s of start-up", costs.start):
        rows.append([name, *(f"{x:,.1f}x" for x in (totals[0] + start) / (totals + start))])
    return table(["Ranks (modelled)", *(f"{ranks:,}" for ranks in RANKS)], rows)


def over_stations(algorithm: str, tolerance: float, draws: int = BATCH) -> Callable[[int], float]:
    """Return the seconds for some ``draws`` of LARGE, after set-up. Many ranks take all at once.

    A rank's work is its share of the stations, plus the interpreter's fixed cost of a round. Each
    wave of messages waits for the rank with most neighbours, and each reduction for a tree.
    """
    options: dict[str, Any] = {"algorithm": algorithm, "tolerance": tolerance}
    settings, network = Settings.checked(solver="newton", **options), generate(LARGE)
    topology = network.topology
    with open_subnetwork(network, settings, Communicator()) as subnetwork:
        solve_batch(subnetwork, network, range(1))
        times: list[float] = []
        while sum(times) < 5:
            started = process_time()
            firsts = range(BATCH, BATCH + draws, BATCH)
            outcomes = Outcomes.in_turn(
                [solve_batch(subnetwork, network, range(first, first + BATCH)) for first in firsts]
            )
            times.append(process_time() - started)
    if outcomes.counts.root_solves.any():
        raise RuntimeError("The model has no term for a solve on the root.")
    rounds = int(outcomes.rounds.max())
    idle = np.inf
    with open_subnetwork(
        lone := generate("hex:0"), replace(settings, rounds=rounds, tolerance=0), Communicator()
    ) as subnetwork:
        for _ in range(10):
            started = process_time()
            solve_batch(subnetwork, lone, range(draws))
            idle = min(idle, process_time() - started)
    wave, reduction, waves, reductions = measure_traffic(
        LARGE, range(BATCH, BATCH + draws), options
    )

    def seconds(ranks: int) -> float:
        owner = assign_stations(network, ranks)
        ends = np.stack([owner[topology.link_station], owner[topology.serving[topology.link_user]]])
        pairs = np.unique(np.hstack([ends, ends[::-1]]), axis=1)
        neighbours = np.bincount(pairs[0, pairs[0] != pairs[1]], minlength=1).max()
        crossing = np.bincount(ends[:, ends[0] != ends[1]].ravel(), minlength=1).max()
        talk = waves * (wave(neighbours) + LATENCY + 8 * draws * crossing / BYTES_A_SECOND)
        talk += reductions * (reduction + 2 * np.log2(ranks) * LATENCY)
        shared = min(times) * np.bincount(owner).max() / topology.stations
        return shared + (ranks > 1) * (idle + talk)

    return seconds


def model(folder: Path) -> str:
    """Draw model.png in the folder, and return the table."""
    folder.mkdir(parents=True, exist_ok=True)
    costs = measure(DRAWS)
    levels = {
        f"{DRAWS:,} draws of paper-7": over_realizations(costs),
        f"{BATCH} draws of {LARGE}, paper": over_stations("paper", 0.0),
        **{
            f"{draws} draws of {LARGE}, adaptive": over_stations("adaptive", 1e-4, draws)
            for draws in (BATCH, 4 * BATCH)
        },
    }
    times = {
        name: np.array([seconds(ranks) for ranks in RANKS]) for name, seconds in levels.items()
    }
    with styled():
        figure, (axes,) = panels(1, 4.6, 3.2)
        axes.loglog(RANKS, RANKS, color="0.6", linewidth=0.8, label="Ideal")
        for index, (name, seconds) in enumerate(times.items()):
            axes.loglog(RANKS, seconds[0] / seconds, label=name, **curve(index))
        axes.set(xlabel="Ranks", ylabel="Speed-up", title="A model, not a measurement")
        axes.legend()
        save(figure, folder / "model.png")
    rows = [
        [
            f"{ranks:,}",
            *(f"{t[i]:.3g} s, {float(f'{t[0] / t[i]:.2g}'):,g}x" for t in times.values()),
        ]
        for i, ranks in enumerate(RANKS)
    ]
    return (
        table(["Ranks", *(f"{name} (modelled)" for name in times)], rows)
        + "\n"
        + sweep_table(costs)
    )
