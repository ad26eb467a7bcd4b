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
from ..local.shape import Shape
from ..model.arrays import Flags, Reals
from ..model.batches import blank, filled
from ..parallel.membership import Membership
from ..parallel.wire import Calls, Wire, combine, connect, settle
from ..parallel.wires import Wires
from .curvature import Curvature
from .safe_step import Called, Caps, call_for_costs, shared_cost

_LONGEST_STEP, _LONGEST_MEAN_STEP = 2.0, 1.0
_MIXED, _MIXED_WITHIN_CELLS = 3, 5  # older steps; the costs within a cell pull hard at each other
_RIDGE = 0.2
_DAMPING = 1.2  # of Newton's step, since the neighbours take theirs too
_LEAST_SLOPE = 0.01  # of a safe step by its cost. The true one is at most 1
_SWING, _CUT, _RECOVERY = 0.4, 0.55, 0.25  # see `_calm_swings`
_TIE = 1e6  # the stiffness that holds together the groups of one price
_FIRST_PACE, _FASTEST_PACE = 2.5, 200.0
_SHARPEST_CUT = 0.2  # of a pace in one round
_MEMORY = 0.5  # the weight of the earlier rounds in a pace
_TINY = 1e-200


class Memory(NamedTuple):
    """What the search keeps of each draw. Its n = S' W unknowns go station by station."""

    logs: Reals  # (B, ring, n) the logarithms of the last costs
    safe: Reals  # (B, ring, n) the safe steps from them
    known: Flags  # (B,) the usage, in the last step
    pace: Reals  # (B, S') times Newton's step, or else the safe one
    moved: Reals  # (B, S') the squared steps so far,
    answered: Reals  # (B, S') and the steps times the fall of the safe step that they caused
    spent: Reals  # (B, S', W) cost times the power with its margin: a group's weight in the dual
    called: Called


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
    block: LaneArray  # (W, W)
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
        self._curvature: Curvature | None = None

    def curvature(self, shape: Shape) -> Curvature:
        """Return what finds the curvature of this rank's cells, which have that ``shape``."""
        self._curvature = self._curvature or Curvature(shape, self._membership, self._compiled)
        return self._curvature

    def begin(self, caps: Caps, aim: Aim) -> Bundle:
        """Return the `State` before a first step."""
        (draws, stations, width), older = caps.group.shape, self._older
        if width not in self._wires:

            def scratch(groups: int, wide: bool) -> tuple[_Scratch]:
                sizes = (older, older), (groups, older), (width, width), *[(width,)] * 4
                return (_Scratch._make(zeros(wide, *size) for size in sizes),)

            terms, members = (older * (older + 1), stations), self._membership
            self._wires[width] = Wires(members.cells, terms, scratch, members.count)
        logs, safe = (filled((draws, older + 1, stations * width), 0.0) for _ in range(2))
        paces = (filled((draws, stations), x) for x in (_FIRST_PACE, 0.0, 0.0))
        spent = blank(draws, stations, width)
        called = Called(blank(*spent.shape), blank(draws, stations), blank(draws))
        known = np.zeros(draws, bool)
        return Bundle((caps, aim, Memory._make((logs, safe, known, *paces, spent, called))))

    def take(
        self, count: int, state: Bundle, costs: Reals, usage: Reals, known: Flags, *curvature: Reals
    ) -> tuple[Reals, Reals]:
        """Return the costs after the ``count``-th step, from 0, and the longest safe step.

        `_Move` explains the arrays. They go one by one, since a tuple's types take long to find.
        """
        (draws, _, width), compiled = costs.shape, self._compiled
        move = costs, usage, known, *curvature, blank(*costs.shape), np.empty(draws)
        rows = np.arange(draws)
        self._wires[width].run(_take_step, compiled, compiled, draws, rows, count, state, *move)
        return move[-2:]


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
            _forget(memory, row, station, count, fresh)
            if move.curvature.shape[2]:
                _calm_swings(memory, row, station, count, fresh)
            else:
                _learn_pace(memory, row, station, count, fresh)
            _enter_products(scratch, memory, row, station, count, wire.terms[group])
    combine(wire, groups, 0, older * (older + 1), 1)
    for group in range(groups):
        _find_shares(scratch, wire.totals[group], scratch.shares[group])
    for first in (True, False):
        for group in range(groups):
            if first or _restrain_shares(scratch, memory, move, wire, group, count):
                wire.totals[group, 0] = 0.0
                for station in range(stations):
                    _find_step(scratch, state, move, wire.rows[group], station, count, group)
                    _apply_step(scratch, state, move, wire, group, station, count)
        if first:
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
                spent[place] = plain + min(aim.allowance, aim.margin[row] * plain) + _TINY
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
def _forget(memory: Memory, row: Index, station: int, count: int, chosen: Flag) -> None:
    """Fill the ``chosen`` lanes' ring with the newest iterate, for a station's unknowns."""
    width, length = memory.spent.shape[2], memory.logs.shape[1]
    for part in range(width if some(chosen) else 0):
        unknown = station * width + part
        for kept in (memory.logs, memory.safe):
            newest = kept[row, count % length, unknown]
            for slot in range(length):
                kept[row, slot, unknown] = where(chosen, newest, kept[row, slot, unknown])


