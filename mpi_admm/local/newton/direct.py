"""Newton's step for a cell with few links: form the Jacobian, and eliminate."""

import numpy as np

from ...kernels.lanes import abs2, some, where
from ...kernels.runner import kernel
from ..dense import factor_m_matrix, solve_factored
from ..mmse import Filters
from ..shape import Cell
from .state import Direct, Links, Step, Users


@kernel
def solve_directly(
    filters: Filters, users: Users, links: Links, step: Step, direct: Direct, cell: Cell
) -> None:
    """Fill in ``step.change``, within the links' bounds.

    The link that passes its bound first is held there, and the rest are solved again. The
    Jacobian is symmetric and quasi-definite but for a scaling of its rows, so it needs no pivots.
    """
    count, (_, _, jacobian, system, solution) = cell.heard - cell.served, direct
    _fill_hessian(filters, users, direct, cell)
    _fill_jacobian(links, step, direct, cell)
    for _ in range(count):
        for i in range(count):
            for j in range(count):
                system[i, j] = where(step.held[i], 1.0 * (i == j), jacobian[i, j])
            solution[i] = where(step.held[i], step.change[i], -jacobian[i, count])
        factor_m_matrix(system, count)
        solve_factored(system, count, solution)
        first, soonest = -1 + 0 * cell.links, 1.0
        for i in range(count):
            change, limit, free = solution[i], step.limit[i], ~step.held[i]
            step.change[i] = where(free, change, step.change[i])
            passed = where(step.nulling[i], change > limit, change < limit)
            sooner = free & passed & (limit / change < soonest)
            first, soonest = where(sooner, i, first), where(sooner, limit / change, soonest)
        if not some(first >= 0):
            return
        for i in range(count):
            step.change[i] = where(first == i, step.limit[i], step.change[i])
            step.held[i] |= first == i


@kernel
def _fill_hessian(filters: Filters, users: Users, direct: Direct, cell: Cell) -> None:
    """Differentiate the interference at each user that hears the station, in the prices."""
    rows, response = filters.whitened, filters.response
    for k in range(cell.heard):
        for m in range(k + 1):
            b, entry = 0j, 0.0
            for row in range(cell.size):
                b += np.conj(rows[row, k]) * rows[row, m]
            for user in range(cell.served):
                if user != k and user != m:
                    term = np.conj(response[user, k]) * response[user, m]
                    restored = filters.diagonal[user] * abs2(term)
                    entry += users.signal[user] * (restored - np.real(b * term))
            direct.hessian[k, m] = direct.hessian[m, k] = 2.0 * entry
    for user in range(cell.served):
        direct.hessian[user, user] += users.bend[user]


@kernel
def _fill_jacobian(links: Links, step: Step, direct: Direct, cell: Cell) -> None:
    """Eliminate lambda and p, which follow mu, and leave a system in the links alone."""
    served, count = cell.served, cell.heard - cell.served
    pull, (hessian, product, jacobian, _, _) = step.pull, direct
    for k in range(cell.heard):
        for j in range(count + 1):
            total = hessian[k, served + j] if j < count else 0.0
            for user in range(served):
                total += hessian[k, user] * pull[j, user]
            product[k, j] = total
    for i in range(count):
        for j in range(count + 1):
            total = product[served + i, j]
            for user in range(served):
                total += pull[i, user] * product[user, j]
            jacobian[i, j] = step.slope[i] * total
        jacobian[i, count] += links.residual[i]
        diagonal = jacobian[i, i] + step.own[i]
        jacobian[i, i] = where(step.nulling[i], min(diagonal, 1e-15 * step.own[i]), diagonal)
