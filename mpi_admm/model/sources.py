"""Where channels come from, and how those of clusters are put together from their members'."""

from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from .arrays import Complexes, Indices
from .topology import Joint


class ChannelSource(Protocol):
    """Channels that can be had a station at a time, so that no rank needs them all."""

    @property
    def antennas(self) -> int:
        """The number of antennas at each station."""

    @property
    def realizations(self) -> int | None:
        """How many draws there are; None if they are drawn without end."""

    def read(self, station: int, users: Indices, draws: range) -> Complexes:
        """Return h (B, n, T) from a station to some users; a user hears ``h.conj() @ m``."""


def read_links(
    source: ChannelSource, stations: Indices, users: Indices, draws: range, compiled: bool
) -> Complexes:
    """Return h (B, M, T) on the links (M,): at once if the source can, or a station at a time."""
    if at_once := getattr(source, "read_links", None):
        return at_once(stations, users, draws, compiled)
    channels = np.empty((len(draws), len(users), source.antennas), complex)
    order = np.argsort(stations, kind="stable")
    distinct, starts = np.unique(stations[order], return_index=True)
    for station, links in zip(distinct.tolist(), np.split(order, starts[1:]), strict=False):
        channels[:, links] = source.read(station, users[links], draws)
    return channels


def with_every_link(source: ChannelSource) -> ChannelSource:
    """Return the channels with none set to 0 for being outside the model."""
    masked: Any = source
    return replace(masked, in_model=False) if hasattr(source, "in_model") else source


@dataclass(frozen=True, eq=False)
class JointChannels:
    """The channels of virtual stations."""

    real: ChannelSource
    joint: Joint
    in_model: bool = True  # a member's channel is 0 on a link that the model leaves out

    @property
    def antennas(self) -> int:
        """Those of the largest cluster, C T."""
        return self.joint.members.shape[1] * self.real.antennas

    @property
    def realizations(self) -> int | None:
        """As many as the real channels have."""
        return self.real.realizations

    def read(self, station: int, users: Indices, draws: range) -> Complexes:
        """Return h (B, n, C T) from a virtual station to some users."""
        return self.read_links(np.full(len(users), station), users, draws, False)

    def read_links(
        self, stations: Indices, users: Indices, draws: range, compiled: bool
    ) -> Complexes:
        """Return h (B, M, C T) on the links (M,). Each real link is read once."""
        count, modelled = self.joint.topology.users, self.joint.modelled
        members = self.joint.members[stations]
        pairs, sounding = members * count + users[:, None], members >= 0
        if self.in_model:
            places = np.minimum(np.searchsorted(modelled, pairs), len(modelled) - 1)
            sounding &= modelled[places] == pairs
        distinct, place = np.unique(pairs[sounding], return_inverse=True)
        channels = np.zeros((len(draws), len(distinct) + 1, self.real.antennas), complex)
        channels[:, :-1] = read_links(self.real, *np.divmod(distinct, count), draws, compiled)
        places = np.full(pairs.shape, len(distinct))
        places[sounding] = place
        return channels.take(places.ravel(), axis=1).reshape(len(draws), len(users), -1)
