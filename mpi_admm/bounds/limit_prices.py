"""The search for the prices of the power limits."""

import numpy as np

from ..model.arrays import Flags, Reals
from ..model.batches import PerDraw
from .limits import Limits

_DEPTH = 4  # of Anderson mixing
_RIDGE = 1e-5
_SHRINK, _GROW, _SHORTEST_REACH = 0.5, 1.1, 0.2
_LONGEST_AIM, _LONGEST_STEP = 2.0, 3.0  # in the logarithm of a cost


class LimitPrices(PerDraw):
    """The cost (B, S', W) of each group of antennas, which rises while the group is overloaded.

    A group's power falls at most as the square of its cost. Each station finds the costs that would
    then meet its limits, which is a safe step. Anderson mixing of the logarithms lengthens it.
    """

    per_draw = ("costs", "miss", "_moves", "_changes", "_last", "_known", "_reach", "_promised")

    def __init__(self, limits: Limits, costs: Reals) -> None:
        self._limits, self._round = limits, 0
        self.costs, self.miss = costs, np.ones(len(costs))  # the longest safe step
        self._moves, self._changes = np.zeros((2, len(costs), _DEPTH, *costs.shape[1:]))
        self._last = np.zeros((len(costs), 2, *costs.shape[1:]))  # the log costs and the safe step
        self._known = np.zeros(len(costs), bool)  # in the last round
        self._reach = np.full(len(costs), _LONGEST_STEP)  # halved when a step lowers the dual
        self._promised = np.zeros(costs.shape)  # the dual's slope before the last step

    def update(self, usage: Reals, known: Flags, margin: Reals, floor: Reals) -> None:
        """Aim a ``margin`` inside the limits, for the draws whose ``usage`` is ``known``."""
        now = np.log(self.costs)
        aim = np.maximum(self._meeting_costs(usage * (1 + margin) * self.costs**2), floor)
        safe = np.clip(np.log(aim) - now, -_LONGEST_AIM, _LONGEST_AIM)
        stake = usage * self.costs
        safe[~known] = stake[~known] = 0.0
        self.miss = self._limits.largest(np.abs(safe))

        slot, self._round = self._round % _DEPTH, self._round + 1
        self._moves[:, slot] = now - self._last[:, 0]
        self._changes[:, slot] = safe - self._last[:, 1]
        self._last[:, 0], self._last[:, 1] = now, safe
        self._forget(~(known & self._known))
        self._known = known
        step, reach = self._mixed(safe, stake, slot), self._reach[:, None, None]
        self.costs = np.maximum(np.exp(now + np.clip(step, -reach, reach)), floor)

    def _mixed(self, safe: Reals, stake: Reals, slot: int) -> Reals:
        """Return Anderson's step, in which each group counts by its ``stake`` in the objective.

        Where that step would lower the dual, return the safe one and start afresh.
        """
        ahead, (rows, columns) = self._moves + self._changes, np.triu_indices(_DEPTH)
        weighted, slope = self._changes * stake[:, None], safe * stake
        terms = [
            np.einsum("bisw,bjsw->bijs", weighted, self._changes)[:, rows, columns],
            np.einsum("bisw,bsw->bis", self._changes, slope),
            np.einsum("bisw,bsw->bis", ahead, slope),
            np.einsum("bsw,bsw->bs", safe, slope)[:, None],
            np.einsum("bsw,bsw->bs", self._moves[:, slot], slope + self._promised)[:, None],
        ]
        totals = self._limits.backhaul.totals(np.concatenate(terms, axis=1))
        products, right, rises, rise = np.split(totals, np.cumsum([len(rows), _DEPTH, _DEPTH]), 1)
        growth = np.where(rise[:, 1] < 0, _SHRINK, _GROW)
        self._reach = np.clip(self._reach * growth, _SHORTEST_REACH, _LONGEST_STEP)
        self._promised, gram = slope, np.empty((len(safe), _DEPTH, _DEPTH))
        gram[:, rows, columns] = gram[:, columns, rows] = products * (
            1 + _RIDGE * (rows == columns)
        )
        shares = np.linalg.solve(gram + 1e-290 * np.eye(_DEPTH), right[:, :, None])[:, :, 0]
        downhill = ~((shares * rises).sum(axis=1) <= rise[:, 0])
        shares[downhill] = 0.0
        self._forget(downhill)
        return safe - np.einsum("bi,bisw->bsw", shares, ahead)

    def _forget(self, rows: Flags) -> None:
        self._moves[rows] = self._changes[rows] = 0.0

    def _meeting_costs(self, pull: Reals) -> Reals:
        """Return the least costs that meet the limits, if a group takes ``pull / cost^2``."""
        budget, antenna = self._limits.budget, self._limits.antenna
        if antenna is None:
            assert budget is not None
            return np.sqrt(pull / budget[:, :, None])
        squares = pull / antenna
        if budget is None:
            return np.sqrt(squares)
        # Water-filling: the dearest antennas sit on their limits, and the others share the rest.
        order = np.argsort(-squares, axis=2)
        pull, antenna = (np.take_along_axis(x, order, axis=2) for x in (pull, antenna))
        left = budget[:, :, None] - (antenna.cumsum(axis=2) - antenna)
        rest = pull[:, :, ::-1].cumsum(axis=2)[:, :, ::-1]
        level = np.where(left > 0, rest / left, np.inf).min(axis=2)
        return np.sqrt(np.maximum(squares, (level * (budget <= self._limits.most()))[:, :, None]))
