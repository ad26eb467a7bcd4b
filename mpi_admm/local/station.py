"""The local subproblems as the algorithms see them, whichever engine solves them."""

from functools import cached_property

import numpy as np

from ..model.arrays import Flags, Indices, Reals
from ..model.batches import PerDraw, either, filled
from ..model.cells import Cells
from ..model.effort import Effort
from .conic.solver import ConicEngine
from .outcome import (
    BUDGETED,
    EXACT,
    FAILED,
    PENALISED,
    PINNED,
    SOLVED,
    Answer,
    Engine,
    Memory,
    Task,
)
from .shape import Shape

SOLVERS = ("auto", "mosek", "clarabel", "newton")
_MOST_FAILURES, _MOST_TRIALS = 3, 15


def engine_for(shape: Shape, solver: str) -> Engine:
    """Return the solver that a block's cells go to first, with its fallbacks behind it."""
    if solver != "newton":
        return ConicEngine(shape, solver)
    from .newton.solver import NewtonEngine

    return NewtonEngine(shape, ConicEngine(shape, solver))


class LocalSolver(PerDraw):
    """Solves all of a rank's cells for a batch, each from where it last ended."""

    def __init__(self, cells: Cells, engine: Engine, name: str, effort: Effort) -> None:
        self.cells, self.name, self._engine, self._effort = cells, name, engine, effort
        self._pinned_memory: Memory | None = None
        self._trials: dict[int, Memory] = {}
        self._all = filled((len(cells), len(cells.block.stations)), True)
        self._failures: Indices | int = 0

    @cached_property
    def _memory(self) -> Memory:
        return Memory.blank(self.cells)

    def on(self, cells: Cells) -> "LocalSolver":
        """Return a solver for other channels of the same cells."""
        return LocalSolver(cells, self._engine, self.name, self._effort)

    def penalised(
        self, targets: Reals, quadratic: Reals, linear: Reals, accuracy: float = EXACT
    ) -> Answer:
        """Solve (22): minimise the power plus ``quadratic x^2 + linear x`` for each copy x."""
        no_budget = filled(self._all.shape, np.inf)
        task = Task(PENALISED, targets, quadratic, linear, no_budget, self._all, accuracy)
        return self._solve(task, self._memory)

    def expect(self, rows: Flags | None, prices: Reals) -> None:
        """Start some draws' next (22), or those of all, from these ``prices`` (B, U)."""
        self._memory.prices[:] = (
            prices if rows is None else either(rows, prices, self._memory.prices)
        )

    def give_up(self, answer: Answer) -> None:
        """Leave out of later rounds' (22) the cells that are infeasible, or that keep failing.

        Whether (22) is feasible depends on the targets alone, and not on the costs.
        """
        solved = answer.outcome == SOLVED
        if not solved.all():
            self._failures = self._failures + (failed := answer.outcome == FAILED)
            self._all = solved | (failed & (self._failures < _MOST_FAILURES))

    def pinned(self, targets: Reals, copies: Reals, budget: Reals) -> Answer:
        """Solve (28) and (52): minimise the power, at most ``budget``, with the copies held."""
        task = Task(PINNED, targets, copies, copies, budget, self._all)
        self._pinned_memory = self._pinned_memory or Memory.blank(self.cells)
        return self._solve(task, self._pinned_memory)

    def cap_prices(self) -> Reals:
        """Return the multipliers mu (B, O) of the outgoing copies, in the last `pinned` solve."""
        assert self._pinned_memory is not None
        return self._pinned_memory.multipliers

    def budgeted(
        self, trial: int, targets: Reals, costs: tuple[Reals, Reals], budget: Reals, wanted: Flags
    ) -> Answer:
        """Solve (46): minimise the cost of the copies within the ``budget``.

        A search tries much the same targets in every round, so each ``trial`` has its own memory.
        """
        if (trial := min(trial, _MOST_TRIALS)) not in self._trials:
            shared = {"within": self._memory.within, "beyond": self._memory.beyond}
            self._trials[trial] = Memory.blank(self.cells)._replace(**shared)
        return self._solve(Task(BUDGETED, targets, *costs, budget, wanted), self._trials[trial])

    def _solve(self, task: Task, memory: Memory) -> Answer:
        answer = Answer.blank(self.cells)
        with self._effort.solving(int(np.count_nonzero(task.wanted))):
            self._engine.solve(self.cells, task, answer, memory, self._effort)
        return answer
