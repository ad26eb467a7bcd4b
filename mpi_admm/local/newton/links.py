"""The optimality conditions of the outgoing links, and Newton's step for them.

With the other prices fixed, 1 / y is nearly linear in a link's mu, and d / y in
d = 1 / (mu - quadratic). So a capped link is solved for mu in ``c / y - 1 + mu / quadratic = 0``
and a tolled one for d in ``toll d / y - 1 = 0``: for a single link one step is nearly exact.
"""

import numpy as np

from ..dense import solve_augmented, solve_transposed
from ..kernels import kernel
from ..mmse import Filters
from ..outcome import EXACT
from .state import Links, Users

_SILENCE = 1e-200  # keeps y positive where a beam is orthogonal to a link by chance
_BRAKE = 0.05  # Levenberg damping, in proportion to the residual


@kernel
def link_residuals(
    filters: Filters, users: Users, links: Links, served: int, heard: int
) -> tuple[int, float]:
    """Measure each link; return how many are off their bounds, and their largest error.

    An error in y is relative, down to amplitudes so faint that they are rounding noise.
    """
    moving, worst = 0, 0.0
    for link in range(heard - served):
        power = _SILENCE
        for user in range(served):
            power += users.signal[user] * filters.gains[user, served + link]
        amplitude = links.amplitude[link] = np.sqrt(power)
        mu, quadratic = filters.weights[served + link], links.quadratic[link]
        faint = links.faint[link]
        if links.toll[link] > 0.0:
            residual = links.toll[link] / ((mu - quadratic) * amplitude) - 1.0
            at_rest = residual > 0.0 and amplitude < EXACT * faint
            error = abs(residual) * (1.0 - quadratic / mu)
            if residual > -1e-3:
                error = min(error, 1.0) * amplitude / (amplitude + faint)
        elif links.cap[link] > 0.0:
            residual = links.cap[link] / amplitude - 1.0 + mu / quadratic
            at_rest = residual > 0.0 and mu == 0.0
            at_rest |= max(amplitude, links.cap[link]) < EXACT * faint
            error = abs(residual) * amplitude / (amplitude + faint)
        else:
            continue
        if not at_rest:
            links.residual[link], links.moving[moving] = residual, link
            moving += 1
            if not error <= worst:
                worst = error
    return moving, worst


@kernel
def step_links(
    filters: Filters, users: Users, links: Links, sizes: tuple[int, int, int], moving: int,
    error: float, stride: float,
) -> None:  # fmt: skip
    """Move the links' mu by ``stride`` of Newton's step, and the users' lambda with them."""
    served, _, size = sizes
    weights = filters.weights
    _fill_hessian(filters, users, links, served, size, moving)
    _fill_jacobian(filters, users, links, served, moving, _BRAKE * min(error, 1.0) / stride**2)
    _solve_within_bounds(filters, links, served, moving)
    for i in range(moving):
        link = links.moving[i]
        if links.toll[link] > 0.0:
            diagonal = links.diagonal[served + i]
            restored = -links.step[i] * diagonal * (1.0 - weights[served + link] * diagonal)
            if restored * stride > 0.3:  # the linear model holds only part of the way from a null
                stride = 0.3 / restored
    for user in range(served):
        weights[user] = users.price[user]
    for i in range(moving):
        link = links.moving[i]
        mu, quadratic, step = weights[served + link], links.quadratic[link], stride * links.step[i]
        diagonal = links.diagonal[served + i]
        if links.toll[link] > 0.0:
            excess = mu - quadratic
            slack = (1.0 - step / excess) / excess
            moved = quadratic + max(1.0 / max(slack, 1.0 / links.nulling[link]), 1e-12 * mu)
        else:
            moved = min(mu + step, quadratic)
            if moved < 0.0 or (step < 0.0 and moved * diagonal < 1e-3 * error):
                moved = 0.0
        weights[served + link] = moved
        # A rank-one change moves each f_l by this much, not by the whole change in mu.
        felt = (moved - mu) / max(1.0 + (moved - mu) * diagonal, 0.1)
        for user in range(served):
            weights[user] += links.pull[i, user] * felt
    for user in range(served):
        weights[user] = max(weights[user], 0.1 * users.price[user])


