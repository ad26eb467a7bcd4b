"""The beam directions that a set of prices calls for: the MMSE filters of the dual uplink.

A station with channels a_k to the n = K + J users that hear it, and a price w_k on the
interference at each, gives its user l the direction u_l that minimises

    f_l = ||u||^2 + sum_{k != l} w_k |a_k^H u|^2   subject to   a_l^H u = 1.

Every local problem and every bound is built on this one step.
"""

from typing import NamedTuple

import numpy as np

from ..kernels.lanes import Index, LaneArray, Real, abs2, only, where, zeros
from ..kernels.runner import kernel
from ..model.arrays import Complexes, Reals
from ..model.cells import SILENT
from .shape import Cell, Shape


class Filters(NamedTuple):
    """Scratch space for a vector of cells. Columns n to n + r stand for the antennas."""

    channels: LaneArray  # (n, r) a_k
    norms: LaneArray  # (n,) ||a_k||
    weights: LaneArray  # (n + r,) w_k, then 1
    whitened: LaneArray  # (r, n + r) V, with V^H V = B = A^H (I + A diag(w) A^H)^-1 A
    response: LaneArray  # (K, n + r) t_lk = a_k^H u_l, then u_l itself
    gains: LaneArray  # (K, n) |t_lk|^2
    cost: LaneArray  # (K,) ||u_l||^2
    diagonal: LaneArray  # (K,) B_ll
    shrink: LaneArray  # (r,) one over the squared length of each row, before V has them at 1
    shares: LaneArray  # (n,) w_k t_lk, for one user

    @classmethod
    def allocate(cls, shape: Shape, wide: bool) -> "Filters":
        """Make room for the largest cell of a block."""
        served, heard, size = shape.largest()
        return cls(
            channels=zeros(wide, heard, size, kind="complex"),
            norms=zeros(wide, heard),
            weights=zeros(wide, heard + size),
            whitened=zeros(wide, size, heard + size, kind="complex"),
            response=zeros(wide, served + 1, heard + size, kind="complex"),
            gains=zeros(wide, served, heard),
            cost=zeros(wide, served),
            diagonal=zeros(wide, served),
            shrink=zeros(wide, size),
            shares=zeros(wide, heard, kind="complex"),
        )


@kernel
def load_channels(filters: Filters, cell: Cell, own: Complexes, cross: Complexes) -> None:
    """Copy the cells' channels out of a batch's ``own`` (B, U, R) and ``cross`` (B, O, R)."""
    for user in range(cell.served):
        channel, gain = filters.channels[user], 0.0
        for i in range(cell.size):
            entry = channel[i] = own[cell.row, cell.first + user, i]
            gain += abs2(entry)
        filters.norms[user] = np.sqrt(gain)
    for link in range(cell.heard - cell.served):
        channel, gain = filters.channels[cell.served + link], 0.0
        end = only(link < cell.links, cell.end + link)
        for i in range(cell.size):
            entry = channel[i] = cross[cell.row, end, i]
            gain += abs2(entry)
        filters.norms[cell.served + link] = np.sqrt(gain)


