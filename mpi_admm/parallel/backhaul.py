"""The backhaul: all that the algorithms see of MPI."""

from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from ..model.arrays import Indices, Reals, offsets, segment_sums
from ..model.effort import Effort
from ..model.topology import Block, Topology
from .communicator import Communicator, mpi, wait
from .ledger import Ledger

_STEPS = 1024  # of a score to a factor of 2; coarse, so that rounding does not reorder users
_OCTAVES = 1000  # that a score spans on either side of 1


class _Route(NamedTuple):
    """Which columns of an exchange go to one rank, and where its columns land."""

    rank: int
    sent: Indices
    received: Indices


class _Plan(NamedTuple):
    """One kind of exchange."""

    own: Indices  # for each column that arrives, where it is among this rank's own, or else 0
    routes: list[_Route]  # to other ranks
    parts: list[slice]  # the columns of each array that arrives


class Backhaul:
    """Carries a batch of values between stations. Every array has a leading axis of draws.

    The ``ledger`` counts what the stations of the whole network send, whether or not two of them
    share a rank, so that it does not depend on the split.
    """

    def __init__(
        self,
        topology: Topology,
        owner: Indices,
        communicator: Communicator,
        effort: Effort,
        members: int = 0,
    ) -> None:
        """``members`` counts the real stations, where the topology's are clusters of them."""
        self._headroom = 4.0 * (topology.users + topology.stations + members)  # of an exact sum
        self.topology, self.communicator, self.owner = topology, communicator, owner
        self.block = Block.of(topology, np.flatnonzero(owner == communicator.rank))
        self.ledger, self.effort = Ledger(), effort
        outgoing, links = self.block.outgoing, self.block.links
        far_ends = topology.serving[self.block.victims], topology.link_station[links[outgoing:]]
        self.far_rank = owner[np.concatenate(far_ends)]  # (E,)
        self._counted = 0, 1  # for each array of an exchange: scalars, and scalars along a link
        self._plans: dict[tuple[bool, ...], _Plan] = {}
        self._comm = communicator.comm
        if communicator.comm is not None:
            neighbours = [
                rank for rank in np.unique(self.far_rank).tolist() if rank != communicator.rank
            ]
            self._comm = communicator.comm.Create_dist_graph_adjacent(
                neighbours, neighbours, reorder=False
            )

    def beside(self, topology: Topology, owner: Indices) -> "Backhaul":
        """Return the backhaul of other links between the same ranks, on the same accounts."""
        other = Backhaul(topology, owner, self.communicator, self.effort)
        other.ledger, other._counted = self.ledger, (topology.links, 0)
        return other

    def close(self) -> None:
        """Free the graph communicator."""
        if self._comm is not None:
            self._comm.Free()

    def exchange(self, to_victims: list[Reals], to_interferers: list[Reals]) -> list[Reals]:
        """Send values along the links, in one message a neighbour.

        Each array of ``to_victims`` (B, O) arrives as (B, I), and each of ``to_interferers``
        (B, I) as (B, O). They are returned in that order.
        """
        started = perf_counter()
        outward = (True,) * len(to_victims) + (False,) * len(to_interferers)
        own, routes, parts = self._plans.get(outward) or self._plan(outward)
        arrays = [array.T for array in to_victims + to_interferers]
        values = np.concatenate(arrays) if len(arrays) > 1 else arrays[0]
        draws = values.shape[1]
        arrived = values.take(own, axis=0) if values.size else np.empty((len(own), draws))
        if routes:
            parcels = [
                (rank, values.take(sent, axis=0), np.empty((len(received), draws)))
                for rank, sent, received in routes
            ]
            started += self.swap(parcels)
            for route, (_, _, inbox) in zip(routes, parcels, strict=True):
                arrived[route.received] = inbox
        if self.topology.links:
            scalars, along = self._counted
            self.ledger.charge(len(outward) * scalars, 1, 0, len(outward) * along)
        self.effort.message_seconds += perf_counter() - started
        return [arrived[part].T for part in parts]

    def interference(self, heard: Reals) -> Reals:
        """Return all that each user hears (B, U) of what the cells put on listeners (B, U + O)."""
        users = len(self.block.users)
        if not self.topology.links:
            return heard
        (arriving,) = self.exchange([heard[:, users:]], [])
        return heard[:, :users] + segment_sums(arriving, self.block.in_start)

    def swap(self, parcels: list[tuple[int, Reals, Reals]]) -> float:
        """Send each neighbouring rank its outbox and fill its inbox; return the seconds waited."""
        requests = [self._comm.Irecv(inbox, rank) for rank, _, inbox in parcels if inbox.size]
        sends = [self._comm.Isend(outbox, rank) for rank, outbox, _ in parcels if outbox.size]
        self.effort.messages += len(sends)
        return self._wait(requests + sends)

    def reduce(self, values: Reals, operation: str) -> Reals:
        """Return the ``sum``, ``max`` or ``min`` of all ranks' ``values`` (B, ...), none NaN."""
        if (stations := self.topology.stations) > 1:
            self.ledger.charge(2 * stations * values.size // len(values))
        return values if self._comm is None else self.allreduce(values, operation)

    def allreduce(self, values: Reals, operation: str) -> Reals:
        """Do the work of `reduce` between ranks, and enter nothing in the ledger."""
        values, result = np.ascontiguousarray(values, float), np.empty(values.shape)
        combine = getattr(mpi(), operation.upper())
        started = perf_counter()
        started += self._wait([self._comm.Iallreduce(values, result, combine)])
        self.effort.collectives += 1
        self.effort.message_seconds += perf_counter() - started
        return result

    def largest(self, values: Reals) -> Reals:
        """Return the maximum (B,) of every rank's ``values`` (B, M). NaN counts as infinite."""
        maxima = np.fmin(np.maximum.reduce(values, 1, initial=-np.inf), np.inf)
        return self.reduce(maxima, "max")

    def least(self, values: Reals) -> Reals:
        """Return the minimum (B,) of every rank's ``values`` (B, M). NaN is below all."""
        minima = np.fmax(np.minimum.reduce(values, 1, initial=np.inf), -np.inf)
        return self.reduce(minima, "min")

    def least_users(self, rankings: list[Reals], count: int) -> Indices:
        """Return ``count`` different users (B, K) for each draw, the same on every rank.

        The ``rankings``, each positive and (B, U), take turns to give their least user.
        """
        users, total = self.block.users, self.topology.users
        octaves = np.clip(np.nan_to_num(-np.log2(rankings)), -_OCTAVES, _OCTAVES) + _OCTAVES
        keys = (
            np.rint(octaves * _STEPS) * total + users
        )  # one whole number for a score and its user
        picked = np.empty((keys.shape[1], count), np.int64)
        for place in range(count):
            best = keys[place % len(keys)].max(axis=1, initial=-1.0)
            picked[:, place] = self.reduce(best, "max") % total
            row, user = np.nonzero(users == picked[:, place, None])
            keys[:, row, user] = -1.0
        return picked

    def total(self, values: Reals) -> Reals:
        """Return the sum (B,) of every rank's ``values`` (B, M), one for each station or user.

        They are rounded to two grids on which sums are exact, so the result is the same to the last
        bit on any split.
        """
        largest = np.fmin(np.maximum.reduce(abs(values), 1, initial=0.0), np.inf)
        coarse = self._headroom * self.reduce(largest, "max")[:, None]
        fine = 2.0**-52 * self._headroom * coarse
        rounded = (values + coarse) - coarse
        rest = ((values - rounded) + fine) - fine
        digits = self.reduce(np.add.reduce([rounded, rest], 2).T, "sum")
        return digits[:, 0] + digits[:, 1]

    def gather(self, values: Reals, stations: Indices) -> Reals:
        """Bring every rank's columns to the root, given the station of each in the whole array.

        Elsewhere the result has no columns.
        """
        self._count(len(stations))
        if self._comm is None:
            return values
        if not (parts := self.communicator.collect(values)):
            return values[:, :0]
        order = np.argsort(self.owner[stations], kind="stable")
        return np.concatenate(parts, axis=1)[:, np.argsort(order)]

    def scatter(self, whole: Reals, stations: Indices) -> Reals:
        """Give every rank its columns of the root's ``whole``."""
        self._count(len(stations))
        if self._comm is None:
            return whole
        ranks = range(self.communicator.size if self.communicator.is_root else 0)
        parts = {rank: [whole[:, self.owner[stations] == rank]] for rank in ranks}
        return self.communicator.deliver(parts)[0]

    def _count(self, scalars: int) -> None:
        if self.topology.stations > 1:
            self.ledger.charge(scalars)

    def _wait(self, requests: list[Any]) -> float:
        if not requests:
            return 0.0
        started = perf_counter()
        wait(requests)
        waited = perf_counter() - started
        self.effort.waiting_seconds += waited
        return waited

    def _plan(self, outward: tuple[bool, ...]) -> _Plan:
        """Order each message by array and then by link, which its two ends agree on."""
        out_ends, in_ends = np.split(np.arange(len(self.block.links)), [self.block.outgoing])

        def columns(sides: list[Indices]) -> tuple[Indices, Indices]:
            ends = np.concatenate(sides)
            array = np.repeat(np.arange(len(sides)), [len(side) for side in sides])
            order = np.lexsort((self.block.links[ends], array))
            return order, self.far_rank[ends[order]]

        sent, to = columns([out_ends if way else in_ends for way in outward])
        received, by = columns([in_ends if way else out_ends for way in outward])
        rank, own = self.communicator.rank, np.zeros(len(received), np.int64)
        own[received[by == rank]] = sent[to == rank]
        others = [other for other in np.unique(self.far_rank).tolist() if other != rank]
        routes = [_Route(other, sent[to == other], received[by == other]) for other in others]
        start = offsets([len(in_ends if way else out_ends) for way in outward]).tolist()
        plan = self._plans[outward] = _Plan(own, routes, list(map(slice, start, start[1:])))
        return plan
