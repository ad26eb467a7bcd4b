"""Timed batches of the product, in this process."""

from time import perf_counter
from typing import Any

from mpi_admm.engine.batch import open_subnetwork, solve_batch
from mpi_admm.engine.outcomes import Outcomes
from mpi_admm.engine.settings import Settings
from mpi_admm.model.network import Network
from mpi_admm.parallel.communicator import Communicator


def solved(network: Network, draws: int, traced: bool = False, **settings: Any) -> Outcomes:
    """Solve some draws on the compiled path."""
    with open_subnetwork(
        network, Settings.checked(solver="newton", **settings), Communicator()
    ) as subnetwork:
        return solve_batch(subnetwork, network, range(draws), traced=traced)


def seconds_a_draw(network: Network, batch: int, batches: int = 5, **settings: Any) -> float:
    """Time whole batches as a sweep runs them, from drawing the channels to the final check."""
    settings.setdefault("solver", "newton")
    with open_subnetwork(network, Settings.checked(**settings), Communicator()) as subnetwork:
        solve_batch(subnetwork, network, range(1))
        started = perf_counter()
        for first in range(0, batch * batches, batch):
            outcomes = solve_batch(subnetwork, network, range(first, first + batch))
            if set(outcomes.status) != {"optimal"}:
                raise RuntimeError("A timed draw was not solved to its tolerance.")
        return (perf_counter() - started) / (batch * batches)
