"""Draws that differ in their geometry, laid on one topology so that they can share vector lanes.

Each draw's cells are put in order of load, and a cell of the *frame* has as many *seats* as any
draw has users in it. A link is in the frame if any draw has it. Where a draw leaves a seat empty or
lacks a link, the channels are 0, and the solvers pass over a user without a channel.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .arrays import Array, Complexes, Flags, Indices, offsets
from .batches import blank, combined
from .geometry import Geometries
from .held import topology_of
from .network import Network
from .sources import ChannelSource, read_links
from .topology import Topology
from .unfolded import RowChannels, unfolded

_ALONE = 200_000  # the `_work` that takes as long as the interpreter does for a draw on its own


class Seating(NamedTuple):
    """Where the draws' stations and users are in a frame. A leading axis of 1 serves them all."""

    members: Indices  # (B, V, C) each cell's stations, and then -1
    users: Indices  # (B, Q) the user in each seat, or -1
    heard: Flags  # (B, N, L) the real links in the model
    links: Indices  # (B,) how many of the frame's each draw has
    shared: Indices  # (B,) see `Frame.shared`

    def part(self, rows: slice) -> "Seating":
        """Return that of some of the draws."""
        return combined(lambda values: values if len(values) == 1 else values[rows], self)


@dataclass(frozen=True, eq=False)
class SeatedChannels:
    """The channels from a frame's cells to its seats, for the draws from ``first`` on."""

    real: ChannelSource
    seating: Seating
    first: int
    in_model: bool = True  # a channel is 0 on a link that its draw's model leaves out

    @property
    def antennas(self) -> int:
        """Those of the largest cluster, C T."""
        return self.seating.members.shape[2] * self.real.antennas

    @property
    def realizations(self) -> int | None:
        """As many as the real channels have."""
        return self.real.realizations

    def read(self, station: int, users: Indices, draws: range) -> Complexes:
        """Return h (B, n, C T) from a cell to some seats."""
        return self.read_links(np.full(len(users), station), users, draws, False)

    def read_links(self, cells: Indices, seats: Indices, draws: range, compiled: bool) -> Complexes:
        """Return h (B, M, C T) on the links (M,). Each real link is read once."""
        rows = slice(draws.start - self.first, draws.stop - self.first)
        members, users, heard, *_ = self.seating.part(rows)
        stations, listeners = members.T[:, cells], users.T[seats]  # (C, M, B) and (M, B)
        sounding = (stations >= 0) & (listeners >= 0)
        pairs = np.where(sounding, stations * heard.shape[2] + listeners, 0)
        if self.in_model:
            sounding = sounding & heard.ravel().take(pairs + np.arange(len(heard)) * heard[0].size)
        wanted = np.zeros(heard[0].size, bool)
        wanted[pairs] = True
        distinct = np.divmod(np.flatnonzero(wanted), heard.shape[2])
        real = np.asfortranarray(read_links(self.real, *distinct, draws, compiled)).T
        places = (wanted.cumsum() - 1).take(pairs) * len(draws) + np.arange(len(draws))
        channels = blank(len(draws), len(seats), self.antennas, dtype=complex)
        for part, place, on in zip(np.split(channels.T, len(pairs)), places, sounding, strict=True):
            real.reshape(len(real), -1).take(place, axis=1, out=part, mode="clip")
            if not on.all():
                part *= on
        return channels


