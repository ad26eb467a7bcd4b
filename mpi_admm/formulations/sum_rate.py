"""The greatest weighted sum rate, or proportionally fair rate, within the limits on power."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..declarations.array import ArraySpec
from ..declarations.option import Option
from ..declarations.values import choice
from ..model.arrays import Reals, rates_of
from ..model.network import Network
from .objective import SLACK, STREAMS, Measured, Objective
from .station_budgets import STATION_BUDGETS

RATE_WEIGHTS = ArraySpec("rate_weights", ("user",), "weight", "of the users' rates, 0 or more [1]")
FLOORS = ArraySpec("min_sinr_db", ("user",), "dB", "rates: a floor on every SINR, or one a user")
UTILITY = Option(
    "utility",
    choice("sum", "proportional"),
    "sum|proportional",
    "rate: the weighted sum of the rates, or their weighted geometric mean [sum]",
)


class Slopes(NamedTuple):
    """An objective's derivatives, over any common factor. Rates are in nats."""

    weights: Reals  # (B, U) by each user's rate
    bends: Reals | None = None  # (B, U) minus the second derivative, over the first
    power_price: Reals | None = None  # (B,) minus that by the weighted sum power


class RateObjective(Objective):
    """A smooth function that rises with every user's rate. A user may be switched off."""

    minimises, of_rates = False, True
    unit = "bit/s/Hz"
    tolerance = 1e-3  # on the stationarity

    goal = "floor"
    goals = FLOORS
    weights = RATE_WEIGHTS
    swept = STATION_BUDGETS.array
    own_limits = (STATION_BUDGETS,)

    def value(self, measured: Measured) -> Reals:
        """Return the `utility`, where the floors are met."""
        if FLOORS.name not in measured.given:
            return self.utility(measured)
        return np.where(measured.level >= 1 - SLACK, self.utility(measured), np.nan)

    def utility(self, measured: Measured) -> Reals:
        """Return the objective (B,), whatever the floors."""
        return measured.network.total(rate_weights(measured) * rates_of(measured.sinr))

    def slopes(self, measured: Measured, value: Reals) -> Slopes:
        """Return the derivatives where the utility has this ``value``."""
        return Slopes(rate_weights(measured) + np.zeros_like(measured.sinr))

    def serves_all(self, network: Network) -> bool:
        """Return whether there are floors."""
        return FLOORS.name in network.arrays


class SumRate(RateObjective):
    """Maximise ``sum_l w_l log2(1 + SINR_l)``, or the rates' geometric mean with these weights."""

    name = "rate"
    symbol = "the sum rate"
    noun = "sum rate"
    weighted_noun = "weighted sum rate"
    options = (UTILITY, STREAMS)

    def utility(self, measured: Measured) -> Reals:
        """Return the sum or the mean. A user of no weight does not count, even without a rate."""
        if not is_proportional(measured.given):
            return super().utility(measured)
        weights, network = super().slopes(measured, measured.sinr).weights, measured.network
        logarithms = np.log(np.where(weights > 0, rates_of(measured.sinr), 1.0))
        silent = network.least(logarithms) == -math.inf
        mean = network.total(weights * np.maximum(logarithms, -1e3)) / network.total(weights)
        return np.where(silent & np.isfinite(mean), 0.0, np.exp(mean))

    def slopes(self, measured: Measured, value: Reals) -> Slopes:
        """Return the weights, or those of the mean's logarithm."""
        plain = super().slopes(measured, value)
        if not is_proportional(measured.given):
            return plain
        inverse = 1 / np.where(measured.sinr > 0, np.log1p(measured.sinr), 1.0)
        return Slopes(plain.weights * inverse, inverse)

    def in_words(self, weighted: bool, options: Mapping[str, Any]) -> str:
        """Name the utility."""
        return (
            "geometric mean rate"
            if is_proportional(options)
            else super().in_words(weighted, options)
        )


def rate_weights(measured: Measured) -> Reals | float:
    """Return the weights (B, U), or 1. A user that is absent has none."""
    weights = measured.given.get(RATE_WEIGHTS.name, 1.0)
    return weights if measured.absent is None else weights * ~measured.absent


def is_proportional(given: Mapping[str, Any]) -> bool:
    """Whether the utility is the geometric mean."""
    return given.get(UTILITY.name) == "proportional"


SUM_RATE = SumRate()
