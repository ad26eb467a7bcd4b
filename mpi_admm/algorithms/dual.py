"""The paper's baseline: dual decomposition with a fixed step. This is a reconstruction."""

import numpy as np

from ..bounds.stations import Evidence
from ..model.arrays import Reals
from ..model.batches import filled, powers_of, row_sums
from .method import Batch, Method
from .paper_power import PinnedCheck, beta

_DEFAULT_STEP = 0.1  # of beta


class DualDecomposition(Method):
    """P1 with a price u >= 0 on each link's amplitude, paid by the interferer to the victim."""

    per_draw = ("_check", "_step", "_price", "_sign")

    def __init__(self, batch: Batch) -> None:
        self._batch, self._check = batch, PinnedCheck(batch)
        block, step = batch.cells.block, batch.settings.step
        self._step = step / batch.cells.unit if step else _DEFAULT_STEP * beta(batch)
        self._price = filled((len(batch.cells), len(block.links)), 0.0)
        self._sign = self._price + np.where(np.arange(len(block.links)) < block.outgoing, 1, -1)

    def step(self) -> None:
        """Solve each cell at the prices, then take a subgradient step on them."""
        batch, linear = self._batch, self._sign * self._price
        self._answer = batch.solver.penalised(batch.targets, 0 * linear, linear)
        mine = self._answer.copies
        self._agreed = 0.5 * (mine + batch.swap(mine)[0])
        excess = self._sign * (mine - self._agreed)  # the interferer's copy less z, at both ends
        self._price = np.maximum(self._price + self._step[:, None] * excess, 0.0)

    def objective(self) -> Reals:
        """Return the sum power of the local solutions."""
        return row_sums(powers_of(self._answer.beams))

    def check(self) -> Evidence:
        """Solve (28) at the mean of the two copies."""
        return self._check.examine(self._answer, self._agreed)
