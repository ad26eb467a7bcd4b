"""Power control for P1, between neighbours: the powers and the prices of fixed targets."""

from typing import NamedTuple

import numpy as np

from ..kernels.lanes import ROUNDOFF, Flag, some, where, worse
from ..kernels.runner import kernel
from ..model.arrays import Flags, Reals
from ..parallel.wire import Calls, Wire, combine, connect, settle
from .anderson import History, Mixer, count_products, enter_products, find_shares, mixed_step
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

_RIDGE = 1e-8


class Stopping(NamedTuple):
    """When to stop, for each draw (B,)."""

    accuracy: Reals  # a residual may be this share of the noise,
    margin: Reals  # and this share of the signal; the targets are moved by as much
    growth: Reals  # or a price has grown by this factor, and the directions should turn first
    damping: Reals  # growing values need it, or those of two stations swing for ever


class AtTargets(NamedTuple):
    """What power control found, for each draw (B,)."""

    scale: Reals  # the multiple of p that meets every target, or infinity
    cost: Reals  # of p itself
    price_sum: Reals
    elasticity: Reals  # d log cost / d log gamma
    slow: Flags  # the waves ran out
    growing: Flags  # the directions seem to support no powers
    amplitudes: Reals  # (B, E) of the interference on each link, under p


def meet_targets(
    work: Work,
    calls: Calls,
    waves: int,
    gains: Reals,
    targets: Reals,
    stopping: Stopping,
    powers: Powers,
    found: AtTargets,
) -> None:
    """Send waves for each draw until it may stop, or for the most ``waves``."""
    wire, pattern, z, history, mixer = work
    for first in range(0, len(calls.rows), len(wire.rows)):
        groups = connect(wire, calls, first)
        for group in range(groups):
            row = wire.rows[group]
            for user in range(targets.shape[1]):
                z.demand[group, user] = 1.0 / targets[row, user]
            load(pattern, z, wire, group, gains, powers)
            if waves > 1:
                invert_blocks(pattern, z, group, stopping.margin[row], stopping.damping[row])
        for wave in range(1, waves + 1):
            checked, count = wave % STRIDE == 0 or wave == waves, wave // STRIDE - 1
            send_wave(pattern, z, wire, groups)
            if checked:
                for group in range(groups):
                    if some(wire.live[group]):
                        _measure(pattern, z, wire, group, stopping, powers)
                combine(wire, groups, 3, 0, 0)
                if _decide(wire, groups, stopping, found) or wave == waves:
                    break
            for group in range(groups):
                if some(wire.live[group]):
                    if checked:
                        _remember(z, history, group, count, False)
                    absorb(pattern, z, wire, group, stopping.margin[wire.rows[group]], (1.0, 1.0))
                    if checked:
                        _remember(z, history, group, count, True)
            if checked and count >= 2:
                _mix(work, groups, (count, min(count, len(mixer.shares))), found.growing)
        for group in range(connect(wire, calls, first)):
            store(z, wire, group, powers)
            _store_amplitudes(wire, group, len(pattern.first), found.amplitudes)
            _enter_sums(pattern, z, wire, group)
        combine(wire, groups, 0, 3, 2)
        for group in range(groups):
            row, totals = wire.rows[group], wire.totals[group]
            found.cost[row], found.price_sum[row] = totals[0], totals[1]
            found.elasticity[row] = totals[2] / totals[1]
        settle(wire, calls, groups)


@kernel
def _measure(
    pattern: Pattern, z: System, wire: Wire, group: int, stopping: Stopping, start: Powers
) -> None:
    """Enter the largest residual over its allowance, the prices' growth, and minus min Z p."""
    row = wire.rows[group]
    accuracy, margin = stopping.accuracy[row], stopping.margin[row]
    error, growth, deficit = 0.0, 0.0, -np.inf
    for cell in range(len(pattern.user_start) - 1):
        first, last = pattern.user_start[cell], pattern.user_start[cell + 1]
        for user in range(first, last):
            interference, leakage = with_own_cell(z, group, user, first, last)
            cost, demand = z.cost[group, user], z.demand[group, user]
            signal = demand * z.signal[group, user]  # over the target
            price = demand * z.prices[group, user]
            noise = signal - interference  # the most under which the user meets its target
            excess = price * (1.0 + margin) - leakage - cost
            error = worse(error, abs(noise - margin * signal - 1.0) / (accuracy + margin * signal))
            error = worse(error, abs(excess) / (accuracy * cost + margin * price))
            growth = worse(growth, price / max(cost, demand * start.prices[row, user]))
            deficit = worse(deficit, 4.0 * ROUNDOFF * signal - noise)
    wire.totals[group, 0], wire.totals[group, 1], wire.totals[group, 2] = error, growth, deficit


