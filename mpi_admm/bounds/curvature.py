"""How the power of a station's antennas falls as their costs rise, which is the dual's curvature.

With the powers p of power control, only the filters answer a change of the costs. In the terms of
``local/mmse.py``, a change dw of the weights curves the dual by ``dw^T M dw``, where

    M_jk = 2 sum_l p_l (Re(conj(t_lj) B_jk t_lk) - B_ll |t_lj|^2 |t_lk|^2).

A cell's costs move the weights of its antennas, and with them its own users' prices. Those turn
its interferers' filters too, so each interferer sends its M_jj. The other cells' prices are held.
"""

from typing import NamedTuple

import numpy as np

from ..kernels.lanes import LaneArray, Real, abs2, only, some, where, zeros
from ..kernels.runner import kernel
from ..local.dense import invert_m_matrix
from ..local.mmse import (
    Filters,
    find_directions,
    load_channels,
    load_weights,
    priced_leakage,
    scale_antennas,
)
from ..local.shape import Cell, Dealer, Queue, Shape, deal, enqueue
from ..model.arrays import Complexes, Reals
from ..model.batches import blank
from ..model.cells import Cells
from ..parallel.backhaul import Backhaul
from ..parallel.membership import Membership
from ..parallel.wire import Calls, Wire, connect, exchange, settle
from ..parallel.wires import Wires
from .waves import Powers


class _Scratch(NamedTuple):
    """For a vector of cells. Columns are those of `Filters`, and a cell has G = C W groups."""

    signal: LaneArray  # (K,) p
    inverse: LaneArray  # (K, K) of the cell's block of the prices' equations
    moves: LaneArray  # (K, G) of a user's price, by the logarithm of a group's cost
    by_users: LaneArray  # (K + G, K) M, with each group's antennas added up
    product: LaneArray  # (K,)


Work = tuple[Shape, Queue, Filters, _Scratch]


class Curvature:
    """Finds each real station's block of the curvature, in the logarithms of its costs."""

    def __init__(self, shape: Shape, backhaul: Backhaul, compiled: bool) -> None:
        served, _, size = shape.largest()
        sizes = (served,), (served, served), (served, size), (served + size, served), (served,)
        scratch = _Scratch._make(zeros(compiled, *x) for x in sizes)
        self._dealer = Dealer(shape, compiled, Filters.allocate(shape, compiled), scratch)
        self._wires = Wires(backhaul, (1, 1), lambda groups, wide: ())
        self._compiled = compiled

    def blocks(self, cells: Cells, powers: Powers, costs: Reals, members: Membership) -> Reals:
        """Return the blocks (B, S', W W) under the cells' ``costs`` (B, S, C W)."""
        (draws, count, groups), compiled = costs.shape, self._compiled
        width = groups // members.members.shape[-1]
        blocks, links = blank(draws, count, groups * width), blank(*powers.victim_prices.shape)
        found = blocks, blank(*powers.prices.shape, groups), links
        whole = np.asarray(cells.costs(powers.prices, powers.victim_prices, costs))
        given = self._dealer.work(draws), cells.own, cells.cross, 1 / np.sqrt(whole), *powers
        self._wires.run(_find_blocks, compiled, compiled, draws, np.arange(draws), *given, *found)
        if whole is not costs:  # the errors' part of a cost stays as it is
            shares = (costs / whole).reshape(draws, count, -1, width)
            blocks *= (shares[..., None] * shares[..., None, :]).reshape(blocks.shape)
        return members.collect(blocks)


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
    """Fill in the cells' ``blocks``, by way of ``moves`` (B, U, G) and each link's M_jj (B, O)."""
    (wire,), (shape, queue, filters, scratch) = wires, work
    start, count = 0, enqueue(queue, len(scales), None)
    while start < count:
        cell, start = deal(shape, queue, start, count)
        load_channels(filters, cell, own, cross)
        scale_antennas(filters, cell, scales)
        load_weights(filters, cell, prices, victim_prices)
        find_directions(filters, cell)
        for user in range(cell.served):
            scratch.signal[user] = signal[cell.row, cell.first + user]
            _keep_leaks(filters, cell, user)
        for link in range(cell.heard - cell.served):
            k, end = cell.served + link, only(link < cell.links, cell.end + link)
            links[cell.row, end] = _entry(filters, scratch, cell, k, k)
        _move_prices(filters, scratch, cell, moves)
        _fill_blocks(filters, scratch, cell, moves.shape[2], blocks)
    groups = connect(wire, calls, 0)
    for group in range(groups):
        for link in range(links.shape[1]):
            wire.values[group, link] = links[wire.rows[group], link]
    exchange(wire, groups)
    for group in range(groups):
        _add_interferers(shape, wire, group, moves, blocks)
    settle(wire, calls, groups)