@kernel
def scale_antennas(filters: Filters, cell: Cell, scales: Reals) -> None:
    """Divide each antenna's channels by the root of its cost, which leaves plain beamforming."""
    for k in range(cell.heard):
        filters.norms[k] = 0.0
    for i in range(cell.size):
        scale = scales[cell.row, cell.index, i * scales.shape[2] // cell.size]
        for k in range(cell.heard):
            entry = filters.channels[k, i] = filters.channels[k, i] * scale
            filters.norms[k] += abs2(entry)
    for k in range(cell.heard):
        filters.norms[k] = np.sqrt(filters.norms[k])


@kernel
def load_weights(filters: Filters, cell: Cell, own: Reals, victims: Reals) -> None:
    """Copy the prices of the cells' ``own`` users (B, U) and of their ``victims`` (B, O)."""
    for user in range(cell.served):
        filters.weights[user] = own[cell.row, cell.first + user]
    for link in range(cell.heard - cell.served):
        end = only(link < cell.links, cell.end + link)
        filters.weights[cell.served + link] = victims[cell.row, end]


@kernel
def whiten(filters: Filters, cell: Cell) -> None:
    """Fill in the diagonal, and V but for the lengths of its rows, from the weights.

    Weighted Gram-Schmidt on the rows of [A, I] never forms the covariance, so weights that
    span twenty decades, as they do when a link is nulled, lose only half of those digits.
    """
    rows, weights, heard, size = filters.whitened, filters.weights, cell.heard, cell.size
    weighted = filters.response[cell.served]
    for i in range(size):
        for k in range(heard):
            rows[i, k] = filters.channels[k, i]
        for k in range(i):
            rows[i, heard + k] = 0.0
        rows[i, heard + i] = weights[heard + i] = 1.0
    for i in range(size):
        row, width, norm = rows[i], heard + i + 1, 0.0
        for k in range(width):
            norm += weights[k] * abs2(row[k])
            weighted[k] = np.conj(row[k]) * weights[k]
        shrink = filters.shrink[i] = 1.0 / norm
        for j in range(i + 1, size):
            later, overlap = rows[j], 0j
            for k in range(width - 1):
                overlap += later[k] * weighted[k]
            overlap *= shrink
            for k in range(width):
                later[k] -= overlap * row[k]
    for user in range(cell.served):
        diagonal = 0.0
        for i in range(size):
            diagonal += filters.shrink[i] * abs2(rows[i, user])
        filters.diagonal[user] = diagonal


@kernel
def find_directions(filters: Filters, cell: Cell) -> None:
    """Fill in everything from the channels and the weights."""
    whiten(filters, cell)
    rows, heard, size = filters.whitened, cell.heard, cell.size
    for i in range(size):
        shrink = np.sqrt(filters.shrink[i])
        for k in range(heard + i + 1):
            rows[i, k] *= shrink
    for user in range(cell.served):
        response, silent = filters.response[user], filters.norms[user] == 0.0
        shrink, cost = where(silent, 0.0, 1.0 / filters.diagonal[user]), where(silent, SILENT, 0.0)
        for k in range(heard + size):
            total = 0j
            for i in range(max(k - heard, 0), size):
                total += np.conj(rows[i, k]) * rows[i, user]
            entry = response[k] = total * shrink
            if k < heard:
                filters.gains[user, k] = abs2(entry)
            else:
                cost += abs2(entry)
        filters.cost[user] = cost


@kernel
def priced_leakage(filters: Filters, user: int, first: int, last: int) -> Real:
    """Return the part of f_l that the users ``first`` to ``last`` contribute."""
    total = 0.0
    for k in range(first, last):
        if k != user:
            total += filters.weights[k] * filters.gains[user, k]
    return total


@kernel
def respond(filters: Filters, cell: Cell, user: int, beams: Complexes) -> Real:
    """Fill in a user's response with its own one of ``beams`` (B, U, R); return its power."""
    response, power = filters.response[user], 0.0
    for i in range(cell.size):
        entry = response[cell.heard + i] = beams[cell.row, cell.first + user, i]
        power += abs2(entry)
    for k in range(cell.heard):
        total = 0j
        for i in range(cell.size):
            total += np.conj(filters.channels[k, i]) * response[cell.heard + i]
        response[k] = total
    return power


@kernel
def write_direction(
    filters: Filters,
    cell: Cell,
    shares: Complexes,
    scales: Reals,
    directions: Complexes,
    place: Index,
) -> Real:
    """Turn whitened ``shares`` into the direction at a ``place``, and return its priced power."""
    rows, row, power = filters.whitened, cell.row, 0.0
    for k in range(cell.size):
        entry = 0j
        for i in range(k, cell.size):
            entry += np.conj(rows[i, cell.heard + k]) * shares[i]
        power += abs2(entry)
        scale = scales[row, cell.index, k * scales.shape[2] // cell.size]
        directions[row, place, k] = entry * scale
    for k in range(cell.size, directions.shape[2]):
        directions[row, place, k] = 0j
    return power
