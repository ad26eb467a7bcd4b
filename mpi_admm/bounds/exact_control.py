"""Power control by elimination over the whole network. It sees real gains only."""

from typing import NamedTuple

import numpy as np

from ..kernels.runner import large_kernel
from ..model.arrays import Indices, Reals
from .coupling import Coupling, factor, solve_downlink, solve_uplink


class Control(NamedTuple):
    """What power control finds, for each realization."""

    signal: Reals  # (B, L) the received powers of the feasible point
    prices: Reals  # (B, L) lambda, the powers of the dual uplink
    backoff: Reals  # (B,) the targets were divided by this; on entry, a guess at it

    @classmethod
    def allocate(cls, users: int, backoff: Reals) -> "Control":
        """Make room for a batch."""
        return cls(np.empty((len(backoff), users)), np.empty((len(backoff), users)), backoff.copy())


def meet_targets(
    z: Coupling,
    gains: Reals,
    goals: Reals,
    margin: Reals,
    result: Control,
    scratch: Reals,
    everyone: Indices,
) -> None:
    """Meet every target (B, L), with the powers ``margin`` above it and the prices as far below.

    Where no powers can, ease all targets alike until the sum power is a multiple of what it would
    be without interference. The backoff on entry is that multiple. ``everyone`` is (0, L).
    """
    weight, slope = scratch[0], scratch[1]
    for row in range(len(gains)):
        signal, prices, targets = result.signal[row], result.prices[row], goals[row]
        feasible = factor(z, gains[row], targets, 1.0)
        if feasible:
            for user in range(len(targets)):
                signal[user] = 1.0
            solve_downlink(z, signal)
            for user in range(len(targets)):
                signal[user] = 1.0 + margin[row] * signal[user] / targets[user]
            solve_downlink(z, signal)
        else:
            budget = 0.0
            for user in range(len(targets)):
                budget += result.backoff[row] * targets[user] * gains[row, z.cost[user]]
            for user in range(len(targets)):
                weight[user] = gains[row, z.cost[user]] / budget
            _spend(z, gains[row], targets, weight, everyone, 2.0, signal, slope)
        for user in range(len(targets)):
            prices[user] = gains[row, z.cost[user]]
        solve_uplink(z, prices)
        for user in range(len(targets)):
            slope[user] = prices[user] / targets[user]
        solve_uplink(z, slope)
        step = margin[row] * feasible
        for user in range(len(targets)):
            step = min(step, 0.5 * prices[user] / slope[user])
        for user in range(len(targets)):
            prices[user] -= step * slope[user]


def balance(
    z: Coupling,
    gains: Reals,
    goals: Reals,
    worth: Reals,
    groups: Indices,
    result: Control,
    scratch: Reals,
) -> None:
    """Maximise the least SINR over its priority, with a budget of 1 for each group of users.

    A unit of user l's power takes ``worth[l]`` of its group's budget. The backoff returned is
    the reciprocal of the level that the powers really reach.
    """
    weight, slope = scratch[0], scratch[1]
    for row in range(len(gains)):
        signal, prices, priorities = result.signal[row], result.prices[row], goals[row]
        for user in range(len(priorities)):
            weight[user] = prices[user] = worth[row, user] * gains[row, z.cost[user]]
        backoff, load = _spend(
            z, gains[row], priorities, weight, groups, result.backoff[row], signal, slope
        )
        solve_uplink(z, prices)
        worst = -np.inf
        for user in range(len(priorities)):
            shortfall = (load - 1.0) * priorities[user] / signal[user]
            if not shortfall <= worst:
                worst = shortfall
            signal[user] /= load
        result.backoff[row] = backoff + worst


@large_kernel
def _spend(
    z: Coupling, gains: Reals, targets: Reals, weight: Reals, groups: Indices, backoff: float,
    signal: Reals, slope: Reals,
) -> tuple[float, float]:  # fmt: skip
    """Find the backoff at which the largest group's ``weight @ signal`` is 1; return both.

    This is Newton's method on each group's 1 / load. The Collatz-Wielandt bound on the distance
    to the Perron root keeps every step on the side where powers exist.
    """
    load, kept, retreat = np.nan, np.nan, 1e-2
    for _ in range(200):
        if not factor(z, gains, targets, backoff):
            if kept > backoff:  # rounding carried the last step onto the root itself
                factor(z, gains, targets, kept)
                break
            backoff, retreat = backoff * (1.0 + retreat), min(4.0 * retreat, 1e3)
            continue
        for user in range(len(targets)):
            signal[user] = 1.0
        solve_downlink(z, signal)
        for user in range(len(targets)):
            slope[user] = signal[user] / targets[user]
        solve_downlink(z, slope)
        kept, load, step, room = backoff, 0.0, np.inf, np.inf
        for group in range(len(groups) - 1):
            spent, rate = 0.0, 0.0
            for user in range(groups[group], groups[group + 1]):
                spent += weight[user] * signal[user]
                rate += weight[user] * slope[user]
                room = min(room, signal[user] / slope[user])
            if rate > 0.0:
                load, step = max(load, spent), min(step, spent * (1.0 - spent) / rate)
        if abs(load - 1.0) < 1e-9 or abs(step) < 1e-14 * backoff:
            break
        backoff -= min(step, room * min(max(0.9, 1.0 - load), 1.0 - 1e-6))
    return kept, load
