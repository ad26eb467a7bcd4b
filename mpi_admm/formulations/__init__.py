"""What can be asked for: objectives, limits on power, and extras. Each is a file, and a line here.

The engine, results, sweeps, plots and the command line ask these, and know none by name.
"""

from .antenna_limits import ANTENNA_LIMITS
from .efficiency import EFFICIENCY
from .error_ball import ERROR_BALL
from .error_variance import ERROR_VARIANCE
from .extra import Extra
from .limit import Limit
from .max_min_sinr import MAX_MIN_SINR
from .min_power import MIN_POWER
from .objective import Objective
from .probes import PROBING
from .station_budgets import STATION_BUDGETS
from .sum_rate import SUM_RATE
from .total_power import TOTAL_POWER

_OBJECTIVES = (
    MIN_POWER,
    MAX_MIN_SINR,
    SUM_RATE,
    EFFICIENCY,
)
OBJECTIVES: dict[str, Objective] = {objective.name: objective for objective in _OBJECTIVES}
# From the smallest sets of antennas to the largest.
LIMITS: tuple[Limit, ...] = (ANTENNA_LIMITS, STATION_BUDGETS, TOTAL_POWER)
EXTRAS: tuple[Extra, ...] = (ERROR_VARIANCE, ERROR_BALL, PROBING)

_OWN_ARRAYS = (spec for objective in _OBJECTIVES for spec in objective.arrays)
SHARED_ARRAYS = (*(x.array for x in reversed(LIMITS)), *(x for y in EXTRAS for x in y.arrays))
ARRAYS = {spec.name: spec for spec in (*_OWN_ARRAYS, *SHARED_ARRAYS)}
