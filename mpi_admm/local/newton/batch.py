"""The compiled loop over the realizations and the cells of a rank."""

import numpy as np

from ...model.arrays import Complexes, Reals
from ..mmse import Filters, Shape, load_cell
from ..outcome import BUDGETED, INFEASIBLE, PINNED, SOLVED, Answer, Task
from .budget import spend_budget
from .cell import cell_power, solve_cell
from .state import Links, Users
from .transfer import load_costs, store_answer


def solve_batch(
    shape: Shape, own: Complexes, cross: Complexes, task: Task, answer: Answer, memory: Reals,
    filters: Filters, users: Users, links: Links,
) -> None:  # fmt: skip
    """Solve every wanted cell. A row of ``memory`` is lambda, mu, and three values a cell."""
    all_users, all_links = own.shape[1], cross.shape[1]
    for row in range(own.shape[0]):
        for cell in range(len(shape.dimensions)):
            if not task.wanted[row, cell]:
                continue
            sizes = load_cell(filters, shape, cell, own[row], cross[row])
            served, heard, _ = sizes
            user, end = shape.user_start[cell], all_users + shape.out_start[cell]
            for k in range(heard):
                filters.weights[k] = memory[row, user + k if k < served else end + k - served]
            if served == 0:
                load_costs(shape, cell, task, row, 1.0, users, links)
                for link in range(heard):
                    links.amplitude[link] = 0.0
                outcome = SOLVED
            elif task.kind == BUDGETED:
                notes = memory[row, all_users + all_links + 3 * cell :]
                outcome = spend_budget(shape, cell, task, row, notes, sizes, filters, users, links)
            else:
                load_costs(shape, cell, task, row, 1.0, users, links)
                ceiling = task.budget[row, cell] if task.kind == PINNED else np.inf
                outcome = solve_cell(filters, users, links, sizes, ceiling, task.accuracy)
                if outcome == SOLVED and cell_power(filters, users, served) > ceiling:
                    outcome = INFEASIBLE
            answer.outcome[row, cell] = outcome
            if outcome == SOLVED:
                store_answer(shape, cell, answer, row, sizes, filters, users, links)
                for k in range(heard):
                    memory[row, user + k if k < served else end + k - served] = filters.weights[k]