@kernel
def _change(ring: Reals, row: Index, unknown: int, count: int, back: int) -> Real:
    """Return what the latest step added to a value in the ``ring``, or one further ``back``."""
    length = ring.shape[1]
    later = count + length - back
    return ring[row, later % length, unknown] - ring[row, (later - 1) % length, unknown]


@kernel
def _calm_swings(memory: Memory, row: Index, station: int, count: int, fresh: Flag) -> None:
    """Cut the pace of a station whose load has swung out and back, or else let it return to 1.

    The mixing cannot see a swing among stations that count for little in the dual.
    """
    width, length = memory.spent.shape[2], memory.safe.shape[1]
    turned, returned, first = 0.0, 0.0, 0.0
    for part in range(width):
        unknown, spent = station * width + part, memory.spent[row, station, part]
        safe = memory.safe[row, count % length, unknown]
        earlier = memory.safe[row, (count + length - 2) % length, unknown]
        turned += spent * safe * memory.safe[row, (count + length - 1) % length, unknown]
        returned += spent * safe * earlier
        first += spent * earlier * earlier
    pace, swung = memory.pace[row, station], (turned < 0.0) & (returned > _SWING * first)
    pace = where(swung, _CUT * pace, pace + _RECOVERY * (1.0 - pace))
    memory.pace[row, station] = where(fresh, 1.0, pace)


@kernel
def _learn_pace(memory: Memory, row: Index, station: int, count: int, fresh: Flag) -> None:
    """Move a station's pace toward its secant's."""
    width, old = memory.spent.shape[2], memory.pace[row, station]
    moved, answered, weight, longest = 0.0, 0.0, 0.0, _TINY
    for part in range(width):
        unknown, spent = station * width + part, memory.spent[row, station, part]
        step = _change(memory.logs, row, unknown, count, 0)
        moved += spent * step * step
        answered -= spent * step * _change(memory.safe, row, unknown, count, 0)
        weight += spent
        longest = max(longest, abs(memory.safe[row, count % memory.safe.shape[1], unknown]))
    moved = where(fresh, 0.0, _MEMORY * memory.moved[row, station] + moved / weight)
    answered = where(fresh, 0.0, _MEMORY * memory.answered[row, station] + answered / weight)
    memory.moved[row, station], memory.answered[row, station] = moved, answered

    growth = 1.0 + min(1.0, 6.0 / (count + 1))  # it fades, or many stations would hunt for ever
    secant = where(answered > 0.0, moved / answered, np.inf)
    pace = where(moved > 0.0, min(max(secant, _SHARPEST_CUT * old), growth * old), old)
    memory.pace[row, station] = max(min(min(pace, _FASTEST_PACE), _LONGEST_STEP / longest), 1.0)


