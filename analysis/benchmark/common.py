"""Timed batches of the product, in this process."""

from time import perf_counter
from typing import Any

from mpi_admm.algorithms.batch import solve_batch, take_post
from mpi_admm.algorithms.outcomes import Outcomes
from mpi_admm.algorithms.settings import Settings
from mpi_admm.model.network import Network
from mpi_admm.parallel.team import Team


def solved(network: Network, draws: int, traced: bool = False, **settings: Any) -> Outcomes:
    """Solve some draws on the compiled path."""
    with take_post(network, Settings.checked(solver="newton", **settings), Team()) as post:
        return solve_batch(post, network, range(draws), traced=traced)


def seconds_a_draw(network: Network, batch: int, batches: int = 5, **settings: Any) -> float:
    """Time whole batches as a sweep runs them, from drawing the channels to the final check."""
    settings.setdefault("solver", "newton")
    with take_post(network, Settings.checked(**settings), Team()) as post:
        solve_batch(post, network, range(1))
        started = perf_counter()
        for first in range(0, batch * batches, batch):
            outcomes = solve_batch(post, network, range(first, first + batch))
            if set(outcomes.status) != {"optimal"}:
                raise RuntimeError("A timed draw was not solved to its tolerance.")
        return (perf_counter() - started) / (batch * batches)
