"""Covering the plane ``sum of weighted rates = target`` with boxes that no beams reach.

The rates that beams can reach include all lower ones. So if none is on that plane, the target
bounds the optimum. A box is shrunk to its part of the plane, and is cut off by prices, or split.
"""

from typing import NamedTuple

import numpy as np

from ..kernels.lanes import WIDTH, Flag, Index, LaneArray, Real, only, some, where
from ..kernels.runner import kernel
from ..model.arrays import Array, Complexes, Indices, Reals
from .corner import Corner, Stations, improve, is_cut, load_draw

GOING, BEATEN, STUCK = range(3)  # how a slice of the search ends
_SLACK = 1e-9  # of the target, by which a box stays wider than its part of the plane
_NARROWEST = 1e-8  # of the target: such a box is not split
_LEAST_SHARE = 0.02  # of a station, over the box's relative width
_MOST_STEPS = 12  # for one box
# Where to split, in shares of an edge. These were tuned on Rayleigh channels, and affect only time.
_MIDDLE, _LEAST_LEFT, _MOST_LEFT, _SHORTEST_SHAVED, _CAUTION = 0.45, 0.3, 0.7, 0.2, 1.15
_LN2 = float(np.log(2))


class Plane(NamedTuple):
    """One draw's task."""

    own: Complexes  # of the batch
    cross: Complexes
    row: int
    weights: Reals  # (L,)
    budgets: Reals  # (N,)
    target: float
    worthwhile: float  # the value of beams that are to end the search


class Boxes(NamedTuple):
    """A stack of boxes that are yet to be dealt with."""

    low: Reals  # (M, L) weighted rates
    high: Reals  # (M, L)
    costs: Reals  # (M, L) f, and
    shares: Reals  # (M, N) nu P, to start from
    paces: Reals  # (M, N) see `Corner`
    parent: Indices  # (M,) twice the number of its split, plus 1 for the upper part; -1 for none
    steps: Indices  # (M,) that it has had


class Tree(NamedTuple):
    """The boxes that have been dealt with."""

    split_parent: Array  # (M,) as in `Boxes`
    split_user: Array  # (M,) whose weighted rate is split,
    split_rate: Reals  # (M,) at this value
    leaf_parent: Array  # (M + 1,)
    leaf_prices: Array  # (M + 1, L + N) the shares of the users, then of the stations


class Room(NamedTuple):
    """Scratch space, and what a slice leaves."""

    lanes: LaneArray  # (1,) 0, 1, ...
    low: LaneArray  # (L,)
    high: LaneArray  # (L,)
    places: Indices  # (3, WIDTH) each lane's on the stack, among the splits, and among the leaves
    counts: Indices  # (3,) of those
    better: Reals  # (2 L + N, WIDTH) the prices, signals and shares of each lane's last good beams
    values: Reals  # (WIDTH,) their sum rates


def cover(
    stations: Stations,
    corner: Corner,
    room: Room,
    plane: Plane,
    stack: Boxes,
    tree: Tree,
    numbering: tuple[int, int],
    turns: int,
) -> int:
    """Give the top boxes a step each, for some ``turns``. Split m gets the number ``a + b m``."""
    lane = room.lanes[0]
    row = 0 * lane + plane.row
    load_draw(stations, plane.own, plane.cross, row)
    for _ in range(turns):
        top = room.counts[0]
        if not 0 < top <= len(stack.steps) - WIDTH:
            return STUCK if top else GOING
        first = room.counts[0] = max(top - WIDTH, 0)
        place, live = min(lane + first, top - 1), lane + first < top
        parent, steps = stack.parent[place], stack.steps[place] + 1
        reached, empty = _take(corner, room, plane, stack, place)
        cut = live & (empty | is_cut(stations, corner, plane.budgets, row))
        live &= ~cut
        room.places[2, lane] = where(cut, 1, 0)
        _count(room, 2)
        _add_leaves(corner, tree, only(cut, room.places[2, lane]), parent)
        if not some(live):
            continue
        width = _longest_edge(room)
        _keep_prices(corner, room, live & (reached > plane.worthwhile))
        excess = improve(stations, corner, plane.budgets, _LEAST_SHARE * width / plane.target)
        if some(live & (reached > plane.worthwhile)) and _beats(corner, room, plane, live):
            return BEATEN
        again = live & (excess > 1.0) & (steps < _MOST_STEPS)
        split = live & ~again
        if some(split & ~(width > _NARROWEST * plane.target)):
            return STUCK

        user, middle = _best_split(corner, room, plane, excess, width)
        places = room.places
        places[0, lane] = where(split, 2, where(again, 1, 0))
        places[1, lane] = where(split, 1, 0)
        _count(room, 0)
        _count(room, 1)
        place, node = places[0, lane], places[1, lane]
        number = 2 * (numbering[0] + numbering[1] * node)
        lower, upper, node = only(live, place), only(split, place + 1), only(split, node)
        stack.parent[lower], stack.steps[lower] = (
            where(split, number, parent),
            where(split, 0, steps),
        )
        stack.parent[upper], stack.steps[upper] = number + 1, 0
        _push(corner, room, stack, lower, upper, where(split, user, -1), middle)
        tree.split_parent[node], tree.split_user[node], tree.split_rate[node] = parent, user, middle
    return GOING


