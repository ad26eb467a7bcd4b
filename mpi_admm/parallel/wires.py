"""Python's end of a `Wire`: it packs what the kernels have filled in, and calls MPI."""

import ctypes
from collections.abc import Callable
from time import perf_counter
from typing import NamedTuple

import numpy as np

from ..kernels.lanes import Callback, LaneArray, by_lane, first_rows, in_lanes, lane_numbers, zeros
from ..kernels.runner import Bundle, runner
from ..model.arrays import Indices, Reals, offsets
from .backhaul import Backhaul
from .wire import EXCHANGE, MAXIMUM, Calls, Wire


class _Packing(NamedTuple):
    """Where the live draws' values are in the wire's memory, as (values, draws)."""

    sent: Indices
    arriving: Indices
    totals: Indices
    outbox: Reals
    inbox: Reals
    parcels: list[tuple[int, Reals, Reals]]  # each neighbour's part of those two


class Wires:
    """Runs kernels that send messages. It keeps their wires and scratch space from call to call.

    Such a kernel takes its work space, which starts with the `Wire`, and then the `Calls`.
    """

    def __init__(
        self,
        backhaul: Backhaul,
        terms: tuple[int, int],
        scratch: Callable[[int, bool], tuple[object, ...]],
        stations: int = 0,
    ) -> None:
        """Take the most sums at once with this rank's terms of each, and the network's terms."""
        self._backhaul, self._terms, self._scratch = backhaul, terms, scratch
        self._stations = stations or backhaul.topology.stations
        self._kept: dict[bool, tuple[Carrier, Bundle]] = {}

    def run(
        self,
        kernel: Callable[..., None],
        compiled: bool,
        wide: bool,
        together: int,
        rows: Indices,
        *arguments: object,
    ) -> None:
        """Call a kernel for some draws, with up to ``together`` vectors of them on the wire."""
        lanes = first_rows(wide, len(rows)) if rows[-1] < len(rows) else in_lanes(wide, rows)
        groups, account = min(len(lanes), together), self._backhaul.ledger.account()
        assert rows[-1] < len(account[0])  # a kernel would write past its end
        if wide not in self._kept or len(self._kept[wide][0].wire.rows) < groups:
            carrier = Carrier(self._backhaul, groups, wide, self._terms, self._stations)
            self._kept[wide] = carrier, Bundle((carrier.wire, *self._scratch(groups, wide)))
        runner(kernel, compiled)(self._kept[wide][1], Calls(lanes, len(rows), *account), *arguments)


class Carrier:
    """Owns a wire with room for some ``groups`` of draws, and carries its messages."""

    def __init__(
        self, backhaul: Backhaul, groups: int, wide: bool, terms: tuple[int, int], stations: int
    ) -> None:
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
            totals=zeros(wide, groups, 2 * terms[0]),
            terms=zeros(wide, groups, *terms),
            waves=zeros(wide, groups, kind="index"),
            reduced=zeros(wide, groups, kind="index"),
            stations=stations,
            links=topology.links,
            callback=ctypes.cast(self._callback or 0, ctypes.c_void_p).value or 0,
        )
        self._live, self._packed_for = by_lane(self.wire.live), b""
        self._values, self._totals = (
            by_lane(array).reshape(-1) for array in (self.wire.values, self.wire.totals)
        )

    def _serve(self, operation: int, span: int) -> None:
        backhaul, effort = self._backhaul, self._backhaul.effort
        try:
            started = perf_counter() - effort.waiting_seconds - effort.message_seconds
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
            effort.message_seconds = perf_counter() - effort.waiting_seconds - started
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
        totals = places(self.wire.totals, np.arange(self.wire.totals.shape[1]))
        return _Packing(sent, arriving, totals, outbox, inbox, parcels)
