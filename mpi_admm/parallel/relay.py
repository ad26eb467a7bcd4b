"""Python's end of a `Wire`: it packs what the kernels have filled in, and calls MPI."""

import ctypes
from time import perf_counter

import numpy as np

from ..kernels.lanes import WIDTH, Callback, by_lane, zeros
from ..model.arrays import Indices, offsets
from .backhaul import Backhaul
from .wire import EXCHANGE, MAXIMUM, MOST_SUMS, Wire


class Relay:
    """Owns a wire with room for ``draws``, and carries its messages."""

    def __init__(self, backhaul: Backhaul, draws: int, wide: bool) -> None:
        self._backhaul, block, communicator = backhaul, backhaul.block, backhaul.communicator
        self.groups = groups = -(-draws // WIDTH) if wide else draws
        ends = len(block.links)
        # Sorted by far rank and then by link, a message has the same order at both of its ends.
        order = np.lexsort((block.links, backhaul.far_rank))
        near = backhaul.far_rank[order] == communicator.rank
        paired, self._remote = order[near].reshape(-1, 2), order[~near]
        partner = np.empty(ends, np.int64)
        partner[paired], partner[self._remote] = (
            paired[:, ::-1],
            ends + np.arange(len(self._remote)),
        )
        ranks, counts = np.unique(backhaul.far_rank[self._remote], return_counts=True)
        start = offsets(counts).tolist()
        self._parts = list(zip(ranks.tolist(), map(slice, start, start[1:]), strict=True))
        self._callback = Callback(self._serve) if communicator.size > 1 else None
        self.wire = Wire(
            live=zeros(wide, groups, kind="flag"),
            ends=zeros(wide, groups, ends + len(self._remote)),
            partner=partner,
            totals=zeros(wide, groups, 2 * MOST_SUMS),
            terms=zeros(wide, groups, MOST_SUMS, len(block.stations)),
            waves=zeros(wide, groups, kind="index"),
            reduced=zeros(wide, groups, kind="index"),
            stations=backhaul.topology.stations,
            callback=ctypes.cast(self._callback, ctypes.c_void_p).value or 0
            if self._callback
            else 0,
        )
        self._live, self._waves, self._reduced = map(
            by_lane, (self.wire.live, self.wire.waves, self.wire.reduced)
        )
        # Items first, so that a neighbour's part of a packed array is contiguous.
        self._ends, self._totals = (
            by_lane(array).swapaxes(0, 1) for array in (self.wire.ends, self.wire.totals)
        )
        self._arrivals = self._ends[ends:]

    def settle_account(self, rows: Indices) -> None:
        """Enter what a kernel has sent for the draws ``rows`` in the ledger, and clear the wire."""
        topology = self._backhaul.topology
        waves, reduced = self._waves.ravel()[: len(rows)], self._reduced.ravel()[: len(rows)]
        if topology.stations > 1:
            scalars = 2 * topology.links * waves + 2 * topology.stations * reduced
            self._backhaul.ledger.charge_each(rows, scalars, waves if topology.links else 0 * waves)
        for array in (self._live, self._waves, self._reduced):
            array.fill(0)

    def _serve(self, operation: int, span: int) -> None:
        backhaul = self._backhaul
        with backhaul.communicator.guarded():  # an exception cannot pass through compiled code
            traffic = backhaul.traffic
            started = perf_counter() - traffic.waiting_seconds - traffic.message_seconds
            group, lane = self._live.nonzero()
            if operation == EXCHANGE:
                outbox = np.ascontiguousarray(self._ends[self._remote[:, None], group, lane])
                inbox = np.empty_like(outbox)
                backhaul.swap([(rank, outbox[part], inbox[part]) for rank, part in self._parts])
                self._arrivals[:, group, lane] = inbox
            else:
                first, count = divmod(span, len(self._totals))
                totals, name = self._totals[first : first + count], ("sum", "max")
                totals[:, group, lane] = backhaul.allreduce(
                    totals[:, group, lane], name[operation == MAXIMUM]
                )
            traffic.message_seconds = perf_counter() - traffic.waiting_seconds - started
