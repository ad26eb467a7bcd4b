"""One step of the search for the limits' prices, in the logarithms of the antennas' costs.

It lengthens a safe step in two ways. Each station learns a pace from how its own load has answered
its own steps, which serves the many stations of a large network that hardly feel each other.
Anderson mixing then serves those that must move together.
"""

from typing import NamedTuple

import numpy as np

from ..kernels.lanes import Flag, Index, some, where, worse
from ..kernels.runner import kernel
from ..model.arrays import Flags, Reals
from ..model.batches import blank, filled
from ..parallel.membership import Membership
from ..parallel.wire import Calls, Wire, combine, connect, settle
from ..parallel.wires import Wires
from .anderson import History, Mixer, count_products, enter_products, find_shares, mixed_step

_FIRST_PACE, _FASTEST_PACE = 2.5, 200.0
_SHARPEST_CUT = 0.2  # of a pace in one round
_MEMORY = 0.5  # the weight of the earlier rounds in a pace
_LONGEST_STEP = 2.0
_RIDGE = 1e-3
_MIXED, _MIXED_WITHIN_CELLS = 3, 6  # older steps; the costs within a cell pull hard at each other


class Memory(NamedTuple):
    """What the search keeps of each draw. Its n = S' W unknowns go station by station."""

    history: History
    pace: Reals  # (B, S') times the safe step
    moved: Reals  # (B, S') the squared steps so far,
    answered: Reals  # (B, S') and the steps times the fall of the safe step that they caused


class Move(NamedTuple):
    """A step's inputs and outputs."""

    now: Reals  # (B, S', W) the logarithms of the costs
    safe: Reals  # (B, S', W) a step that cannot overshoot
    spent: Reals  # (B, S', W) cost times power, which is each group's weight in the dual
    fresh: Flags  # (B,) the earlier steps say nothing of this one
    step: Reals  # (B, S', W) the step to take
    longest: Reals  # (B,) the network's longest safe step


class PriceStep:
    """Takes the steps for a rank's real stations. ``uniform`` cells have one cost each."""

    def __init__(self, membership: Membership, uniform: bool, compiled: bool) -> None:
        self._older, self._compiled = _MIXED if uniform else _MIXED_WITHIN_CELLS, compiled
        self._wires = Wires(
            membership.cells,
            (count_products(self._older), len(membership.stations)),
            lambda groups, wide: (Mixer.allocate(self._older, wide),),
            membership.count,
        )

    def memory(self, shape: tuple[int, ...]) -> Memory:
        """Return the memory before the first step, for costs of a ``shape``."""
        draws, stations, groups = shape
        ring = draws, self._older + 1, stations * groups
        history = History(filled(ring, 0.0), filled(ring, 0.0), filled(ring[::2], 0.0))
        return Memory(history, *(filled((draws, stations), x) for x in (_FIRST_PACE, 0.0, 0.0)))

    def take(
        self, count: int, memory: Memory, now: Reals, safe: Reals, spent: Reals, fresh: Flags
    ) -> tuple[Reals, Reals]:
        """Return the ``count``-th step, from 0, and the longest safe one. See `Move`."""
        move = Move(now, safe, spent, fresh, blank(*now.shape), np.empty(len(now)))
        compiled, rows = self._compiled, np.arange(len(now))
        self._wires.run(_take_step, compiled, compiled, len(rows), rows, count, memory, move)
        return move.step, move.longest


