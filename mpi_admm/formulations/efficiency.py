"""The greatest energy efficiency: the weighted sum rate over the power that it takes."""

import math
from functools import cached_property

from ..declarations.array import ArraySpec
from ..model.arrays import Reals
from ..model.network import Network
from .min_power import POWER_WEIGHTS
from .objective import Measured
from .sum_rate import RateObjective, Slopes

CIRCUIT_POWER = ArraySpec("circuit_power", (), "W", "efficiency: the power spent beside that sent")


class Efficiency(RateObjective):
    """Maximise the sum rate over the weighted sum power plus the circuits' power."""

    name = "efficiency"
    symbol = "the efficiency"
    noun = "efficiency"
    weighted_noun = "weighted efficiency"
    power_degree = -1
    needs = (CIRCUIT_POWER,)

    def utility(self, measured: Measured) -> Reals:
        """Return the ratio."""
        sent = measured.network.total(measured.power_costs * measured.power)
        return super().utility(measured) / (sent + measured.given[CIRCUIT_POWER.name])

    def slopes(self, measured: Measured, value: Reals) -> Slopes:
        """Price the power at the present efficiency, as Dinkelbach's method does."""
        return super().slopes(measured, value)._replace(power_price=value * math.log(2))

    def power_costs(self, network: Network) -> Reals | None:
        """Return the stations' weights."""
        return network.arrays.get(POWER_WEIGHTS.name)

    @cached_property
    def arrays(self) -> tuple[ArraySpec, ...]:
        """Those of the rates, and the stations' weights."""
        return self.goals, self.weights, CIRCUIT_POWER, POWER_WEIGHTS


EFFICIENCY = Efficiency()
