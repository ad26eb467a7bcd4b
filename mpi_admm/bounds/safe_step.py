"""The costs at which the limits would be met, if a group's power fell as the square of its cost.

It can fall no faster, so a step to these costs is safe. They are the present ones at the best
prices, and only there. ``formulations/limit.py`` explains the sets and the groups.
"""

from typing import NamedTuple

import numpy as np

from ..kernels.lanes import Flag, Index, Real
from ..kernels.runner import kernel
from ..model.arrays import Reals
from ..parallel.wire import Wire, combine

_NESTED_STEPS = 3  # toward the cost of a set, some of whose antennas are held by their own limits


class Caps(NamedTuple):
    """The most power of each set, or infinity where it cannot bind; and the least costs."""

    group: Reals  # (B, S', W)
    station: Reals  # (B, S', 1)
    network: Reals  # (B, 1, 1)
    pooled: bool  # the network has a limit
    weights: Reals  # (B, S', 1) of the power in the objective
    floor: Reals  # (B, S', 1) of the costs


class Called(NamedTuple):
    """The costs that each kind of set calls for. A group needs the highest, or the floor."""

    group: Reals  # (B, S', W)
    station: Reals  # (B, S')
    network: Reals  # (B,) without the weights


@kernel
def call_for_costs(
    wire: Wire, groups: int, caps: Caps, costs: Reals, spent: Reals, called: Called
) -> None:
    """Fill in ``called``, from the ``costs`` (B, S', W) and those times the powers."""
    _, stations, width = costs.shape
    for group in range(groups):
        row, price, weight = wire.rows[group], np.inf, np.inf
        called.network[row] = -np.inf
        for station in range(stations):
            common = np.inf
            for part in range(width):
                place = row, station, part
                called.group[place] = np.sqrt(costs[place] * spent[place] / caps.group[place])
                common = min(common, costs[place])
            price = min(price, common - caps.weights[row, station, 0])
            weight = min(weight, caps.weights[row, station, 0])
            for _ in range(_NESTED_STEPS if width > 1 else 1):
                power = _power_at(caps, costs, spent, called, row, station, common)
                common *= np.sqrt(power / caps.station[row, station, 0])
            called.station[row, station] = common
        wire.totals[group, 0], wire.totals[group, 1] = -price, -weight
    if not caps.pooled:
        return
    combine(wire, groups, 2, 0, 1)
    for _ in range(_NESTED_STEPS):
        for group in range(groups):
            row = wire.rows[group]
            for station in range(stations):
                common = caps.weights[row, station, 0] - wire.totals[group, 0]
                common = max(common, called.station[row, station])
                power = _power_at(caps, costs, spent, called, row, station, common)
                wire.terms[group, 0, station] = power
        combine(wire, groups, 2, 1, 2)
        for group in range(groups):
            row, totals = wire.rows[group], wire.totals[group]
            price, weight, load = -totals[0], -totals[1], totals[2] / caps.network[row, 0, 0]
            price = called.network[row] = (price + weight) * np.sqrt(load) - weight
            totals[0] = -price


@kernel
def shared_cost(caps: Caps, called: Called, row: Index, station: int) -> tuple[Real, Flag, Flag]:
    """Return the least cost for a station's groups, and whether it is its own or the network's."""
    own, floor = called.station[row, station], caps.floor[row, station, 0]
    pooled = caps.weights[row, station, 0] + called.network[row]
    cost = max(max(own, pooled), floor)
    return cost, (own > pooled) & (own > floor), (pooled >= own) & (pooled > floor)


@kernel
def _power_at(
    caps: Caps, costs: Reals, spent: Reals, called: Called, row: Index, station: int, common: Real
) -> Real:
    """Return a station's power if its groups cost at least ``common``."""
    power, least = 0.0, max(common, caps.floor[row, station, 0])
    for part in range(costs.shape[2]):
        place = row, station, part
        cost = max(called.group[place], least)
        power += (costs[place] / cost) * (spent[place] / cost)
    return power
