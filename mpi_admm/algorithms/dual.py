"""The paper's baseline: dual decomposition with a fixed step. This is a reconstruction."""

import numpy as np

from ..declarations.option import Option
from ..declarations.values import number
from ..formulations.min_power import MIN_POWER
from ..model.batches import filled
from .batch import Batch
from .decomposition import FAULTS, Decomposition, PinnedCheck, beta
from .method import Evidence

STEP = Option("step", number(0), "X", "dual: the step size [0.1 beta]")
_DEFAULT_STEP = 0.1  # of beta


class DualDecomposition(Decomposition):
    """P1 with a price u >= 0 on each link's amplitude, paid by the interferer to the victim."""

    name = "dual"
    objectives = (MIN_POWER,)
    options = FAULTS | {STEP: None}

    def __init__(self, batch: Batch) -> None:
        super().__init__(batch)
        block, step = batch.cells.block, batch.given.get("step")
        self._check, self._line = PinnedCheck(batch), batch.swapping_line(1)
        self._step = step / batch.cells.unit if step else _DEFAULT_STEP * beta(batch)
        self._price = filled((len(batch), len(block.links)), 0.0)
        self._sign = self._price + np.where(np.arange(len(block.links)) < block.outgoing, 1, -1)

    def round(self) -> Evidence:
        """Solve each cell at the prices, take a subgradient step on them, and solve (28)."""
        batch, linear = self.batch, self._sign * self._price
        answer = batch.solver.penalised(batch.goals, 0 * linear, linear)
        agreed = 0.5 * (answer.copies + self._line.swap([answer.copies])[0])
        excess = self._sign * (answer.copies - agreed)  # the interferer's copy less z, at both ends
        self._price = np.maximum(self._price + self._step[:, None] * excess, 0.0)
        return self._check.examine(answer, agreed)
