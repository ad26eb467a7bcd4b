"""One step of P2 at the lower corner of a box of rates, with a box in each lane.

The prices are shares: the users' lambda sum to 1, and so do the stations' ``nu P``. If every priced
user's uplink SINR is then under its target, no beams reach the corner. docs/method.md proves this.
"""

from typing import NamedTuple

import numpy as np

from ..kernels.lanes import Flag, Index, LaneArray, Real, some, where, zeros
from ..kernels.runner import kernel
from ..local.certified import bound_sinr
from ..local.mmse import Filters, find_directions, load_channels
from ..local.shape import Cell, Shape
from ..model.arrays import Complexes, Indices, Reals
from ..model.topology import Block

_MARGIN = 1 + 1e-6  # of a cut, which covers storing its prices in single precision
_LEAST_PRICE = 1e-30  # that single precision holds in full
_FASTEST_PACE, _LONGEST_STEP = 32.0, 2.0  # of the logarithm of a station's share


class Stations(NamedTuple):
    """A whole network, and room for its filters."""

    shape: Shape
    heard: Indices  # (N, n) the users that hear each station, its own first
    home: Indices  # (L,) each user's station
    channels: LaneArray  # (N, n, r) one draw's, in every lane
    norms: LaneArray  # (N, n)
    filters: Filters

    @classmethod
    def allocate(cls, shape: Shape, block: Block) -> "Stations":
        """Make room for the network that ``block`` holds."""
        count, (_, most, size) = len(block.stations), shape.largest()
        heard = np.zeros((count, most), np.int64)
        for cell, row in enumerate(heard):
            row[: len(block.heard(cell))] = np.argsort(block.users)[block.heard(cell)]
        room = zeros(True, count, most, size, kind="complex"), zeros(True, count, most)
        return cls(shape, heard, block.user_station, *room, Filters.allocate(shape, True))


class Corner(NamedTuple):
    """Scratch space. Directions have a signal of 1, and an unpriced user has a target of 0."""

    targets: LaneArray  # (L,) gamma
    costs: LaneArray  # (L,) f, from which the prices follow
    prices: LaneArray  # (L,) lambda
    shares: LaneArray  # (N,) nu P
    loads: LaneArray  # (N,) of the budgets
    paces: LaneArray  # (N,) a share moves as its load to this power; negative after a fall
    lengths: LaneArray  # (L,) the directions' powers
    gains: LaneArray  # (L, L) of each direction at each other user, times its target
    factors: LaneArray  # (L, L) the LU factors of ``s I - gains``
    solved: LaneArray  # (2, L)
    rests: LaneArray  # (L,) the noise and interference under the last directions, over s
    levels: LaneArray  # (L,) SINR over target, of beams within the budgets
    signals: LaneArray  # (L,) of those beams

    @classmethod
    def allocate(cls, users: int, stations: int) -> "Corner":
        """Make room for so many."""
        one, each, table = (users,), (stations,), (users, users)
        shapes = one, one, one, each, each, each, one, table, table, (2, users), one, one, one
        return cls(*(zeros(True, *shape) for shape in shapes))


@kernel
def load_draw(stations: Stations, own: Complexes, cross: Complexes, row: Index) -> None:
    """Copy the channels of one ``row`` of a batch."""
    for station in range(len(stations.heard)):
        filters, cell = _station(stations, station, row)
        load_channels(filters, cell, own, cross)


@kernel
def _station(stations: Stations, station: int, row: Index) -> tuple[Filters, Cell]:
    shape, every = stations.shape, 0 * row
    first, end = shape.user_start[station], shape.out_start[station]
    served, links = shape.user_start[station + 1] - first, shape.out_start[station + 1] - end
    size = shape.dimensions[station]
    cell = Cell(row, every, every + first, every + end, every + links, served, served + links, size)
    _, _, weights, whitened, response, gains, cost, diagonal, shrink, shares = stations.filters
    channels, norms = stations.channels[station], stations.norms[station]
    filters = Filters(
        channels, norms, weights, whitened, response, gains, cost, diagonal, shrink, shares
    )
    return filters, cell


@kernel
def is_cut(stations: Stations, corner: Corner, budgets: Reals, row: Index) -> Flag:
    """Set the prices from the costs, find the costs at them, and mark the corners cut off."""
    targets, prices, total = corner.targets, corner.prices, 0.0
    for user in range(len(prices)):
        prices[user] = where(targets[user] > 0.0, targets[user] * corner.costs[user], 0.0)
        total += prices[user]
    cut, shrink = (total > 0.0) & (total < np.inf), 1.0 / total
    for user in range(len(prices)):
        prices[user] = where(targets[user] > 0.0, max(prices[user] * shrink, _LEAST_PRICE), 0.0)
    for station in range(len(budgets)):
        filters, cell = _station(stations, station, row)
        if not cell.served:
            continue
        heard, nu = stations.heard[station], corner.shares[station] / budgets[station]
        shrink = 1.0 / nu
        for k in range(cell.heard):
            filters.weights[k] = prices[heard[k]] * shrink
        find_directions(filters, cell)
        for own in range(cell.served):
            user, cost = heard[own], nu * filters.cost[own]
            priced = targets[user] > 0.0
            for k in range(cell.heard):
                if k != own:
                    gain = filters.gains[own, k]
                    corner.gains[user, heard[k]] = where(priced, targets[user] * gain, 0.0)
                    cost += prices[heard[k]] * gain
            corner.costs[user], corner.lengths[user] = cost, where(priced, filters.cost[own], 0.0)
            cut &= ~priced | (prices[user] < targets[user] * cost)
        for own in range(cell.served):
            target = targets[heard[own]]
            if some(cut & (target > 0.0)):
                noise, rest = bound_sinr(
                    filters, cell, own, stations.shape.channel_error[station], None
                )
                cut &= (target == 0.0) | ((noise + rest) * _MARGIN < target)
    return cut


