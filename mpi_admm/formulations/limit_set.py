"""The limits that a run obeys, taken together. ``limit.py`` explains the shapes."""

from collections.abc import Mapping
from copy import copy
from functools import reduce

import numpy as np

from ..model.arrays import Indices, Reals
from ..model.batches import PerDraw, blank, last_sums
from .limit import Limit, Reducer

Prices = dict[Limit, Reals]  # for each set of each limit

_QUANTILE_STEPS = 3


class LimitSet(PerDraw):
    """The limits on a rank's real stations, for a batch. It is false if there are none.

    Antenna t of station n costs ``weight_n`` plus the prices of the limits that it is under.
    """

    def __init__(
        self,
        limits: Mapping[Limit, Reals],
        weights: Reals | None,
        stations: Indices,
        unit: Reals,
        network: Reducer,
    ) -> None:
        """Take the network's ``limits`` and ``weights`` (B or 1, ...), with ``unit`` (B,) as 1."""
        self._network = network
        self.weights = blank(len(unit), len(stations), 1)  # of the power in the objective
        self.weights[:] = 1.0 if weights is None else weights[:, stations, None]
        self.most: Prices = {
            limit: np.divide(limit.local(most, stations), unit[:, None, None], order="F")
            for limit, most in limits.items()
        }
        self.groups = max((most.shape[2] for most in self.most.values()), default=1)  # W

    def __bool__(self) -> bool:
        return bool(self.most)

    def at_price(self, price: Reals) -> "LimitSet":
        """Return the same limits, with the weights times a ``price`` (B,)."""
        other = copy(self)
        other.weights = self.weights * price[:, None, None]
        return other

    def loads(self, usage: Reals) -> Reals:
        """Return the share (B, S', W) of its fullest limit that each group's ``usage`` takes."""
        shares = [self._sums(limit, usage) / most for limit, most in self.most.items()]
        return reduce(np.maximum, shares, 0 * usage)

    def peak(self, usage: Reals) -> Reals:
        """Return the largest share (B,) of any limit in the network."""
        return self._network.largest(np.maximum.reduce(self.loads(usage), 2))

    def capacity(self) -> Reals:
        """Return each station's even part (B, S') of the most that the limits let all send."""
        return last_sums(self._confined(1 + 0 * self.weights)[-1])

    def most_cost(self) -> Reals:
        """Return a bound (B,) on the weighted sum power of any beams within the limits."""
        return self._network.total(last_sums(self._confined(self.weights)[-1]))

    def can_bind(self) -> Prices:
        """Return 1 for each set whose limit is tighter than those within it, or else 0."""
        within = self._confined(1 + 0 * self.weights)
        found: Prices = {}
        for inner, (limit, most) in zip([None, *within], self.most.items(), strict=False):
            found[limit] = np.where(inner is None or most < self._sums(limit, inner), 1.0, 0 * most)
        return found

    def split(self, costs: Reals, can_bind: Prices) -> Prices:
        """Return prices that make up ``costs`` (B, S', W), or more. Larger sets come first."""
        rest, prices = np.maximum(costs - self.weights, 0.0), {}
        for limit in reversed(self.most):
            common = limit.least(rest, self._network)
            if "station" not in limit.array.axes and len(self.most) > 1:
                common = self._cheapest(limit, rest, common)
            prices[limit] = common * can_bind[limit]
            rest = np.maximum(rest - prices[limit], 0.0)
        return prices

    def costs(self, prices: Prices) -> Reals:
        """Return what a unit of each group's power costs (B, S', W) under the ``prices``."""
        return sum(prices.values(), self.weights)

    def charge(self, prices: Prices) -> Reals:
        """Return the sum (B,) of each limit times its price."""
        charges = (limit.total(prices[limit] * x, self._network) for limit, x in self.most.items())
        return reduce(np.add, charges)

    def _cheapest(self, limit: Limit, costs: Reals, low: Reals) -> Reals:
        """Raise the network's price from ``low`` while that saves more on the limits within it.

        Otherwise one idle station with a low cost would hold the price down. The best price is a
        quantile of the costs, which is bracketed at the means of those that are still in doubt.
        """
        within, high = self._confined(1 + 0 * self.weights)[-2], np.inf + low
        for _ in range(_QUANTILE_STEPS):
            doubtful = within * ((costs > low) & (costs < high))
            pivot = self._sums(limit, doubtful * costs) / self._sums(limit, doubtful)
            saves = self._sums(limit, within * (costs >= pivot * (1 - 1e-12))) > self.most[limit]
            low, high = np.where(saves, pivot, low), np.where(saves, high, pivot)
        return low

    def _sums(self, limit: Limit, values: Reals) -> Reals:
        return limit.sums(values, self._network)

    def _confined(self, weights: Reals) -> list[Reals]:
        """Return terms (B, S', W) whose sum bounds the weighted power, after each limit in turn."""
        found: list[Reals] = []
        for limit, most in self.most.items():
            allowed = -limit.least(-weights, self._network) * most
            terms = np.minimum(found[-1] if found else np.inf, weights * most)
            found.append(terms * np.minimum(allowed / self._sums(limit, terms), 1.0))
        return found
