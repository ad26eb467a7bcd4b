"""The backhaul as kernels see it: waves of link values, and small reductions.

A kernel fills `Wire.values` or `Wire.totals`, and calls `exchange` or `combine`. Between ranks
these call back into Python for MPI. On a lone rank they never leave the compiled code.
"""

from typing import NamedTuple

from ..kernels.lanes import LaneArray, call_back, where, width_of, worse
from ..kernels.runner import kernel
from ..model.arrays import Array, Indices

EXCHANGE, MAXIMUM, SUM = range(3)


class Wire(NamedTuple):
    """Buffers for G vectors of draws. Only the live draws' values travel."""

    lanes: LaneArray  # (1,) 0, 1, ...
    rows: LaneArray  # (G,) the draws that are on the wire
    live: LaneArray  # (G,)
    values: LaneArray  # (G, O + U + X) for each outgoing link, for each user, and from other ranks
    partner: Array  # (E,) where in ``values`` each link end finds what its far end sent
    totals: LaneArray  # (G, 2 K)
    terms: LaneArray  # (G, K, S) each station's terms of at most K sums
    waves: LaneArray  # (G,) that each draw has taken part in
    reduced: LaneArray  # (G,) the numbers of its reductions
    stations: int  # N
    links: int  # M
    callback: int  # the address of a `Callback`, or 0 on a lone rank


class Calls(NamedTuple):
    """The draws that wait for the wire. It takes as many at a time as it has room for."""

    rows: LaneArray  # in lanes
    draws: int
    scalars: Indices  # (B,) the ledger's account of each draw
    along: Indices  # (B,)
    exchanges: Indices  # (B,)


@kernel
def connect(wire: Wire, calls: Calls, first: int) -> int:
    """Put the groups from ``first`` on on the wire, all live; return how many it holds."""
    groups, lane = min(len(wire.rows), len(calls.rows) - first), wire.lanes[0]
    for group in range(len(wire.rows)):
        wire.rows[group] = calls.rows[first + min(group, groups - 1)]
        wire.live[group] = lane + (first + group) * width_of(lane) < calls.draws
    return groups


@kernel
def settle(wire: Wire, calls: Calls, groups: int) -> None:
    """Charge the draws for what they have sent."""
    for group in range(groups):
        row, waves, reduced = wire.rows[group], wire.waves[group], wire.reduced[group]
        if wire.stations > 1:
            calls.scalars[row] += 2 * wire.stations * reduced
            calls.along[row] += 2 * waves
        if wire.links:
            calls.exchanges[row] += waves
        wire.waves[group] = wire.reduced[group] = 0


@kernel
def exchange(wire: Wire, groups: int) -> None:
    """Send each link's value to its victim, and each user's to its interferers."""
    for group in range(groups):
        wire.waves[group] += where(wire.live[group], 1, 0)
    if wire.callback:
        call_back(wire.callback, EXCHANGE, 0)


@kernel
def combine(wire: Wire, groups: int, maxima: int, sums: int, digits: int) -> None:
    """Reduce the first ``maxima`` totals, and put the sums of the terms after them.

    A floating-point sum depends on its order, and so on the split. So each term is first rounded to
    a grid on which every sum is exact, and with two ``digits`` its remainder to a finer one.
    """
    cells = len(wire.terms[0, 0])
    for group in range(groups):
        for index in range(sums):
            largest = 0.0
            for cell in range(cells):
                largest = worse(largest, abs(wire.terms[group, index, cell]))
            wire.totals[group, maxima + index] = largest
    _reduce(wire, groups, MAXIMUM, 0, maxima + sums)
    if sums == 0:
        return
    for group in range(groups):
        totals = wire.totals[group]
        for index in range(maxima, maxima + sums):
            coarse = 4.0 * wire.stations * totals[index]
            fine, high, low = 2.0**-50 * wire.stations * coarse, 0.0, 0.0
            for cell in range(cells):
                term = wire.terms[group, index - maxima, cell]
                rounded = (term + coarse) - coarse
                high += rounded
                low += ((term - rounded) + fine) - fine
            totals[index], totals[index + sums] = high, low
    _reduce(wire, groups, SUM, maxima, digits * sums)
    for group in range(groups if digits > 1 else 0):
        for index in range(maxima, maxima + sums):
            wire.totals[group, index] += wire.totals[group, index + sums]


@kernel
def _reduce(wire: Wire, groups: int, operation: int, first: int, count: int) -> None:
    for group in range(groups):
        wire.reduced[group] += where(wire.live[group], count, 0)
    if wire.callback:
        call_back(wire.callback, operation, first * len(wire.totals[0]) + count)
