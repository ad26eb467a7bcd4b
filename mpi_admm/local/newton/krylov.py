"""Newton's step for a cell with many moving links, at a cost that is linear in them.

Every multiplier acts through one r-by-r matrix, so the Jacobian is a diagonal plus a term of rank
at most about 2 K r, and a product with it costs about as much as the directions do. GMRES, scaled
by the diagonal, needs a few such products.
"""

import numpy as np

from ...kernels.runner import kernel, large_kernel
from ...model.arrays import Reals
from ..mmse import Filters, abs2, scaled
from .state import Links, Users

_FORCING = 0.01  # the share of Newton's residual that may be left
_PASSES = 6  # each holds on their bounds the links that the last one drove past them


@large_kernel
def solve_by_krylov(
    filters: Filters, users: Users, links: Links, served: int, size: int, moving: int
) -> None:
    """Fill in ``links.step``, within the links' bounds."""
    krylov, start = links.krylov, 0.0
    for i in range(moving):
        k, bend = served + links.moving[i], 0.0
        for user in range(served):
            gain = filters.gains[user, k]
            bend += users.signal[user] * gain * (filters.diagonal[user] * gain - links.leverage[i])
        coupled = 2.0 * links.slope[i] * bend
        if links.nulling[i]:
            links.own[i] = min(links.own[i], 1e-15 * links.own[i] - coupled)
        krylov.scale[i], links.step[i] = 1.0 / (coupled + links.own[i]), 0.0
        start += links.residual[links.moving[i]] ** 2
    for _ in range(_PASSES):
        residual = krylov.basis[0]
        _multiply(filters, users, links, served, size, moving, links.step, 1.0, residual)
        for i in range(moving):
            residual[i] = -(residual[i] + links.residual[links.moving[i]]) * (krylov.scale[i] != 0)
        _minimise_residual(filters, users, links, served, size, moving, _FORCING * np.sqrt(start))
        held = 0
        for i in range(moving):
            step, limit = links.step[i], links.limit[i]
            if step > limit if links.nulling[i] else step < limit:
                links.step[i], krylov.scale[i] = limit, 0.0
                held += 1
        if held == 0:
            return


@kernel
def _minimise_residual(
    filters: Filters, users: Users, links: Links, served: int, size: int, moving: int, goal: float
) -> None:
    """Add to the step until the residual in ``basis[0]`` is under ``goal``.

    This is GMRES in the form of generalised conjugate residuals: ``basis`` holds orthonormal
    images, and ``steps`` the changes that they are the images of.
    """
    krylov = links.krylov
    residual = krylov.basis[0]
    for count in range(1, len(krylov.basis)):
        if not _dot(residual, residual, moving) > goal * goal:
            return
        step, image = krylov.steps[count], krylov.basis[count]
        for i in range(moving):
            step[i] = residual[i] * krylov.scale[i]
        _multiply(filters, users, links, served, size, moving, step, 0.0, image)
        for i in range(moving):
            image[i] *= krylov.scale[i] != 0.0
        for earlier in range(1, count):
            overlap = _dot(image, krylov.basis[earlier], moving)
            for i in range(moving):
                image[i] -= overlap * krylov.basis[earlier, i]
                step[i] -= overlap * krylov.steps[earlier, i]
        shrink = 1.0 / np.sqrt(_dot(image, image, moving))
        if not shrink < np.inf:
            return
        length = shrink * _dot(image, residual, moving)
        for i in range(moving):
            image[i] *= shrink
            step[i] *= shrink
            residual[i] -= length * image[i]
            links.step[i] += length * step[i]


@large_kernel
def _multiply(
    filters: Filters,
    users: Users,
    links: Links,
    served: int,
    size: int,
    moving: int,
    step: Reals,
    settling: float,
    image: Reals,
) -> None:
    """Write the change in the residuals for a ``step`` in mu, which lambda and p follow.

    ``settling`` is the share of its own error that lambda makes up as well.
    """
    rows, krylov, count = filters.whitened, links.krylov, served + moving
    change, effect, turn = krylov.change, krylov.effect, krylov.turn
    for user in range(served):
        total = settling * (users.price[user] - filters.weights[user])
        for i in range(moving):
            total += links.pull[i, user] * step[i]
        change[user], effect[user] = total, users.bend[user] * total
    for i in range(moving):
        change[served + i], effect[served + i] = step[i], 0.0
    for user in range(served):
        response, restored = filters.response[user], 0.0
        for row in range(size):
            turn[row] = 0.0
        for j in range(count):
            k = j if j < served else served + links.moving[j - served]
            if k != user:
                restored += change[j] * filters.gains[user, k]
                push = scaled(response[k], change[j])
                for row in range(size):
                    turn[row] += rows[row, k] * push
        restored *= filters.diagonal[user]
        for j in range(count):
            k = j if j < served else served + links.moving[j - served]
            if k != user:
                moved = 0j
                for row in range(size):
                    moved += rows[row, k].conjugate() * turn[row]
                along = response[k].real * moved.real + response[k].imag * moved.imag
                effect[j] += 2.0 * users.signal[user] * (restored * abs2(response[k]) - along)
    for i in range(moving):
        total = effect[served + i]
        for user in range(served):
            total += links.pull[i, user] * effect[user]
        image[i] = links.slope[i] * total + links.own[i] * step[i]


@kernel
def _dot(left: Reals, right: Reals, count: int) -> float:
    total = 0.0
    for i in range(count):
        total += left[i] * right[i]
    return total
