"""Solving a batch of realizations on a team of ranks: channels in, outcomes out."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache

import numpy as np

from ..bounds.root import check_gains_fit
from ..errors import InputError
from ..kernels.runner import mark_compiled, must_compile
from ..local.conic.backends import LICENCE_MEND, mosek_obstacle
from ..model.cells import Door
from ..model.layouts import generate
from ..model.network import Network
from ..parallel.backhaul import Backhaul
from ..parallel.ledger import Ledger
from ..parallel.partition import assign_stations
from ..parallel.team import Team
from .adaptive import AdaptiveBalance, AdaptivePower
from .central import Central
from .dual import DualDecomposition
from .duality import UplinkDuality
from .job import Job, Method, Post
from .outcomes import Outcomes, measure
from .paper_balance import PaperBalance
from .paper_power import PaperPower
from .rounds import run_rounds
from .settings import PROBLEMS, Settings

_METHODS: dict[tuple[str, str], Callable[[Job], Method]] = {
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


def prepare(network: Network, settings: Settings, team: Team) -> list[str]:
    """Refuse what cannot run and load the solver, on every rank; return notes for the user."""
    with team.agreed():
        check_gains_fit(network.topology)
        if settings.problem == "power" and network.sinr_target is None:
            raise InputError(
                "P1 needs an SINR target. Give --sinr-db, or the array sinr_target_db."
            )
        if settings.problem == "balance" and network.max_power is None:
            raise InputError("P2 needs a power budget. Give --max-power, or the array max_power.")
        if settings.solver == "mosek" and (obstacle := mosek_obstacle()):
            raise InputError(f"--solver mosek cannot run: {obstacle}. {LICENCE_MEND}")
    if settings.compiled:
        # numba's cache has raced on network file systems, so the root fills it first.
        team.on_root(_fill_cache)
        _rehearse(Settings.checked(settings.problem, settings.algorithm, "newton"))
        team.meet()
    if settings.solver != "auto":
        return []
    obstacles = team.share([obstacle for obstacle in team.collect(mosek_obstacle()) if obstacle])
    if not obstacles:
        return []
    where = "" if len(obstacles) == team.size else f" on {len(obstacles)} of {team.size} ranks"
    return [f"MOSEK cannot run{where} ({obstacles[0]}), so Clarabel stands in for it."]


def _fill_cache() -> None:
    if must_compile():
        for problem in PROBLEMS:
            _rehearse(Settings.checked(problem, solver="newton"))
        mark_compiled()


@cache
def _rehearse(settings: Settings) -> None:
    """Compile or load every kernel that the run will call, on a problem of one cell."""
    network = generate("hex:0", users_per_cell=1)
    with take_post(network, replace(settings, rounds=1), Team()) as post:
        solve_batch(post, network, range(1))


@contextmanager
def take_post(network: Network, settings: Settings, team: Team) -> Iterator[Post]:
    """Share the stations among a team of at most ``useful_ranks``, and wire up its backhaul."""
    backhaul = Backhaul(network.topology, assign_stations(network, team.size), team)
    yield Post(backhaul, settings, network.channels.antennas)
    backhaul.close()


def solve_batch(
    post: Post,
    network: Network,
    draws: range,
    *,
    traced: bool = False,
    all_links_users: int = 0,
    each_round: Callable[[], None] = lambda: None,
) -> Outcomes:
    """Solve some realizations. Every rank of the post's team must make the same call."""
    backhaul, settings = post.backhaul, post.settings
    backhaul.ledger = Ledger(len(draws))
    door, cells = Door.enter(network, backhaul.block, draws, lambda x: backhaul.reduce(x, "max"))
    # NaN and infinity are how a batch marks the draws that have no answer.
    with np.errstate(all="ignore"):
        start = _METHODS[settings.algorithm, settings.problem]
        record = run_rounds(Job(post, network, cells), start, traced, each_round)
        outcomes = measure(post, network, door, draws, record, all_links_users)
    if settings.algorithm == "central":  # it has no backhaul
        for counts in outcomes.counts:
            counts[:] = 0
    post.exchanges += int(outcomes.counts.exchanges.sum()) * backhaul.team.is_root
    post.root_solves += int(outcomes.counts.root_solves.sum()) * backhaul.team.is_root
    return outcomes
