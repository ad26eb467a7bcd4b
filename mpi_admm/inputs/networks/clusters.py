"""Each user's strongest stations, for ``cluster_size``."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from ...errors import InputError
from ...model.arrays import Indices, Reals
from ...model.clusters import check_cluster_size, check_joint_size, clustered
from ...model.fading import RayleighChannels
from ...model.network import ChannelSource, Network, Sites
from ...model.topology import Topology

_TIE = 1e-6  # distances that differ by less are equal, as at two stations on one mast
_Draw = tuple[Topology, ChannelSource, Sites | None]


def check_fits(size: int, stations: int, users: int, antennas: int) -> None:
    """Refuse a ``cluster_size`` that the network has no room for."""
    if size > stations:
        raise InputError(
            f"`cluster_size` is {size}, more than the network's stations. Give at most {stations}."
        )
    check_cluster_size(size, users, antennas)


def strongest(gains: Iterable[Reals], size: int, users: int) -> Indices:
    """Return each user's stations (L, C), strongest first, from each station's gains (L,) in turn.

    Of equals, the one with the lower number goes first.
    """
    best, members = np.full((users, size), -1.0), np.zeros((users, size), np.int64)
    for station, gain in enumerate(gains):
        rows = np.flatnonzero(gain > best[:, -1])
        best[rows, -1], members[rows, -1] = gain[rows], station
        order = rows[:, None], np.argsort(-best[rows], axis=1, kind="stable")
        best[rows], members[rows] = best[order], members[order]
    return members


def with_nearest(network: Network, size: int, notes: list[str]) -> Network:
    """Serve each user from the stations that are strongest on average: the nearest, or sectors."""
    old, antennas = network.topology, network.channels.antennas
    check_fits(size, old.stations, old.users, antennas)
    topology = _nearest(old, network.channels, network.sites, size)
    check_joint_size(topology, antennas)
    notes += moved_note(old.serving, topology.serving)
    redrawn = network.redrawn and _RedrawnNearest(network.redrawn, size)
    return replace(network, topology=topology, redrawn=redrawn)


def moved_note(before: Indices, after: Indices) -> list[str]:
    """Point out the users whose serving station is not among their strongest."""
    if not (moved := int((before != after).sum())):
        return []
    return [
        f"`cluster_size` takes the strongest stations, which leave out the serving station of "
        f"{moved:,} of the {len(before):,} users."
    ]


@dataclass(frozen=True, eq=False)
class _RedrawnNearest:
    """A ``Network.redrawn`` whose clusters follow the users."""

    redrawn: Callable[[int], _Draw]
    size: int

    def __call__(self, draw: int) -> _Draw:
        topology, channels, sites = self.redrawn(draw)
        return _nearest(topology, channels, sites, self.size), channels, sites


def _nearest(
    topology: Topology, channels: ChannelSource, sites: Sites | None, size: int
) -> Topology:
    from scipy.spatial import KDTree

    from ..sites.sectors import TIE_DB, Coverage

    assert sites is not None
    serving = topology.serving
    tree = KDTree(sites.stations)
    if isinstance(channels, RayleighChannels) and channels.sectors:
        coverage = Coverage(tree, channels.sectors, channels.exponent)
        members, losses = coverage.best(sites.users, size)
        tied = coverage.loss_db(serving, sites.users) <= losses[:, -1] + TIE_DB
    else:
        distances, members = tree.query(sites.users, np.arange(size) + 1)
        tied = np.hypot(*(sites.users - sites.stations[serving]).T) <= distances[:, -1] + _TIE
    tied &= (members != serving[:, None]).all(axis=1)
    members[tied, -1] = serving[tied]
    return clustered(topology, np.sort(members, axis=1).astype(np.int64))
