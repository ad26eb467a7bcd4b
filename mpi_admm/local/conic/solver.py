"""The conic engine: one cvxpy solve for each cell of a batch."""

from typing import TYPE_CHECKING

import numpy as np

from ...model.arrays import Reals
from ...model.cells import SILENT, Cells
from ...model.effort import Effort
from ..outcome import BUDGETED, FAILED, INFEASIBLE, PINNED, SOLVED, Answer, Memory, Task
from ..shape import Shape
from .backends import Backends

if TYPE_CHECKING:
    from .scaling import CellData

_MARGIN = 2e-7  # how far a pinned cell's beams may miss a constraint and still be believed


class ConicEngine:
    """Solves a block's cells one by one. cvxpy is loaded when the first one is."""

    def __init__(self, shape: Shape, solver: str) -> None:
        self._shape, self._solver = shape, solver

    def solve(
        self, cells: Cells, task: Task, answer: Answer, memory: Memory, effort: Effort
    ) -> None:
        """Fill in the wanted cells. Each solve starts afresh, and only writes to ``memory``."""
        self._backends, self._memory = Backends(self._solver, effort), memory
        for row, cell in np.argwhere(task.wanted).tolist():
            answer.outcome[row, cell] = self._solve_cell(cells, task, answer, row, cell)

    def _solve_cell(self, cells: Cells, task: Task, answer: Answer, row: int, cell: int) -> int:
        from .scaling import CellData, solve_cell

        served, out = cells.block.own(cell), cells.block.out(cell)
        size, sounding = self._shape.dimensions[cell], cells.own[row, served].any(axis=1)
        answer.prices[row, served] = ~sounding * SILENT
        if not len(own := served.start + np.flatnonzero(sounding)):
            linear, quadratic = task.linear[row, out], task.quadratic[row, out]
            if task.kind != PINNED:
                linear = -0.5 * linear / np.where(linear < 0, quadratic, 1.0)
            answer.copies[row, out] = np.maximum(linear, 0.0)
            return SOLVED
        start, stop = self._shape.in_start[own], self._shape.in_start[own + 1]
        table = start[:, None] + np.arange((stop - start).max())
        real = np.concatenate([np.ones(out.stop - out.start, bool), *(table < stop[:, None])])
        ends = np.concatenate([np.arange(out.start, out.stop), table.ravel()])[real]
        quadratic, linear = np.zeros((2, len(real)))
        quadratic[real], linear[real] = task.quadratic[row, ends], task.linear[row, ends]
        channels = np.concatenate([cells.own[row, own, :size], cells.cross[row, out, :size]])
        targets, budget = task.targets[row, own], task.budget[row, cell]

        data = CellData(task.kind, channels, targets, quadratic, linear, budget)
        try:
            outcome, found = solve_cell(data, self._backends)
        except ValueError:  # numpy's and cvxpy's word for data that has overflowed
            return FAILED
        if found is None:
            return INFEASIBLE if outcome == FAILED and self._beyond_budget(data) else outcome
        received = np.abs(channels.conj() @ found.beams.T) ** 2
        if task.kind != PINNED:
            # A copy that costs nothing is left anywhere above its amplitude; take the least.
            amplitudes = np.sqrt(received[len(targets) :].sum(axis=1))
            found.copies[: len(amplitudes)] = np.maximum(
                amplitudes, data.centre()[: len(amplitudes)]
            )
        elif not _meets_pins(received, targets, linear):
            return FAILED
        elif np.linalg.norm(found.beams) ** 2 > budget:
            return INFEASIBLE
        answer.beams[row, own, :size] = found.beams
        answer.copies[row, ends] = found.copies[real]
        answer.prices[row, own] = found.prices
        if task.kind == PINNED:
            self._memory.multipliers[row, out] = found.multipliers
        return SOLVED

    def _beyond_budget(self, data: "CellData") -> bool:
        """Whether a failed (46) is infeasible, by the least power of the cell without its links."""
        from .scaling import solve_cell

        if data.kind != BUDGETED:
            return False
        own, none = data.channels[: len(data.targets)], np.zeros(0)
        alone = data._replace(kind=PINNED, channels=own, quadratic=none, linear=none)
        try:
            outcome, found = solve_cell(alone, self._backends)
        except ValueError:
            return False
        least = 0.0 if found is None else np.linalg.norm(found.beams) ** 2
        return bool(outcome == INFEASIBLE or least > data.budget * (1 - _MARGIN))


def _meets_pins(received: Reals, targets: Reals, copies: Reals) -> bool:
    """Check beams that are to stand as an answer, from the powers (K + J, K) they deliver."""
    served = len(targets)
    allowed, incoming = np.split(copies**2, [len(received) - served])
    signal = received.diagonal()
    rest = (received[:served] * (1 - np.eye(served))).sum(axis=1)
    rest += 1 + incoming.reshape(served, -1).sum(axis=1)
    leaks = received[served:].sum(axis=1) > allowed * (1 + _MARGIN) + 0.1 * _MARGIN
    return bool(np.all(signal >= targets * rest * (1 - _MARGIN)) and not leaks.any())
