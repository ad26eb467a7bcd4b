"""The optimality conditions of the outgoing links, and Newton's step for them.

With the other prices fixed, 1 / y is nearly linear in a link's mu, and d / y in
d = 1 / (mu - quadratic). So a link is solved for mu in ``c / y - 1 + mu / quadratic = 0``, with
c < 0 if it is priced. One that its price may null, with mu infinite, is solved for d in
``price d / y - 1 = 0``. For a single link one step is nearly exact.
"""

import numpy as np

from ...kernels.lanes import Flag, Real, abs2, where, worse
from ...kernels.runner import kernel
from ..dense import solve_transposed
from ..mmse import Filters
from ..outcome import EXACT
from ..shape import Cell
from .state import Links, State, Users

_SILENCE = 1e-200  # keeps y positive where a beam is orthogonal to a link by chance
_NEAR_NULL = 0.5  # of the price that would null a link on its own
_LEVENBERG = 0.05  # Levenberg damping, in proportion to the residual


@kernel
def link_residuals(filters: Filters, users: Users, links: Links, cell: Cell) -> tuple[Flag, Real]:
    """Measure each link; return whether any is off its bounds, and their largest error.

    An error in y is relative, down to amplitudes so small that they are rounding noise.
    """
    any_moving, worst = cell.links < 0, 0.0 * cell.links
    for link in range(cell.heard - cell.served):
        power = _SILENCE
        for user in range(cell.served):
            power += users.signal[user] * filters.gains[user, cell.served + link]
        amplitude = links.amplitude[link] = np.sqrt(power)
        mu, quadratic = filters.weights[cell.served + link], links.quadratic[link]
        cap, price, floor = links.cap[link], links.price[link], links.floor[link]
        priced, audible = price > 0.0, amplitude / (amplitude + floor)
        residual = links.residual[link] = (
            where(priced, price / ((mu - quadratic) * amplitude), cap / amplitude + mu / quadratic)
            - 1.0
        )
        nulled = max(amplitude, cap) < EXACT * floor
        at_rest = where(
            priced, (residual > 0.0) & nulled, ((residual > 0.0) & (mu == 0.0)) | nulled
        )
        error = abs(residual) * where(priced, 1.0 - quadratic / mu, audible)
        error = where(priced & (residual > -1e-3), min(error, 1.0) * audible, error)
        moving = links.moving[link] = (priced | (cap > 0.0)) & ~at_rest
        any_moving, worst = any_moving | moving, worse(worst, where(moving, error, 0.0))
    return any_moving, worst


@kernel
def linearise(state: State, cell: Cell, chosen: Flag, damping: Real) -> None:
    """Find each link's own terms of Newton's system, and the bound on its change.

    The ``damping`` matters where pinned copies cannot be met. The system is then singular, and
    with the damping the prices run away along the ray that proves it.
    """
    filters, users, links, step, _ = state
    served, count = cell.served, cell.heard - cell.served
    for link in range(count):
        leverage = 0.0
        for row in range(cell.size):
            leverage += abs2(filters.whitened[row, served + link])
        for user in range(served):
            step.pull[link, user] = filters.gains[user, served + link]
        solve_transposed(users.coupling, served, step.pull[link])
        amplitude, mu = links.amplitude[link], filters.weights[served + link]
        price, quadratic, inverse = links.price[link], links.quadratic[link], 1.0 / amplitude
        excess, settled = (
            mu - quadratic,
            price * inverse,
        )  # the excess now, and where y would put it
        priced, nulling = price > 0.0, settled * leverage > _NEAR_NULL
        fall = amplitude / (0.3 * EXACT * links.floor[link])
        ceiling = step.ceiling[link] = max((mu + 1.0 / leverage) * fall, excess)
        scale = 1.0 / where(nulling, -excess, where(priced, max(mu, settled), quadratic))
        ratio = where(priced, -settled * scale, links.cap[link] * inverse)
        own = where(
            nulling,
            ratio * scale,
            scale + where(priced, 0.0, _LEVENBERG * damping * ratio * leverage),
        )
        least = where(priced, 0.1 * min(excess, settled) - excess, -mu)
        step.limit[link] = where(nulling, excess * (1.0 - excess / ceiling), least)
        moving = links.moving[link] & chosen
        residual = where(priced & ~nulling, ratio + own * excess, links.residual[link])
        links.residual[link], step.own[link] = where(moving, residual, 0.0), where(moving, own, 1.0)
        step.slope[link] = where(moving, -0.5 * ratio * inverse * inverse, 0.0)
        step.leverage[link], step.change[link] = leverage, 0.0
        step.nulling[link], step.held[link] = nulling & moving, ~moving
    for user in range(served):
        step.pull[count, user] = users.price[user] - filters.weights[user]


@kernel
def take_step(state: State, cell: Cell, chosen: Flag, error: Real, stride: Real) -> None:
    """Move the links' mu by ``stride`` of Newton's step, and the users' lambda with them."""
    filters, users, links, step, _ = state
    weights, served = filters.weights, cell.served
    for link in range(cell.heard - served):
        # The linear model holds only part of the way back from a null.
        leverage = step.leverage[link]
        restored = -step.change[link] * leverage * (1.0 - weights[served + link] * leverage)
        stride = where(step.nulling[link] & (restored * stride > 0.3), 0.3 / restored, stride)
    for user in range(served):
        weights[user] = where(chosen, users.price[user], weights[user])
    for link in range(cell.heard - served):
        mu, quadratic = weights[served + link], links.quadratic[link]
        change, leverage, excess = stride * step.change[link], step.leverage[link], mu - quadratic
        nulled = 1.0 / max((1.0 - change / excess) / excess, 1.0 / step.ceiling[link])
        priced = quadratic + max(where(step.nulling[link], nulled, excess + change), 1e-12 * mu)
        capped = min(mu + change, quadratic)
        fading = (change < 0.0) & (capped < 1e-3 * error * min(1.0 / leverage, quadratic))
        capped = where((capped < 0.0) | fading, 0.0, capped)
        moving = chosen & links.moving[link]
        moved = where(moving, where(links.price[link] > 0.0, priced, capped), mu)
        weights[served + link] = moved
        # A rank-one change moves each f_l by this much, not by the whole change in mu.
        felt = (moved - mu) / max(1.0 + (moved - mu) * leverage, 0.1)
        for user in range(served):
            weights[user] += where(moving, step.pull[link, user] * felt, 0.0)
    for user in range(served):
        weights[user] = where(chosen, max(weights[user], 0.1 * users.price[user]), weights[user])