@kernel
def _fill_hessian(
    filters: Filters, users: Users, links: Links, served: int, size: int, moving: int
) -> None:
    """Differentiate the interference in the prices, over the users and the moving links."""
    rows, response, gains = filters.whitened, filters.response, filters.gains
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
            links.hessian[i, j] = links.hessian[j, i] = entry
            links.diagonal[i] = b.real
    for user in range(served):
        links.hessian[user, user] += users.bend[user]


@kernel
def _fill_jacobian(
    filters: Filters, users: Users, links: Links, served: int, moving: int, brake: float
) -> None:
    """Eliminate lambda and p, which follow mu, and leave a system in the moving links alone.

    The ``brake`` matters where pinned copies cannot be met. The system is then singular, and
    with the brake the prices run away along the ray that proves it.
    """
    pull, hessian, product = links.pull, links.hessian, links.product
    for i in range(moving):
        for user in range(served):
            pull[i, user] = filters.gains[user, served + links.moving[i]]
        solve_transposed(users.coupling, served, pull[i])
    for user in range(served):
        pull[moving, user] = users.price[user] - filters.weights[user]
    for k in range(served + moving):
        for j in range(moving + 1):
            total = hessian[k, served + j] if j < moving else 0.0
            for user in range(served):
                total += hessian[k, user] * pull[j, user]
            product[k, j] = total
    for i in range(moving):
        link = links.moving[i]
        amplitude, excess = links.amplitude[link], filters.weights[served + link]
        excess -= links.quadratic[link]
        tolled = links.toll[link] > 0.0
        ratio = (links.toll[link] / excess if tolled else links.cap[link]) / amplitude
        slope = -0.5 * ratio / (amplitude * amplitude)
        for j in range(moving + 1):
            total = product[served + i, j]
            for user in range(served):
                total += pull[i, user] * product[user, j]
            links.jacobian[i, j] = slope * total
        links.jacobian[i, moving] += links.residual[link]
        if tolled:
            fall = amplitude / (0.3 * EXACT * links.faint[link])
            nulling = (filters.weights[served + link] + 1.0 / links.diagonal[served + i]) * fall
            links.nulling[link] = max(nulling, excess)
            links.jacobian[i, i] = min(links.jacobian[i, i] - ratio / excess, -1e-15 / excess)
        else:
            links.jacobian[i, i] += brake * ratio * links.diagonal[served + i]
            links.jacobian[i, i] += 1.0 / links.quadratic[link]


@kernel
def _solve_within_bounds(filters: Filters, links: Links, served: int, moving: int) -> None:
    """Solve for the step; hold the link that passes its bound first there, and solve again."""
    free, system, step = links.free, links.system, links.step
    for i in range(moving):
        free[i] = i
    for count in range(moving, 0, -1):
        for i in range(count):
            for j in range(count):
                system[i, j] = links.jacobian[free[i], free[j]]
            system[i, count] = -links.jacobian[free[i], moving]
        solve_augmented(system, count)
        first, soonest, held = -1, 1.0, 0.0
        for i in range(count):
            link = links.moving[free[i]]
            step[free[i]], mu = system[i, count], filters.weights[served + link]
            if links.toll[link] > 0.0:
                excess = mu - links.quadratic[link]
                bound = excess * (1.0 - excess / links.nulling[link])
                passed = step[free[i]] > bound
            else:
                bound = -mu
                passed = step[free[i]] < bound
            if passed and bound / step[free[i]] < soonest:
                first, soonest, held = i, bound / step[free[i]], bound
        if first < 0:
            return
        step[free[first]] = held
        for i in range(moving):
            links.jacobian[i, moving] += links.jacobian[i, free[first]] * held
        free[first] = free[count - 1]
