"""Power control for P1, between neighbours: the powers and the prices of fixed targets."""

from typing import NamedTuple

import numpy as np

from ..kernels.lanes import ROUNDOFF, some, where, worse
from ..kernels.runner import kernel
from ..model.arrays import Flags, Reals
from ..parallel.wire import Calls, Wire, combine, connect, settle
from .anderson import History, Work, mix, remember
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


class Aim(NamedTuple):
    """When to stop, for each draw (B,)."""

    accuracy: Reals  # a residual may be this share of the noise,
    margin: Reals  # and this share of the signal; the targets are moved by as much
    growth: Reals  # or a price has grown by this factor, and the directions should turn first
    damping: Reals  # growing values need it, or those of two stations swing for ever


class Met(NamedTuple):
    """What power control found, for each draw (B,)."""

    scale: Reals  # the multiple of p that meets every target, or infinity
    power: Reals  # of p itself
    earned: Reals  # the sum of the prices
    elasticity: Reals  # d log power / d log gamma
    slow: Flags  # the waves ran out
    amplitudes: Reals  # (B, E) of the interference on each link, under p


def meet_targets(
    work: Work,
    calls: Calls,
    waves: int,
    gains: Reals,
    targets: Reals,
    aim: Aim,
    powers: Powers,
    met: Met,
) -> None:
    """Sweep each draw until it reaches its ``aim``, or for the most ``waves``."""
    pattern, z, history, wire = work
    for first in range(0, len(calls.rows), len(wire.rows)):
        groups = connect(wire, calls, first)
        for group in range(groups):
            row = wire.rows[group]
            for user in range(targets.shape[1]):
                z.demand[group, user] = 1.0 / targets[row, user]
            for cell in range(len(z.weight[group])):
                z.weight[group, cell] = 1.0
            load(pattern, z, wire, group, gains, powers)
            if waves > 1:
                invert_blocks(pattern, z, group, aim.margin[row], aim.damping[row])
        for wave in range(1, waves + 1):
            checked, count = wave % STRIDE == 0 or wave == waves, wave // STRIDE - 1
            send_wave(pattern, z, wire, groups)
            if checked:
                for group in range(groups):
                    if some(wire.live[group]):
                        _measure(pattern, z, wire, group, aim, powers)
                combine(wire, groups, 3, 0, 0)
                if _decide(wire, history, groups, aim, met) or wave == waves:
                    break
            for group in range(groups):
                if some(wire.live[group]):
                    if checked:
                        remember(z, history, group, count, False)
                    absorb(pattern, z, wire, group, aim.margin[wire.rows[group]], (1.0, 1.0))
                    if checked:
                        remember(z, history, group, count, True)
            if checked and count >= 2:
                mix(pattern, z, history, wire, groups, count)
        for group in range(connect(wire, calls, first)):
            store(z, wire, group, powers, met.amplitudes)
            _fill_sums(pattern, z, wire, group)
        combine(wire, groups, 0, 3, 2)
        for group in range(groups):
            row, totals = wire.rows[group], wire.totals[group]
            met.power[row], met.earned[row] = totals[0], totals[1]
            met.elasticity[row] = totals[2] / totals[1]
        settle(wire, calls, groups)


@kernel
def _measure(pattern: Pattern, z: System, wire: Wire, group: int, aim: Aim, start: Powers) -> None:
    """Enter the largest residual over its allowance, the prices' growth, and minus min Z p."""
    row = wire.rows[group]
    accuracy, margin = aim.accuracy[row], aim.margin[row]
    error, growth, deficit = 0.0, 0.0, -np.inf
    for cell in range(len(pattern.user_start) - 1):
        first, last = pattern.user_start[cell], pattern.user_start[cell + 1]
        for user in range(first, last):
            interference, leakage = with_own_cell(z, group, user, first, last)
            cost, demand = z.cost[group, user], z.demand[group, user]
            borne, paid = demand * z.signal[group, user], demand * z.prices[group, user]
            spare, excess = borne - interference, paid * (1.0 + margin) - leakage - cost
            error = worse(error, abs(spare - margin * borne - 1.0) / (accuracy + margin * borne))
            error = worse(error, abs(excess) / (accuracy * cost + margin * paid))
            growth = worse(growth, paid / max(cost, demand * start.prices[row, user]))
            deficit = worse(deficit, 4.0 * ROUNDOFF * borne - spare)
    wire.totals[group, 0], wire.totals[group, 1], wire.totals[group, 2] = error, growth, deficit


@kernel
def _decide(wire: Wire, history: History, groups: int, aim: Aim, met: Met) -> bool:
    """Stop the draws that have reached their aim; return whether all have."""
    finished = True
    for group in range(groups):
        row, live, totals = wire.rows[group], wire.live[group], wire.totals[group]
        scale = where(totals[2] < 0.0, -1.0 / totals[2], np.inf)
        met.scale[row] = where(live, scale, met.scale[row])
        live &= (totals[0] > 1.0) & (totals[0] < np.inf) & (totals[1] < aim.growth[row])
        history.growing[group] = (aim.damping[row] > 0.0) | (totals[1] > 3.0)
        met.slow[row] = wire.live[group] = live
        finished &= not some(live)
    return finished


@kernel
def _fill_sums(pattern: Pattern, z: System, wire: Wire, group: int) -> None:
    terms = wire.terms[group]
    for cell in range(len(pattern.user_start) - 1):
        power, earned, slope = 0.0, 0.0, 0.0
        for user in range(pattern.user_start[cell], pattern.user_start[cell + 1]):
            signal, price = z.signal[group, user], z.prices[group, user]
            power += z.cost[group, user] * signal
            earned += price
            slope += price * signal * z.demand[group, user]
        terms[0, cell], terms[1, cell], terms[2, cell] = power, earned, slope
