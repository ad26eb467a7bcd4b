"""The compiled loop over the realizations and the cells of a rank."""

import numpy as np

from ...model.arrays import Complexes, Reals
from ..kernels import kernel
from ..mmse import Filters, Shape, load_cell, scaled
from ..outcome import BUDGETED, FAILED, INFEASIBLE, PINNED, SOLVED, Answer, Task
from .cell import cell_power, solve_cell
from .state import Links, Users

_SLACK = 1e8  # a budget this cheap beside the copies' cost counts as free
_NO_ROOM = 1e-9  # a pinned copy of 0 is given this much, in noise amplitudes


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
                _load_costs(shape, cell, task, row, 1.0, users, links)
                for link in range(heard):
                    links.amplitude[link] = 0.0
                outcome = SOLVED
            elif task.kind == BUDGETED:
                notes = memory[row, all_users + all_links + 3 * cell :]
                outcome = _spend_budget(shape, cell, task, row, notes, sizes, filters, users, links)
            else:
                _load_costs(shape, cell, task, row, 1.0, users, links)
                ceiling = task.budget[row, cell] if task.kind == PINNED else np.inf
                outcome = solve_cell(filters, users, links, sizes, ceiling, task.accuracy)
                if outcome == SOLVED and cell_power(filters, users, served) > ceiling:
                    outcome = INFEASIBLE
            answer.outcome[row, cell] = outcome
            if outcome == SOLVED:
                _store(shape, cell, answer, row, sizes, filters, users, links)
                for k in range(heard):
                    memory[row, user + k if k < served else end + k - served] = filters.weights[k]


@kernel
def _load_costs(
    shape: Shape, cell: int, task: Task, row: int, strength: float, users: Users, links: Links
) -> None:
    """Take a cell's targets and costs, the costs times ``strength``; 0 cuts the links off."""
    first, last = shape.user_start[cell], shape.user_start[cell + 1]
    base, pinned = shape.in_start[first], task.kind == PINNED
    for user in range(last - first):
        users.target[user] = task.targets[row, first + user]
        users.start[user + 1] = shape.in_start[first + user + 1] - base
    for link in range(shape.in_start[last] - base):
        users.quadratic[link] = np.inf if pinned else strength * task.quadratic[row, base + link]
        users.linear[link] = users.copy[link] = strength * task.linear[row, base + link]
    base = shape.out_start[cell]
    for link in range(shape.out_start[cell + 1] - base):
        quadratic = strength * task.quadratic[row, base + link]
        linear = strength * task.linear[row, base + link]
        if pinned:
            quadratic, cap, toll = np.inf, max(linear, _NO_ROOM), 0.0
        elif linear < 0.0:
            cap, toll = -0.5 * linear / quadratic, 0.0
        else:
            cap, toll = 0.0, 0.5 * linear
        links.quadratic[link], links.cap[link], links.toll[link] = quadratic, cap, toll


@kernel
def _store(
    shape: Shape, cell: int, answer: Answer, row: int, sizes: tuple[int, int, int],
    filters: Filters, users: Users, links: Links,
) -> None:  # fmt: skip
    served, heard, size = sizes
    first = shape.user_start[cell]
    for user in range(served):
        amplitude = np.sqrt(users.signal[user])
        for i in range(size):
            answer.beams[row, first + user, i] = scaled(
                filters.response[user, heard + i], amplitude
            )
        answer.prices[row, first + user] = filters.weights[user]
    for link in range(heard - served):
        copy = max(links.amplitude[link], links.cap[link])
        answer.copies[row, shape.out_start[cell] + link] = copy
    for link in range(users.start[served]):
        answer.copies[row, shape.in_start[first] + link] = users.copy[link]


@kernel
def _spend_budget(
    shape: Shape, cell: int, task: Task, row: int, notes: Reals, sizes: tuple[int, int, int],
    filters: Filters, users: Users, links: Links,
) -> int:  # fmt: skip
    """Solve (46): find the strength 1 / nu of the costs at which the power is the budget.

    The power rises with the strength, so this is a bracketed secant search in logarithms.
    ``notes`` keeps the last strength, and the highest target known to be within the budget and
    the lowest known to be beyond it. Successive tasks must scale all of a cell's targets alike.
    """
    served = sizes[0]
    budget, level = task.budget[row, cell], task.targets[row, shape.user_start[cell]]
    if 0.0 < notes[2] <= level:
        return INFEASIBLE
    if level > notes[1]:
        _load_costs(shape, cell, task, row, 0.0, users, links)
        filters.weights[0] = 0.0
        outcome = solve_cell(filters, users, links, sizes, budget, task.accuracy)
        if outcome == FAILED:
            return FAILED
        if outcome == INFEASIBLE or cell_power(filters, users, served) > budget:
            notes[2] = level
            return INFEASIBLE
        notes[0], notes[1] = 0.0, level
    stiffest = 0.0
    for end in range(shape.out_start[cell], shape.out_start[cell + 1]):
        stiffest = max(stiffest, task.quadratic[row, end])
    first, last = shape.user_start[cell], shape.user_start[cell + 1]
    for end in range(shape.in_start[first], shape.in_start[last]):
        stiffest = max(stiffest, task.quadratic[row, end])
    natural = np.log(budget / (stiffest if stiffest > 0.0 else 1.0))
    top, low, high = natural + np.log(_SLACK), -np.inf, np.inf
    now = np.log(notes[0]) if notes[0] > 0.0 else natural
    before, miss_before, reach = now, 0.0, 1.0
    for attempt in range(80):
        _load_costs(shape, cell, task, row, np.exp(now), users, links)
        if solve_cell(filters, users, links, sizes, np.inf, task.accuracy) != SOLVED:
            return FAILED
        miss = np.log(cell_power(filters, users, served) / budget)
        # A bracket narrower than the cell's own tolerance is as good as a root.
        settled = abs(miss) < 3e-7 or (high - low < 1e-6 and abs(miss) < 1e-3)
        if settled or (miss < 0.0 and now >= top - 1e-9):
            notes[0] = np.exp(now)
            return SOLVED
        low, high = (now, high) if miss < 0.0 else (low, now)
        slope = (miss - miss_before) / (now - before) if attempt else 0.3
        reach *= 3.0
        step = -miss / slope if slope > 0.0 else -np.sign(miss) * reach
        then = min(now + min(max(step, -reach), reach), top)
        if high - low < np.inf and (not low < then < high or (attempt % 4 == 3 and attempt > 4)):
            then = 0.5 * (low + high)
        before, miss_before, now = now, miss, then
    return FAILED
