"""The cost of a proved answer to P1, by algorithm: medians over the draws that were decided."""

from time import process_time

import numpy as np

from mpi_admm.inputs.networks.layouts import generate

from ..running import table
from .common import milliseconds, solved

_LOADS = (("paper-7", 200, (5, 15)), ("hex:4", 32, (5, 15)), ("hex:18", 8, (5, 10)))


def measure() -> str:
    """Return the table. Every algorithm may take 1,000 rounds to a gap of 1e-4."""
    rows = []
    for name, draws, targets in _LOADS:
        for target in targets:
            network = generate(name, sinr_db=target)
            for algorithm in ("adaptive", "duality", "paper", "central"):
                solved(network, 1, algorithm=algorithm, rounds=1)
                times: list[float] = []
                while len(times) < 5 and sum(times) < 1:
                    started = process_time()
                    run = solved(network, draws, algorithm=algorithm, rounds=1000, tolerance=1e-4)
                    times.append(process_time() - started)
                decided, counts = np.isin(run.status, ("optimal", "infeasible")), run.counts
                costs = (
                    run.rounds,
                    counts.exchanges,
                    counts.scalars_algorithm + counts.scalars_proof,
                )
                medians = [f"{np.median(x[decided]):,.0f}" if decided.any() else "-" for x in costs]
                case = f"`{name}`, {target} dB" if algorithm == "adaptive" else ""
                time = milliseconds(min(times) / draws)
                rows.append([case, f"`{algorithm}`", f"{decided.mean():.0%}", *medians, time])
    header = ["Network", "Algorithm", "Decided", "Rounds", "Exchanges", "Scalars", "Time a draw"]
    return table(header, rows)