@kernel
def _keep_leaks(filters: Filters, cell: Cell, user: int) -> None:
    """Clear a beam's response at its own user, or all of it if that user has no channel."""
    reached, response = filters.diagonal[user] > 0.0, filters.response[user]
    response[user], filters.gains[user, user] = 0j, 0.0
    if some(~reached):
        filters.cost[user] = where(reached, filters.cost[user], 1.0)
        for k in range(cell.heard + cell.size):
            response[k] = where(reached, response[k], 0j)
        for k in range(cell.heard):
            filters.gains[user, k] = abs2(response[k])


@kernel
def _entry(filters: Filters, scratch: _Scratch, cell: Cell, j: int, k: int) -> Real:
    """Return M_jk, for j >= k."""
    overlap, total = 0j, 0.0
    for i in range(max(j - cell.heard, 0), cell.size):
        overlap += np.conj(filters.whitened[i, j]) * filters.whitened[i, k]
    for user in range(cell.served):
        both = np.conj(filters.response[user, j]) * filters.response[user, k]
        along = filters.diagonal[user] * abs2(both)
        total += scratch.signal[user] * (np.real(both * overlap) - along)
    return 2.0 * total


@kernel
def _move_prices(filters: Filters, scratch: _Scratch, cell: Cell, moves: Reals) -> None:
    """Find the moves of the prices that keep the own users' uplink SINRs, ``lambda_l / f_l``."""
    inverse, powers, each = scratch.inverse, scratch.product, cell.size // moves.shape[2]
    for user in range(cell.served):
        for other in range(cell.served):
            inverse[user, other] = -filters.weights[other] * filters.gains[user, other]
        inverse[user, user] = filters.cost[user] + priced_leakage(filters, user, 0, cell.heard)
    invert_m_matrix(inverse, 0, cell.served)
    for group in range(moves.shape[2]):
        for user in range(cell.served):
            powers[user] = 0.0
            for i in range(group * each, (group + 1) * each):
                powers[user] += abs2(filters.response[user, cell.heard + i])
        for user in range(cell.served):
            move = 0.0
            for other in range(cell.served):
                move += inverse[user, other] * powers[other]
            move = scratch.moves[user, group] = move * filters.weights[user]
            moves[cell.row, cell.first + user, group] = move


@kernel
def _fill_blocks(
    filters: Filters, scratch: _Scratch, cell: Cell, groups: int, blocks: Reals
) -> None:
    """Take ``dw^T M dw`` between each two groups of one member."""
    _, _, moves, by_users, product = scratch
    served, width, each = cell.served, blocks.shape[2] // groups, cell.size // groups
    for user in range(served):
        for other in range(user + 1):
            by_users[user, other] = by_users[other, user] = _entry(
                filters, scratch, cell, user, other
            )
    for one in range(groups):
        first = cell.heard + one * each
        for user in range(served):
            total = 0.0
            for j in range(first, first + each):
                total += _entry(filters, scratch, cell, j, user)
            by_users[served + one, user] = total
            for other in range(served):
                total += by_users[user, other] * moves[other, one]
            product[user] = total
        for other in range(one - one % width, one + 1):
            total, start = 0.0, cell.heard + other * each
            for user in range(served):
                total += product[user] * moves[user, other]
                total += by_users[served + other, user] * moves[user, one]
            for j in range(first, first + each):
                for k in range(start, min(start + each, j + 1)):
                    twice = other == one and k < j
                    total += (1.0 + twice) * _entry(filters, scratch, cell, j, k)
            blocks[cell.row, cell.index, one * width + other % width] = total
            blocks[cell.row, cell.index, other * width + one % width] = total


@kernel
def _add_interferers(shape: Shape, wire: Wire, group: int, moves: Reals, blocks: Reals) -> None:
    """Add what the own users' prices do to the filters of other cells."""
    row, width = wire.rows[group], blocks.shape[2] // moves.shape[2]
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
