"""The optimality conditions of the outgoing links, and Newton's step for them.

With the other prices fixed, 1 / y is nearly linear in a link's mu, and d / y in
d = 1 / (mu - quadratic). So a link is solved for mu in ``c / y - 1 + mu / quadratic = 0``, with
c < 0 if it is priced. One that its price may null, with mu infinite, is solved for d in
``price d / y - 1 = 0``. For a single link one step is nearly exact.
"""

import numpy as np

from ...kernels.runner import kernel
from ..dense import solve_transposed
from ..mmse import Filters, abs2
from ..outcome import EXACT
from .direct import solve_directly
from .krylov import solve_by_krylov
from .state import FEW_LINKS, Links, Users

_SILENCE = 1e-200  # keeps y positive where a beam is orthogonal to a link by chance
_NEAR_NULL = 0.5  # of the price that would null a link on its own
_BRAKE = 0.05  # Levenberg damping, in proportion to the residual


@kernel
def link_residuals(
    filters: Filters, users: Users, links: Links, served: int, heard: int
) -> tuple[int, float]:
    """Measure each link; return how many are off their bounds, and their largest error.

    An error in y is relative, down to amplitudes so floor that they are rounding noise.
    """
    moving, worst = 0, 0.0
    for link in range(heard - served):
        power = _SILENCE
        for user in range(served):
            power += users.signal[user] * filters.gains[user, served + link]
        amplitude = links.amplitude[link] = np.sqrt(power)
        mu, quadratic = filters.weights[served + link], links.quadratic[link]
        floor = links.floor[link]
        if links.price[link] > 0.0:
            residual = links.price[link] / ((mu - quadratic) * amplitude) - 1.0
            at_rest = residual > 0.0 and amplitude < EXACT * floor
            error = abs(residual) * (1.0 - quadratic / mu)
            if residual > -1e-3:
                error = min(error, 1.0) * amplitude / (amplitude + floor)
        elif links.cap[link] > 0.0:
            residual = links.cap[link] / amplitude - 1.0 + mu / quadratic
            at_rest = residual > 0.0 and mu == 0.0
            at_rest |= max(amplitude, links.cap[link]) < EXACT * floor
            error = abs(residual) * amplitude / (amplitude + floor)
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
    _linearise(filters, users, links, sizes, moving, _BRAKE * min(error, 1.0) / stride**2)
    if moving <= FEW_LINKS:
        solve_directly(filters, users, links, served, size, moving)
    else:
        solve_by_krylov(filters, users, links, served, size, moving)
    for i in range(moving):
        link = links.moving[i]
        if links.nulling[i]:
            diagonal = links.leverage[i]
            restored = -links.step[i] * diagonal * (1.0 - weights[served + link] * diagonal)
            if restored * stride > 0.3:  # the linear model holds only part of the way from a null
                stride = 0.3 / restored
    for user in range(served):
        weights[user] = users.price[user]
    for i in range(moving):
        link = links.moving[i]
        mu, quadratic, step = weights[served + link], links.quadratic[link], stride * links.step[i]
        diagonal = links.leverage[i]
        if links.nulling[i]:
            excess = mu - quadratic
            slack = (1.0 - step / excess) / excess
            moved = quadratic + max(1.0 / max(slack, 1.0 / links.ceiling[i]), 1e-12 * mu)
        elif links.price[link] > 0.0:
            moved = quadratic + max(mu - quadratic + step, 1e-12 * mu)
        else:
            moved = min(mu + step, quadratic)
            if moved < 0.0 or (step < 0.0 and moved < 1e-3 * error * min(1 / diagonal, quadratic)):
                moved = 0.0
        weights[served + link] = moved
        # A rank-one change moves each f_l by this much, not by the whole change in mu.
        felt = (moved - mu) / max(1.0 + (moved - mu) * diagonal, 0.1)
        for user in range(served):
            weights[user] += links.pull[i, user] * felt
    for user in range(served):
        weights[user] = max(weights[user], 0.1 * users.price[user])


@kernel
def _linearise(
    filters: Filters, users: Users, links: Links, sizes: tuple[int, int, int], moving: int,
    brake: float,
) -> None:  # fmt: skip
    """Find each moving link's own terms of Newton's system, and the bound on its step.

    The ``brake`` matters where pinned copies cannot be met. The system is then singular, and
    with the brake the prices run away along the ray that proves it.
    """
    served, _, size = sizes
    for i in range(moving):
        link, leverage = links.moving[i], 0.0
        for row in range(size):
            leverage += abs2(filters.whitened[row, served + link])
        for user in range(served):
            links.pull[i, user] = filters.gains[user, served + link]
        solve_transposed(users.coupling, 0, served, links.pull[i])
        amplitude, mu = links.amplitude[link], filters.weights[served + link]
        price, quadratic = links.price[link], links.quadratic[link]
        links.nulling[i], excess = price * leverage > _NEAR_NULL * amplitude, mu - quadratic
        if links.nulling[i]:
            ratio = price / (excess * amplitude)
            fall = amplitude / (0.3 * EXACT * links.floor[link])
            links.ceiling[i] = max((mu + 1.0 / leverage) * fall, excess)
            links.own[i], links.limit[i] = -ratio / excess, excess * (1 - excess / links.ceiling[i])
        elif price > 0.0:
            links.own[i] = 1.0 / max(mu, price / amplitude)
            ratio = -links.own[i] * price / amplitude
            links.residual[link] = ratio + links.own[i] * excess
            links.limit[i] = 0.1 * min(excess, price / amplitude) - excess
        else:
            ratio = links.cap[link] / amplitude
            links.own[i], links.limit[i] = brake * ratio * leverage + 1.0 / quadratic, -mu
        links.leverage[i], links.slope[i] = leverage, -0.5 * ratio / (amplitude * amplitude)