@dataclass(frozen=True, eq=False)
class Frame:
    """Some draws of a network, as the solvers see them. Without a seating they share a topology."""

    network: Network  # an array that differs between these draws has them as its first axis
    draws: range
    cells: Network  # the frame's topology, channels and noise, with a row for each antenna
    seating: Seating | None = None

    @classmethod
    def of(cls, network: Network, draws: range) -> "Frame":
        """Return the frame of draws that share the network's topology."""
        network = network.of_draws(draws)
        return cls(network, draws, network.virtual)._unfolded()

    @classmethod
    def seated(cls, network: Network, draws: range, plan: "Plan") -> "Frame":
        """Return the frame of some of the draws that a plan was made for."""
        network, first = network.of_draws(draws), draws.start - plan.first
        seating = plan.seating.part(slice(first, first + len(draws)))
        channels = SeatedChannels(plan.channels, seating, draws.start)
        frame = cls(network, draws, Network(plan.topology, channels, np.ones(0)), seating)
        noise = frame.by_seat(network.noise_power, np.arange(plan.topology.users))
        return replace(frame, cells=replace(frame.cells, noise_power=noise))._unfolded()

    def _unfolded(self) -> "Frame":
        """Give each antenna of a user a row of the cells."""
        if (rows := self.network.rows) == 1:
            return self
        cells, members = self.cells, self.network.topology.members.shape[1]
        channels, noise = (
            RowChannels(cells.channels, rows, members),
            cells.noise_power.repeat(rows, -1),
        )
        return replace(
            self, cells=Network(unfolded(cells.topology, rows), channels, noise, sites=cells.sites)
        )

    @property
    def ignores_links(self) -> Flags | bool:
        """Whether the model leaves out some (station, user) pair: (B,), or for all the draws."""
        if self.seating is None:
            return self.network.topology.ignores_links
        return ~np.logical_and.reduce(self.seating.heard, (1, 2))

    @property
    def links(self) -> Indices | int:
        """How many of the frame's links the draws have: (B,), or one number for all."""
        return (
            self.cells.topology.links
            if self.seating is None
            else self.seating.links * self.network.rows
        )

    @property
    def shared(self) -> Indices:
        """The real numbers an antenna that members send to their clusters, and get back.

        All but the first send their channels to the users that hear the cluster, and get the beams.
        """
        if self.seating is not None:
            return self.seating.shared * self.network.rows
        joint, cells = self.network.topology.joint, self.cells.topology
        assert joint is not None
        return _shared_numbers(joint.members, cells.served, cells.listeners)

    def in_model(self, stations: Indices, users: Indices) -> Flags | bool:
        """Mark the real links (B or 1, n, C) that count, among those of the cells' links."""
        if self.seating is None:
            return self.network.topology.in_model(stations, users)
        return self.seating.heard[
            np.arange(len(self.seating.heard))[:, None, None], stations, users
        ]

    def empty(self, seats: Indices) -> Flags | bool:
        """Mark (B, n) those of some ``seats`` that hold no user."""
        return self.seating is not None and self.seating.users[:, seats] < 0

    def by_seat(self, values: Array, seats: Indices) -> Array:
        """Return ``values`` (L,) or (B, L, ...) for some ``seats``, and any for an empty one."""
        if self.seating is None:
            return values[seats] if values.ndim == 1 else values[:, seats]
        return _picked(np.atleast_2d(values), self.seating.users[:, seats])

    def by_station(self, values: Array, axes: int = 1) -> Array:
        """Give ``values`` with so many ``axes`` one of draws, and the frame's order of stations."""
        if values.ndim == axes:
            values = values[None]
        if self.seating is None or self.network.topology.clusters is not None or not axes:
            return values
        return _picked(values, self.seating.members[:, :, 0])

    def real_users(self, values: Array) -> Array:
        """Turn ``values`` (B, Q, ...) for all seats into the users' (B, L, ...)."""
        assert self.seating is not None
        seats = self.seating.users.argsort(axis=1)[:, -self.network.topology.users :]
        return _picked(values, seats)

    def real_stations(self, values: Array) -> Array:
        """Undo `by_station`."""
        if self.seating is None or self.network.topology.clusters is not None:
            return values
        return _picked(values, self.seating.members[:, :, 0].argsort(axis=1))


