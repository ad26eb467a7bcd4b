"""Power control for P2, between neighbours: the highest common level that a budget affords.

The level's reciprocal is a Perron root, with p and lambda as its two eigenvectors. Every few
sweeps both are scaled to the budget, and the level becomes their two-sided Rayleigh quotient.
"""

from typing import NamedTuple

import numpy as np

from ..kernels.lanes import Index, some, where, worse
from ..kernels.runner import kernel
from ..model.arrays import Flags, Reals
from ..parallel.wire import Calls, Wire, combine, connect, settle
from .anderson import Work
from .sweeps import (
    STRIDE,
    Pattern,
    Powers,
    System,
    absorb,
    invert_blocks,
    load,
    send_wave,
    store,
    with_own_cell,
)

_ERROR, _PEAK, _SPENT, _POOL, _EARNED, _DEMAND, _INTERFERENCE = range(7)  # the totals of a check
_BRISK_WAVES, _DAMPING = 15, 0.2  # slower sweeps are damped, or two stations may swing for ever
_ASIDE = 1e-9  # the weight of the stations whose budgets do not bind


class Budgets(NamedTuple):
    """What is to be balanced."""

    priorities: Reals  # (B, U)
    budget: Reals  # (B, S) P_n
    weights: Reals  # (B, S) nu_n
    accuracy: Reals  # (B,) the share by which an SINR may be off the level
    pooled: bool  # one budget, ``sum nu_n P_n``; or else each station's own


class Balanced(NamedTuple):
    """What power control found, for each draw (B,)."""

    level: Reals  # on entry, a guess at it
    reached: Reals  # the least SINR over priority of the point ``p / peak``
    peak: Reals  # the largest share of a station's budget that p takes
    pool: Reals  # sum nu_n P_n
    earned: Reals  # the sum of the prices
    load: Reals  # (B, S) the stations' shares of their budgets, once the pool is just spent
    interference: Reals  # (B, U) that each user hears under p
    slow: Flags  # the waves ran out
    amplitudes: Reals  # (B, E) of the interference on each link, under p


def balance(
    work: Work,
    calls: Calls,
    waves: int,
    gains: Reals,
    budgets: Budgets,
    powers: Powers,
    found: Balanced,
) -> None:
    """Sweep each draw until its SINRs are level, or for the most ``waves``."""
    pattern, z, _, wire = work
    for first in range(0, len(calls.rows), len(wire.rows)):
        groups = connect(wire, calls, first)
        for group in range(groups):
            row = wire.rows[group]
            for cell in range(len(z.weight[group])):
                z.weight[group, cell] = budgets.weights[row, cell]
            _set_level(z, group, row, budgets, found)
            load(pattern, z, wire, group, gains, powers)
            if waves > 1:
                invert_blocks(pattern, z, group, 0.0 * row, 0.0 * row)
        for wave in range(1, waves + 1):
            checked = wave % STRIDE == 0 or wave == waves
            send_wave(pattern, z, wire, groups)
            if checked:
                for group in range(groups):
                    if some(wire.live[group]):
                        _measure(pattern, z, wire, group, budgets, found)
                combine(wire, groups, _SPENT, 5, 2)
                if _decide(z, wire, groups, budgets, found) or wave == waves:
                    break
            for group in range(groups):
                if some(wire.live[group]):
                    row, totals = wire.rows[group], wire.totals[group]
                    none = 0.0 * row
                    scales = 1.0 + none, 1.0 + none
                    if checked:
                        _set_level(z, group, row, budgets, found)
                        damping = none + _DAMPING * (wave > _BRISK_WAVES)
                        invert_blocks(pattern, z, group, none, damping)
                        spent = totals[_SPENT] / totals[_POOL] if budgets.pooled else totals[_PEAK]
                        scales = 1.0 / spent, totals[_POOL] / totals[_EARNED]
                    absorb(pattern, z, wire, group, none, scales)
        for group in range(connect(wire, calls, first)):
            store(z, wire, group, powers, found.amplitudes)
            _find_lowest(pattern, z, wire, group, budgets, found)
        combine(wire, groups, 1, 0, 0)
        for group in range(groups):
            found.reached[wire.rows[group]] = -wire.totals[group, 0]
        settle(wire, calls, groups)


