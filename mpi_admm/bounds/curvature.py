"""How the power of a station's antennas falls as their costs rise, which is the dual's curvature.

With the powers p of power control, only the filters answer a change of the costs. In the terms of
``local/mmse.py``, a change dw of the weights curves the dual by ``dw^T M dw``, where

    M_jk = 2 sum_l p_l (Re(conj(t_lj) B_jk t_lk) - B_ll |t_lj|^2 |t_lk|^2).

A cell's costs move the weights of its antennas, and with them its own users' prices. Those turn
its interferers' filters too, so each interferer sends its M_jj. The other cells' prices are held.
"""

from typing import NamedTuple

import numpy as np

from ..kernels.lanes import LaneArray, Real, abs2, only, where, zeros
from ..kernels.runner import kernel
from ..local.dense import invert_m_matrix
from ..local.mmse import Filters, find_directions, load_channels, load_weights, priced_leakage
from ..local.shape import Cell, Dealer, Queue, Shape, deal, enqueue
from ..local.uplink import _scale_antennas
from ..model.arrays import Complexes, Reals
from ..model.batches import blank
from ..model.cells import Cells
from ..parallel.membership import Membership
from ..parallel.wire import Calls, Wire, connect, exchange, settle
from ..parallel.wires import Wires
from .waves import Powers


class _Scratch(NamedTuple):
    """For a vector of cells. The m = K + r weights that move are the users' and the antennas'."""

    matrix: LaneArray  # (m, m) M
    inverse: LaneArray  # (K, K) of the cell's block of the prices' equations
    product: LaneArray  # (m,)


class _Found(NamedTuple):
    """What the cells work out alone, for each of their G = C W groups."""

    blocks: Reals  # (B, S, C W W) each member's block
    moves: Reals  # (B, U, G) of a user's price, by the logarithm of a group's cost
    links: Reals  # (B, O) M_jj of each victim


Work = tuple[Shape, Queue, Filters, _Scratch]


class Curvature:
    """Finds each real station's block of the curvature, in the logarithms of its costs."""

    def __init__(self, shape: Shape, membership: Membership, compiled: bool) -> None:
        served, _, size = shape.largest()
        sizes = (served + size, served + size), (served, served), (served + size,)
        scratch = _Scratch._make(zeros(compiled, *x) for x in sizes)
        self._dealer = Dealer(shape, compiled, Filters.allocate(shape, compiled), scratch)
        self._wires = Wires(membership.cells, (1, 1), lambda groups, wide: ())
        self._membership, self._compiled = membership, compiled

    def blocks(self, cells: Cells, powers: Powers, costs: Reals) -> Reals:
        """Return the blocks (B, S', W W) under the cells' ``costs`` (B, S, C W)."""
        (draws, count, groups), compiled = costs.shape, self._compiled
        width = groups // self._membership.members.shape[1]
        blocks, links = blank(draws, count, groups * width), blank(*powers.victim_prices.shape)
        found = blocks, blank(*powers.prices.shape, groups), links
        given = self._dealer.work(draws), cells.own, cells.cross, 1 / np.sqrt(costs), *powers
        self._wires.run(_find_blocks, compiled, compiled, draws, np.arange(draws), *given, *found)
        return self._membership.collect(blocks)


def _find_blocks(
    wires: tuple[Wire],
    calls: Calls,
    work: Work,
    own: Complexes,
    cross: Complexes,
    scales: Reals,
    signal: Reals,
    prices: Reals,
    victim_prices: Reals,
    blocks: Reals,
    moves: Reals,
    links: Reals,
) -> None:
    (wire,), (shape, queue, filters, scratch) = wires, work
    found = _Found(blocks, moves, links)
    start, count = 0, enqueue(queue, len(scales), None)
    while start < count:
        cell, start = deal(shape, queue, start, count)
        load_channels(filters, cell, own, cross)
        _scale_antennas(filters, cell, scales)
        load_weights(filters, cell, prices, victim_prices)
        find_directions(filters, cell)
        _keep_leaks(filters, cell)
        _move_prices(filters, cell, scratch.inverse, found.moves)
        for link in range(cell.heard - cell.served):
            k, end = cell.served + link, only(link < cell.links, cell.end + link)
            found.links[cell.row, end] = _entry(filters, cell, signal, k, k)
        for j in range(cell.served + cell.size):
            for k in range(j + 1):
                entry = _entry(filters, cell, signal, _column(cell, j), _column(cell, k))
                scratch.matrix[j, k] = scratch.matrix[k, j] = entry
        _project(cell, scratch, found)
    groups = connect(wire, calls, 0)
    for group in range(groups):
        for link in range(found.links.shape[1]):
            wire.values[group, link] = found.links[wire.rows[group], link]
    exchange(wire, groups)
    for group in range(groups):
        _add_interferers(shape, wire, group, found)
    settle(wire, calls, groups)


