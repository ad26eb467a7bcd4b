"""Before the first round: refusing what cannot run, and loading the solver."""

import socket
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..bounds.control import is_large
from ..bounds.root import check_gains_fit
from ..errors import InputError
from ..kernels import cache, notice
from ..local.conic.licence import LICENCE_MEND, mosek_obstacle
from ..local.shape import FEW_LINKS
from ..model.fading import RayleighChannels
from ..model.held import HeldChannels
from ..model.joint import cells_of
from ..model.network import ChannelSource, Network, Sites
from ..model.topology import Topology
from ..parallel.communicator import Communicator
from .batch import open_subnetwork, solve_batch
from .settings import BASELINES, Settings


class _Needs(NamedTuple):
    """What decides which kernels a run calls."""

    problem: str
    algorithm: str
    generated: bool
    many_links: bool
    limited: bool
    large: bool


_rehearsed: set[_Needs] = set()


@lru_cache(maxsize=4)
def _has_many_links(topology: Topology) -> bool:
    """Refuse a network that is past the limits; return whether a cell needs the Krylov step."""
    check_gains_fit(topology)
    return bool(np.bincount(topology.link_station).max(initial=0) > FEW_LINKS)


def prepare(
    network: Network, settings: Settings, communicator: Communicator, workers: int
) -> list[str]:
    """Get the ranks ready, and return notes. Only the first ``workers`` take a licence token."""
    conic = settings.algorithm not in BASELINES and settings.solver in ("auto", "mosek")
    with communicator.agreed():
        many_links = _has_many_links(cells_of(network.topology))
        if settings.problem == "power" and network.sinr_target is None:
            raise InputError("P1 needs an SINR target. Give the array sinr_target_db.")
        _check_limits(network, settings)
        obstacle = mosek_obstacle() if conic and communicator.rank < workers else None
        if obstacle and settings.solver == "mosek":
            raise InputError(f'`solver="mosek"` cannot run: {obstacle}. {LICENCE_MEND}')
    if settings.compiled:
        generated = isinstance(network.channels, RayleighChannels)
        needs = _Needs(
            settings.problem,
            settings.algorithm,
            generated,
            many_links,
            settings.prices_limits(network),
            is_large(cells_of(network.topology)),
        )
        if communicator.size > 1 or needs not in _rehearsed:
            _load_kernels(needs, communicator)
    if not (count := conic and communicator.total(int(obstacle is not None))):
        return []
    obstacle = communicator.first(obstacle)
    where = "" if count == workers else f" on {count} of {workers} ranks"
    return [f"MOSEK cannot run{where} ({obstacle}), so Clarabel stands in for it."]


def _check_limits(network: Network, settings: Settings) -> None:
    if network.max_power is None:
        if settings.within_budgets:
            raise InputError("`within_budgets` needs the budgets. Give `max_power`, or drop it.")
        if settings.problem == "balance" and network.max_antenna_power is None:
            raise InputError("P2 needs a power budget. Give `max_power`, or `max_antenna_power`.")
    if settings.prices_limits(network) and settings.algorithm in ("paper", "dual", "duality"):
        what = "`within_budgets`" if settings.within_budgets else "clusters in P2"
        what = what if network.max_antenna_power is None else "`max_antenna_power`"
        raise InputError(
            f"`algorithm={settings.algorithm!r}` cannot take {what}. "
            'Use `algorithm="adaptive"` or `algorithm="central"`.'
        )


def _load_kernels(needs: _Needs, communicator: Communicator) -> None:
    """Let one rank of each kind of processor compile, before the others load its code.

    numba's cache has raced on network file systems. Where nodes have caches of their own, one rank
    of each node goes next.
    """
    name = "-".join(map(str, needs)).lower()
    for scope in ("", socket.gethostname()):
        missing = cache.is_shared() and not cache.is_complete(name)
        if not communicator.any(missing):
            break
        kind = scope + cache.target()
        leaders = communicator.combine(
            {kind: communicator.rank} if missing else {}, lambda x, y: y | x
        )
        if leaders.get(kind) == communicator.rank:
            _rehearse(needs)
            cache.mark_complete(name)
        communicator.meet()
    _rehearse(needs)
    communicator.meet()


@lru_cache
def _rehearse(needs: _Needs) -> None:
    """Compile or load every kernel that the run will call, on a tiny network of its kind."""
    notice.renew()
    users = np.arange(FEW_LINKS + 2 if needs.many_links else 1)
    places = np.stack([10 * users] * 2, axis=1).astype(float)
    channels: ChannelSource = RayleighChannels(Sites(places, places, ""), 1, 0)
    if not needs.generated:
        channels = HeldChannels(np.eye(len(users), dtype=complex)[None, :, :, None])
    ones = np.ones(len(users))
    network = Network(
        Topology(len(users), users, 0 * users[1:], users[1:]), channels, ones, ones, ones
    )
    if needs.limited:
        network = replace(network, max_antenna_power=1e3 * ones[:, None])
    settings = replace(Settings.checked(needs.problem, needs.algorithm, "newton"), rounds=1)
    with open_subnetwork(network, settings, Communicator()) as subnetwork:
        for few_draws in range(1 + needs.large):
            subnetwork.control.few_draws = few_draws
            solve_batch(subnetwork, network, range(1))
    _rehearsed.add(needs)
