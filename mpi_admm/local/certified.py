"""An upper bound on a user's uplink SINR that holds in exact arithmetic.

The SINR is a maximum over filters, so a computed filter errs on the side that would make a proof
unsound. This module comes from the other side. For *any* numbers f and t_k,

    h^H (I + sum w_k a_k a_k^H)^-1 h <= (||r||^2 + sum w_k |t_k|^2) / |f|^2,

where r = f h - sum w_k t_k a_k. Equality holds for the MMSE filter r with responses t_k. Only
these sums need an allowance for rounding; however bad t is, the bound is merely weak.
"""

from typing import NamedTuple

import numpy as np

from ..kernels.runner import kernel
from ..model.arrays import Complexes
from .mmse import Filters, Shape, abs2, priced_leakage, scaled

ROUNDOFF = 2.0**-53
_REFINEMENTS = 4
_CLOSE = 1e-11  # a squared error in r of this share costs the bound as little


class Residuals(NamedTuple):
    """Scratch space for one user."""

    residual: Complexes  # (r,) r
    whitened: Complexes  # (r,)

    @classmethod
    def allocate(cls, shape: Shape) -> "Residuals":
        """Make room for the largest cell of a block."""
        return cls(*np.zeros((2, shape.largest()[2]), complex))


@kernel
def bound_sinr(
    filters: Filters, scratch: Residuals, user: int, heard: int, size: int, blur: float
) -> tuple[float, float]:
    """Return n and i such that the SINR is at most ``t n + i`` when every price is scaled by t.

    Each channel may be off by ``blur`` times its norm. The user's responses are overwritten.
    """
    response, price = filters.response[user], filters.weights[user]
    own = complex(filters.cost[user] + priced_leakage(filters, user, 0, heard), 0.0)
    noise, interference = np.inf, np.inf
    for _ in range(_REFINEMENTS):
        leakage, magnitude = _find_residual(filters, scratch, user, heard, size, own)
        doubt = ((2 * heard + 6) * ROUNDOFF + blur) * magnitude
        length, error = 0.0, 0.0
        for i in range(size):
            length += abs2(scratch.residual[i])
            error += abs2(scratch.residual[i] - response[heard + i])
        # The 20 cover these last operations, the target's own rounding and the prices' unit.
        scale = price / abs2(own) * (1.0 + (heard + 20) * ROUNDOFF)
        length = (np.sqrt(length) * (1.0 + (size + 2) * ROUNDOFF) + doubt) ** 2
        if scale * (length + leakage) < noise + interference:
            noise, interference = scale * length, scale * leakage
        if error <= _CLOSE * length + 0.01 * doubt * doubt:
            break
        own -= scaled(_refine(filters, scratch, user, heard, size), price)
    return noise, interference


@kernel
def _find_residual(
    filters: Filters, scratch: Residuals, user: int, heard: int, size: int, own: complex
) -> tuple[float, float]:
    """Fill in r; return sum w_k |t_k|^2, and the sum of the norms of r's terms or more."""
    leakage, magnitude = 0.0, 0.0
    for i in range(size):
        scratch.residual[i] = 0.0
    for k in range(heard):
        share = own
        if k != user:
            share = scaled(filters.response[user, k], -filters.weights[k])
            leakage += filters.weights[k] * abs2(filters.response[user, k])
        magnitude += (abs(share.real) + abs(share.imag)) * filters.norms[k]
        for i in range(size):
            scratch.residual[i] += share * filters.channels[i, k]
    return leakage, magnitude


@kernel
def _refine(filters: Filters, scratch: Residuals, user: int, heard: int, size: int) -> complex:
    """Correct the responses by the factors at hand; return the correction to the user's own."""
    rows, response = filters.whitened, filters.response[user]
    for i in range(size):
        total = 0j
        for j in range(i + 1):
            total += rows[i, heard + j] * (scratch.residual[j] - response[heard + j])
        scratch.whitened[i] = total
    response[user] = 0.0
    for i in range(size):
        for k in range(heard + i + 1):
            response[k] += rows[i, k].conjugate() * scratch.whitened[i]
    return response[user]
