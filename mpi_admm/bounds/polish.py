"""The last power control of a draw: the rounds ask only for the digits that the gap needs."""

import numpy as np

from ..model.arrays import Complexes, Reals, scale_vectors, squared_norms
from .level_control import Budgets
from .stations import Stations
from .sweeps import Powers
from .target_control import Aim

_ACCURACY = 1.5e-7


def leeway(tolerance: float) -> float:
    """Return the part of the tolerance that the rounds must leave for `polish`."""
    return min(1e-6, 0.01 * tolerance)


def polish(
    stations: Stations, beams: Complexes, objective: Reals, prices: Reals, weights: Reals | None
) -> None:
    """Put every SINR on its target, or on the common level, to better than a millionth.

    ``beams`` and ``objective`` change in place, and never by more than `leeway` for the worse.
    ``weights`` is None for P1.
    """
    batch, accuracy = len(beams), np.full(len(beams), _ACCURACY)
    directions, gains = stations.uplink.gains(stations.cells, beams)
    signal = squared_norms(beams) / stations.uplink.costs(gains)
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
    scale_vectors(directions, np.sqrt(scale[:, None] * signal))
    beams[better], objective[better] = directions[better], value[better]
