"""One step of the search for the limits' prices, in the logarithms of the antennas' costs.

Each station lengthens its safe step to Newton's, by its own block of the dual's curvature. Where
that is not given, it learns a pace from how its load has answered its steps. Anderson mixing of the
first type then serves the stations that must move together: it finds the best point in the span of
the last few steps, and Newton's step is taken from there.
"""

from typing import NamedTuple

import numpy as np

from ..kernels.lanes import Flag, Index, LaneArray, Real, some, where, worse, zeros
from ..kernels.runner import Bundle, kernel
from ..local.dense import factor_m_matrix, solve_factored
from ..model.arrays import Flags, Reals
from ..model.batches import blank
from ..parallel.membership import Membership
from ..parallel.wire import Calls, Wire, combine, connect, settle
from ..parallel.wires import Wires
from .safe_step import Caps, call_for_costs, shared_cost
from .step_memory import (
    LONGEST_STEP,
    TINY,
    Memory,
    calm_swings,
    change,
    enter_products,
    find_shares,
    forget,
    learn_pace,
)

_LONGEST_MEAN_STEP = 1.0  # of a mixed step, by the groups' weights in the dual
_MIXED, _MIXED_WITHIN_CELLS = 3, 5  # older steps; the costs within a cell pull hard at each other
_REACH = 15.0  # over the mean step
_MOMENTUM = 0.9  # over a station's last step
_DAMPING = 1.2  # of Newton's step, since the neighbours take theirs too
_LEAST_SLOPE = 0.01  # at which a safe step falls as its cost rises; the true one is at most 1
_TIE = 1e6  # the stiffness that holds together the groups of one price


class Aim(NamedTuple):
    """The loads aim inside their limits, so that a point keeps to them before it has settled."""

    allowance: float  # the most that a group's margin may cost
    margin: Reals  # (B,) and the most that it may be of the group's power
    normalised: bool  # only the ratios of the costs count


class _Move(NamedTuple):
    """A step's inputs and outputs."""

    costs: Reals  # (B, S', W)
    usage: Reals  # (B, S', W)
    known: Flags  # (B,) the usage. The other draws keep their costs
    curvature: Reals  # (B, S', W W) from `Curvature`, or (B, S', 0)
    curved_at: Reals  # (B, S', W) the costs under which it was found
    found: Reals  # (B, S', W) the next costs
    longest: Reals  # (B,) the network's longest safe step


State = tuple[Caps, Aim, Memory]


class _Scratch(NamedTuple):
    products: LaneArray  # (older, older)
    shares: LaneArray  # (G, older) of each older step, from the latest back
    reach: LaneArray  # (G,) how far the mixing may move any station
    block: LaneArray  # (W, W)
    mixed: LaneArray  # (W,) a station's way to the mixed point
    safe: LaneArray  # (W,) a station's safe step from the mixed point
    step: LaneArray  # (W,)
    tied: LaneArray  # (W,) the weights of its groups that have no price of their own
    scales: LaneArray  # (W,) of its curvature, for the costs' moves since that was found


class PriceStep:
    """Takes the steps for a rank's real stations. ``uniform`` cells have one cost each."""

    def __init__(self, membership: Membership, uniform: bool, compiled: bool) -> None:
        self._membership, self._compiled = membership, compiled
        self._older = _MIXED if uniform else _MIXED_WITHIN_CELLS
        self._wires: dict[int, Wires] = {}  # by W

    def begin(self, caps: Caps, aim: Aim) -> Bundle:
        """Return the `State` before a first step."""
        (_, stations, width), older = caps.group.shape, self._older
        if width not in self._wires:

            def scratch(groups: int, wide: bool) -> tuple[_Scratch]:
                sizes = (older, older), (groups, older), (groups,), (width, width), *[(width,)] * 5
                return (_Scratch._make(zeros(wide, *size) for size in sizes),)

            terms, members = (older * (older + 1), stations), self._membership
            self._wires[width] = Wires(members.cells, terms, scratch, members.count)
        return Bundle((caps, aim, Memory.allocate(caps.group.shape, older)))

    def take(
        self, count: int, state: Bundle, costs: Reals, usage: Reals, known: Flags, *curvature: Reals
    ) -> tuple[Reals, Reals]:
        """Return the costs after the ``count``-th step, from 0, and the longest safe step.

        `_Move` explains the arrays. They go one by one, since a tuple's types take long to find.
        """
        (draws, _, width), compiled = costs.shape, self._compiled
        found, rows = (blank(*costs.shape), np.empty(draws)), np.arange(draws)
        move = costs, usage, known, *curvature, *found
        self._wires[width].run(_take_step, compiled, compiled, draws, rows, count, state, *move)
        return found