class Plan(NamedTuple):
    """A frame's topology, and the seating of the draws from ``first`` on."""

    topology: Topology
    seating: Seating
    channels: ChannelSource  # the real ones of these draws
    first: int

    @classmethod
    def of(cls, found: Geometries, first: int) -> "Plan | None":
        """Find a small frame, or None if the draws would be solved sooner one by one."""
        members, serving, heard = _cells_of(found)
        cells, size = members.shape[1], members.shape[2] * found.channels.antennas
        rows = np.arange(len(serving))[:, None]
        loads = np.bincount((rows * cells + serving).ravel(), minlength=len(rows) * cells)
        loads, listeners = loads.reshape(-1, cells), np.count_nonzero(heard, axis=2)
        links = listeners.sum(axis=1) - serving.shape[1]
        shared, plans = _shared_numbers(members, loads, listeners), []
        # Stations that keep their places keep their neighbours, which may matter more than load.
        for by_load in (False, True)[: 1 + (len(serving) > 1)]:
            order = (-loads * by_load).argsort(axis=1, kind="stable")
            topology, users = _seat(serving, heard, _picked(loads, order), order)
            seating = Seating(_picked(members, order), users, found.heard, links, shared)
            plans.append((_work(topology.served, topology.listeners, size), topology, seating))
        work, topology, seating = min(plans, key=lambda plan: plan[0])
        worthwhile = work < _work(loads, listeners, size) + _ALONE
        return cls(topology, seating, found.channels, first) if worthwhile else None


def _cells_of(found: Geometries) -> tuple[Indices, Indices, Flags]:
    """Return the cells' members (B, V, C), each user's cell (B, L), and who hears them (B, V, L).

    As in `Joint`, users of one cluster share a cell, and a user hears it if it hears any member.
    """
    stations, clusters = found.heard.shape[1], found.clusters
    if clusters is None:
        return np.arange(stations)[None, :, None], _unless_alike(found.serving), found.heard
    clusters = _unless_alike(clusters)
    rows = cell = np.arange(len(clusters))[:, None]
    for column in clusters.transpose(2, 0, 1):
        keys = cell * (stations + 1) + column
        cell = np.unique(keys, return_inverse=True)[1].reshape(keys.shape)
    cell = cell - cell.min(axis=1, keepdims=True)
    members = np.full((len(rows), cell.max() + 1, clusters.shape[2]), -1)
    members[rows, cell] = clusters
    heard = (_picked(found.heard, x) & (x >= 0)[:, :, None] for x in members.transpose(2, 0, 1))
    return members, cell, np.logical_or.reduce(list(heard))


def _seat(
    serving: Indices, heard: Flags, loads: Indices, order: Indices
) -> tuple[Topology, Indices]:
    """Return the frame of cells in some ``order`` (B, V), and the user in each seat (B, Q)."""
    seats, rows = loads.max(axis=0), np.arange(len(serving))[:, None]
    cell = _picked(order.argsort(axis=1), serving)
    queue = cell.argsort(axis=1, kind="stable")
    spare = offsets(seats)[:-1] - (loads.cumsum(axis=1) - loads)  # empty seats before each cell
    users = np.full((len(rows), seats.sum()), -1)
    users[rows, np.arange(queue.shape[1]) + _picked(spare, _picked(cell, queue))] = queue
    linked = _picked(_picked(heard, order).mT, users) & (users >= 0)[:, :, None]
    return topology_of(np.arange(len(seats)).repeat(seats), np.logical_or.reduce(linked).T), users


def _shared_numbers(members: Indices, served: Indices, listeners: Indices) -> Indices:
    followers = np.count_nonzero(members[..., 1:] >= 0, axis=-1)
    return 2 * ((listeners + served) * followers).sum(axis=-1)


def _work(served: Indices, listeners: Indices, size: int) -> float:
    """Return about the products of a round, for a draw's cells (V,) or a mean of some (B, V)."""
    return float((listeners * (served + np.minimum(size, listeners)) * size).sum(axis=-1).mean())


def _unless_alike(values: Array) -> Array:
    return values[:1] if (values == values[0]).all() else values


def _picked(values: Array, places: Indices) -> Array:
    """Return ``values[b, places[b]]`` for each draw b. Either may have one row for all."""
    if len(places) == 1:
        return values[:, places[0]]
    return (
        values[0, places] if len(values) == 1 else values[np.arange(len(values))[:, None], places]
    )
