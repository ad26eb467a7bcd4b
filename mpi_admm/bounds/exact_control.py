"""Power control by elimination over the whole network. It sees real gains only."""

from typing import NamedTuple

import numpy as np

from ..kernels.lanes import Flag, Index, LaneArray, Real, some, where, worse
from ..kernels.runner import kernel
from ..model.arrays import Reals
from .coupling import Coupling, Factors, factor, solve_downlink, solve_uplink

_STEPS = 200


class Control(NamedTuple):
    """What power control finds, for each draw."""

    signal: Reals  # (B, L) the received powers
    prices: Reals  # (B, L) lambda, the powers of the dual uplink
    backoff: Reals  # (B,) for P2, the targets were divided by this; on entry, a guess at it


def meet_targets(
    z: Coupling,
    work: Factors,
    rows: LaneArray,
    given: tuple[Reals, Reals, Reals, Reals],
    result: Control,
) -> None:
    """Meet every target, with the powers a margin above it and the prices as far below.

    ``given`` are the gains, the targets (B, L), the margins and the caps (B,). Where no powers can
    meet the targets, all are lowered alike until the sum power is the cap times what it would be
    without interference.
    """
    gains, targets, margins, caps = given
    signal, prices, slope, demand = work.signal, work.prices, work.slope, work.demand
    for row in range(len(rows)):
        _load(work, rows[row], gains, targets)
        margin, budget = margins[rows[row]], 0.0
        feasible = factor(z, work, 1.0 + 0.0 * margin)
        if some(~feasible):
            for user in range(len(signal)):
                budget += caps[rows[row]] * work.gains[z.cost[user]] / demand[user]
            for user in range(len(signal)):
                work.weight[user] = work.gains[z.cost[user]] / budget
            _spend(z, work, where(feasible, 1.0, 2.0), ~feasible)
        margin = where(feasible, margin, 0.0)
        for user in range(len(signal)):
            signal[user], prices[user] = 1.0, work.gains[z.cost[user]]
        solve_downlink(z, work.values, signal)
        solve_uplink(z, work.values, prices)
        for user in range(len(signal)):
            signal[user] = 1.0 + margin * signal[user] * demand[user]
            slope[user] = prices[user] * demand[user]
        solve_downlink(z, work.values, signal)
        solve_uplink(z, work.values, slope)
        for user in range(len(signal)):
            margin = min(margin, 0.5 * prices[user] / slope[user])
        for user in range(len(signal)):
            result.signal[rows[row], user] = signal[user]
            result.prices[rows[row], user] = prices[user] - margin * slope[user]


def balance(
    z: Coupling,
    work: Factors,
    rows: LaneArray,
    given: tuple[Reals, Reals],
    result: Control,
) -> None:
    """Maximise the least SINR over its priority, at a total cost of 1.

    ``given`` are the gains and the priorities (B, L). The backoff returned is the reciprocal of the
    level that the powers really reach.
    """
    gains, priorities = given
    for row in range(len(rows)):
        _load(work, rows[row], gains, priorities)
        for user in range(len(work.signal)):
            work.weight[user] = work.prices[user] = work.gains[z.cost[user]]
        guess, worst = result.backoff[rows[row]], -np.inf
        backoff, load = _spend(z, work, guess, guess > 0.0)
        solve_uplink(z, work.values, work.prices)
        for user in range(len(work.signal)):
            worst = worse(worst, (load - 1.0) / (work.demand[user] * work.signal[user]))
            result.signal[rows[row], user] = work.signal[user] / load
            result.prices[rows[row], user] = work.prices[user]
        result.backoff[rows[row]] = backoff + worst


@kernel
def _load(work: Factors, row: Index, gains: Reals, targets: Reals) -> None:
    for gain in range(len(work.gains)):
        work.gains[gain] = gains[row, gain]
    for user in range(len(work.demand)):
        work.demand[user] = 1.0 / targets[row, user]
        work.echo[user] = 0.0
        if len(work.gains) < gains.shape[1]:
            work.echo[user] = gains[row, len(work.gains) + user]


@kernel
def _spend(z: Coupling, work: Factors, backoff: Real, live: Flag) -> tuple[Real, Real]:
    """Find the backoff at which the load ``weight @ signal`` is 1; return both.

    This is Newton's method on 1 / load. The Collatz-Wielandt bound on the distance
    to the Perron root keeps every step on the side where powers exist. The factors and the signals
    are left at the answer, which is the given backoff for a lane that is not ``live``.
    """
    signal, slope = work.signal, work.slope
    load, kept, retreat = np.nan * backoff, np.nan * backoff, 1e-2
    for _ in range(_STEPS):
        supported = factor(z, work, backoff)
        for user in range(len(signal)):
            signal[user] = 1.0
        solve_downlink(z, work.values, signal)
        for user in range(len(signal)):
            slope[user] = signal[user] * work.demand[user]
        solve_downlink(z, work.values, slope)
        load, rate, distance = 0.0 * backoff, 0.0 * backoff, np.inf
        for user in range(len(signal)):
            load += work.weight[user] * signal[user]
            rate += work.weight[user] * slope[user]
            distance = min(distance, signal[user] / slope[user])
        step = where(rate > 0.0, load * (1.0 - load) / rate, np.inf)
        live &= ~(supported & ((abs(load - 1.0) < 1e-9) | (abs(step) < 1e-14 * backoff)))
        if not some(live):
            break
        overshot = ~supported & (kept > backoff)  # rounding carried a step onto the root itself
        nearer = backoff - min(step, distance * min(max(0.9, 1.0 - load), 1.0 - 1e-6))
        moved = where(supported, nearer, where(overshot, kept, backoff * (1.0 + retreat)))
        kept = where(supported, backoff, kept)
        retreat = where(supported, retreat, min(4.0 * retreat, 1e3))
        backoff = where(live, moved, backoff)
        live &= ~overshot
    return where(live, np.nan, backoff), load
