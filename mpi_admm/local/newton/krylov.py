"""Newton's step for a cell with many links, at a cost that is linear in them.

Every multiplier acts through one r-by-r matrix, so the Jacobian is a diagonal plus a term of rank
at most about 2 K r, and a product with it costs about as much as the directions do. GMRES, scaled
by the diagonal, needs a few such products.
"""

import numpy as np

from ...kernels.lanes import Flag, LaneArray, Real, some, where
from ...kernels.runner import kernel
from ..shape import Cell
from .state import Krylov, State

_FORCING = 0.01  # the share of Newton's residual that may be left
_PASSES = 6  # each holds on their bounds the links that the last one drove past them


@kernel
def solve_by_krylov(state: State, krylov: Krylov, cell: Cell) -> None:
    """Fill in ``step.change``, within the links' bounds."""
    (filters, users, links, step, _), count = state, cell.heard - cell.served
    for i in range(count):
        bend = 0.0
        for user in range(cell.served):
            gain = filters.gains[user, cell.served + i]
            bend += users.signal[user] * gain * (filters.diagonal[user] * gain - step.leverage[i])
        coupled, own = 2.0 * step.slope[i] * bend, step.own[i]
        step.own[i] = where(step.nulling[i], min(own, 1e-15 * own - coupled), own)
        krylov.scale[i] = 1.0 / (coupled + step.own[i])
    goal, live = _FORCING**2 * _dot(links.residual, links.residual, count), cell.links > 0
    for _ in range(_PASSES):
        residual = krylov.basis[0]
        _multiply(state, krylov, cell, step.change, 1.0, residual)
        for i in range(count):
            residual[i] = where(step.held[i], 0.0, -residual[i] - links.residual[i])
        _minimise_residual(state, krylov, cell, live, goal)
        live = cell.links < 0
        for i in range(count):
            change, limit = step.change[i], step.limit[i]
            passed = ~step.held[i] & where(step.nulling[i], change > limit, change < limit)
            step.change[i], live = where(passed, limit, change), live | passed
            step.held[i] |= passed
        if not some(live):
            return


@kernel
def _minimise_residual(state: State, krylov: Krylov, cell: Cell, live: Flag, goal: Real) -> None:
    """Add to the change until the squared residual in ``basis[0]`` is under ``goal``.

    This is GMRES in the form of generalised conjugate residuals: ``basis`` holds orthonormal
    images, and ``steps`` the changes that they are the images of.
    """
    step, residual, count = state.step, krylov.basis[0], cell.heard - cell.served
    for newest in range(1, len(krylov.basis)):
        live &= _dot(residual, residual, count) > goal
        if not some(live):
            return
        change, image = krylov.steps[newest], krylov.basis[newest]
        for i in range(count):
            change[i] = where(step.held[i], 0.0, residual[i] * krylov.scale[i])
        _multiply(state, krylov, cell, change, 0.0, image)
        for earlier in range(1, newest):
            overlap = _dot(image, krylov.basis[earlier], count)
            for i in range(count):
                image[i] -= overlap * krylov.basis[earlier, i]
                change[i] -= overlap * krylov.steps[earlier, i]
        shrink = 1.0 / np.sqrt(_dot(image, image, count))
        length, live = shrink * _dot(image, residual, count), live & (shrink < np.inf)
        for i in range(count):
            image[i] *= shrink
            change[i] *= shrink
            residual[i] -= length * image[i]
            step.change[i] += where(live, length * change[i], 0.0)


@kernel
def _multiply(
    state: State, krylov: Krylov, cell: Cell, in_mu: LaneArray, settling: float, image: LaneArray
) -> None:
    """Write what a change ``in_mu``, which lambda and p follow, does to the free links' residuals.

    ``settling`` is the share of its own error that lambda makes up as well.
    """
    (filters, users, _, step, _), (_, _, _, change, effect, turn) = state, krylov
    rows, served, count = filters.whitened, cell.served, cell.heard - cell.served
    for user in range(served):
        total = settling * step.pull[count, user]
        for i in range(count):
            total += step.pull[i, user] * in_mu[i]
        change[user], effect[user] = total, users.bend[user] * total
    for i in range(count):
        change[served + i], effect[served + i] = in_mu[i], 0.0
    for user in range(served):
        response, gains, restored = filters.response[user], filters.gains[user], 0.0
        for row in range(cell.size):
            turn[row] = 0.0
        for k in range(cell.heard):
            if k != user:
                restored += change[k] * gains[k]
                push = response[k] * change[k]
                for row in range(cell.size):
                    turn[row] += rows[row, k] * push
        restored *= filters.diagonal[user]
        for k in range(cell.heard):
            if k != user:
                moved = 0j
                for row in range(cell.size):
                    moved += np.conj(rows[row, k]) * turn[row]
                along = np.real(np.conj(response[k]) * moved)
                effect[k] += 2.0 * users.signal[user] * (restored * gains[k] - along)
    for i in range(count):
        total = effect[served + i]
        for user in range(served):
            total += step.pull[i, user] * effect[user]
        image[i] = where(step.held[i], 0.0, step.slope[i] * total + step.own[i] * in_mu[i])


@kernel
def _dot(left: LaneArray, right: LaneArray, count: int) -> Real:
    total = 0.0
    for i in range(count):
        total += left[i] * right[i]
    return total
