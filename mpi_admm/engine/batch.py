"""Solving a batch of realizations on a communicator of ranks: channels in, outcomes out."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache

import numpy as np

from ..algorithms.adaptive import AdaptiveBalance, AdaptivePower
from ..algorithms.central import Central
from ..algorithms.dual import DualDecomposition
from ..algorithms.duality import UplinkDuality
from ..algorithms.method import Batch, Method, Subnetwork
from ..algorithms.paper_balance import PaperBalance
from ..algorithms.paper_power import PaperPower
from ..bounds.root import check_gains_fit
from ..errors import InputError
from ..kernels.runner import mark_compiled, must_compile
from ..local.conic.backends import LICENCE_MEND, mosek_obstacle
from ..model.cells import Scaling
from ..model.network import Network
from ..model.problem import Problem, as_network
from ..parallel.backhaul import Backhaul
from ..parallel.communicator import Communicator
from ..parallel.ledger import Ledger
from ..parallel.partition import assign_stations
from .outcomes import Outcomes, measure
from .rounds import run_rounds
from .settings import PROBLEMS, Settings

_METHODS: dict[tuple[str, str], Callable[[Batch], Method]] = {
    ("adaptive", "power"): AdaptivePower,
    ("adaptive", "balance"): AdaptiveBalance,
    ("paper", "power"): PaperPower,
    ("paper", "balance"): PaperBalance,
    ("dual", "power"): DualDecomposition,
    ("duality", "power"): UplinkDuality,
    ("central", "power"): Central,
    ("central", "balance"): Central,
}


def useful_ranks(network: Network, settings: Settings) -> int:
    """Return the most ranks that can work on one realization."""
    return 1 if settings.algorithm == "central" else network.topology.stations


def prepare(network: Network, settings: Settings, communicator: Communicator) -> list[str]:
    """Refuse what cannot run and load the solver, on every rank; return notes for the user."""
    with communicator.agreed():
        check_gains_fit(network.topology)
        if settings.problem == "power" and network.sinr_target is None:
            raise InputError(
                "P1 needs an SINR target. Give `sinr_db`, or the array sinr_target_db."
            )
        if settings.problem == "balance" and network.max_power is None:
            raise InputError("P2 needs a power budget. Give `max_power`, or the array max_power.")
        if settings.solver == "mosek" and (obstacle := mosek_obstacle()):
            raise InputError(f"`solver` mosek cannot run: {obstacle}. {LICENCE_MEND}")
    if settings.compiled:
        # numba's cache has raced on network file systems, so the root fills it first.
        communicator.on_root(_fill_cache)
        _rehearse(Settings.checked(settings.problem, settings.algorithm, "newton"))
        communicator.meet()
    if settings.solver != "auto":
        return []
    obstacles = communicator.share(
        [obstacle for obstacle in communicator.collect(mosek_obstacle()) if obstacle]
    )
    if not obstacles:
        return []
    where = (
        ""
        if len(obstacles) == communicator.size
        else f" on {len(obstacles)} of {communicator.size} ranks"
    )
    return [f"MOSEK cannot run{where} ({obstacles[0]}), so Clarabel stands in for it."]


def _fill_cache() -> None:
    if must_compile():
        for problem in PROBLEMS:
            _rehearse(Settings.checked(problem, solver="newton"))
        mark_compiled()


@cache
def _rehearse(settings: Settings) -> None:
    """Compile or load every kernel that the run will call, on a problem of one cell."""
    network = as_network(Problem([[[1.0]]], sinr_target_db=0, max_power=1.0), {})
    with open_subnetwork(network, replace(settings, rounds=1), Communicator()) as subnetwork:
        solve_batch(subnetwork, network, range(1))


@contextmanager
def open_subnetwork(
    network: Network, settings: Settings, communicator: Communicator
) -> Iterator[Subnetwork]:
    """Share the stations among at most ``useful_ranks`` ranks, and wire up their backhaul."""
    backhaul = Backhaul(network.topology, assign_stations(network, communicator.size), communicator)
    yield Subnetwork(backhaul, settings, network.channels.antennas)
    backhaul.close()


def solve_batch(
    subnetwork: Subnetwork,
    network: Network,
    draws: range,
    *,
    traced: bool = False,
    all_links_users: int = 0,
    each_round: Callable[[], None] = lambda: None,
) -> Outcomes:
    """Solve some realizations. Every rank of the group must make the same call."""
    backhaul, settings = subnetwork.backhaul, subnetwork.settings
    backhaul.ledger = Ledger(len(draws))
    scaling, cells = Scaling.apply(
        network, backhaul.block, draws, lambda x: backhaul.reduce(x, "max")
    )
    # NaN and infinity are how a batch marks the draws that have no answer.
    with np.errstate(all="ignore"):
        start = _METHODS[settings.algorithm, settings.problem]
        record = run_rounds(Batch(subnetwork, network, cells), start, traced, each_round)
        outcomes = measure(subnetwork, network, scaling, draws, record, all_links_users)
    if settings.algorithm == "central":  # it has no backhaul
        for counts in outcomes.counts:
            counts[:] = 0
    subnetwork.exchanges += int(outcomes.counts.exchanges.sum()) * backhaul.communicator.is_root
    subnetwork.root_solves += int(outcomes.counts.root_solves.sum()) * backhaul.communicator.is_root
    return outcomes
