"""The compiled engine: its loops over the draws and the cells of a rank."""

import numpy as np

from ...kernels.lanes import Index, where
from ...kernels.runner import kernel, runner
from ...model.arrays import Complexes
from ...model.cells import SILENT, Cells
from ...model.effort import Effort
from ..mmse import load_channels, load_weights
from ..outcome import BUDGETED, FAILED, INFEASIBLE, SOLVED, Answer, Engine, Memory, Task
from ..shape import Cell, Dealer, Queue, Shape, deal, enqueue
from .budget import spend_budget
from .cell import ALL_STEPS, cell_power, solve_cell
from .state import Krylov, State
from .transfer import load_costs, store_links, store_users

_QUICK_STEPS = 8

Work = tuple[Shape, Queue, State]


class NewtonEngine:
    """Solves a block's cells in one compiled call, and hands on what it cannot verify."""

    def __init__(self, shape: Shape, fallback: Engine) -> None:
        self._fallback, self._krylov = fallback, Krylov.allocate(shape)
        self._dealer = Dealer(shape, True, State.allocate(shape))

    def solve(
        self, cells: Cells, task: Task, answer: Answer, memory: Memory, effort: Effort
    ) -> None:
        """Fill in the wanted cells, starting from the prices in ``memory``."""
        work = self._dealer.work(len(cells))
        loop = runner(spend_budgets if task.kind == BUDGETED else solve_cells, compiled=True)
        loop(work, self._krylov, (cells.own, cells.cross), task, (answer, memory))
        effort.solvers.add("newton")
        failed = answer.outcome == FAILED
        if count := int(np.count_nonzero(failed)):
            effort.fallbacks += count
            self._fallback.solve(cells, task._replace(wanted=failed), answer, memory, effort)


def solve_cells(
    work: Work,
    krylov: Krylov | None,
    channels: tuple[Complexes, Complexes],
    task: Task,
    into: tuple[Answer, Memory],
) -> None:
    """Solve (22), (28) or (52) in every wanted cell.

    A cell that needs more than a few steps is put aside, and solved again beside others like it.
    """
    shape, queue, state = work
    count = enqueue(queue, len(task.wanted), task.wanted)
    for steps in (_QUICK_STEPS, ALL_STEPS):
        start = 0
        while start < count:
            cell, start = deal(shape, queue, start, count)
            load_channels(state.filters, cell, *channels)
            load_weights(state.filters, cell, into[1].prices, into[1].multipliers)
            ceiling = task.budget[cell.row, cell.index] + 1e25 * SILENT  # silent users fit in 0
            load_costs(shape, cell, task, 1.0 + 0.0 * cell.links, state.users, state.links)
            outcome = SOLVED + 0 * cell.links
            if cell.served:
                goal = ceiling, task.accuracy, steps
                outcome = solve_cell(state, krylov, cell, cell.links >= 0, goal)
                dear = cell_power(state.filters, state.users, cell.served) > ceiling
                outcome = where((outcome == SOLVED) & dear, INFEASIBLE, outcome)
            _store(shape, state, cell, outcome, into)
        slow = 0
        for place in range(count):
            row, index = queue.row[place], queue.cell[place]
            if into[0].outcome[row, index] == FAILED:
                queue.row[slow], queue.cell[slow], slow = row, index, slow + 1
        count = slow


def spend_budgets(
    work: Work,
    krylov: Krylov | None,
    channels: tuple[Complexes, Complexes],
    task: Task,
    into: tuple[Answer, Memory],
) -> None:
    """Solve (46) in every wanted cell."""
    shape, queue, state = work
    start, count = 0, enqueue(queue, len(task.wanted), task.wanted)
    while start < count:
        cell, start = deal(shape, queue, start, count)
        load_channels(state.filters, cell, *channels)
        load_weights(state.filters, cell, into[1].prices, into[1].multipliers)
        outcome = SOLVED + 0 * cell.links
        if cell.served:
            outcome = spend_budget(shape, state, krylov, cell, task, into[1])
        else:
            load_costs(shape, cell, task, 1.0 + 0.0 * cell.links, state.users, state.links)
        _store(shape, state, cell, outcome, into)


@kernel
def _store(
    shape: Shape, state: State, cell: Cell, outcome: Index, into: tuple[Answer, Memory]
) -> None:
    answer, memory = into
    for link in range(0 if cell.served else cell.heard):
        state.links.amplitude[link] = 0.0
    answer.outcome[cell.row, cell.index] = outcome
    store_users(shape, cell, outcome == SOLVED, state.filters, state.users, into)
    store_links(cell, outcome == SOLVED, state.filters, state.links, answer.copies, memory)
