"""Rounds to an answer."""

import numpy as np

from mpi_admm.inputs.layouts import generate
from mpi_admm.model.arrays import Array

from ..running import table
from .common import solved


def spread(rounds: Array) -> str:
    """Return the median and the worst."""
    return f"{np.median(rounds):g} ({rounds.max():g})"


def measure() -> str:
    """Return a table for P1 and one for P2, with the median and the worst draw."""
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
