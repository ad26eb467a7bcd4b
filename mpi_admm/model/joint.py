"""Joint transmission as ordinary beamforming, from virtual stations.

The users of one cluster form a virtual station, whose antennas are those of all its members in
ascending order, filled up with silent ones. Streams are independent, so the interference of
virtual stations adds in power. Only the power limits tie together those that share a real station.
"""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from .arrays import Complexes, Indices, offsets
from .network import ChannelSource, Network, Sites, read_links
from .topology import Topology


@dataclass(frozen=True, eq=False)
class Joint:
    """The virtual stations of a topology with clusters."""

    topology: Topology  # of the V virtual stations
    members: Indices  # (V, C) real stations, then -1
    modelled: Indices  # the real links in the model, as sorted values of station * L + user

    @cached_property
    def shared(self) -> int:
        """The real numbers an antenna that members send to their clusters, and get back.

        All but the first send their channels to the users that hear the cluster, and get the beams.
        """
        topology = self.topology
        served = np.bincount(topology.serving, minlength=topology.stations)
        heard = served + np.bincount(topology.link_station, minlength=topology.stations)
        return int(2 * (heard + served) @ ((self.members >= 0).sum(axis=1) - 1))


@lru_cache(maxsize=4)
def joint_of(real: Topology) -> Joint:
    """Find the distinct clusters. A user hears one if it hears any of its members."""
    assert real.clusters is not None
    users = real.users
    members, serving = np.unique(real.clusters, axis=0, return_inverse=True)
    served = (real.clusters * users + np.arange(users)[:, None])[real.clusters >= 0]
    modelled = np.union1d(real.link_station * users + real.link_user, served)
    start = np.searchsorted(modelled, np.arange(real.stations + 1) * users)
    virtual, place = np.nonzero(members >= 0)
    first, counts = start[members[virtual, place]], np.diff(start)[members[virtual, place]]
    links = modelled[np.repeat(first - offsets(counts)[:-1], counts) + np.arange(counts.sum())]
    station, user = np.divmod(np.unique(np.repeat(virtual, counts) * users + links % users), users)
    foreign = serving.ravel()[user] != station
    return Joint(
        Topology(len(members), serving.ravel(), station[foreign], user[foreign]), members, modelled
    )


@dataclass(frozen=True, eq=False)
class JointChannels:
    """The channels of the virtual stations."""

    real: ChannelSource
    joint: Joint
    in_model: bool  # a member's channel is 0 on a link that the model leaves out

    @property
    def antennas(self) -> int:
        """C T."""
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
        count, members, modelled = (
            self.joint.topology.users,
            self.joint.members[stations],
            self.joint.modelled,
        )
        pairs, sounding = members * count + users[:, None], members >= 0
        if self.in_model:
            sounding &= (
                modelled[np.minimum(np.searchsorted(modelled, pairs), len(modelled) - 1)] == pairs
            )
        distinct, place = np.unique(pairs[sounding], return_inverse=True)
        channels = np.zeros((len(draws), len(distinct) + 1, self.real.antennas), complex)
        channels[:, :-1] = read_links(self.real, *np.divmod(distinct, count), draws, compiled)
        places = np.full(pairs.shape, len(distinct))
        places[sounding] = place
        return channels.take(places.ravel(), axis=1).reshape(len(draws), len(users), -1)


def as_virtual(network: Network, in_model: bool = True) -> Network:
    """Return the network of virtual stations, with no limits; or itself, if it has no clusters."""
    if network.topology.clusters is None:
        return network
    joint, sites = joint_of(network.topology), network.sites
    return replace(
        network,
        topology=joint.topology,
        channels=JointChannels(network.channels, joint, in_model),
        sites=sites and Sites(sites.stations[joint.members[:, 0]], sites.users, sites.unit),
        max_power=None,
        max_antenna_power=None,
        power_weights=None,
    )


def cells_of(topology: Topology) -> Topology:
    """Return the topology that the solvers see."""
    return topology if topology.clusters is None else joint_of(topology).topology