@kernel
def improve(stations: Stations, corner: Corner, budgets: Reals, least: Real) -> Real:
    """Find beams along the last directions, and take a Newton step in the prices.

    Return an estimate of the factor by which the targets are too high. No station's share falls
    under ``least``, from where it can soon recover.
    """
    targets, prices, shift = corner.targets, corner.prices, 0.0
    for user in range(len(prices)):
        ratio = targets[user] * corner.costs[user] / prices[user]
        shift = max(shift, where(targets[user] > 0.0, ratio, 0.0))
    _factorise(corner, shift)
    _downlink(stations, corner, budgets, shift)
    unevenness = _move_shares(corner, least) if len(budgets) > 1 else 1.0

    # The prices that meet the targets over s are x, and about x + d y at s - d.
    x, y, factors = corner.solved[0], corner.solved[1], corner.factors
    for i in range(len(prices)):
        station = stations.home[i]
        noise = targets[i] * corner.lengths[i] * corner.shares[station] / budgets[station]
        x[i], y[i] = noise, prices[i]
        for j in range(i):
            x[i] -= factors[i, j] * x[j]
            y[i] -= factors[i, j] * y[j]
    sum_x, sum_y = 0.0, 0.0
    for i in range(len(prices) - 1, -1, -1):
        for j in range(i + 1, len(prices)):
            x[i] -= factors[i, j] * x[j]
            y[i] -= factors[i, j] * y[j]
        x[i], y[i] = x[i] * factors[i, i], y[i] * factors[i, i]
        sum_x, sum_y = sum_x + x[i], sum_y + y[i]
    step = (1.0 - sum_x) / sum_y
    excess = max(shift - step, 0.01 * shift)
    for user in range(len(prices)):
        price = where(step > 0.0, x[user] + step * y[user], x[user] / sum_x)
        cost = excess * price / targets[user]
        corner.costs[user] = where((cost > 0.0) & (cost < np.inf), cost, corner.costs[user])
    return excess * unevenness


@kernel
def _factorise(corner: Corner, shift: Real) -> None:
    """Eliminate without pivots, as suits an M-matrix. The diagonal is left inverted."""
    factors, size = corner.factors, len(corner.prices)
    for i in range(size):
        row = factors[i]
        for j in range(size):
            row[j] = -corner.gains[i, j]
        row[i] = shift
        for k in range(i):
            factor = row[k] = row[k] * factors[k, k]
            for j in range(k + 1, size):
                row[j] -= factor * factors[k, j]
        row[i] = 1.0 / row[i]


@kernel
def _downlink(stations: Stations, corner: Corner, budgets: Reals, shift: Real) -> None:
    """Find the loads at which the targets over s are met, and scale those beams to the budgets."""
    factors, rests, loads = corner.factors, corner.rests, corner.loads
    for i in range(len(rests)):  # each user's noise and interference, over s
        rests[i] = 1.0
        for j in range(i):
            rests[i] -= factors[j, i] * rests[j]
        rests[i] *= factors[i, i]
    for station in range(len(loads)):
        loads[station] = 0.0
    for i in range(len(rests) - 1, -1, -1):
        for j in range(i + 1, len(rests)):
            rests[i] -= factors[j, i] * rests[j]
        loads[stations.home[i]] += corner.targets[i] * rests[i] * corner.lengths[i]
    peak = 0.0
    for station in range(len(loads)):
        loads[station] /= budgets[station]
        peak = max(peak, loads[station])
    for i in range(len(rests)):
        corner.signals[i] = corner.targets[i] * rests[i] / peak
        corner.levels[i] = rests[i] / (peak - 1.0 + shift * rests[i])


@kernel
def _move_shares(corner: Corner, least: Real) -> Real:
    """Move the shares toward the fullest stations. Return the root of the peak load over the mean.

    A load can fall as the square of its price, or not at all. So a pace starts at a half, rises
    while a share keeps its way, and falls when it turns.
    """
    shares, loads, peak, mean, total = corner.shares, corner.loads, 0.0, 0.0, 0.0
    for station in range(len(shares)):
        peak, mean = max(peak, loads[station]), mean + loads[station] * shares[station]
    for station in range(len(shares)):
        excess, pace = np.log(loads[station] / mean), corner.paces[station]
        pace = min(max(abs(pace) * where(excess * pace > 0.0, 1.5, 0.25), 0.5), _FASTEST_PACE)
        corner.paces[station] = where(excess > 0.0, pace, -pace)
        shares[station] *= np.exp(min(_LONGEST_STEP, max(-_LONGEST_STEP, pace * excess)))
        total += shares[station]
    shrink, total = 1.0 / total, 0.0
    for station in range(len(shares)):
        shares[station] = max(least, shares[station] * shrink)
        total += shares[station]
    for station in range(len(shares)):
        shares[station] /= total
    return np.sqrt(peak / mean)
