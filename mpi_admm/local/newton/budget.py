"""Problem (46), as a search over (22) for the multiplier of the power budget."""

import numpy as np

from ...kernels.lanes import Index, Real, some, where
from ...kernels.runner import kernel
from ..outcome import FAILED, INFEASIBLE, SOLVED, Memory, Task
from ..shape import Cell, Shape
from .cell import ALL_STEPS, cell_power, solve_cell
from .state import Krylov, Links, State, Users
from .transfer import load_costs

_SLACK = 1e8  # a budget this cheap beside the copies' cost counts as free
_TRIALS = 80


@kernel
def spend_budget(
    shape: Shape, state: State, krylov: Krylov | None, cell: Cell, task: Task, memory: Memory
) -> Index:
    """Solve (46): find the strength 1 / nu of the costs at which the power is the budget.

    The power rises with the strength, so this is a bracketed secant search in logarithms. Before
    it, a target higher than any known to be within the budget is tried with no costs at all.
    Successive tasks must scale all of a cell's targets alike.
    """
    filters, users, links, _, _ = state
    place = cell.row, cell.index
    budget, beyond = task.budget[place], memory.beyond[place]
    level = task.targets[cell.row, cell.first]
    outcome = where((beyond > 0.0) & (beyond <= level), INFEASIBLE, FAILED)
    untried = (outcome == FAILED) & (level > memory.within[place])
    strength = where(untried, 0.0, memory.strength[place])
    load_costs(shape, cell, task, 1.0 + 0.0 * level, users, links)
    natural = np.log(budget / _stiffest(users, links, cell))
    top, low, high = natural + np.log(_SLACK), -np.inf, np.inf
    now = where(strength > 0.0, np.log(strength), natural)
    before, miss_before, stride, live = now, 0.0, 1.0, outcome == FAILED
    for trial in range(-1 if some(untried) else 0, _TRIALS):
        wanted, ceiling = (untried, budget) if trial < 0 else (live, budget + np.inf)
        filters.weights[0] = where(wanted & (trial < 0), 0.0, filters.weights[0])
        load_costs(shape, cell, task, np.exp(now) * (trial >= 0), users, links)
        solved = solve_cell(state, krylov, cell, wanted, (ceiling, task.accuracy, ALL_STEPS))
        miss = np.log(cell_power(filters, users, cell.served) / budget)
        if trial < 0:
            dear = untried & ((solved == INFEASIBLE) | ((solved == SOLVED) & (miss > 0.0)))
            live &= ~dear & (solved == SOLVED)
            outcome, memory.beyond[place] = (
                where(dear, INFEASIBLE, outcome),
                where(dear, level, beyond),
            )
            memory.within[place] = where(untried & live, level, memory.within[place])
        else:
            # A bracket narrower than the cell's own tolerance is as good as a root.
            settled = (abs(miss) < 3e-7) | ((high - low < 1e-6) & (abs(miss) < 1e-3))
            settled |= (miss < 0.0) & (now >= top - 1e-9)
            live &= solved == SOLVED
            outcome, live = where(live & settled, SOLVED, outcome), live & ~settled
            low, high = where(miss < 0.0, now, low), where(miss < 0.0, high, now)
            slope = (miss - miss_before) / (now - before) if trial else 0.3 + 0.0 * now
            stride *= 3.0
            step = where(slope > 0.0, -miss / slope, where(miss < 0.0, stride, -stride))
            then = min(now + min(max(step, -stride), stride), top)
            astray = ~((low < then) & (then < high)) | (trial % 4 == 3 and trial > 4)
            then = where((high - low < np.inf) & astray, 0.5 * (low + high), then)
            before, miss_before, now = now, miss, where(live, then, now)
        if not some(live):
            break
    memory.strength[place] = where(outcome == SOLVED, np.exp(now), strength)
    return outcome


@kernel
def _stiffest(users: Users, links: Links, cell: Cell) -> Real:
    stiffest = 0.0 * cell.links
    for link in range(cell.heard - cell.served):
        stiffest = max(stiffest, links.quadratic[link])
    for user in range(cell.served):
        for link in range(users.incoming[user]):
            stiffest = max(stiffest, users.quadratic[user, link])
    return where(stiffest > 0.0, stiffest, 1.0)
