"""Solve a cell: minimise its power plus the cost of its link copies, under its targets.

A lane that has finished keeps its multipliers, so each later iteration finds its answer again.
"""

import numpy as np

from ...kernels.lanes import Flag, Index, Real, some, where, worse
from ...kernels.runner import kernel
from ...model.cells import SILENT
from ..dense import factor_m_matrix, solve_factored, solve_transposed
from ..mmse import Filters, find_directions, priced_leakage
from ..outcome import FAILED, INFEASIBLE, SOLVED
from ..shape import FEW_LINKS, Cell
from .direct import solve_directly
from .krylov import solve_by_krylov
from .links import linearise, link_residuals, take_step
from .state import Krylov, Links, State, Users

_HOPELESS = 1e16  # prices this far above the noise mean that no power is enough
_MOST_POWER = 1e24  # over a matched beam's; beyond it a user is reached only by rounding
_FULL_STEPS, _STEPS = 12, 162  # of an attempt; the later ones are damped
ALL_STEPS = 3 * _STEPS


@kernel
def solve_cell(
    state: State, krylov: Krylov | None, cell: Cell, wanted: Flag, goal: tuple[Real, float, int]
) -> Index:
    """Run Newton's method from ``filters.weights``, and then twice from cold if that fails.

    The ``goal`` is a ceiling on the power, the KKT residual that will do, and the most steps.
    INFEASIBLE means that a dual point puts the power above the ceiling, or past all reach.
    """
    (filters, users, links, step, direct), (ceiling, accuracy, steps) = state, goal
    outcome = where(wanted, FAILED, SOLVED)
    for count in range(steps):
        attempt, iteration = divmod(count, _STEPS)
        live = outcome == FAILED
        if iteration == 0:
            _start(filters, users, links, cell, live, attempt > 0)
        find_directions(filters, cell)
        if some(ceiling < np.inf):
            dear = _least_power(filters, users, links, cell) > ceiling
            outcome = where(live & dear, INFEASIBLE, outcome)
        supported = _factor_coupling(filters, users, cell.served, 1.0 + 0.0 * users.target[0])
        price_error = _find_prices(filters, users, cell)
        _find_signals(filters, users, cell.served)
        moving, link_error = link_residuals(filters, users, links, cell)
        live = outcome == FAILED
        settled = supported & (price_error <= accuracy) & (link_error <= accuracy)
        outcome, live = where(live & settled, SOLVED, outcome), live & ~settled
        if not some(live) or count == steps - 1:
            break

        damping = 0.5**attempt
        undamped = attempt == 0 and iteration < _FULL_STEPS
        ready = price_error < (0.5 + 0.0 * price_error if undamped else 0.01 * min(link_error, 1.0))
        stepping = live & supported & moving & ready
        if some(stepping):
            stride = where((link_error < 1e-2) | undamped, 1.0, 0.7 * damping)
            linearise(state, cell, stepping, min(link_error, 1.0) / (stride * stride))
            if cell.heard - cell.served <= FEW_LINKS:
                solve_directly(filters, users, links, step, direct, cell)
            elif krylov is not None:
                solve_by_krylov(state, krylov, cell)
            take_step(state, cell, stepping, link_error, stride)
        for user in range(cell.served):
            renewed = live & supported & ~stepping
            filters.weights[user] = where(renewed, users.price[user], filters.weights[user])
        if some(live & ~supported):
            hopeless = _raise_prices(filters, users, cell, live & ~supported)
            outcome = where(hopeless, INFEASIBLE, outcome)
    for user in range(cell.served):
        unreached = filters.cost[user] * filters.norms[user] * filters.norms[user] > _MOST_POWER
        outcome = where(wanted & unreached & (outcome == SOLVED), INFEASIBLE, outcome)
    return outcome


@kernel
def cell_power(filters: Filters, users: Users, served: int) -> Real:
    """Return the power of the beams that were last found."""
    power = 0.0
    for user in range(served):
        power += users.signal[user] * filters.cost[user]
    return power