@kernel
def _enter_products(
    scratch: _Scratch, memory: Memory, row: Index, station: int, count: int, terms: LaneArray
) -> None:
    """Enter each older step's products with the dual's slope, and with the falls of that slope."""
    width, older = memory.spent.shape[2], len(scratch.products)
    steps, falls = scratch.products[0], scratch.products[1]
    for index in range(older * (older + 1)):
        terms[index, station] = 0.0
    for part in range(width):
        unknown = station * width + part
        for i in range(older):
            steps[i] = memory.spent[row, station, part] * _change(
                memory.logs, row, unknown, count, i
            )
            falls[i] = -_change(memory.safe, row, unknown, count, i)
        for i in range(older):
            terms[i, station] += steps[i] * memory.safe[row, count % (older + 1), unknown]
            for j in range(older):
                terms[older * (i + 1) + j, station] += steps[i] * falls[j]


@kernel
def _find_shares(scratch: _Scratch, totals: LaneArray, shares: LaneArray) -> None:
    """Mix the older steps so that the dual is flat along each, but those where it is not curved."""
    products, older = scratch.products, len(shares)
    for i in range(older):
        curved = totals[older * (i + 1) + i] > _TINY
        shares[i] = where(curved, totals[i], 0.0)
        for j in range(older):
            products[i, j] = where(curved, totals[older * (i + 1) + j], 0.0)
        products[i, i] = where(curved, products[i, i] * (1.0 + _RIDGE), 1.0)
    factor_m_matrix(products, older)
    solve_factored(products, older, shares)


@kernel
def _restrain_shares(
    scratch: _Scratch, memory: Memory, move: _Move, wire: Wire, group: int, count: int
) -> bool:
    """Drop a mixing that would lower the dual, and shorten a long one; return whether any was."""
    row, totals = wire.rows[group], wire.totals[group]
    move.longest[row], memory.known[row] = totals[0], move.known[row]
    downhill, length = ~(totals[1] >= 0.0), np.sqrt(totals[2] / totals[3]) / _LONGEST_MEAN_STEP
    for station in range(memory.spent.shape[1]):
        _forget(memory, row, station, count, downhill)
    for i in range(len(scratch.products)):
        shortened = scratch.shares[group, i] / max(length, 1.0)
        scratch.shares[group, i] = where(downhill | ~(length < np.inf), 0.0, shortened)
    return some(downhill | ~(length <= 1.0))


@kernel
def _find_step(
    scratch: _Scratch, state: State, move: _Move, row: Index, station: int, count: int, group: int
) -> None:
    """Put a station's step in the scratch space: to the mixed point, and on from there."""
    (caps, _, memory), (_, shares, _, safe, step, tied, _) = state, scratch
    width, older = len(step), len(scratch.products)
    shared, own, _ = shared_cost(caps, memory.called, row, station)
    for part in range(width):
        place, unknown = (row, station, part), station * width + part
        total = memory.safe[row, count % (older + 1), unknown]
        for i in range(older):
            total += shares[group, i] * _change(memory.safe, row, unknown, count, i)
        safe[part] = step[part] = total
        tied[part] = where(memory.called.group[place] <= shared, memory.spent[place], 0.0)
    if move.curvature.shape[2]:
        _solve_block(scratch, state, move, row, station, count, own)
    for part in range(width):
        step[part] *= memory.pace[row, station]
        for i in range(older):
            step[part] += shares[group, i] * _change(
                memory.logs, row, station * width + part, count, i
            )


@kernel
def _solve_block(
    scratch: _Scratch, state: State, move: _Move, row: Index, station: int, count: int, own: Flag
) -> None:
    """Lengthen a station's safe step to Newton's.

    The tied groups move as one if their price is the station's ``own``, or else take the safe step.
    """
    (_, aim, memory), (_, _, block, safe, step, tied, scales) = state, scratch
    width, slot, weight = len(step), count % memory.safe.shape[1], _TINY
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
        far = abs(memory.safe[row, slot, station * width + part]) / (2.0 * _LONGEST_STEP)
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
    return min(max(step, -_LONGEST_STEP), _LONGEST_STEP)