def _take_step(
    work: tuple[Wire, _Scratch],
    calls: Calls,
    count: int,
    state: State,
    costs: Reals,
    usage: Reals,
    known: Flags,
    curvature: Reals,
    curved_at: Reals,
    found: Reals,
    longest: Reals,
) -> None:
    (wire, scratch), (caps, aim, memory) = work, state
    move = _Move(costs, usage, known, curvature, curved_at, found, longest)
    stations, older, groups = move.costs.shape[1], len(scratch.products), connect(wire, calls, 0)
    _add_margins(wire, groups, aim, move, memory.spent)
    call_for_costs(wire, groups, caps, move.costs, memory.spent, memory.called)
    for group in range(groups):
        row = wire.rows[group]
        fresh = ~(move.known[row] & memory.known[row])
        for station in range(stations):
            _enter_safe_step(caps, memory, move, row, station, count)
            forget(memory, row, station, count, fresh)
            if move.curvature.shape[2]:
                calm_swings(memory, row, station, count, fresh)
            else:
                learn_pace(memory, row, station, count, fresh)
            enter_products(scratch.products, memory, row, station, count, wire.terms[group])
    combine(wire, groups, 0, older * (older + 1), 1)
    for group in range(groups):
        find_shares(scratch.products, wire.totals[group], scratch.shares[group])
    for trial in (True, False):
        for group in range(groups):
            if trial:
                scratch.reach[group] = np.inf
            elif not _restrain_shares(scratch, memory, move, wire, group, count):
                continue
            wire.totals[group, 0] = 0.0
            for station in range(stations):
                _find_step(scratch, state, move, wire.rows[group], station, count, group)
                _apply_step(scratch, state, move, wire, group, station, count)
        if trial:
            combine(wire, groups, 1, 3, 1)
    if caps.pooled:
        _share_price(wire, groups, caps, memory, move)
    settle(wire, calls, groups)


@kernel
def _add_margins(wire: Wire, groups: int, aim: Aim, move: _Move, spent: Reals) -> None:
    """Fill in ``spent``. Where only ratios count, the margins must not raise all costs alike."""
    _, stations, width = spent.shape
    for group in range(groups):
        row = wire.rows[group]
        for station in range(stations):
            total = 0.0
            for part in range(width):
                place = row, station, part
                plain = where(move.known[row], move.costs[place] * move.usage[place], 0.0)
                spent[place] = plain + min(aim.allowance, aim.margin[row] * plain) + TINY
                total += spent[place]
            wire.terms[group, 0, station] = total
    if aim.normalised:
        combine(wire, groups, 0, 1, 2)
        for group in range(groups):
            for station in range(stations):
                for part in range(width):
                    spent[wire.rows[group], station, part] /= wire.totals[group, 0]


@kernel
def _enter_safe_step(
    caps: Caps, memory: Memory, move: _Move, row: Index, station: int, count: int
) -> None:
    width, slot = move.costs.shape[2], count % memory.logs.shape[1]
    shared, _, _ = shared_cost(caps, memory.called, row, station)
    for part in range(width):
        cost, place = move.costs[row, station, part], (row, slot, station * width + part)
        safe = np.log(max(memory.called.group[row, station, part], shared) / cost)
        memory.logs[place] = np.log(cost)
        memory.safe[place] = where(move.known[row], _clipped(safe), 0.0)


@kernel
def _restrain_shares(
    scratch: _Scratch, memory: Memory, move: _Move, wire: Wire, group: int, count: int
) -> bool:
    """Drop a mixing that would lower the dual, and shorten a long one.

    Return whether the trial step may have to change. Only Newton's steps are held to a reach.
    """
    row, totals = wire.rows[group], wire.totals[group]
    move.longest[row], memory.known[row] = totals[0], move.known[row]
    downhill, length = ~(totals[1] >= 0.0), np.sqrt(totals[2] / totals[3]) / _LONGEST_MEAN_STEP
    for station in range(memory.spent.shape[1]):
        forget(memory, row, station, count, downhill)
    for i in range(len(scratch.products)):
        shortened = scratch.shares[group, i] / max(length, 1.0)
        scratch.shares[group, i] = where(downhill | ~(length < np.inf), 0.0, shortened)
    if move.curvature.shape[2] == 0:
        return some(downhill | ~(length <= 1.0))
    scratch.reach[group] = _REACH * _LONGEST_MEAN_STEP * where(length < 1.0, length, 1.0)
    return True


@kernel
def _find_step(
    scratch: _Scratch, state: State, move: _Move, row: Index, station: int, count: int, group: int
) -> None:
    """Put a station's step in the scratch space: to the mixed point, and on from there.

    The shares suit the stations that count in the dual, and can magnify the others' steps without
    end. So beyond the network's reach, the way to the mixed point is kept below the last step.
    """
    (caps, _, memory), (_, shares, reach, _, mixed, safe, step, tied, _) = state, scratch
    width, older, longest, allowed = len(step), len(scratch.products), TINY, reach[group]
    shared, own, _ = shared_cost(caps, memory.called, row, station)
    for part in range(width):
        unknown = station * width + part
        mixed[part] = safe[part] = 0.0
        for i in range(older):
            mixed[part] += shares[group, i] * change(memory.logs, row, unknown, count, i)
            safe[part] += shares[group, i] * change(memory.safe, row, unknown, count, i)
        longest = max(longest, abs(mixed[part]))
        allowed = max(allowed, _MOMENTUM * abs(change(memory.logs, row, unknown, count, 0)))
    scale = min(allowed / longest, 1.0)
    for part in range(width):
        place, newest = (row, station, part), (row, count % (older + 1), station * width + part)
        safe[part] = step[part] = memory.safe[newest] + scale * safe[part]
        tied[part] = where(memory.called.group[place] <= shared, memory.spent[place], 0.0)
    if move.curvature.shape[2]:
        _solve_block(scratch, state, move, row, station, count, own)
    for part in range(width):
        step[part] = memory.pace[row, station] * step[part] + scale * mixed[part]


