"""Who serves whom and who hears whom, where that differs from draw to draw."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from .arrays import Flags, Indices, Reals
from .sources import ChannelSource
from .topology import Topology


@dataclass(frozen=True, eq=False)
class Sites:
    """Where the stations and the users stand."""

    stations: Reals  # (N, 2)
    users: Reals  # (L, 2)
    unit: str  # of length, for a map's axes
    names: tuple[str, ...] = ()  # of the stations, if a site list has them


class Drawn(NamedTuple):
    """The geometry of one draw, of any size. Its channels are still read at that draw's number."""

    topology: Topology
    channels: ChannelSource
    sites: Sites | None


class Geometries(NamedTuple):
    """Those of B consecutive draws. An array that they all share may have a leading axis of 1."""

    serving: Indices  # (B, L)
    heard: Flags  # (B, N, L) the links in the model, with those from the stations that serve
    clusters: Indices | None  # (B, L, C) ascending, and then -1
    channels: ChannelSource

    @classmethod
    def of(
        cls, serving: Indices, heard: Flags, clusters: Indices | None, channels: ChannelSource
    ) -> "Geometries":
        """Add the links that serve. A station outside its user's cluster gives way to a member."""
        members = serving[:, :, None] if clusters is None else clusters
        members = np.where(members < 0, members[:, :, :1], members).mT
        count = max(len(heard), len(members))
        heard = np.broadcast_to(heard, (count, *heard.shape[1:])).copy()
        heard[np.arange(count)[:, None, None], members, np.arange(heard.shape[2])] = True
        inside = (members == serving[:, None]).any(axis=1)
        return cls(np.where(inside, serving, members[:, 0]), heard, clusters, channels)

    @classmethod
    def alike(cls, topology: Topology, channels: ChannelSource) -> "Geometries":
        """Describe draws that share a topology."""
        heard = np.zeros((1, topology.stations, topology.users), bool)
        heard[0, topology.link_station, topology.link_user] = True
        clusters = None if topology.clusters is None else topology.clusters[None]
        return cls.of(topology.serving[None], heard, clusters, channels)


class Redrawn(Protocol):
    """Gives each draw its own geometry. Both methods take the channels of the network's first."""

    @property
    def moves_users(self) -> bool:
        """Whether a user's serving station may differ between draws."""

    def one(self, channels: ChannelSource, draw: int) -> Drawn:
        """Return that of one draw."""

    def many(self, channels: ChannelSource, draws: range, compiled: bool) -> Geometries:
        """Return the same as `one` does for each of some draws, in dense arrays."""
