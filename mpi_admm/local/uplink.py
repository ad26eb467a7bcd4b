"""What a station works out for the bounds: its link gains, and its side of the dual uplink."""

from typing import NamedTuple

import numpy as np

from ..model.arrays import Complexes, Reals
from ..model.cells import Cells
from .kernels import runner
from .mmse import Filters, Shape, abs2, find_directions, load_cell, priced_leakage, scaled


class Reception(NamedTuple):
    """The dual uplink, in which each user sends with its price and the noise is 1."""

    directions: Complexes  # (B, U, R) the MMSE filters u_l, with h_l^H u_l = 1
    sinr: Reals  # (B, U)
    noise_share: Reals  # (B, U) the noise's part of each filter's noise and interference


class Uplink:
    """Evaluates a block's cells, in compiled or in interpreted loops."""

    def __init__(self, shape: Shape, compiled: bool) -> None:
        self._shape, self._filters = shape, Filters.allocate(shape)
        self._receive, self._measure = runner(_receive, compiled), runner(_measure, compiled)

    def receive(self, cells: Cells, own: Reals, victims: Reals) -> Reception:
        """Find the MMSE filters for the prices of ``own`` users (B, U) and ``victims`` (B, O)."""
        result = Reception(np.empty_like(cells.own), np.empty(own.shape), np.empty(own.shape))
        prices = np.concatenate([own, victims], axis=1)
        self._receive(self._shape, cells.own, cells.cross, prices, result, self._filters)
        return result

    def gains(self, cells: Cells, beams: Complexes) -> tuple[Complexes, Reals]:
        """Return the directions u_l of ``beams``, with h_l^H u_l = 1, and their gains (B, G).

        Each station has a K-by-(K + J) table of |a_k^H u_l|^2, with ||u_l||^2 on its diagonal.
        """
        directions, gains = np.empty_like(beams), np.empty((len(cells), self._shape.gain_start[-1]))
        self._measure(self._shape, cells.own, cells.cross, beams, directions, gains, self._filters)
        return directions, gains


def _receive(
    shape: Shape, own: Complexes, cross: Complexes, prices: Reals, result: Reception,
    filters: Filters,
) -> None:  # fmt: skip
    for row in range(len(own)):
        for cell in range(len(shape.dimensions)):
            served, heard, size = load_cell(filters, shape, cell, own[row], cross[row])
            if served == 0:
                continue
            first, end = shape.user_start[cell], own.shape[1] + shape.out_start[cell]
            for k in range(heard):
                filters.weights[k] = prices[row, first + k if k < served else end + k - served]
            find_directions(filters, served, heard, size)
            for user in range(served):
                whole = filters.cost[user] + priced_leakage(filters, user, 0, heard)
                result.sinr[row, first + user] = filters.weights[user] / whole
                result.noise_share[row, first + user] = filters.cost[user] / whole
                for i in range(own.shape[2]):
                    entry = filters.response[user, heard + i] if i < size else 0j
                    result.directions[row, first + user, i] = entry


def _measure(
    shape: Shape, own: Complexes, cross: Complexes, beams: Complexes, directions: Complexes,
    gains: Reals, filters: Filters,
) -> None:  # fmt: skip
    for row in range(len(own)):
        for cell in range(len(shape.dimensions)):
            served, heard, size = load_cell(filters, shape, cell, own[row], cross[row])
            for user in range(served):
                beam, response = shape.user_start[cell] + user, filters.response[user]
                for k in range(heard):
                    total = 0j
                    for i in range(size):
                        total += filters.channels[i, k].conjugate() * beams[row, beam, i]
                    response[k] = total
                shrink, cost = 1.0 / abs2(response[user]), 0.0
                turn = scaled(response[user].conjugate(), shrink)
                for i in range(beams.shape[2]):
                    directions[row, beam, i] = beams[row, beam, i] * turn
                    cost += abs2(beams[row, beam, i])
                table = shape.gain_start[cell] + user * heard
                for k in range(heard):
                    gains[row, table + k] = shrink * (cost if k == user else abs2(response[k]))