@kernel
def _take(
    corner: Corner, room: Room, plane: Plane, stack: Boxes, place: Index
) -> tuple[Real, Flag]:
    """Load and shrink the boxes. Return their corners' sums, and which miss the plane."""
    under, over, reached, slack = plane.target, -plane.target, 0.0, _SLACK * plane.target
    for user in range(len(room.low)):
        room.low[user], room.high[user] = stack.low[place, user], stack.high[place, user]
        corner.costs[user] = stack.costs[place, user]
        under, over = under - room.low[user], over + room.high[user]
    for station in range(len(corner.shares)):
        corner.shares[station] = stack.shares[place, station]
        corner.paces[station] = stack.paces[place, station]
    for user in range(len(room.low)):
        low = max(room.low[user], room.high[user] - over - slack)
        room.low[user], room.high[user] = low, min(room.high[user], room.low[user] + under + slack)
        target = _expm1(low * (_LN2 / plane.weights[user]))
        corner.targets[user] = where(low > slack, target, 0.0)
        reached += low
    return reached, over <= -slack


@kernel
def _beats(corner: Corner, room: Room, plane: Plane, live: Flag) -> bool:
    """Say whether some lane's beams are worthwhile, and if so keep them."""
    value, users, lane = 0.0, len(corner.prices), room.lanes[0]
    for user in range(users):
        sinr = where(corner.targets[user] > 0.0, corner.targets[user] * corner.levels[user], 0.0)
        value += (plane.weights[user] / _LN2) * where(sinr > 1e-8, np.log(1.0 + sinr), sinr)
    room.values[lane] = where(live & (value > plane.worthwhile), value, 0.0)
    for user in range(users):
        room.better[users + user, lane] = corner.signals[user]
    return some(live & (value > plane.worthwhile))


@kernel
def _keep_prices(corner: Corner, room: Room, promising: Flag) -> None:
    if some(promising):
        users, lane = len(corner.prices), room.lanes[0]
        for user in range(users):
            room.better[user, lane] = corner.prices[user]
        for station in range(len(corner.shares)):
            room.better[2 * users + station, lane] = corner.shares[station]


@kernel
def _count(room: Room, kind: int) -> None:
    """Turn how many places of a kind each lane wants into the first of them."""
    for lane in range(WIDTH):
        count, room.places[kind, lane] = room.places[kind, lane], room.counts[kind]
        room.counts[kind] += count


@kernel
def _longest_edge(room: Room) -> Real:
    longest = 0.0
    for user in range(len(room.low)):
        longest = max(longest, room.high[user] - room.low[user])
    return longest


@kernel
def _add_leaves(corner: Corner, tree: Tree, place: Index, parent: Index) -> None:
    tree.leaf_parent[place], users = parent, len(corner.prices)
    for user in range(users):
        tree.leaf_prices[place, user] = corner.prices[user]
    for station in range(len(corner.shares)):
        tree.leaf_prices[place, users + station] = corner.shares[station]


@kernel
def _best_split(
    corner: Corner, room: Room, plane: Plane, excess: Real, longest: Real
) -> tuple[Index, Real]:
    """Return a user and a weighted rate: where most can be cut off at once, or else mid-edge.

    To first order, the ``excess`` is in proportion to ``sum gamma f I``.
    """
    total, axis, best, rate = 0.0, 0, 0.0, 0.0
    for user in range(len(room.low)):
        term = corner.targets[user] * corner.costs[user] * corner.rests[user]
        total += where(corner.targets[user] > 0.0, term, 0.0)
    missing = (1.0 / excess - 1.0) * total
    for user in range(len(room.low)):
        low, width = room.low[user], room.high[user] - room.low[user]
        rise = missing / (corner.costs[user] * corner.rests[user] * (1.0 + corner.targets[user]))
        left = _CAUTION * _log1p(rise) * (plane.weights[user] / _LN2) / width
        shaves = (left > 0.0) & (left < _MOST_LEFT) & (width > _SHORTEST_SHAVED * longest)
        score = width / longest + where(shaves, 3.0 * (1.0 - left) + 1.0, 0.0)
        there, better = low + width * where(shaves, max(left, _LEAST_LEFT), _MIDDLE), score > best
        axis, rate, best = where(better, user, axis), where(better, there, rate), max(best, score)
    return axis, rate


@kernel
def _push(
    corner: Corner, room: Room, stack: Boxes, lower: Index, upper: Index, axis: Index, middle: Real
) -> None:
    """Put back the boxes, or their halves along an ``axis``."""
    for user in range(len(room.low)):
        low, high, here = room.low[user], room.high[user], axis == user
        stack.low[lower, user], stack.high[lower, user] = low, where(here, middle, high)
        stack.low[upper, user], stack.high[upper, user] = where(here, middle, low), high
        stack.costs[lower, user] = stack.costs[upper, user] = corner.costs[user]
    for station in range(len(corner.shares)):
        stack.shares[lower, station] = stack.shares[upper, station] = corner.shares[station]
        stack.paces[lower, station] = stack.paces[upper, station] = corner.paces[station]


@kernel
def _expm1(x: Real) -> Real:
    """Return it from below, but for rounding. Unlike the library's, this stays in the lanes."""
    x, value = x * (1 / 256), 0.0
    for term in range(7, 0, -1):
        value = x * (1.0 / term) * (1.0 + value)
    for _ in range(8):
        value *= value + 2.0
    return value


@kernel
def _log1p(x: Real) -> Real:
    """Return it roughly."""
    root = np.sqrt(np.sqrt(1.0 + x))
    return where(x < 1e-3, x, 8.0 * (root - 1.0) / (root + 1.0))
