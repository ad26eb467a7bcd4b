"""Rounds to an answer."""

import numpy as np

from mpi_admm.inputs.networks.layouts import generate
from mpi_admm.model.arrays import Array

from ..running import table
from .common import solved

_LOADS = (("paper-7", 200, (5, 15)), ("hex:4", 200, (5, 10, 15)), ("hex:18", 20, (5, 10)))
_DECIDED = "optimal", "infeasible"


def spread(rounds: Array) -> str:
    """Return the median and the worst."""
    return f"{np.median(rounds):g} ({rounds.max():g})"


def _small() -> str:
    """Return a table for P1 and one for P2 on `paper-7`."""
    power, balance = [], []
    for decibels in (5, 15):
        network = generate("paper-7", sinr_db=decibels)
        runs = (solved(network, 200, algorithm=name, rounds=1000) for name in ("adaptive", "paper"))
        power.append([f"{decibels} dB", *(spread(run.rounds) for run in runs)])
    for decibels in (5, 15, 25):
        network = generate("paper-7", snr_db=decibels)
        optimum = solved(network, 100, problem="balance", algorithm="central", rounds=1000).bound
        run = solved(network, 100, traced=True, problem="balance")
        near = run.trace[:, :, 1] >= 0.99 * optimum[:, None]
        first = np.where(near.any(axis=1), near.argmax(axis=1) + 1, np.inf)
        balance.append([f"{decibels} dB", spread(first), spread(run.rounds)])
    return (
        table(["P1 target, 200 draws", "`adaptive`, proved 1e-4", "`paper`, proved 1e-4"], power)
        + "\n"
        + table(
            ["P2 SNR, 100 draws", "`adaptive`, feasible 99%", "`adaptive`, proved 1e-3"], balance
        )
    )


def _verdicts() -> str:
    """Return how often `adaptive` decides P1 where `central` does, and uses the root."""
    rows = []
    for name, draws, targets in _LOADS:
        for target in targets:
            network = generate(name, sinr_db=target)
            run, central = solved(network, draws), solved(network, draws, algorithm="central")
            known = np.isin(central.status, _DECIDED)
            same = f"{np.sum(known & (run.status == central.status))} of {known.sum()}"
            root = f"{np.count_nonzero(run.counts.root_solves)} of {draws}"
            rows.append([f"`{name}`, {target} dB", same, root, spread(run.rounds)])
    return table(["P1", "Verdicts of `central` reached", "Used the root", "Rounds"], rows)


def _balance() -> str:
    """Return how P2 fares as the network grows."""
    rows = []
    for name, draws, _ in _LOADS:
        for decibels in (5, 15):
            run = solved(generate(name, snr_db=decibels), draws, problem="balance")
            counts = np.sum(run.status == "optimal"), np.count_nonzero(run.counts.root_solves)
            shown = (f"{count} of {draws}" for count in counts)
            rows.append([f"`{name}`, {decibels} dB", *shown, spread(run.rounds)])
    return table(["P2", "Proved to 1e-3", "Used the root", "Rounds"], rows)


def measure() -> str:
    """Return the tables, with the median and the worst draw."""
    return "\n".join([_small(), _verdicts(), _balance()])
