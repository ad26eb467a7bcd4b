"""Each user's strongest stations, for ``cluster_size``."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from ...model.arrays import Indices, Reals
from ...model.clusters import check_fits, check_joint_size, clustered
from ...model.fading import RayleighChannels
from ...model.geometry import Drawn, Geometries, Redrawn
from ...model.network import Network
from ...model.sources import ChannelSource

_TIE = 1e-6  # distances that differ by less are equal, as at two stations on one mast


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
    old, antennas = network.topology, network.sizes.antenna
    check_fits(size, old.stations, old.users, antennas)
    if network.sites:
        members = _nearest(old.serving, network.channels, network.sites.users, size)
    else:  # all are equally strong
        members = np.sort((old.serving[:, None] + np.arange(size)) % old.stations)
    topology = clustered(old, members)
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
    """A `Redrawn` whose clusters follow the users of another."""

    inner: Redrawn
    size: int
    moves_users = False

    def one(self, channels: ChannelSource, draw: int) -> Drawn:
        topology, channels, sites = self.inner.one(channels, draw)
        assert sites is not None
        members = _nearest(topology.serving, channels, sites.users, self.size)
        return Drawn(clustered(topology, members), channels, sites)

    def many(self, channels: ChannelSource, draws: range, compiled: bool) -> Geometries:
        serving, heard, _, channels = self.inner.many(channels, draws, compiled)
        assert isinstance(channels, RayleighChannels)
        users = channels.sites.users
        everyone = np.broadcast_to(serving, users.shape[:2]).ravel()
        members = _nearest(everyone, channels, users.reshape(-1, 2), self.size)
        return Geometries.of(serving, heard, members.reshape(*users.shape[:2], -1), channels)


def _nearest(serving: Indices, channels: ChannelSource, users: Reals, size: int) -> Indices:
    """Return the stations (L, C) of users at some places (L, 2), in ascending order."""
    from scipy.spatial import KDTree

    from ..sites.sectors import TIE_DB, Coverage

    assert isinstance(channels, RayleighChannels)
    tree = KDTree(stations := channels.sites.stations)
    if channels.sectors:
        coverage = Coverage(tree, channels.sectors, channels.exponent)
        members, losses = coverage.best(users, size)
        tied = coverage.loss_db(serving, users) <= losses[:, -1] + TIE_DB
    else:
        distances, members = tree.query(users, np.arange(size) + 1)
        tied = np.hypot(*(users - stations[serving]).T) <= distances[:, -1] + _TIE
    tied &= (members != serving[:, None]).all(axis=1)
    members[tied, -1] = serving[tied]
    return np.sort(members, axis=1).astype(np.int64)
