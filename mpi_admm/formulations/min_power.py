"""P1, problem (6): the least sum power that meets every user's SINR target."""

import numpy as np

from ..declarations.array import ArraySpec
from ..model.arrays import Reals
from ..model.network import Network
from .objective import SLACK, STREAMS, Measured, Objective
from .station_budgets import WITHIN_BUDGETS

TARGETS = ArraySpec(
    "sinr_target_db", ("user",), "dB", "P1's targets: one value, or one a user [5]", default=5.0
)
POWER_WEIGHTS = ArraySpec(
    "power_weights",
    ("station",),
    "ratio",
    "P1 weights each station's power by these",
    tag="weights",
)


class MinPower(Objective):
    """Minimise ``sum_n weight_n p_n`` subject to ``SINR_l >= gamma_l``."""

    name = "power"
    symbol = "P1"
    noun = "sum power"
    weighted_noun = "weighted sum power"
    minimises = True
    power_degree = 1
    tolerance = 1e-4

    goal = "target"
    goals = swept = TARGETS
    weights = POWER_WEIGHTS
    needs = (TARGETS,)
    options = (WITHIN_BUDGETS, STREAMS)

    def value(self, measured: Measured) -> Reals:
        """Return the weighted sum power, where the targets are met."""
        power = measured.network.total(measured.power * measured.power_costs)
        return np.where(measured.level >= 1 - SLACK, power, np.nan)

    def power_costs(self, network: Network) -> Reals | None:
        """Return the weights."""
        return network.arrays.get(POWER_WEIGHTS.name)


MIN_POWER = MinPower()
