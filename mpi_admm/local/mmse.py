"""The beam directions that a set of prices calls for: the MMSE filters of the dual uplink.

A station with channels a_k to the n = K + J users that hear it, and a price w_k on the
interference at each, gives its user l the direction u_l that minimises

    f_l = nu ||u||^2 + sum_{k != l} w_k |a_k^H u|^2   subject to   a_l^H u = 1.

Every local problem and every bound is built on this one step.
"""

from typing import NamedTuple

import numpy as np

from ..kernels.runner import kernel
from ..model.arrays import Complexes, Indices, Reals, offsets
from ..model.cells import blur, dimensions
from ..model.topology import Block


class Shape(NamedTuple):
    """A ``Block``'s offsets, in a form that kernels take."""

    user_start: Indices  # (S + 1,)
    out_start: Indices  # (S + 1,)
    in_start: Indices  # (U + 1,) into a value for each end, past the outgoing ones
    gain_start: Indices  # (S + 1,) into the stations' K-by-n tables of gains
    dimensions: Indices  # (S,) r
    blur: Reals  # (S,) how far, over its norm, rounding has moved a channel from the user's

    @classmethod
    def of(cls, block: Block, antennas: int) -> "Shape":
        """Describe a block."""
        served = np.diff(block.user_start)
        return cls(
            block.user_start,
            block.out_start,
            block.in_start + block.outgoing,
            offsets(served * (served + np.diff(block.out_start))),
            dimensions(block, antennas),
            blur(block, antennas),
        )

    def largest(self) -> tuple[int, int, int]:
        """Return the K, n and r that scratch space must have room for."""
        served = np.diff(self.user_start)
        heard = served + np.diff(self.out_start)
        return int(served.max()), int(heard.max()), int(self.dimensions.max())


class Filters(NamedTuple):
    """Scratch space for one cell. Columns n to n + r stand for the antennas, priced at nu."""

    channels: Complexes  # (r, n) a_k
    norms: Reals  # (n,) ||a_k||
    weights: Reals  # (n + r,) w_k, then nu
    whitened: Complexes  # (r, n + r) V, with V^H V = B = A^H (nu I + A diag(w) A^H)^-1 A
    response: Complexes  # (K, n + r) t_lk = a_k^H u_l, then u_l itself
    gains: Reals  # (K, n) |t_lk|^2
    cost: Reals  # (K,) ||u_l||^2
    diagonal: Reals  # (K,) B_ll

    @classmethod
    def allocate(cls, shape: Shape) -> "Filters":
        """Make room for the largest cell of a block."""
        served, heard, size = shape.largest()
        return cls(
            np.zeros((size, heard), complex),
            np.zeros(heard),
            np.zeros(heard + size),
            np.zeros((size, heard + size), complex),
            np.zeros((served, heard + size), complex),
            np.zeros((served, heard)),
            np.zeros(served),
            np.zeros(served),
        )


@kernel
def abs2(value: complex) -> float:
    """Return the squared modulus."""
    return value.real * value.real + value.imag * value.imag


@kernel
def scaled(value: complex, factor: float) -> complex:
    """Multiply by a real number, which numba would first make complex."""
    return complex(value.real * factor, value.imag * factor)


@kernel
def load_cell(
    filters: Filters, shape: Shape, cell: int, own: Complexes, cross: Complexes
) -> tuple[int, int, int]:
    """Copy a cell out of one realization's ``own`` and ``cross``, and return its K, n and r."""
    user, end = shape.user_start[cell], shape.out_start[cell]
    served, disturbed = shape.user_start[cell + 1] - user, shape.out_start[cell + 1] - end
    size = shape.dimensions[cell]
    for i in range(size):
        for k in range(served):
            filters.channels[i, k] = own[user + k, i]
        for k in range(disturbed):
            filters.channels[i, served + k] = cross[end + k, i]
        filters.weights[served + disturbed + i] = 1.0
    for k in range(served + disturbed):
        gain = 0.0
        for i in range(size):
            gain += abs2(filters.channels[i, k])
        filters.norms[k] = np.sqrt(gain)
    return served, served + disturbed, size


@kernel
def find_directions(filters: Filters, served: int, heard: int, size: int) -> None:
    """Fill in everything from the channels and the weights.

    Weighted Gram-Schmidt on the rows of [A, I] never forms the covariance, so weights that
    span twenty decades, as they do when a link is nulled, lose only half of those digits.
    """
    rows, weights, response = filters.whitened, filters.weights, filters.response
    for i in range(size):
        for k in range(heard):
            rows[i, k] = filters.channels[i, k]
        for k in range(size):
            rows[i, heard + k] = 0.0
        rows[i, heard + i] = 1.0
    for i in range(size):
        width, norm = heard + i + 1, 0.0
        for k in range(width):
            norm += weights[k] * abs2(rows[i, k])
        shrink = 1.0 / np.sqrt(norm)
        for k in range(width):
            rows[i, k] = scaled(rows[i, k], shrink)
            response[0, k] = scaled(rows[i, k].conjugate(), weights[k])
        for j in range(i + 1, size):
            overlap = 0j
            for k in range(width):
                overlap += rows[j, k] * response[0, k]
            for k in range(width):
                rows[j, k] -= overlap * rows[i, k]
    for user in range(served):
        for k in range(heard + size):
            response[user, k] = 0.0
        diagonal = 0.0
        for i in range(size):
            diagonal += abs2(rows[i, user])
        for i in range(size):
            share = scaled(rows[i, user], 1.0 / diagonal)
            for k in range(heard + i + 1):
                response[user, k] += rows[i, k].conjugate() * share
        for k in range(heard):
            filters.gains[user, k] = abs2(response[user, k])
        cost = 0.0
        for i in range(size):
            cost += abs2(response[user, heard + i])
        filters.cost[user], filters.diagonal[user] = cost, diagonal


@kernel
def priced_leakage(filters: Filters, user: int, first: int, last: int) -> float:
    """Return the part of f_l that the users ``first`` to ``last`` contribute."""
    total = 0.0
    for k in range(first, last):
        if k != user:
            total += filters.weights[k] * filters.gains[user, k]
    return total
