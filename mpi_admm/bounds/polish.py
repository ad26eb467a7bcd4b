"""The last power control of a draw: the rounds ask only for the digits that the gap needs."""

import numpy as np

from ..model.arrays import Complexes, Reals
from .level_control import Budgets
from .stations import Stations
from .sweeps import Powers
from .target_control import Aim

_ACCURACY = 1.5e-7


def leeway(tolerance: float) -> float:
    """Return the part of the tolerance that the rounds must leave for `polish`."""
    return min(1e-6, 0.01 * tolerance)


def polish(
    stations: Stations, point: tuple[Reals, Complexes, Reals], prices: Reals, weights: Reals | None
) -> tuple[Reals, Reals]:
    """Put every SINR on its target, or on the common level, to better than a millionth.

    ``point`` is an objective, directions and boost, as in `Evidence`. The objective and boost that
    are returned are never worse by more than `leeway`. ``weights`` is None for P1.
    """
    objective, beams, boost = point
    batch, accuracy = len(beams), np.full(len(beams), _ACCURACY)
    gains, given = stations.uplink.gains(stations.cells, beams)
    signal = given * boost
    powers = Powers(signal, prices.copy(), np.empty((batch, stations.cells.block.outgoing)))
    if weights is None:
        aim = Aim(accuracy, accuracy, np.full(batch, np.inf), np.zeros(batch))
        met = stations.control.meet_targets(gains, stations.targets, aim, powers)
        scale, value = met.scale, met.scale * met.power
        better = value <= objective * (1 + 0.9 * leeway(stations.tolerance))
    else:
        weights = np.where(weights > 0, weights, 1 / stations.budget)
        budgets = Budgets(stations.targets, stations.budget, weights, accuracy, False)
        found = stations.control.balance(gains, budgets, objective, powers)
        scale, value = 1 / found.peak, found.reached
        better = value >= objective * (1 - 0.9 * leeway(stations.tolerance))
    polished = scale[:, None] * signal / given
    return np.where(better, value, objective), np.where(better[:, None], polished, boost)
