"""The compiled engine."""

import numpy as np

from ...kernels.runner import runner
from ...model.arrays import Reals
from ...model.cells import Cells
from ..mmse import Filters, Shape
from ..outcome import FAILED, Answer, Engine, Tally, Task
from .batch import solve_batch
from .state import Links, Users


class NewtonEngine:
    """Solves a block's cells in one compiled call, and hands on what it cannot verify."""

    def __init__(self, shape: Shape, fallback: Engine) -> None:
        self._shape, self._fallback = shape, fallback
        self._scratch = Filters.allocate(shape), Users.allocate(shape), Links.allocate(shape)
        self._solve = runner(solve_batch, compiled=True)

    def solve(self, cells: Cells, task: Task, answer: Answer, memory: Reals, tally: Tally) -> None:
        """Fill in the wanted cells, starting from the prices in ``memory``."""
        self._solve(self._shape, cells.own, cells.cross, task, answer, memory, *self._scratch)
        tally.used.add("newton")
        failed = answer.outcome == FAILED
        if count := int(np.count_nonzero(failed)):
            tally.fallbacks += count
            self._fallback.solve(cells, task._replace(wanted=failed), answer, memory, tally)