@kernel
def _keep_leaks(filters: Filters, cell: Cell) -> None:
    """Clear each beam's response at its own user, and all that of a user who has no channel."""
    for user in range(cell.served):
        reached, response = filters.diagonal[user] > 0.0, filters.response[user]
        filters.cost[user] = where(reached, filters.cost[user], 1.0)
        for k in range(cell.heard + cell.size):
            response[k] = where(reached, response[k], 0j)
        response[user] = 0j
        for k in range(cell.heard):
            filters.gains[user, k] = abs2(response[k])


@kernel
def _column(cell: Cell, moved: int) -> int:
    """Return the column in `Filters` of one of the weights that move."""
    return moved if moved < cell.served else moved - cell.served + cell.heard


@kernel
def _entry(filters: Filters, cell: Cell, signal: Reals, j: int, k: int) -> Real:
    """Return M_jk, for j >= k."""
    overlap, total = 0j, 0.0
    for i in range(max(j - cell.heard, 0), cell.size):
        overlap += np.conj(filters.whitened[i, j]) * filters.whitened[i, k]
    for user in range(cell.served):
        one, other = filters.response[user, j], filters.response[user, k]
        along = filters.diagonal[user] * abs2(one) * abs2(other)
        total += signal[cell.row, cell.first + user] * (
            np.real(np.conj(one) * overlap * other) - along
        )
    return 2.0 * total


@kernel
def _move_prices(filters: Filters, cell: Cell, inverse: LaneArray, moves: Reals) -> None:
    """Find the moves of the prices that keep the own users' uplink SINRs, ``lambda_l / f_l``."""
    groups = moves.shape[2]
    for user in range(cell.served):
        for other in range(cell.served):
            inverse[user, other] = -filters.weights[other] * filters.gains[user, other]
        inverse[user, user] = filters.cost[user] + priced_leakage(filters, user, 0, cell.heard)
    invert_m_matrix(inverse, 0, cell.served)
    for group in range(groups):
        for user in range(cell.served):
            power = 0.0
            for i in range(group * cell.size // groups, (group + 1) * cell.size // groups):
                power += abs2(filters.response[user, cell.heard + i])
            filters.cost[user] = power
        for user in range(cell.served):
            move = 0.0
            for other in range(cell.served):
                move += inverse[user, other] * filters.cost[other]
            moves[cell.row, cell.first + user, group] = move * filters.weights[user]


@kernel
def _project(cell: Cell, scratch: _Scratch, found: _Found) -> None:
    """Turn M into the members' blocks."""
    matrix, _, product = scratch
    groups = found.moves.shape[2]
    width, each = found.blocks.shape[2] // groups, cell.size // groups
    for group in range(groups):
        for k in range(cell.served + cell.size):
            total = 0.0
            for user in range(cell.served):
                total += matrix[k, user] * found.moves[cell.row, cell.first + user, group]
            for i in range(group * each, (group + 1) * each):
                total += matrix[k, cell.served + i]
            product[k] = total
        for part in range(width):
            other, total = group - group % width + part, 0.0
            for user in range(cell.served):
                total += product[user] * found.moves[cell.row, cell.first + user, other]
            for i in range(other * each, (other + 1) * each):
                total += product[cell.served + i]
            found.blocks[cell.row, cell.index, group * width + part] = total


@kernel
def _add_interferers(shape: Shape, wire: Wire, group: int, found: _Found) -> None:
    """Add what the own users' prices do to the filters of other cells."""
    (blocks, moves, _), row = found, wire.rows[group]
    width = blocks.shape[2] // moves.shape[2]
    for cell in range(blocks.shape[1]):
        for user in range(shape.user_start[cell], shape.user_start[cell + 1]):
            total = 0.0
            for end in range(shape.in_start[user], shape.in_start[user + 1]):
                total += wire.values[group, wire.partner[end]]
            for one in range(moves.shape[2]):
                pull = total * moves[row, user, one]
                for part in range(width):
                    other = one - one % width + part
                    blocks[row, cell, one * width + part] += pull * moves[row, user, other]
