"""The backhaul: all that the algorithms see of MPI."""

from dataclasses import dataclass
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from ..model.arrays import Indices, Reals, offsets, row_maxima
from ..model.topology import Block, Topology
from .communicator import Communicator, mpi, wait
from .ledger import Ledger


@dataclass
class Traffic:
    """What one rank has spent on the backhaul."""

    messages: int = 0  # point-to-point, to neighbours
    collectives: int = 0
    message_seconds: float = 0.0  # packing, posting and unpacking
    waiting_seconds: float = 0.0  # from the last post until everything has arrived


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


class Layout(NamedTuple):
    """How an array with a column for each item of the network is shared among the ranks."""

    order: Indices  # the columns, rank after rank
    counts: Indices  # (ranks,)


class Backhaul:
    """Carries a batch of values between stations. Every array has a leading axis of realizations.

    The ``ledger`` counts what the stations of the whole network send, whether or not two of them
    share a rank, so that it does not depend on the split.
    """

    def __init__(
        self, topology: Topology, owner: Indices, communicator: Communicator, members: int = 0
    ) -> None:
        """``members`` counts the real stations, where the topology's are clusters of them."""
        self._headroom = 4.0 * (topology.users + topology.stations + members)  # of an exact sum
        self.topology, self.communicator, self.owner = topology, communicator, owner
        self.block = Block.of(topology, np.flatnonzero(owner == communicator.rank))
        self.ledger, self.traffic = Ledger(0), Traffic()
        outgoing, links = self.block.outgoing, self.block.links
        far_ends = topology.serving[self.block.victims], topology.link_station[links[outgoing:]]
        self.far_rank = owner[np.concatenate(far_ends)]  # (E,)
        self._plans: dict[tuple[bool, ...], _Plan] = {}
        self._comm = communicator.comm
        if communicator.comm is not None:
            neighbours = [
                rank for rank in np.unique(self.far_rank).tolist() if rank != communicator.rank
            ]
            self._comm = communicator.comm.Create_dist_graph_adjacent(
                neighbours, neighbours, reorder=False
            )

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
        values = np.concatenate([array.T for array in to_victims + to_interferers])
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
            self.ledger.charge(len(outward) * self.topology.links, 1)
        self.traffic.message_seconds += perf_counter() - started
        return [arrived[part].T for part in parts]

    def swap(self, parcels: list[tuple[int, Reals, Reals]]) -> float:
        """Send each neighbouring rank its outbox and fill its inbox; return the seconds waited."""
        requests = [self._comm.Irecv(inbox, rank) for rank, _, inbox in parcels if inbox.size]
        sends = [self._comm.Isend(outbox, rank) for rank, outbox, _ in parcels if outbox.size]
        self.traffic.messages += len(sends)
        return self._wait(requests + sends)

    def reduce(self, values: Reals, operation: str) -> Reals:
        """Return the ``sum`` or ``max`` of every rank's ``values`` (B, ...). None may be NaN."""
        self._count(2 * self.topology.stations * values[0].size)
        return values if self._comm is None else self.allreduce(values, operation)

    def allreduce(self, values: Reals, operation: str) -> Reals:
        """Do the work of `reduce` between ranks, and enter nothing in the ledger."""
        values, result = np.ascontiguousarray(values, float), np.empty(values.shape)
        combine = mpi().SUM if operation == "sum" else mpi().MAX
        self._collective(self._comm.Iallreduce, values, result, combine)
        return result

    def total(self, *terms: Reals) -> Reals:
        """Return the sum over all ranks of each of ``terms`` (B, M), as (len(terms), B).

        Each station's or user's term is rounded to two grids on which sums are exact, so the result
        is the same to the last bit on any split.
        """
        largest = np.stack([row_maxima(np.abs(values)) for values in terms], axis=1)
        largest = np.maximum(self.reduce(largest, "max"), 0.0)
        digits = np.empty((len(largest), 2, len(terms)))
        for index, values in enumerate(terms):
            for place, part in enumerate(self._on_grids(values, largest[:, index, None])):
                digits[:, place, index] = part.sum(axis=1)
        return self.reduce(digits, "sum").sum(axis=1).T

    def totals(self, terms: Reals) -> Reals:
        """Return what `total` does, as (B, K), for many ``terms`` (B, K, M) of one length."""
        terms = np.ascontiguousarray(terms.transpose(2, 0, 1))
        largest = self.reduce(np.abs(terms).max(axis=0, initial=0.0), "max")
        digits = [part.sum(axis=0) for part in self._on_grids(terms, largest)]
        coarse, rest = self.reduce(np.stack(digits, axis=1), "sum").transpose(1, 0, 2)
        return coarse + rest

    def _on_grids(self, values: Reals, largest: Reals) -> tuple[Reals, Reals]:
        """Split values, at most ``largest`` in size, into two parts whose sums are exact."""
        coarse = self._headroom * largest
        rounded, fine = (values + coarse) - coarse, 2.0**-52 * self._headroom * coarse
        return rounded, ((values - rounded) + fine) - fine

    def layout(self, stations: Indices) -> Layout:
        """Describe an array whose columns belong to the given stations."""
        owner = self.owner[stations]
        return Layout(
            np.argsort(owner, kind="stable"), np.bincount(owner, minlength=self.communicator.size)
        )

    def gather(self, values: Reals, layout: Layout) -> Reals:
        """Bring every rank's columns to the root. Elsewhere the result has no columns."""
        self._count(len(layout.order))
        if self._comm is None:
            return values
        inbox = np.empty((len(layout.order) if self.communicator.is_root else 0, len(values)))
        target = (inbox, layout.counts * len(values)) if self.communicator.is_root else None
        self._collective(self._comm.Igatherv, np.ascontiguousarray(values.T), target)
        whole = np.empty(inbox.shape[::-1])
        if self.communicator.is_root:
            whole[:, layout.order] = inbox.T
        return whole

    def scatter(self, whole: Reals, layout: Layout) -> Reals:
        """Give every rank its columns of the root's ``whole``; theirs needs only its B rows."""
        self._count(len(layout.order))
        if self._comm is None:
            return whole
        inbox, source = np.empty((layout.counts[self.communicator.rank], len(whole))), None
        if self.communicator.is_root:
            source = np.ascontiguousarray(whole.T[layout.order]), layout.counts * len(whole)
        self._collective(self._comm.Iscatterv, source, inbox)
        return np.ascontiguousarray(inbox.T)

    def _count(self, scalars: int) -> None:
        if self.topology.stations > 1:
            self.ledger.charge(scalars)

    def _collective(self, post: Any, *arguments: Any) -> None:
        started = perf_counter()
        started += self._wait([post(*arguments)])
        self.traffic.collectives += 1
        self.traffic.message_seconds += perf_counter() - started

    def _wait(self, requests: list[Any]) -> float:
        if not requests:
            return 0.0
        started = perf_counter()
        wait(requests)
        waited = perf_counter() - started
        self.traffic.waiting_seconds += waited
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
