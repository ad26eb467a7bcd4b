"""Power control for P1, between neighbours: the powers and the prices of fixed targets."""

from typing import NamedTuple

import numpy as np

from ..kernels.lanes import ROUNDOFF, Index, LaneArray, some, where, worse
from ..kernels.runner import kernel
from ..local.shape import Shape
from ..model.arrays import Flags, Reals
from ..parallel.wire import Wire, combine, exchange
from .anderson import History, mix, remember
from .sweeps import STRIDE, Powers, System, absorb, emit, factor_blocks, hear, layout, load, store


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


def meet_targets(
    shape: Shape,
    work: tuple[System, History, Wire, LaneArray],
    given: tuple[LaneArray, int, int],
    gains: Reals,
    targets: Reals,
    aim: Aim,
    powers: Powers,
    met: Met,
) -> None:
    """Sweep each draw until it reaches its ``aim``.

    ``given`` has the draws in lanes, their number, and the most waves to spend.
    """
    (z, history, wire, lane), (rows, draws, waves), groups = work, given, len(given[0])
    for group in range(groups):
        wire.live[group] = lane[group] < draws
        for user in range(targets.shape[1]):
            z.demand[group, user] = 1.0 / targets[rows[group], user]
        for cell in range(len(shape.dimensions)):
            z.weight[group, cell] = 1.0
        load(shape, z, group, rows[group], gains, powers)
        factor_blocks(shape, z, group, aim.margin[rows[group]], aim.damping[rows[group]])
    for wave in range(1, waves + 1):
        for group in range(groups):
            if some(wire.live[group]):
                emit(shape, z, wire, group)
        exchange(wire, groups)
        checked, count = wave % STRIDE == 0 or wave == waves, wave // STRIDE - 1
        if checked:
            for group in range(groups):
                if some(wire.live[group]):
                    _measure(shape, z, wire, group, rows[group], aim, powers)
            combine(wire, groups, 3, 0, 0)
            if _decide(wire, history, rows, aim, met) or wave == waves:
                break
        for group in range(groups):
            if some(wire.live[group]):
                if checked:
                    remember(z, history, group, count, False)
                absorb(shape, z, wire, group, aim.margin[rows[group]], (1.0, 1.0))
                if checked:
                    remember(z, history, group, count, True)
        if checked and count >= 2:
            mix(shape, z, history, wire, groups, count)
    for group in range(groups):
        wire.live[group] = lane[group] < draws
        store(shape, z, wire, group, rows[group], powers)
        _fill_sums(shape, z, wire, group)
    combine(wire, groups, 0, 3, 2)
    for group in range(groups):
        row, totals = rows[group], wire.totals[group]
        met.power[row], met.earned[row] = totals[0], totals[1]
        met.elasticity[row] = totals[2] / totals[1]


@kernel
def _measure(
    shape: Shape, z: System, wire: Wire, group: int, row: Index, aim: Aim, start: Powers
) -> None:
    """Enter the largest residual over its allowance, the prices' growth, and minus min Z p."""
    hear(shape, z, wire, group, True)
    accuracy, margin = aim.accuracy[row], aim.margin[row]
    error, growth, deficit = 0.0, 0.0, -np.inf
    for user in range(len(z.signal[group])):
        cost, demand = z.cost[group, user], z.demand[group, user]
        borne, paid = demand * z.signal[group, user], demand * z.prices[group, user]
        spare = borne - z.interference[group, user]
        error = worse(error, abs(spare - margin * borne - 1.0) / (accuracy + margin * borne))
        excess = paid * (1.0 + margin) - z.leakage[group, user] - cost
        error = worse(error, abs(excess) / (accuracy * cost + margin * paid))
        growth = worse(growth, paid / max(cost, demand * start.prices[row, user]))
        deficit = worse(deficit, 4.0 * ROUNDOFF * borne - spare)
    wire.totals[group, 0], wire.totals[group, 1], wire.totals[group, 2] = error, growth, deficit


@kernel
def _decide(wire: Wire, history: History, rows: LaneArray, aim: Aim, met: Met) -> bool:
    """Stop the draws that have reached their aim; return whether all have."""
    finished = True
    for group in range(len(rows)):
        row, live, totals = rows[group], wire.live[group], wire.totals[group]
        scale = where(totals[2] < 0.0, -1.0 / totals[2], np.inf)
        met.scale[row] = where(live, scale, met.scale[row])
        live &= (totals[0] > 1.0) & (totals[0] < np.inf) & (totals[1] < aim.growth[row])
        history.growing[group] = (aim.damping[row] > 0.0) | (totals[1] > 3.0)
        met.slow[row] = wire.live[group] = live
        finished &= not some(live)
    return finished


@kernel
def _fill_sums(shape: Shape, z: System, wire: Wire, group: int) -> None:
    terms = wire.terms[group]
    for cell in range(len(shape.dimensions)):
        first, served, _, _ = layout(shape, cell)
        power, earned, slope = 0.0, 0.0, 0.0
        for user in range(first, first + served):
            signal, price = z.signal[group, user], z.prices[group, user]
            power += z.cost[group, user] * signal
            earned += price
            slope += price * signal * z.demand[group, user]
        terms[0, cell], terms[1, cell], terms[2, cell] = power, earned, slope
