"""The prices of the limits on power, which rise while a limit is passed."""

import numpy as np

from ..bounds.price_step import Aim
from ..bounds.safe_step import Caps
from ..bounds.waves import Powers
from ..model.arrays import Flags, Reals
from ..model.batches import PerDraw, blank, either, filled, of_draws
from .batch import Batch

_FIRST_MOVES, _LASTING = 4, 3  # the curvature is found for each of the first, then for every third


class LimitPrices(PerDraw):
    """Moves the cost of each group of antennas, and splits it into the limits' prices.

    If ``normalised``, the prices always charge 1 for the limits, since only their ratios count.
    The loads aim inside the limits by a `margin`, where that costs a group at most ``allowance``.
    """

    def __init__(
        self, batch: Batch, costs: Reals, floor: Reals, normalised: bool, allowance: float = np.inf
    ) -> None:
        self._batch, self._normalised = batch, normalised
        self._can_bind = batch.limits.can_bind()
        self._set(np.maximum(costs, floor) + np.zeros(batch.limits.groups))
        self.margin = np.zeros(len(batch))  # to be changed in place
        aim = Aim(allowance, self.margin, normalised)
        self._state, self._count = batch.price_step.begin(self._caps(floor), aim), 0
        self._curvature, self._curved_at = blank(*self.costs.shape[:2], 0), self.costs
        self._moves = np.zeros(len(batch), np.int64)
        self.distance = np.ones(len(batch))  # to the costs that are called for, in logarithms

    def find_curvature(self, powers: Powers, moving: Flags) -> None:
        """Make the next step Newton's, given power control's answer under the present costs.

        Only the draws whose prices are ``moving`` need it, and after their first steps it lasts.
        """
        batch, (draws, stations, width) = self._batch, self.costs.shape
        if not self._count:
            self._curvature = filled((draws, stations, width**2), 0.0)
        self._moves = self._moves + moving
        due = (self._moves <= _FIRST_MOVES) | ((self._moves - _FIRST_MOVES) % _LASTING == 0)
        (rows,) = (due & moving).nonzero()
        if not rows.size:
            return
        blocks = batch.curvature.blocks
        given = batch.cells, powers, self.cell_costs, batch.membership
        if rows.size == draws:
            self._curvature, self._curved_at = blocks(*given), self.costs
            return
        with batch.backhaul.ledger.only(rows):
            self._curvature[rows] = blocks(*of_draws(given, rows))
        self._curved_at = either(due & moving, self.costs, self._curved_at)

    def update(self, usage: Reals, known: Flags) -> None:
        """Take a step for the draws whose groups' ``usage`` (B, S', W) is ``known``."""
        costs, self.distance = self._batch.price_step.take(
            self._count, self._state, self.costs, usage, known, self._curvature, self._curved_at
        )
        self._count += 1
        self._set(costs)

    def _caps(self, floor: Reals) -> Caps:
        limits, (draws, stations, width) = self._batch.limits, self.costs.shape
        shapes = (1, 1), (stations, 1), (stations, width)  # by the number of a limit's axes
        network, station, group = caps = [filled((draws, *shape), np.inf) for shape in shapes]
        for limit, most in limits.most.items():
            cap = caps[len(limit.array.axes)]
            np.minimum(cap, most, out=cap, where=self._can_bind[limit] > 0)
        pooled = any(not limit.array.axes for limit in limits.most)
        return Caps(group, station, network, pooled, limits.weights, floor)

    def _set(self, costs: Reals) -> None:
        limits = self._batch.limits
        self.prices = limits.split(costs, self._can_bind)
        self.charge = limits.charge(self.prices)  # (B,)
        if self._normalised:
            for prices in self.prices.values():
                prices /= self.charge[:, None, None]
            self.charge = self.charge / self.charge
        self.costs = limits.costs(self.prices)  # (B, S', W)
        self.cell_costs = self._batch.membership.spread(self.costs)  # (B, S, C W)
