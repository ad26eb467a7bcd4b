"""Problem (46), as a search over (22) for the multiplier of the power budget."""

import numpy as np

from ...kernels.runner import kernel
from ...model.arrays import Reals
from ..mmse import Filters, Shape
from ..outcome import FAILED, INFEASIBLE, SOLVED, Task
from .cell import cell_power, solve_cell
from .state import Links, Users
from .transfer import load_costs

_SLACK = 1e8  # a budget this cheap beside the copies' cost counts as free


@kernel
def spend_budget(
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
        load_costs(shape, cell, task, row, 0.0, users, links)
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
    before, miss_before, stride = now, 0.0, 1.0
    for attempt in range(80):
        load_costs(shape, cell, task, row, np.exp(now), users, links)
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
        stride *= 3.0
        step = -miss / slope if slope > 0.0 else -np.sign(miss) * stride
        then = min(now + min(max(step, -stride), stride), top)
        if high - low < np.inf and (not low < then < high or (attempt % 4 == 3 and attempt > 4)):
            then = 0.5 * (low + high)
        before, miss_before, now = now, miss, then
    return FAILED
