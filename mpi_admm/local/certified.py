"""An upper bound on a user's uplink SINR that holds in exact arithmetic.

The SINR is a maximum over filters, so a computed filter errs on the side that would make a proof
unsound. This module comes from the other side. For *any* numbers f and t_k,

    h^H (I + sum w_k a_k a_k^H)^-1 h <= (||r||^2 + sum w_k |t_k|^2) / |f|^2,

where r = f h - sum w_k t_k a_k. Equality holds for the MMSE filter r with responses t_k. Only
these sums need an allowance for rounding; however bad t is, the bound is merely weak.
"""

import numpy as np

from ..kernels.lanes import ROUNDOFF, Complex, LaneArray, Real, abs2, some, where
from ..kernels.runner import kernel
from ..model.arrays import Reals
from .mmse import Filters, priced_leakage
from .shape import Cell

_REFINEMENTS = 4
_CLOSE = 1e-11  # a squared error in r of this share costs the bound as little


@kernel
def bound_sinr(
    filters: Filters, cell: Cell, user: int, channel_error: Real, shares: Reals | None
) -> tuple[Real, Real]:
    """Return n and i such that the SINR is at most ``t n + i`` when every price is scaled by t.

    A channel may be off by ``channel_error`` times its norm. The user's responses are overwritten.
    Where errors add to the antennas' costs, only the ``shares`` (B, S, C W) of those are noise.
    """
    response, price, terms = filters.response[user], filters.weights[user], cell.served + cell.links
    residual = filters.response[cell.served]
    own = filters.cost[user] + priced_leakage(filters, user, 0, cell.heard) + 0j
    noise, interference, rough = np.inf, np.inf, terms > 0
    for _ in range(_REFINEMENTS):
        leakage, magnitude = _find_residual(filters, cell, user, own, residual)
        rounding = ((2 * terms + 6) * ROUNDOFF + channel_error) * magnitude
        length, priced, error = 0.0, 0.0, 0.0
        for i in range(cell.size):
            square = abs2(residual[i])
            if shares is not None:
                share = shares[cell.row, cell.index, i * shares.shape[2] // cell.size]
                priced, square = priced + square * (1.0 - share), square * share
            length += square
            residual[i] -= response[cell.heard + i]
            error += abs2(residual[i])
        # The 20 cover these last operations, the target's own rounding and the prices' unit.
        scale = price / abs2(own) * (1.0 + (terms + 20) * ROUNDOFF)
        length = np.sqrt(length) * (1.0 + (cell.size + 2) * ROUNDOFF) + rounding
        length *= length
        if shares is not None:  # whose sums and shares have rounded too
            priced = np.sqrt(priced + 2 * ROUNDOFF * length) + rounding
            allowance = 1.0 + 2 * (terms + cell.size + 4) * ROUNDOFF
            length, leakage = length * allowance, leakage + priced * priced * allowance
        better = rough & (scale * (length + leakage) < noise + interference)
        noise = where(better, scale * length, noise)
        interference = where(better, scale * leakage, interference)
        rough &= error > _CLOSE * (length + priced * priced) + 0.01 * rounding * rounding
        if not some(rough):
            break
        own -= _refine(filters, cell, user, residual) * price
    return noise, interference


@kernel
def _find_residual(
    filters: Filters, cell: Cell, user: int, own: Complex, residual: LaneArray
) -> tuple[Real, Real]:
    """Fill in r; return sum w_k |t_k|^2, and the sum of the norms of r's terms or more."""
    response, leakage = filters.response[user], 0.0
    magnitude = (abs(np.real(own)) + abs(np.imag(own))) * filters.norms[user]
    shares = filters.shares
    for k in range(cell.heard):
        shares[k] = 0j
        if k != user:
            share = shares[k] = response[k] * filters.weights[k]
            leakage += filters.weights[k] * abs2(response[k])
            magnitude += (abs(np.real(share)) + abs(np.imag(share))) * filters.norms[k]
    for i in range(cell.size):
        entry = own * filters.channels[user, i]
        for k in range(cell.heard):
            entry -= shares[k] * filters.channels[k, i]
        residual[i] = entry
    return leakage, magnitude


@kernel
def _refine(filters: Filters, cell: Cell, user: int, error: LaneArray) -> Complex:
    """Correct the responses by the factors at hand; return the correction to the user's own."""
    rows, response = filters.whitened, filters.response[user]
    response[user] = 0.0
    for i in range(cell.size):
        whitened = 0j
        for j in range(i + 1):
            whitened += rows[i, cell.heard + j] * error[j]
        for k in range(cell.heard + i + 1):
            response[k] += np.conj(rows[i, k]) * whitened
    return response[user]
