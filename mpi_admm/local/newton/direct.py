"""Newton's step for a cell with few moving links: form the Jacobian, and eliminate."""

from ...kernels.runner import kernel
from ..dense import solve_augmented
from ..mmse import Filters
from .state import Links, Users


@kernel
def solve_directly(
    filters: Filters, users: Users, links: Links, served: int, size: int, moving: int
) -> None:
    """Fill in ``links.step``, within the links' bounds."""
    _fill_hessian(filters, users, links, served, size, moving)
    _fill_jacobian(filters, users, links, served, moving)
    _solve_within_bounds(links, moving)


@kernel
def _fill_hessian(
    filters: Filters, users: Users, links: Links, served: int, size: int, moving: int
) -> None:
    """Differentiate the interference in the prices, over the users and the moving links."""
    rows, response, gains = filters.whitened, filters.response, filters.gains
    hessian = links.direct.hessian
    for i in range(served + moving):
        k = i if i < served else served + links.moving[i - served]
        for j in range(i + 1):
            m = j if j < served else served + links.moving[j - served]
            b, overlap, restored = 0j, 0j, 0.0
            for row in range(size):
                b += rows[row, k].conjugate() * rows[row, m]
            for user in range(served):
                if user != k and user != m:
                    signal = users.signal[user]
                    term = response[user, k].conjugate() * response[user, m]
                    overlap += complex(signal * term.real, signal * term.imag)
                    restored += signal * filters.diagonal[user] * gains[user, k] * gains[user, m]
            entry = 2.0 * (restored - b.real * overlap.real + b.imag * overlap.imag)
            hessian[i, j] = hessian[j, i] = entry
    for user in range(served):
        hessian[user, user] += users.bend[user]


@kernel
def _fill_jacobian(filters: Filters, users: Users, links: Links, served: int, moving: int) -> None:
    """Eliminate lambda and p, which follow mu, and leave a system in the moving links alone."""
    pull, (hessian, product, jacobian, _, _) = links.pull, links.direct
    for user in range(served):
        pull[moving, user] = users.price[user] - filters.weights[user]
    for k in range(served + moving):
        for j in range(moving + 1):
            total = hessian[k, served + j] if j < moving else 0.0
            for user in range(served):
                total += hessian[k, user] * pull[j, user]
            product[k, j] = total
    for i in range(moving):
        for j in range(moving + 1):
            total = product[served + i, j]
            for user in range(served):
                total += pull[i, user] * product[user, j]
            jacobian[i, j] = links.slope[i] * total
        jacobian[i, moving] += links.residual[links.moving[i]]
        jacobian[i, i] += links.own[i]
        if links.nulling[i]:
            jacobian[i, i] = min(jacobian[i, i], 1e-15 * links.own[i])


@kernel
def _solve_within_bounds(links: Links, moving: int) -> None:
    """Solve for the step; hold the link that passes its bound first there, and solve again."""
    step, (_, _, jacobian, system, free) = links.step, links.direct
    for i in range(moving):
        free[i] = i
    for count in range(moving, 0, -1):
        for i in range(count):
            for j in range(count):
                system[i, j] = jacobian[free[i], free[j]]
            system[i, count] = -jacobian[free[i], moving]
        solve_augmented(system, count)
        first, soonest = -1, 1.0
        for i in range(count):
            change, limit = system[i, count], links.limit[free[i]]
            step[free[i]] = change
            passed = change > limit if links.nulling[free[i]] else change < limit
            if passed and limit / change < soonest:
                first, soonest = i, limit / change
        if first < 0:
            return
        held = step[free[first]] = links.limit[free[first]]
        for i in range(moving):
            jacobian[i, moving] += jacobian[i, free[first]] * held
        free[first] = free[count - 1]
