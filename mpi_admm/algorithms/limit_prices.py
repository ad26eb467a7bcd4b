"""The prices of the limits on power, which rise while a limit is passed."""

import numpy as np

from ..model.arrays import Flags, Reals
from ..model.batches import PerDraw
from .batch import Batch

_LONGEST_SAFE_STEP = 2.0  # in the logarithm of a cost


class LimitPrices(PerDraw):
    """Moves the cost of each group of antennas, and splits it into the limits' prices.

    If ``normalised``, the prices always charge 1 for the limits, since only their ratios count.
    """

    def __init__(self, batch: Batch, costs: Reals, floor: Reals, normalised: bool) -> None:
        self._batch, self._floor, self._normalised = batch, floor, normalised
        self._can_bind = batch.limits.can_bind()
        self._set(np.maximum(costs, floor) + np.zeros(batch.limits.groups))
        self._memory = batch.price_step.memory(self.costs.shape)
        self._count = 0
        self._known = np.zeros(len(batch), bool)  # the usage, in the last step
        self.distance = np.ones(len(batch))  # to the costs that are called for, in logarithms

    def update(self, usage: Reals, known: Flags) -> None:
        """Take a step for the draws whose groups' ``usage`` (B, S', W) is ``known``."""
        batch, now = self._batch, np.log(self.costs)
        called_for = batch.limits.meeting_costs(self.costs, usage, self._floor, self._can_bind)
        safe = np.log(called_for) - now
        safe = np.minimum(np.maximum(safe, -_LONGEST_SAFE_STEP), _LONGEST_SAFE_STEP)
        spent = usage * self.costs
        if not known.all():
            safe[~known] = spent[~known] = 0.0
        fresh = ~(known & self._known)
        step, self.distance = batch.price_step.take(
            self._count, self._memory, now, safe, spent, fresh
        )
        self._count += 1
        self._known = known
        self._set(np.maximum(np.exp(now + step), self._floor))

    def _set(self, costs: Reals) -> None:
        limits = self._batch.limits
        self.prices = limits.split(costs, self._can_bind)
        self.charge = limits.charge(self.prices)  # (B,)
        if self._normalised:
            self.prices = {
                limit: x / self.charge[:, None, None] for limit, x in self.prices.items()
            }
            self.charge = np.ones(len(costs))
        self.costs = limits.costs(self.prices)  # (B, S', W)
        self.cell_costs = self._batch.membership.spread(self.costs)  # (B, S, C W)