@kernel
def _solve_block(
    scratch: _Scratch, state: State, move: _Move, row: Index, station: int, count: int, own: Flag
) -> None:
    """Lengthen a station's safe step to Newton's.

    The tied groups move as one if their price is the station's ``own``, or else take the safe step.
    """
    (_, aim, memory), (_, _, _, block, _, safe, step, tied, scales) = state, scratch
    width, slot, weight = len(step), count % memory.safe.shape[1], TINY
    for part in range(width):
        scales[part] = np.sqrt(move.costs[row, station, part] / move.curved_at[row, station, part])
        weight += tied[part]
    for part in range(width):
        spent, stiffness = memory.spent[row, station, part], _TIE * tied[part]
        scale, slack = 0.5 * _DAMPING * scales[part], where(own, stiffness / weight, 0.0)
        for other in range(width):
            curvature = move.curvature[row, station, part * width + other]
            block[part, other] = scale * curvature * scales[other] - slack * tied[other]
        # A load far from its limit adds the slope that keeps the step short, and a margin its own.
        far = abs(memory.safe[row, slot, station * width + part]) / (2.0 * LONGEST_STEP)
        margin = min(aim.allowance, aim.margin[row] * spent)
        block[part, part] += stiffness + spent * (_LEAST_SLOPE + far) + 0.5 * margin
        step[part] = (spent + where(own, 0.0, stiffness)) * safe[part]
    solved = factor_m_matrix(block, width)
    solve_factored(block, width, step)
    for part in range(width):
        free = solved & (own | ~(tied[part] > 0.0)) & (abs(step[part]) < np.inf)
        step[part] = where(free, step[part], safe[part])


@kernel
def _apply_step(
    scratch: _Scratch, state: State, move: _Move, wire: Wire, group: int, station: int, count: int
) -> None:
    """Take a station's step, and enter its terms of the dual's slope and of the step's length.

    The tied groups then get one cost, and the others no less, or they would take over its price.
    """
    (caps, _, memory), step, tied = state, scratch.step, scratch.tied
    row, terms, width = wire.rows[group], wire.terms[group], len(step)
    weight, total, slot = 0.0, 0.0, count % memory.safe.shape[1]
    terms[0, station] = terms[1, station] = terms[2, station] = 0.0
    for part in range(width):
        place, safe = (row, station, part), memory.safe[row, slot, station * width + part]
        spent = memory.spent[place]
        terms[0, station] += spent * (1.0 - np.exp(-2.0 * safe)) * _clipped(step[part])
        terms[1, station] += spent * step[part] * step[part]
        terms[2, station] += spent
        wire.totals[group, 0] = worse(wire.totals[group, 0], abs(safe))
        step[part] = move.costs[place] * np.exp(_clipped(step[part]))
        weight += tied[part]
        total += tied[part] * (step[part] - caps.floor[row, station, 0])
    shared = caps.floor[row, station, 0] + where(total > 0.0, total / weight, 0.0)
    for part in range(width):
        cost = where(tied[part] > 0.0, shared, max(step[part], shared))
        move.found[row, station, part] = where(
            move.known[row], cost, move.costs[row, station, part]
        )


@kernel
def _share_price(wire: Wire, groups: int, caps: Caps, memory: Memory, move: _Move) -> None:
    """Do the like for the groups that have only the network's price."""
    _, stations, width = move.found.shape
    for summed in (False, True):
        for group in range(groups):
            row, terms, totals = wire.rows[group], wire.terms[group], wire.totals[group]
            for station in range(stations):
                shared, _, pooled = shared_cost(caps, memory.called, row, station)
                weight = caps.weights[row, station, 0]
                terms[0, station] = terms[1, station] = 0.0
                for part in range(width):
                    place = row, station, part
                    tied, cost = pooled & (memory.called.group[place] <= shared), move.found[place]
                    terms[0, station] += where(tied, memory.spent[place], 0.0)
                    terms[1, station] += where(tied, memory.spent[place] * (cost - weight), 0.0)
                    if summed:
                        least = max(weight + totals[1] / totals[0], caps.floor[row, station, 0])
                        shares = move.known[row] & (totals[0] > 0.0) & (tied | (cost < least))
                        move.found[place] = where(shares, least, cost)
        if not summed:
            combine(wire, groups, 0, 2, 2)


@kernel
def _clipped(step: Real) -> Real:
    return min(max(step, -LONGEST_STEP), LONGEST_STEP)
