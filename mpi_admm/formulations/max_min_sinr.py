"""P2, problem (29): the greatest least SINR within the limits on power."""

import numpy as np

from ..declarations.array import ArraySpec
from ..model.arrays import Reals
from .objective import Measured, Objective
from .station_budgets import STATION_BUDGETS

PRIORITIES = ArraySpec("priorities", ("user",), "ratio", "P2 holds the SINRs in these ratios")


class MaxMinSinr(Objective):
    """Maximise the *level*, ``min_l SINR_l / priority_l``."""

    name = "balance"
    symbol = "P2"
    noun = "least SINR"
    weighted_noun = "least SINR / priority"
    minimises = False
    tolerance = 1e-3

    goal = "priority"
    goals = weights = PRIORITIES
    swept = STATION_BUDGETS.array
    own_limits = (STATION_BUDGETS,)

    def value(self, measured: Measured) -> Reals:
        """Return the level, where every user is reached."""
        level = measured.level
        return np.where(level > 0, level, np.nan)


MAX_MIN_SINR = MaxMinSinr()