@kernel
def _start(
    filters: Filters, users: Users, links: Links, cell: Cell, live: Flag, anew: bool
) -> None:
    """Bring the prices inside their bounds, or set them afresh if ``anew`` or if lambda is 0."""
    weights, free_power = filters.weights, 0.0
    cold = ~(weights[0] > 0.0) | anew
    for user in range(cell.served):
        gain = filters.norms[user] * filters.norms[user]
        alone = users.target[user] * where(gain > 0.0, 1.0 / (1e-100 + gain), SILENT)
        free_power += alone
        weights[user] = where(live & cold, alone, weights[user])
    for link in range(cell.heard - cell.served):
        k, quadratic, price = cell.served + link, links.quadratic[link], links.price[link]
        typical = (1e-50 + filters.norms[k]) * np.sqrt(free_power)
        links.floor[link] = min(0.01 * typical, 1.0)
        fresh = quadratic + max(price / typical, 1e-12 * quadratic)
        priced = where(~cold & (weights[k] > quadratic), weights[k], fresh)
        capped = where(
            links.cap[link] > 0.0, where(cold, 0.0, min(weights[k], quadratic)), quadratic
        )
        weights[k] = where(live, where(price > 0.0, priced, capped), weights[k])


@kernel
def _factor_coupling(filters: Filters, users: Users, served: int, backoff: Real) -> Flag:
    """Factor Z for the targets over ``backoff``; false if these directions cannot meet them."""
    for user in range(served):
        for other in range(served):
            users.coupling[user, other] = -filters.gains[other, user]
        users.coupling[user, user] = backoff / users.target[user]
    return factor_m_matrix(users.coupling, served)


@kernel
def _find_prices(filters: Filters, users: Users, cell: Cell) -> Real:
    """Take Newton's step on lambda_l = gamma_l f_l, and return its relative size."""
    for user in range(cell.served):
        leakage = priced_leakage(filters, user, cell.served, cell.heard)
        users.price[user] = filters.cost[user] + leakage
    solve_transposed(users.coupling, cell.served, users.price)
    worst = 0.0 * users.target[0]
    for user in range(cell.served):
        price, weight = users.price[user], filters.weights[user]
        worst = worse(worst, abs(price - weight) / max(price, weight))
    return worst


@kernel
def _find_signals(filters: Filters, users: Users, served: int) -> None:
    """Choose the incoming copies that lambda calls for, and the powers that meet the targets."""
    for user in range(served):
        noise, bend = 1.0, 0.0
        for link in range(users.incoming[user]):
            give = 1.0 / (users.quadratic[user, link] + filters.weights[user])
            copy = where(
                give == 0.0, users.copy[user, link], -0.5 * users.linear[user, link] * give
            )
            users.copy[user, link] = copy
            noise += copy * copy
            bend -= 2.0 * copy * copy * give
        users.signal[user], users.bend[user] = noise, bend
    solve_factored(users.coupling, served, users.signal)


@kernel
def _least_power(filters: Filters, users: Users, links: Links, cell: Cell) -> Real:
    """Return a lower bound on a pinned cell's power, from lambda shrunk until dual feasible."""
    shrink, earned = 1.0, 0.0
    for user in range(cell.served):
        outer = filters.cost[user] + priced_leakage(filters, user, cell.served, cell.heard)
        whole = outer + priced_leakage(filters, user, 0, cell.served)
        excess = 1.0 - users.target[user] * whole / filters.weights[user]
        shrink = min(shrink, 1.0 - excess * whole / outer)
        noise = 1.0
        for link in range(users.incoming[user]):
            noise += users.copy[user, link] * users.copy[user, link]
        earned += filters.weights[user] * noise
    earned *= shrink
    for link in range(cell.heard - cell.served):
        earned -= filters.weights[cell.served + link] * links.cap[link] * links.cap[link]
    return earned


@kernel
def _raise_prices(filters: Filters, users: Users, cell: Cell, chosen: Flag) -> Flag:
    """Turn directions that cannot meet the targets toward less interference.

    The prices grow fourfold along the Perron vector of the gains, found by Noda's iteration.
    Return where they have run away.
    """
    weights, served = filters.weights, cell.served
    backoff, growth, total, outer = 0.0 * users.target[0], 0.0, 0.0, 0.0
    for user in range(served):
        users.price[user] = filters.cost[user] + priced_leakage(filters, user, served, cell.heard)
        whole = users.price[user] + priced_leakage(filters, user, 0, served)
        backoff = max(backoff, users.target[user] * whole / weights[user])
        outer += users.target[user] * users.price[user]
        total += weights[user]
    _factor_coupling(filters, users, served, backoff * (1.0 + 1e-12))
    for user in range(served):
        users.signal[user] = weights[user] / users.target[user]
    solve_transposed(users.coupling, served, users.signal)
    for user in range(served):
        growth += users.signal[user]
    for user in range(served):
        raised = max(
            4.0 * total * users.signal[user] / growth, users.target[user] * users.price[user]
        )
        weights[user] = where(chosen, raised, weights[user])
    return chosen & (total > _HOPELESS * outer)
