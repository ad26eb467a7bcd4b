"""Who serves whom and who disturbs whom, for the whole network and for one rank's share."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .arrays import Flags, Indices, Reals, offsets, segment_sums


@dataclass(frozen=True, eq=False)
class Topology:
    """N stations, L users, and the M links (n, l) on which a station disturbs another's user."""

    stations: int
    serving: Indices  # (L,) tran(l)
    link_station: Indices  # (M,) the links, sorted by station and then by user
    link_user: Indices  # (M,)
    # (L, C) under joint transmission: the stations that serve each user, ascending and then -1.
    # ``serving`` is then one of them, and the others are among the links.
    clusters: Indices | None = None

    @classmethod
    def from_mask(cls, serving: Indices, interferes: Flags) -> "Topology":
        """Build from an (N, L) mask. A user's own station is always heard, and is no link."""
        station, user = np.nonzero(interferes)
        foreign = serving[user] != station
        return cls(len(interferes), serving, station[foreign], user[foreign])

    @cached_property
    def users(self) -> int:
        """How many there are."""
        return len(self.serving)

    @cached_property
    def links(self) -> int:
        """How many there are."""
        return len(self.link_user)

    @property
    def members(self) -> Indices:
        """(L, C) the stations that serve each user; C is 1 without clusters."""
        return self.serving[:, None] if self.clusters is None else self.clusters

    @cached_property
    def ignores_links(self) -> bool:
        """Whether some (station, user) pair is left out of the model."""
        return self.links < (self.stations - 1) * self.users

    @property
    def served(self) -> Indices:
        """(N,) how many users each station serves."""
        return np.bincount(self.serving, minlength=self.stations)

    @property
    def listeners(self) -> Indices:
        """(N,) how many users hear each station in the model."""
        return self.served + np.bincount(self.link_station, minlength=self.stations)

    def in_model(self, stations: Indices, users: Indices) -> Flags | bool:
        """Mark the real links that count, among those that the cells' links are made of."""
        return self.joint is None or np.isin(stations * self.users + users, self.joint.modelled)

    @cached_property
    def joint(self) -> "Joint | None":
        """The clusters as virtual stations, if there are clusters."""
        return None if self.clusters is None else Joint.of(self, self.clusters)


@dataclass(frozen=True, eq=False)
class Joint:
    """Joint transmission as ordinary beamforming, from virtual stations.

    The users of one cluster form a virtual station, whose antennas are those of all its members in
    ascending order, filled up with silent ones. Streams are independent, so the interference of
    virtual stations adds in power. Only the limits tie together those that share a real station.
    """

    topology: Topology  # of the V virtual stations
    members: Indices  # (V, C) real stations, then -1
    modelled: Indices  # the real links in the model, as sorted values of station * L + user

    @classmethod
    def of(cls, real: Topology, clusters: Indices) -> "Joint":
        """Find the distinct clusters. A user hears one if it hears any of its members."""
        users = real.users
        members, serving = np.unique(clusters, axis=0, return_inverse=True)
        served = (clusters * users + np.arange(users)[:, None])[clusters >= 0]
        modelled = np.union1d(real.link_station * users + real.link_user, served)
        start = np.searchsorted(modelled, np.arange(real.stations + 1) * users)
        virtual, place = np.nonzero(members >= 0)
        first, counts = start[members[virtual, place]], np.diff(start)[members[virtual, place]]
        links = modelled[np.repeat(first - offsets(counts)[:-1], counts) + np.arange(counts.sum())]
        pairs = np.unique(np.repeat(virtual, counts) * users + links % users)
        station, user = np.divmod(pairs, users)
        foreign = serving.ravel()[user] != station
        topology = Topology(len(members), serving.ravel(), station[foreign], user[foreign])
        return cls(topology, members, modelled)


@dataclass(frozen=True, eq=False)
class Block:
    """The S stations of one rank, with their U users and the two ends of their links.

    Ragged data is stored flat, station after station. A value for each link end, such as the
    paper's x_n in (12), has E = O + I entries: the O outgoing ends, then the I incoming ones.
    """

    stations: Indices  # (S,)
    users: Indices  # (U,)
    victims: Indices  # (O,) the user that each outgoing link disturbs
    links: Indices  # (E,) the link of each end
    user_start: Indices  # (S + 1,) into users
    out_start: Indices  # (S + 1,) into the outgoing ends
    in_start: Indices  # (U + 1,) into the incoming ends

    @classmethod
    def of(cls, topology: Topology, stations: Indices) -> "Block":
        """Cut the share of the given stations, in rising order, out of the network."""
        users, user_start = _group(topology.serving, stations, topology.stations)
        outgoing, out_start = _group(topology.link_station, stations, topology.stations)
        incoming, in_start = _group(topology.link_user, users, topology.users)
        links = np.concatenate([outgoing, incoming])
        victims = topology.link_user[outgoing]
        return cls(stations, users, victims, links, user_start, out_start, in_start)

    @cached_property
    def outgoing(self) -> int:
        """How many outgoing ends there are."""
        return len(self.victims)

    @cached_property
    def user_station(self) -> Indices:
        """(U,) the position of each user's station in this block."""
        return _owners(self.user_start)

    @cached_property
    def in_user(self) -> Indices:
        """(I,) the position of each incoming end's user in this block."""
        return _owners(self.in_start)

    @cached_property
    def end_station(self) -> Indices:
        """(E,) the position of each end's station in this block."""
        return np.concatenate([_owners(self.out_start), self.user_station[self.in_user]])

    @cached_property
    def heard_users(self) -> Indices:
        """(U + O,) the users that hear the block: its own, then the victims of its links."""
        return np.concatenate([self.users, self.victims])

    @cached_property
    def heard_cells(self) -> Indices:
        """(U + O,) the position of the station that each of those hears."""
        return np.concatenate([self.user_station, self.end_station[: self.outgoing]])

    @cached_property
    def heard_stations(self) -> Indices:
        """(U + O,) and its number."""
        return self.stations[self.heard_cells]

    def sum_ends(self, values: Reals) -> Reals:
        """Sum a value for each end (B, E) over each station, to (B, S)."""
        outgoing, incoming = values[:, : self.outgoing], values[:, self.outgoing :]
        in_start = self.in_start[self.user_start]
        return segment_sums(outgoing, self.out_start) + segment_sums(incoming, in_start)

    def own(self, cell: int) -> slice:
        """Return where the users of the block's ``cell``-th station are."""
        return slice(self.user_start[cell], self.user_start[cell + 1])

    def out(self, cell: int) -> slice:
        """Return where the outgoing ends of the block's ``cell``-th station are."""
        return slice(self.out_start[cell], self.out_start[cell + 1])

    def heard(self, cell: int) -> Indices:
        """Return the users that hear the ``cell``-th station: its own, then its victims."""
        return np.concatenate([self.users[self.own(cell)], self.victims[self.out(cell)]])


def _owners(start: Indices) -> Indices:
    return np.repeat(np.arange(len(start) - 1), np.diff(start))


def _group(keys: Indices, wanted: Indices, size: int) -> tuple[Indices, Indices]:
    """List the positions of ``keys`` that hold each wanted key in turn, with their offsets."""
    place = np.full(size, -1)
    place[wanted] = np.arange(len(wanted))
    found = np.flatnonzero(place[keys] >= 0)
    places = place[keys[found]]
    counts = np.bincount(places, minlength=len(wanted))
    return found[np.argsort(places, kind="stable")], offsets(counts)
