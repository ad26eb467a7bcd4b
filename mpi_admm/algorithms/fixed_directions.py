"""The best powers for fixed beam directions, to better than a millionth.

The linear baselines need nothing else. For the other methods this is the last power control of a
draw, since their rounds ask only for the digits that the gap needs.
"""

from collections.abc import Callable

import numpy as np

from ..bounds.level_control import AtLevel
from ..bounds.target_control import Stopping
from ..bounds.waves import Powers
from ..formulations.max_min_sinr import MAX_MIN_SINR
from ..formulations.min_power import MIN_POWER
from ..formulations.objective import SLACK, Objective
from ..local.uplink import Gains
from ..model.arrays import Complexes, Reals
from ..model.batches import copied, either, filled, last_sums, merged, of_draws
from .batch import Batch
from .method import Point

POLISHED = 1.5e-7  # the accuracy of such powers
_CHANGES = 12  # of the limit that binds, in the search for the level


def leeway(tolerance: float) -> float:
    """Return the part of the tolerance that the rounds must leave for `polish`."""
    return min(1e-6, 0.01 * tolerance)


def polish(batch: Batch, best: Point, prices: Reals, exact: bool = False) -> Point:
    """Return the best powers for the points' directions, unless they lose more than the leeway."""
    found = BEST_POWERS[batch.objective](batch, best, prices, exact)
    loss = (found.objective / best.objective - 1) * (1 if batch.objective.minimises else -1)
    return either(loss <= 0.9 * leeway(batch.tolerance), found, best)


def least_power(batch: Batch, guess: Point, prices: Reals, exact: bool) -> Point:
    """Put every SINR on its target. The work is done on the root if it is ``exact``."""
    gains, powers = _measured(batch, guess, prices)
    if batch.limits:
        spending = batch.spending(guess.directions)
        weights = batch.limits.weights + np.zeros(batch.limits.groups)
        batch.uplink.set_costs(gains, spending.costs(batch.membership.spread(weights)))
    ones = np.ones(len(batch))
    margin = 4e-15 if exact else POLISHED
    stopping = Stopping(POLISHED * ones, margin * ones, np.inf * ones, 0 * ones)
    found = batch.control.meet_targets(gains.tables, batch.goals, stopping, powers, exact * ones)
    power, scale = found.scale * found.cost, found.scale[:, None] * powers.signal / gains.signal
    feasible = (power > 0) & (power < np.inf)
    if batch.limits:
        feasible &= batch.limits.peak(spending.usage(scale)) <= 1 + 0.7 * SLACK
    return Point(np.where(feasible, power, np.nan), guess.directions, scale)


def highest_level(batch: Batch, guess: Point, prices: Reals, exact: bool) -> Point:
    """Put every SINR on the level at which the first limit is met.

    The limit that a point overloads most is made to bind, until that is the one that does.
    """
    beams, (gains, powers) = guess.directions, _measured(batch, guess, prices)
    spending, level = batch.spending(beams), guess.objective
    usage = spending.usage(guess.scale)
    peak = batch.limits.peak(usage)
    ledger, live, parts = batch.backhaul.ledger, np.arange(len(batch)), []
    for _ in range(_CHANGES):
        with ledger.only(live):
            costs = np.where(batch.limits.loads(usage) >= peak[:, None, None], 1.0, 1e-9)
            costs *= (peak / batch.backhaul.total(last_sums(costs * usage)))[:, None, None]
            batch.uplink.set_costs(gains, spending.costs(batch.membership.spread(costs)))
            accuracy, at_root = np.full(len(live), POLISHED), np.full(len(live), exact)
            found = batch.control.balance(
                gains.tables, batch.goals, accuracy, powers, level, at_root
            )
            usage = spending.usage(powers.signal / gains.signal)
            peak = batch.limits.peak(usage)
            parts.append((live, scaled_into_limits(batch, beams, gains, powers, found, peak)))
        again = np.flatnonzero(abs(peak - 1) > 4 * POLISHED)
        if not len(again):
            break
        state = live, batch, beams, gains, powers, spending, usage, peak, found.level
        live, batch, beams, gains, powers, spending, usage, peak, level = of_draws(state, again)
    return merged(parts)


def scaled_into_limits(
    batch: Batch, beams: Complexes, gains: Gains, powers: Powers, found: AtLevel, peak: Reals
) -> Point:
    """Return the point of power control's powers over the ``peak`` share (B,) of any limit."""
    sinr = powers.signal / (peak[:, None] + found.interference)
    level = batch.backhaul.least(batch.levels(sinr))
    scale = powers.signal / (gains.signal * peak[:, None])
    return Point(np.where(level > 0, level, np.nan), beams, scale)


def _measured(batch: Batch, guess: Point, prices: Reals) -> tuple[Gains, Powers]:
    gains = batch.uplink.gains(batch.cells, guess.directions)
    victim_prices = filled((len(batch), batch.cells.block.outgoing), 0.0)
    return gains, Powers(gains.signal * guess.scale, copied(prices), victim_prices)


BEST_POWERS: dict[Objective, Callable[[Batch, Point, Reals, bool], Point]] = {
    MIN_POWER: least_power,
    MAX_MIN_SINR: highest_level,
}
