"""Python's end of a `Wire`: it packs what the kernels have filled in, and calls MPI."""

import ctypes
from time import perf_counter
from typing import NamedTuple

import numpy as np

from ..kernels.lanes import Callback, LaneArray, by_lane, lane_numbers, zeros
from ..model.arrays import Indices, Reals, offsets
from .backhaul import Backhaul
from .wire import EXCHANGE, MAXIMUM, MOST_SUMS, Wire


class _Packing(NamedTuple):
    """Where the live draws' values are in the wire's memory, as (values, draws)."""

    sent: Indices
    arriving: Indices
    totals: Indices
    outbox: Reals
    inbox: Reals
    parcels: list[tuple[int, Reals, Reals]]  # each neighbour's part of those two


class Relay:
    """Owns a wire with room for some ``groups`` of draws, and carries its messages."""

    def __init__(self, backhaul: Backhaul, groups: int, wide: bool) -> None:
        self._backhaul, block, topology = backhaul, backhaul.block, backhaul.topology
        # Sorted by far rank and then by link, a message has the same order at both of its ends.
        order = np.lexsort((block.links, backhaul.far_rank))
        near = backhaul.far_rank[order] == backhaul.communicator.rank
        paired, remote = order[near].reshape(-1, 2), order[~near]
        source = np.concatenate([np.arange(block.outgoing), block.outgoing + block.in_user])
        self._sent = source[remote]
        self._arriving = block.outgoing + len(block.users) + np.arange(len(remote))
        partner = np.empty(len(source), np.int32)
        partner[paired], partner[remote] = source[paired[:, ::-1]], self._arriving
        ranks, counts = np.unique(backhaul.far_rank[remote], return_counts=True)
        start = offsets(counts).tolist()
        self._parts = list(zip(ranks.tolist(), map(slice, start, start[1:]), strict=True))
        self._callback = Callback(self._serve) if backhaul.communicator.size > 1 else None
        self.wire = Wire(
            lanes=lane_numbers(wide),
            rows=zeros(wide, groups, kind="index"),
            live=zeros(wide, groups, kind="flag"),
            values=zeros(wide, groups, block.outgoing + len(block.users) + len(remote)),
            partner=partner,
            totals=zeros(wide, groups, 2 * MOST_SUMS),
            terms=zeros(wide, groups, MOST_SUMS, len(block.stations)),
            waves=zeros(wide, groups, kind="index"),
            reduced=zeros(wide, groups, kind="index"),
            stations=topology.stations,
            links=topology.links,
            callback=ctypes.cast(self._callback or 0, ctypes.c_void_p).value or 0,
        )
        self._live, self._packed_for = by_lane(self.wire.live), b""
        self._values, self._totals = (
            by_lane(array).reshape(-1) for array in (self.wire.values, self.wire.totals)
        )

    def _serve(self, operation: int, span: int) -> None:
        backhaul, traffic = self._backhaul, self._backhaul.traffic
        try:
            started = perf_counter() - traffic.waiting_seconds - traffic.message_seconds
            if (live := self._live.tobytes()) != self._packed_for:
                self._packing, self._packed_for = self._plan(), live
            sent, arriving, totals, outbox, inbox, parcels = self._packing
            if operation == EXCHANGE:
                outbox[:] = self._values[sent]
                backhaul.swap(parcels)
                self._values[arriving] = inbox
            else:
                first, count = divmod(span, len(totals))
                places, name = totals[first : first + count], ("sum", "max")[operation == MAXIMUM]
                self._totals[places] = backhaul.allreduce(self._totals[places], name)
            traffic.message_seconds = perf_counter() - traffic.waiting_seconds - started
        except BaseException:
            with backhaul.communicator.guarded():  # an exception cannot pass through compiled code
                raise

    def _plan(self) -> _Packing:
        group, lane = self._live.nonzero()

        def places(array: LaneArray, items: Indices) -> Indices:
            return (group * array.shape[1] + items[:, None]) * self._live.shape[1] + lane

        sent, arriving = (places(self.wire.values, x) for x in (self._sent, self._arriving))
        outbox, inbox = np.empty((2, *sent.shape))
        parcels = [(rank, outbox[part], inbox[part]) for rank, part in self._parts]
        totals = places(self.wire.totals, np.arange(2 * MOST_SUMS))
        return _Packing(sent, arriving, totals, outbox, inbox, parcels)
