"""Solve one cell: minimise its power plus the cost of its link copies, under its targets."""

import numpy as np

from ...kernels.runner import kernel, large_kernel
from ..dense import factor_m_matrix, solve_factored, solve_transposed
from ..mmse import Filters, find_directions, priced_leakage
from ..outcome import FAILED, INFEASIBLE, SOLVED
from .links import link_residuals, step_links
from .state import Links, Users

_HOPELESS = 1e16  # prices this far above the noise mean that no power is enough
_FULL_STEPS, _DAMPED_STEPS = 12, 150


@large_kernel
def solve_cell(
    filters: Filters, users: Users, links: Links, sizes: tuple[int, int, int], ceiling: float,
    accuracy: float,
) -> int:  # fmt: skip
    """Run Newton's method from ``filters.weights``, and then from cold if that fails.

    SOLVED means that the KKT residual is within ``accuracy``, and INFEASIBLE that a dual
    point puts the power above ``ceiling``, or past all typical. Only pinned cells have a ceiling.
    """
    for attempt in range(3):
        _start(filters, users, links, sizes, attempt > 0)
        outcome = _iterate(filters, users, links, sizes, ceiling, accuracy, 0.5**attempt)
        if outcome != FAILED:
            return outcome
    return FAILED


@kernel
def cell_power(filters: Filters, users: Users, served: int) -> float:
    """Return the power of the beams that were last found."""
    power = 0.0
    for user in range(served):
        power += users.signal[user] * filters.cost[user]
    return power


@kernel
def _start(
    filters: Filters, users: Users, links: Links, sizes: tuple[int, int, int], cold: bool
) -> None:
    """Bring the prices inside their bounds; a cold start, or a lambda of 0, sets them afresh."""
    served, heard, _ = sizes
    weights, free_power = filters.weights, 0.0
    cold = cold or not weights[0] > 0.0
    for k in range(heard):
        gain = 1e-100 + filters.norms[k] ** 2
        if k < served:
            free_power += users.target[k] / gain
            if cold:
                weights[k] = users.target[k] / gain
            continue
        link = k - served
        quadratic, price = links.quadratic[link], links.price[link]
        typical = np.sqrt(gain * free_power)
        links.floor[link] = min(0.01 * typical, 1.0)
        if price > 0.0:
            if cold or not weights[k] > quadratic:
                weights[k] = quadratic + max(price / typical, 1e-12 * quadratic)
        elif links.cap[link] > 0.0:
            weights[k] = 0.0 if cold else min(weights[k], quadratic)
        else:
            weights[k] = quadratic


@kernel
def _iterate(
    filters: Filters, users: Users, links: Links, sizes: tuple[int, int, int], ceiling: float,
    accuracy: float, damping: float,
) -> int:  # fmt: skip
    served, heard, size = sizes
    for iteration in range(_FULL_STEPS + _DAMPED_STEPS):
        find_directions(filters, served, heard, size)
        if ceiling < np.inf and _least_power(filters, users, links, served, heard) > ceiling:
            return INFEASIBLE
        if not _factor_coupling(filters, users, served, 1.0):
            if not _raise_prices(filters, users, served, heard):
                return INFEASIBLE
            continue
        price_error = _find_prices(filters, users, served, heard)
        _find_signals(filters, users, served)
        moving, link_error = link_residuals(filters, users, links, served, heard)
        if price_error <= accuracy and link_error <= accuracy:
            return SOLVED
        if not price_error + link_error < np.inf:
            return FAILED
        hasty = damping == 1.0 and iteration < _FULL_STEPS
        if moving > 0 and price_error < (0.5 if hasty else 0.01 * min(link_error, 1.0)):
            stride = 1.0 if hasty or link_error < 1e-2 else 0.7 * damping
            step_links(filters, users, links, sizes, moving, link_error, stride)
        else:
            for user in range(served):
                filters.weights[user] = users.price[user]
    return FAILED


@kernel
def _factor_coupling(filters: Filters, users: Users, served: int, backoff: float) -> bool:
    """Factor Z for the targets over ``backoff``; False if these directions cannot meet them."""
    for user in range(served):
        for other in range(served):
            users.coupling[user, other] = -filters.gains[other, user]
        users.coupling[user, user] = backoff / users.target[user]
    return factor_m_matrix(users.coupling, 0, served)


@kernel
def _find_prices(filters: Filters, users: Users, served: int, heard: int) -> float:
    """Take Newton's step on lambda_l = gamma_l f_l, and return its relative size."""
    for user in range(served):
        users.price[user] = filters.cost[user] + priced_leakage(filters, user, served, heard)
    solve_transposed(users.coupling, 0, served, users.price)
    worst = 0.0
    for user in range(served):
        price, weight = users.price[user], filters.weights[user]
        error = abs(price - weight) / max(price, weight)
        if not error <= worst:
            worst = error
    return worst


@kernel
def _find_signals(filters: Filters, users: Users, served: int) -> None:
    """Choose the incoming copies that lambda calls for, and the powers that meet the targets."""
    for user in range(served):
        noise, bend = 1.0, 0.0
        for link in range(users.start[user], users.start[user + 1]):
            stiffness = users.quadratic[link] + filters.weights[user]
            if stiffness < np.inf:
                users.copy[link] = -0.5 * users.linear[link] / stiffness
            noise += users.copy[link] ** 2
            bend -= 2.0 * users.copy[link] ** 2 / stiffness
        users.signal[user], users.bend[user] = noise, bend
    solve_factored(users.coupling, 0, served, users.signal)


@kernel
def _least_power(filters: Filters, users: Users, links: Links, served: int, heard: int) -> float:
    """Return a lower bound on a pinned cell's power, from lambda shrunk until dual feasible."""
    shrink, earned = 1.0, 0.0
    for user in range(served):
        outer = filters.cost[user] + priced_leakage(filters, user, served, heard)
        whole = outer + priced_leakage(filters, user, 0, served)
        excess = 1.0 - users.target[user] * whole / filters.weights[user]
        shrink = min(shrink, 1.0 - excess * whole / outer)
        noise = 1.0
        for link in range(users.start[user], users.start[user + 1]):
            noise += users.copy[link] ** 2
        earned += filters.weights[user] * noise
    earned *= shrink
    for link in range(heard - served):
        if links.cap[link] > 0.0:
            earned -= filters.weights[served + link] * links.cap[link] ** 2
    return earned


@kernel
def _raise_prices(filters: Filters, users: Users, served: int, heard: int) -> bool:
    """Turn directions that cannot meet the targets toward less interference.

    The prices grow fourfold along the Perron vector of the gains, found by Noda's iteration.
    Return False once they have run away.
    """
    weights = filters.weights
    backoff, growth, total, outer = 0.0, 0.0, 0.0, 0.0
    for user in range(served):
        users.price[user] = filters.cost[user] + priced_leakage(filters, user, served, heard)
        whole = users.price[user] + priced_leakage(filters, user, 0, served)
        backoff = max(backoff, users.target[user] * whole / weights[user])
        outer += users.target[user] * users.price[user]
        total += weights[user]
    if total > _HOPELESS * outer:
        return False
    _factor_coupling(filters, users, served, backoff * (1.0 + 1e-12))
    for user in range(served):
        users.signal[user] = weights[user] / users.target[user]
    solve_transposed(users.coupling, 0, served, users.signal)
    for user in range(served):
        growth += users.signal[user]
    for user in range(served):
        floor = users.target[user] * users.price[user]
        weights[user] = max(4.0 * total * users.signal[user] / growth, floor)
    return True
