"""The backhaul: all that the algorithms see of MPI."""

from dataclasses import dataclass
from time import perf_counter
from typing import Any, Literal, NamedTuple

import numpy as np

from ..model.arrays import Indices, Reals, offsets
from ..model.topology import Block, Topology
from .team import Team, mpi, wait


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


class Layout(NamedTuple):
    """How an array with a column for each item of the network is shared among the ranks."""

    order: Indices  # the columns, rank after rank
    counts: Indices  # (ranks,)


class Backhaul:
    """Carries a batch of values between stations. Every array has a leading axis of realizations.

    ``scalars`` counts what the stations of the whole network send for one realization, whether
    or not two of them share a rank, so that it does not depend on the split.
    """

    def __init__(self, topology: Topology, owner: Indices, team: Team) -> None:
        self.topology, self.team, self._owner = topology, team, owner
        self.block = Block.of(topology, np.flatnonzero(owner == team.rank))
        self.scalars, self.traffic = 0, Traffic()
        outgoing, links = self.block.outgoing, self.block.links
        far_ends = topology.serving[self.block.victims], topology.link_station[links[outgoing:]]
        self._far_rank = owner[np.concatenate(far_ends)]
        self._routes: dict[tuple[bool, ...], list[_Route]] = {}
        self._comm = team.comm
        if team.comm is not None:
            neighbours = [rank for rank in np.unique(self._far_rank).tolist() if rank != team.rank]
            self._comm = team.comm.Create_dist_graph_adjacent(neighbours, neighbours, reorder=False)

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
        outgoing, incoming = self.block.outgoing, len(self.block.in_user)
        start = offsets([incoming if way else outgoing for way in outward])
        values = np.concatenate(to_victims + to_interferers, axis=1)
        arrived = np.empty((len(values), start[-1]))
        requests, inboxes, outboxes = [], [], []
        for route in self._routes.get(outward) or self._plan(outward):
            outboxes.append(values.take(route.sent, axis=1))
            if route.rank == self.team.rank:
                inboxes.append(outboxes[-1])
                continue
            inboxes.append(np.empty((len(values), len(route.received))))
            if len(route.received):
                requests.append(self._comm.Irecv(inboxes[-1], route.rank))
            if len(route.sent):
                requests.append(self._comm.Isend(outboxes[-1], route.rank))
                self.traffic.messages += 1
        started += self._wait(requests)
        for route, inbox in zip(self._routes[outward], inboxes, strict=True):
            arrived[:, route.received] = inbox
        self.scalars += len(outward) * self.topology.links
        self.traffic.message_seconds += perf_counter() - started
        return [arrived[:, start[i] : start[i + 1]] for i in range(len(outward))]

    def reduce(self, values: Reals, operation: Literal["sum", "max"]) -> Reals:
        """Combine every rank's ``values`` (B, ...), by Allreduce. None of them may be NaN."""
        self._count(2 * self.topology.stations * values[0].size)
        if self._comm is None:
            return values
        values, result = np.ascontiguousarray(values, float), np.empty(values.shape)
        combine = mpi().SUM if operation == "sum" else mpi().MAX
        self._collective(self._comm.Iallreduce, values, result, combine)
        return result

    def layout(self, stations: Indices) -> Layout:
        """Describe an array whose columns belong to the given stations."""
        owner = self._owner[stations]
        return Layout(
            np.argsort(owner, kind="stable"), np.bincount(owner, minlength=self.team.size)
        )

    def gather(self, values: Reals, layout: Layout) -> Reals:
        """Bring every rank's columns to the root. Elsewhere the result has no columns."""
        self._count(len(layout.order))
        if self._comm is None:
            return values
        inbox = np.empty((len(layout.order) if self.team.is_root else 0, len(values)))
        target = (inbox, layout.counts * len(values)) if self.team.is_root else None
        self._collective(self._comm.Igatherv, np.ascontiguousarray(values.T), target)
        whole = np.empty(inbox.shape[::-1])
        if self.team.is_root:
            whole[:, layout.order] = inbox.T
        return whole

    def scatter(self, whole: Reals, layout: Layout) -> Reals:
        """Give every rank its columns of the root's ``whole``; theirs needs only its B rows."""
        self._count(len(layout.order))
        if self._comm is None:
            return whole
        inbox, source = np.empty((layout.counts[self.team.rank], len(whole))), None
        if self.team.is_root:
            source = np.ascontiguousarray(whole.T[layout.order]), layout.counts * len(whole)
        self._collective(self._comm.Iscatterv, source, inbox)
        return np.ascontiguousarray(inbox.T)

    def _count(self, scalars: int) -> None:
        self.scalars += scalars if self.topology.stations > 1 else 0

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

    def _plan(self, outward: tuple[bool, ...]) -> list[_Route]:
        """Order each message by array and then by link, which its two ends agree on."""
        out_ends, in_ends = np.split(np.arange(len(self.block.links)), [self.block.outgoing])

        def columns(sides: list[Indices]) -> tuple[Indices, Indices]:
            ends = np.concatenate(sides)
            array = np.repeat(np.arange(len(sides)), [len(side) for side in sides])
            order = np.lexsort((self.block.links[ends], array))
            return order, self._far_rank[ends[order]]

        sent, to = columns([out_ends if way else in_ends for way in outward])
        received, by = columns([in_ends if way else out_ends for way in outward])
        ranks = np.unique(self._far_rank).tolist()
        self._routes[outward] = [_Route(r, sent[to == r], received[by == r]) for r in ranks]
        return self._routes[outward]