@kernel
def _set_level(z: System, group: int, row: Index, budgets: Budgets, found: Balanced) -> None:
    level = found.level[row]
    level = where((level > 0.0) & (level < np.inf), level, 1.0)
    for user in range(len(z.signal[group])):
        z.demand[group, user] = 1.0 / (level * budgets.priorities[row, user])


@kernel
def _measure(
    pattern: Pattern, z: System, wire: Wire, group: int, budgets: Budgets, found: Balanced
) -> None:
    """Enter this rank's part of the totals."""
    row, terms, error, peak = wire.rows[group], wire.terms[group], 0.0, 0.0
    for cell in range(len(pattern.user_start) - 1):
        first, last = pattern.user_start[cell], pattern.user_start[cell + 1]
        weight, budget = z.weight[group, cell], budgets.budget[row, cell]
        power, earned, demanded, heard = 0.0, 0.0, 0.0, 0.0
        for user in range(first, last):
            signal, price = z.signal[group, user], z.prices[group, user]
            demand = z.demand[group, user]
            interference, leakage = with_own_cell(z, group, user, first, last)
            error = worse(error, abs((1.0 + interference) / (demand * signal) - 1.0))
            if budgets.pooled:
                cost = weight * z.cost[group, user] + leakage
                error = worse(error, abs(cost / (demand * price) - 1.0))
            power += z.cost[group, user] * signal
            earned += price
            demanded += price * demand * signal
            heard += price * interference
        peak = worse(peak, power / budget)
        found.load[row, cell] = where(wire.live[group], power / budget, found.load[row, cell])
        terms[0, cell], terms[1, cell] = weight * power, weight * budget
        terms[2, cell], terms[3, cell], terms[4, cell] = earned, demanded, heard
    wire.totals[group, _ERROR], wire.totals[group, _PEAK] = error, peak


@kernel
def _decide(z: System, wire: Wire, groups: int, budgets: Budgets, found: Balanced) -> bool:
    """Move each live draw's level, and stop those that are level; return whether all are."""
    finished = True
    for group in range(groups):
        row, live, totals = wire.rows[group], wire.live[group], wire.totals[group]
        peak, pool, earned = totals[_PEAK], totals[_POOL], totals[_EARNED]
        spent, error = peak, totals[_ERROR]
        if budgets.pooled:
            spent, error = totals[_SPENT] / pool, worse(error, abs(earned / pool - 1.0))
        level = found.level[row]
        level = where((level > 0.0) & (level < np.inf), level, 1.0)
        level *= totals[_DEMAND] / (totals[_INTERFERENCE] + earned * spent)
        found.level[row] = where(live, level, found.level[row])
        found.peak[row] = where(live, peak, found.peak[row])
        found.pool[row] = where(live, pool, found.pool[row])
        found.earned[row] = where(live, earned, found.earned[row])
        for cell in range(len(z.weight[group])):
            load = found.load[row, cell]
            found.load[row, cell] = where(live, load / spent, load)
            if not budgets.pooled:  # the prices should be those of the budget that binds
                z.weight[group, cell] = where(load < peak, _ASIDE, 1.0) / budgets.budget[row, cell]
        error = worse(error, abs(spent - 1.0))
        live &= (error > budgets.accuracy[row]) & (error < np.inf)
        found.slow[row] = wire.live[group] = live
        finished &= not some(live)
    return finished


@kernel
def _find_lowest(
    pattern: Pattern, z: System, wire: Wire, group: int, budgets: Budgets, found: Balanced
) -> None:
    """Write the interference, and enter minus the least SINR over priority of ``p / peak``."""
    row, lowest = wire.rows[group], -np.inf
    for cell in range(len(pattern.user_start) - 1):
        first, last = pattern.user_start[cell], pattern.user_start[cell + 1]
        for user in range(first, last):
            heard = found.interference[row, user] = with_own_cell(z, group, user, first, last)[0]
            rest = (found.peak[row] + heard) * budgets.priorities[row, user]
            lowest = worse(lowest, -z.signal[group, user] / rest)
    wire.totals[group, 0] = lowest
