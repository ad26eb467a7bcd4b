"""Primal decomposition for P1, after the paper's reference 13. This is a reconstruction.

Each link has a cap z on its interference, which its interferer keeps and its victim plans for. So
the stations' solutions together are feasible in every round in which each has one.
"""

import numpy as np

from ..formulations.min_power import MIN_POWER
from ..local.outcome import SOLVED
from ..model.batches import filled
from .batch import Batch
from .decomposition import Decomposition, PinnedCheck
from .method import Evidence

_FIRST_STEP = 0.5  # in the logarithm of a cap; it shrinks as the root of the round
_MOST_POWER = 1e6  # over a station's without interference
_EXTREME = 50.0  # the logarithm of the price of a station that has no solution


class PrimalDecomposition(Decomposition):
    """A cap moves against the subgradient of the sum power, ``2 z (lambda - mu)``, normalised."""

    name = "primal"
    objectives = (MIN_POWER,)
    rounds = 1000

    def __init__(self, batch: Batch) -> None:
        super().__init__(batch)
        self._check, self._round = PinnedCheck(batch), 0
        self._logs = filled((len(batch), len(batch.cells.block.links)), 0.0)  # of z
        self._line = batch.swapping_line(2)

    def round(self) -> Evidence:
        """Solve (28) at each station, swap the caps and their prices, and move the caps."""
        batch, block, caps = self.batch, self.batch.cells.block, np.exp(self._logs)
        answer = batch.solver.pinned(batch.goals, caps, _MOST_POWER * batch.free_power())
        prices = np.concatenate(
            [batch.solver.cap_prices(), answer.prices[:, block.in_user]], axis=1
        )
        solved = (answer.outcome == SOLVED)[:, block.end_station]
        mine = np.where(solved, np.clip(np.log(prices), -_EXTREME, _EXTREME), _EXTREME)
        logs, theirs = self._line.swap([self._logs, mine])
        self._round += 1
        slope = np.tanh(0.5 * (mine - theirs))  # the difference of the prices, over their sum
        slope[:, : block.outgoing] *= -1
        moved = 0.5 * (self._logs + logs) - _FIRST_STEP / np.sqrt(self._round) * slope
        self._logs = np.where(self._line.fresh, moved, self._logs)
        return self._check.examine(answer, None if batch.faults.harmless else caps)
