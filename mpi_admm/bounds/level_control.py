"""Power control for P2, between neighbours: the highest common level at a total cost of 1.

The level's reciprocal is a Perron root, with p and lambda as its two eigenvectors. Every few waves
both are scaled to 1, and the level becomes their two-sided Rayleigh quotient.
"""

from typing import NamedTuple

import numpy as np

from ..kernels.lanes import Index, Real, some, where, worse
from ..kernels.runner import kernel
from ..model.arrays import Flags, Reals
from ..parallel.wire import Calls, Wire, combine, connect, settle
from .waves import (
    STRIDE,
    Pattern,
    Powers,
    System,
    Work,
    absorb,
    invert_blocks,
    load,
    send_wave,
    store,
    with_own_cell,
)

_ERROR, _COST, _PRICE_SUM, _SIGNAL, _INTERFERENCE = range(5)  # the totals of a check
_UNDAMPED_WAVES, _DAMPING = 15, 0.2  # later ones are damped, or two stations may swing for ever


class AtLevel(NamedTuple):
    """What power control found, for each draw (B,)."""

    level: Reals  # on entry, a guess at it
    cost: Reals  # of p, which is near 1
    price_sum: Reals  # near 1 too
    slow: Flags  # the waves ran out
    interference: Reals  # (B, U) that each user hears under p


def balance(
    work: Work,
    calls: Calls,
    waves: int,
    gains: Reals,
    priorities: Reals,
    accuracy: Reals,
    powers: Powers,
    found: AtLevel,
) -> None:
    """Send waves for each draw until its SINRs are level to ``accuracy``, or for the most waves."""
    wire, pattern, z, _, _ = work
    for first in range(0, len(calls.rows), len(wire.rows)):
        groups = connect(wire, calls, first)
        for group in range(groups):
            row = wire.rows[group]
            _set_demands(z, group, row, priorities, found)
            load(pattern, z, wire, group, gains, powers)
            if waves > 1:
                invert_blocks(pattern, z, group, 0.0 * row, 0.0 * row)
        for wave in range(1, waves + 1):
            checked = wave % STRIDE == 0 or wave == waves
            send_wave(pattern, z, wire, groups)
            if checked:
                for group in range(groups):
                    if some(wire.live[group]):
                        _measure(pattern, z, wire, group, found)
                combine(wire, groups, 1, 4, 2)
                if _decide(wire, groups, accuracy, found) or wave == waves:
                    break
            for group in range(groups):
                if some(wire.live[group]):
                    row, totals = wire.rows[group], wire.totals[group]
                    zero = 0.0 * row
                    scales = 1.0 + zero, 1.0 + zero
                    if checked:
                        _set_demands(z, group, row, priorities, found)
                        damping = zero + _DAMPING * (wave > _UNDAMPED_WAVES)
                        invert_blocks(pattern, z, group, zero, damping)
                        scales = 1.0 / totals[_COST], 1.0 / totals[_PRICE_SUM]
                    absorb(pattern, z, wire, group, zero, scales)
        for group in range(groups):
            store(z, wire, group, powers)
        settle(wire, calls, groups)


@kernel
def _level(found: AtLevel, row: Index) -> Real:
    level = found.level[row]
    return where((level > 0.0) & (level < np.inf), level, 1.0)


@kernel
def _set_demands(z: System, group: int, row: Index, priorities: Reals, found: AtLevel) -> None:
    level = _level(found, row)
    for user in range(len(z.signal[group])):
        z.demand[group, user] = 1.0 / (level * priorities[row, user])


@kernel
def _measure(pattern: Pattern, z: System, wire: Wire, group: int, found: AtLevel) -> None:
    """Write each user's interference, and enter this rank's part of the totals."""
    row, terms, error = wire.rows[group], wire.terms[group], 0.0
    for cell in range(len(pattern.user_start) - 1):
        first, last = pattern.user_start[cell], pattern.user_start[cell + 1]
        cost, price_sum, priced_signal, priced_interference = 0.0, 0.0, 0.0, 0.0
        for user in range(first, last):
            signal, price = z.signal[group, user], z.prices[group, user]
            demand = z.demand[group, user]
            interference, leakage = with_own_cell(z, group, user, first, last)
            found.interference[row, user] = interference
            error = worse(error, abs((1.0 + interference) / (demand * signal) - 1.0))
            error = worse(error, abs((z.cost[group, user] + leakage) / (demand * price) - 1.0))
            cost += z.cost[group, user] * signal
            price_sum += price
            priced_signal += price * demand * signal
            priced_interference += price * interference
        terms[0, cell], terms[1, cell] = cost, price_sum
        terms[2, cell], terms[3, cell] = priced_signal, priced_interference
    wire.totals[group, _ERROR] = error


@kernel
def _decide(wire: Wire, groups: int, accuracy: Reals, found: AtLevel) -> bool:
    """Move each live draw's level, and stop those that are level; return whether all are."""
    finished = True
    for group in range(groups):
        row, live, totals = wire.rows[group], wire.live[group], wire.totals[group]
        cost, price_sum = totals[_COST], totals[_PRICE_SUM]
        level = _level(found, row) * totals[_SIGNAL] / (totals[_INTERFERENCE] + price_sum * cost)
        found.level[row] = where(live, level, found.level[row])
        found.cost[row] = where(live, cost, found.cost[row])
        found.price_sum[row] = where(live, price_sum, found.price_sum[row])
        error = worse(worse(totals[_ERROR], abs(price_sum - 1.0)), abs(cost - 1.0))
        live &= (error > accuracy[row]) & (error < np.inf)
        found.slow[row] = wire.live[group] = live
        finished &= not some(live)
    return finished
