"""Before the first round: refusing what cannot run, and loading the solver."""

from dataclasses import replace
from functools import cache, lru_cache

from ..bounds.root import check_gains_fit
from ..errors import InputError
from ..kernels.runner import mark_compiled, must_compile
from ..local.conic.backends import LICENCE_MEND, mosek_obstacle
from ..model.network import Network
from ..model.problem import Problem, as_network
from ..parallel.communicator import Communicator
from .batch import open_subnetwork, solve_batch
from .settings import BASELINES, PROBLEMS, Settings

_check_gains_fit = lru_cache(maxsize=4)(check_gains_fit)


def prepare(network: Network, settings: Settings, communicator: Communicator) -> list[str]:
    """Get every rank ready, and return notes for the user."""
    conic = settings.algorithm not in BASELINES
    with communicator.agreed():
        _check_gains_fit(network.topology)
        if settings.problem == "power" and network.sinr_target is None:
            raise InputError("P1 needs an SINR target. Give the array sinr_target_db.")
        if settings.problem == "balance" and network.max_power is None:
            raise InputError("P2 needs a power budget. Give `max_power`, or the array max_power.")
        if conic and settings.solver == "mosek" and (obstacle := mosek_obstacle()):
            raise InputError(f'`solver="mosek"` cannot run: {obstacle}. {LICENCE_MEND}')
    if settings.compiled:
        # numba's cache has raced on network file systems, so the root fills it first.
        communicator.on_root(_fill_cache)
        _rehearse(settings.problem, settings.algorithm)
        communicator.meet()
    if not conic or settings.solver != "auto":
        return []
    obstacle = communicator.first(mosek_obstacle())
    if not obstacle:
        return []
    count, size = communicator.total(int(mosek_obstacle() is not None)), communicator.size
    where = "" if count == size else f" on {count} of {size} ranks"
    return [f"MOSEK cannot run{where} ({obstacle}), so Clarabel stands in for it."]


@cache
def _fill_cache() -> None:
    if must_compile():
        for problem in PROBLEMS:
            _rehearse(problem, "adaptive")
        mark_compiled()


@cache
def _rehearse(problem: str, algorithm: str) -> None:
    """Compile or load every kernel that the run will call, on a problem of one cell."""
    network = as_network(Problem([[[1.0]]], [0], sinr_target_db=0, max_power=1.0), {})
    settings = replace(Settings.checked(problem, algorithm, "newton"), rounds=1)
    with open_subnetwork(network, settings, Communicator()) as subnetwork:
        solve_batch(subnetwork, network, range(1))
