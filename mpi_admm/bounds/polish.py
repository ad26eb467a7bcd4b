"""The last power control of a draw: the rounds ask only for the digits that the gap needs.

It puts every SINR on its target, or on the common level, to better than a millionth. What it
returns, an objective and a boost, is never worse than what it was given by more than `leeway`.
"""

import numpy as np

from ..model.arrays import Flags, Reals
from ..model.batches import blank, copied, either
from .level_control import Budgets
from .stations import Evidence, Stations
from .sweeps import Powers
from .target_control import Aim

ACCURACY = 1.5e-7


def leeway(tolerance: float) -> float:
    """Return the part of the tolerance that the rounds must leave for this."""
    return min(1e-6, 0.01 * tolerance)


def polish(stations: Stations, found: Evidence, costs: Reals | None = None) -> tuple[Reals, Reals]:
    """Polish P1's points. ``costs`` (B, U) are those of the beams, if not their powers."""
    gains, given, powers = _measure(stations, found)
    if costs is not None:
        stations.uplink.set_costs(gains, costs / given)
    accuracy = np.full(len(given), ACCURACY)
    aim = Aim(accuracy, accuracy, np.inf * accuracy, 0 * accuracy)
    met = stations.control.meet_targets(gains, stations.targets, aim, powers)
    power = met.scale * met.power
    better = power <= found.objective * (1 + 0.9 * leeway(stations.tolerance))
    return chosen(better, power, met.scale[:, None] * powers.signal / given, found)


def polish_level(stations: Stations, found: Evidence) -> tuple[Reals, Reals]:
    """Polish P2's points."""
    gains, given, powers = _measure(stations, found)
    assert found.power_prices is not None
    weights = np.where(found.power_prices > 0, found.power_prices, 1 / stations.budget)
    budgets = Budgets(
        stations.targets, stations.budget, weights, np.full(len(given), ACCURACY), False
    )
    level = stations.control.balance(gains, budgets, found.objective, powers)
    better = level.reached >= found.objective * (1 - 0.9 * leeway(stations.tolerance))
    return chosen(better, level.reached, powers.signal / (given * level.peak[:, None]), found)


def _measure(stations: Stations, found: Evidence) -> tuple[Reals, Reals, Powers]:
    gains, given = stations.uplink.gains(stations.cells, found.directions)
    assert found.prices is not None
    victims = blank(len(given), stations.cells.block.outgoing)
    return gains, given, Powers(given * found.boost, copied(found.prices), victims)


def chosen(better: Flags, objective: Reals, boost: Reals, found: Evidence) -> tuple[Reals, Reals]:
    """Return the new objective and boost of the ``better`` draws, and the old of the others."""
    return either(better, objective, found.objective), either(better, boost, found.boost)
