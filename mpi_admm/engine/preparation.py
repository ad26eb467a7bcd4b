"""Before the first round: refusing what cannot run, and loading the solver."""

import socket
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..bounds.control import is_large
from ..bounds.root import check_gains_fit
from ..errors import InputError
from ..formulations import LIMITS
from ..kernels import cache, notice
from ..local.conic.licence import LICENCE_MEND, mosek_obstacle
from ..local.shape import FEW_LINKS
from ..model.fading import RayleighChannels
from ..model.geometry import Sites
from ..model.held import HeldChannels
from ..model.network import Network
from ..model.sources import ChannelSource
from ..model.topology import Topology
from ..model.unfolded import unfolded
from ..parallel.communicator import Communicator
from .batch import solve_batch
from .settings import Settings
from .subnetwork import open_subnetwork


class _Needs(NamedTuple):
    """What decides which kernels a run calls."""

    problem: str
    algorithm: str
    generated: bool
    many_links: bool
    limited: bool
    large: bool
    combining: bool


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
    conic = settings.method.optimises and settings.solver in ("auto", "mosek")
    with communicator.agreed():
        formulation, cells = settings.formulation(network), network.virtual.topology
        cells = unfolded(cells, network.rows) if network.rows > 1 else cells
        many_links = _has_many_links(cells)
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
            bool(formulation.limits),
            is_large(cells),
            network.rows > 1,
        )
        if communicator.size > 1 or needs not in _rehearsed:
            _load_kernels(needs, communicator)
    if not (count := conic and communicator.total(int(obstacle is not None))):
        return list(settings.notes)
    obstacle = communicator.first(obstacle)
    where = "" if count == workers else f" on {count} of {workers} ranks"
    return [f"MOSEK cannot run{where} ({obstacle}), so Clarabel stands in for it."]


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


def _rehearse(needs: _Needs) -> None:
    """Compile or load every kernel that the run will call, on a tiny network of its kind."""
    if needs in _rehearsed:
        return
    notice.renew()
    users = np.arange(FEW_LINKS + 2 if needs.many_links else 1)
    places = np.stack([10 * users] * 2, axis=1).astype(float)
    rows = 1 + needs.combining
    channels: ChannelSource = RayleighChannels(Sites(places, places, ""), rows, 0)
    if not needs.generated:
        channels = HeldChannels(np.eye(len(users), dtype=complex)[None, :, :, None].repeat(rows, 3))
    topology = Topology(len(users), users, 0 * users[1:], users[1:])
    network = Network(topology, channels, np.ones(len(users)), user_antennas=rows)
    settings = Settings.checked(problem=needs.problem, algorithm=needs.algorithm, solver="newton")
    settings = replace(settings, rounds=min(settings.rounds, 1 if settings.method.conic else 3))
    objective = settings.objective
    values = dict.fromkeys(objective.needs, 1.0)
    if needs.limited:
        values[(*objective.own_limits, *LIMITS)[0].array] = 1e3
    network = network.with_arrays({x.name: x.checked(v, network.sizes) for x, v in values.items()})
    with open_subnetwork(network, settings, Communicator()) as subnetwork:
        for few_draws in range(1 + needs.large):
            subnetwork.control.few_draws = few_draws
            solve_batch(subnetwork, network, range(1))
    _rehearsed.add(needs)