def _take_step(
    work: tuple[Wire, Mixer], calls: Calls, count: int, memory: Memory, move: Move
) -> None:
    wire, mixer = work
    _, stations, width = move.now.shape
    ring, groups = (count, len(mixer.shares)), connect(wire, calls, 0)
    for group in range(groups):
        row = wire.rows[group]
        for station in range(stations):
            _pace(memory, move, row, station, count)
            _forget(memory.history, row, station * width, width, count, move.fresh[row])
            unknowns = station * width, (station + 1) * width
            enter_products(mixer, memory.history, row, ring, unknowns, wire.terms[group], station)
    combine(wire, groups, 0, count_products(ring[1]), 1)
    for group in range(groups):
        row, longest = wire.rows[group], 0.0
        find_shares(mixer, wire.totals[group], ring[1], _RIDGE)
        for station in range(stations):
            slope = 0.0
            for part in range(width):
                safe = move.safe[row, station, part]
                step = mixed_step(mixer, memory.history, row, ring, station * width + part)
                step = move.step[row, station, part] = memory.pace[row, station] * safe + step
                slope += step * safe * move.spent[row, station, part]
                longest = worse(longest, abs(safe))
            wire.terms[group, 0, station] = slope
        wire.totals[group, 0] = longest
    combine(wire, groups, 1, 1, 1)
    for group in range(groups):
        row = wire.rows[group]
        move.longest[row] = wire.totals[group, 0]
        uphill = wire.totals[group, 1] > 0.0  # else the mixed step would lower the dual
        for station in range(stations):
            _forget(memory.history, row, station * width, width, count, ~uphill)
            for part in range(width):
                paced = memory.pace[row, station] * move.safe[row, station, part]
                step = where(uphill, move.step[row, station, part], paced)
                move.step[row, station, part] = min(max(step, -_LONGEST_STEP), _LONGEST_STEP)
    settle(wire, calls, groups)


@kernel
def _pace(memory: Memory, move: Move, row: Index, station: int, count: int) -> None:
    """Move a station's pace toward its secant's, and enter the paced step in the history."""
    values, changes, scales = memory.history
    width, length = move.now.shape[2], values.shape[1]
    last, old = (count + length - 1) % length, memory.pace[row, station]
    moved, answered, weight, longest = 0.0, 0.0, 0.0, 1e-200
    for part in range(width):
        unknown, safe = station * width + part, move.safe[row, station, part]
        spent = move.spent[row, station, part] + 1e-200
        before = changes[row, last, unknown]
        step = move.now[row, station, part] - (values[row, last, unknown] - old * before)
        moved += spent * step * step
        answered += spent * step * (before - safe)
        weight += spent
        longest = max(longest, abs(safe))
    fresh = move.fresh[row]
    moved = where(fresh, 0.0, _MEMORY * memory.moved[row, station] + moved / weight)
    answered = where(fresh, 0.0, _MEMORY * memory.answered[row, station] + answered / weight)
    memory.moved[row, station], memory.answered[row, station] = moved, answered

    growth = 1.0 + min(1.0, 6.0 / (count + 1))  # it fades, or many stations would hunt for ever
    secant = where(answered > 0.0, moved / answered, np.inf)
    pace = where(moved > 0.0, min(max(secant, _SHARPEST_CUT * old), growth * old), old)
    pace = min(min(pace, _FASTEST_PACE), _LONGEST_STEP / longest)
    pace = memory.pace[row, station] = max(pace, 1.0)
    for part in range(width):
        unknown, safe = station * width + part, move.safe[row, station, part]
        for slot in range(length):  # as if every step had been taken at this pace
            values[row, slot, unknown] += (pace - old) * changes[row, slot, unknown]
        values[row, count % length, unknown] = move.now[row, station, part] + pace * safe
        changes[row, count % length, unknown] = safe
        scales[row, unknown] = np.sqrt(pace * move.spent[row, station, part])


@kernel
def _forget(history: History, row: Index, first: int, width: int, count: int, chosen: Flag) -> None:
    """Fill the ``chosen`` lanes' ring with the newest iterate, for a station's unknowns."""
    length = history.values.shape[1]
    for unknown in range(first, first + width if some(chosen) else first):
        for kept in (history.values, history.changes):
            newest = kept[row, count % length, unknown]
            for slot in range(length):
                kept[row, slot, unknown] = where(chosen, newest, kept[row, slot, unknown])