@kernel
def _decide(wire: Wire, groups: int, stopping: Stopping, found: AtTargets) -> bool:
    """Stop the draws that may stop; return whether all have."""
    finished = True
    for group in range(groups):
        row, live, totals = wire.rows[group], wire.live[group], wire.totals[group]
        error, growth, deficit = totals[0], totals[1], totals[2]
        found.scale[row] = where(
            live, where(deficit < 0.0, -1.0 / deficit, np.inf), found.scale[row]
        )
        found.growing[row] = (stopping.damping[row] > 0.0) | (growth > 3.0)
        live &= (error > 1.0) & (error < np.inf) & (growth < stopping.growth[row])
        found.slow[row] = wire.live[group] = live
        finished &= not some(live)
    return finished


@kernel
def _remember(z: System, history: History, group: int, count: int, after: bool) -> None:
    """Keep the ``count``-th iterate, before its wave and again ``after`` it."""
    slot = count % history.values.shape[1]
    values, changes = history.values[group, slot], history.changes[group, slot]
    for side in range(2):
        now = z.prices[group] if side else z.signal[group]
        for user in range(len(now)):
            if after:
                changes[2 * user + side] = now[user] - values[2 * user + side]
            values[2 * user + side] = now[user]


@kernel
def _mix(work: Work, groups: int, ring: tuple[int, int], growing: Flags) -> None:
    """Move to the mixed iterate, in which every value counts relatively.

    Where the directions support no powers, that lies behind. The step is then taken forward, so
    that the prices grow faster.
    """
    wire, pattern, z, history, mixer = work
    for group in range(groups):
        if some(wire.live[group]):
            newest = history.values[group, ring[0] % history.values.shape[1]]
            for unknown in range(len(newest)):
                history.scales[group, unknown] = 1.0 / newest[unknown]
            for cell in range(len(pattern.user_start) - 1):
                unknowns = 2 * pattern.user_start[cell], 2 * pattern.user_start[cell + 1]
                enter_products(mixer, history, group, ring, unknowns, wire.terms[group], cell)
    combine(wire, groups, 0, count_products(ring[1]), 1)
    for group in range(groups):
        if some(wire.live[group]):
            found, ahead = find_shares(mixer, wire.totals[group], ring[1], _RIDGE)
            turned = growing[wire.rows[group]] & (ahead < 0.0)
            _move(z, history, mixer, group, ring, found & wire.live[group], turned)


@kernel
def _move(
    z: System,
    history: History,
    mixer: Mixer,
    group: int,
    ring: tuple[int, int],
    chosen: Flag,
    turned: Flag,
) -> None:
    for side in range(2):
        now = z.prices[group] if side else z.signal[group]
        for user in range(len(now)):
            value, step = now[user], mixed_step(mixer, history, group, ring, 2 * user + side)
            step = min(max(where(turned, -step, step), -0.75 * value), 8.0 * value)
            now[user] = where(chosen, value + step, value)


@kernel
def _store_amplitudes(wire: Wire, group: int, outgoing: int, amplitudes: Reals) -> None:
    for end in range(amplitudes.shape[1]):
        source = end if end < outgoing else wire.partner[end]
        amplitudes[wire.rows[group], end] = np.sqrt(wire.values[group, source])


@kernel
def _enter_sums(pattern: Pattern, z: System, wire: Wire, group: int) -> None:
    terms = wire.terms[group]
    for cell in range(len(pattern.user_start) - 1):
        cost, price_sum, slope = 0.0, 0.0, 0.0
        for user in range(pattern.user_start[cell], pattern.user_start[cell + 1]):
            signal, price = z.signal[group, user], z.prices[group, user]
            cost += z.cost[group, user] * signal
            price_sum += price
            slope += price * signal * z.demand[group, user]
        terms[0, cell], terms[1, cell], terms[2, cell] = cost, price_sum, slope
