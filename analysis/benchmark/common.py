"""Timed batches of the product, in this process. Times are CPU times."""

from collections.abc import Callable, Sequence
from time import process_time
from typing import Any

import numpy as np

from mpi_admm.engine.batch import batch_size, solve_batch
from mpi_admm.engine.outcomes import Outcomes
from mpi_admm.engine.settings import Settings
from mpi_admm.engine.subnetwork import open_subnetwork
from mpi_admm.model.arrays import Reals
from mpi_admm.model.network import Network
from mpi_admm.parallel.communicator import Communicator


def solved(network: Network, draws: int, traced: bool = False, **settings: Any) -> Outcomes:
    """Solve some draws on the compiled path, in a sweep's batches."""
    checked = Settings.checked(solver="newton", **settings)
    size, every = batch_size(network, 1, 0, checked.method.copies), range(draws)
    with open_subnetwork(network, checked, Communicator()) as subnetwork:
        return Outcomes.in_turn(
            [
                solve_batch(subnetwork, network, every[first : first + size], traced=traced)
                for first in every[::size]
            ]
        )


def seconds_a_draw(network: Network, draws: int, **settings: Any) -> float:
    """Time a sweep's batches, from drawing the channels to the final check."""
    settings.setdefault("solver", "newton")
    size, every = batch_size(network, 1, 0), range(draws)
    with open_subnetwork(network, Settings.checked(**settings), Communicator()) as subnetwork:
        started = process_time()
        for first in every[::size]:
            outcomes = solve_batch(subnetwork, network, every[first : first + size])
            if set(outcomes.status) != {"optimal"}:
                raise RuntimeError("A timed draw was not solved to its tolerance.")
        return (process_time() - started) / draws


def best(timers: Sequence[Callable[[], float]], repeats: int) -> Reals:
    """Return each timer's least. They take turns, so that a noisy spell falls on all."""
    return np.min([[timer() for timer in timers] for _ in range(repeats)], axis=0)


def milliseconds(seconds: float) -> str:
    """Return a time to three digits."""
    return f"{float(f'{seconds * 1e3:.3g}'):,g} ms"
