"""What a station works out for the bounds: its link gains, and its side of the dual uplink."""

from typing import NamedTuple

import numpy as np

from ..kernels.runner import runner
from ..model.arrays import Complexes, Reals
from ..model.cells import Cells
from .certified import ROUNDOFF, Residuals, bound_sinr
from .mmse import Filters, Shape, abs2, find_directions, load_cell, scaled


class Reception(NamedTuple):
    """The dual uplink, in which each user sends with its price and the noise is 1.

    With every price scaled by t, a user's SINR is at most ``t by_noise + by_interference``, in
    exact arithmetic on the user's own channels. At t = 1 that is tight.
    """

    directions: Complexes  # (B, U, R) the MMSE filters u_l, with h_l^H u_l = 1
    by_noise: Reals  # (B, U)
    by_interference: Reals  # (B, U)


class Uplink:
    """Evaluates a block's cells, in compiled or in interpreted loops."""

    def __init__(self, shape: Shape, compiled: bool) -> None:
        self._shape, self._filters = shape, Filters.allocate(shape)
        self._scratch = self._filters, Residuals.allocate(shape)
        served = np.diff(shape.user_start)
        cell = np.repeat(np.arange(len(served)), served)
        heard, place = (
            served + np.diff(shape.out_start),
            np.arange(len(cell)) - shape.user_start[cell],
        )
        self._diagonal = shape.gain_start[cell] + place * (heard[cell] + 1)
        self._receive, self._measure = runner(_receive, compiled), runner(_measure, compiled)

    def receive(self, cells: Cells, own: Reals, victims: Reals) -> Reception:
        """Find the MMSE filters for the prices of ``own`` users (B, U) and ``victims`` (B, O)."""
        result = Reception(np.empty_like(cells.own), np.empty(own.shape), np.empty(own.shape))
        prices = np.concatenate([own, victims], axis=1)
        self._receive(self._shape, cells.own, cells.cross, prices, result, *self._scratch)
        return result

    def costs(self, gains: Reals) -> Reals:
        """Return each user's transmit power (B, U) for a unit of received signal."""
        return gains.take(self._diagonal, axis=1)

    def gains(self, cells: Cells, beams: Complexes) -> tuple[Complexes, Reals]:
        """Return the directions u_l of ``beams``, with h_l^H u_l = 1, and their gains (B, G).

        Each station has a K-by-(K + J) table of |a_k^H u_l|^2, with ||u_l||^2 on its diagonal.
        """
        directions, gains = np.empty_like(beams), np.empty((len(cells), self._shape.gain_start[-1]))
        self._measure(self._shape, cells.own, cells.cross, beams, directions, gains, self._filters)
        return directions, gains


def _receive(
    shape: Shape, own: Complexes, cross: Complexes, prices: Reals, result: Reception,
    filters: Filters, residuals: Residuals,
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
                for i in range(own.shape[2]):
                    entry = filters.response[user, heard + i] if i < size else 0j
                    result.directions[row, first + user, i] = entry
                parts = bound_sinr(filters, residuals, user, heard, size, shape.blur[cell])
                result.by_noise[row, first + user] = parts[0]
                result.by_interference[row, first + user] = parts[1]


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
                cost = 0.0
                for i in range(size):
                    cost += abs2(beams[row, beam, i])
                # A deep null is only as good as the rounding of the beam, so plan for that.
                doubt, direct = 2 * ROUNDOFF * np.sqrt(cost), np.sqrt(abs2(response[user]))
                shrink = 1.0 / max(direct - doubt * filters.norms[user], 0.0)
                turn = scaled(response[user].conjugate(), shrink / direct)
                for i in range(beams.shape[2]):
                    directions[row, beam, i] = beams[row, beam, i] * turn
                table = shape.gain_start[cell] + user * heard
                for k in range(heard):
                    leak, most = (
                        doubt * filters.norms[k],
                        abs(response[k].real) + abs(response[k].imag),
                    )
                    gain = cost if k == user else abs2(response[k]) + leak * (2 * most + leak)
                    gains[row, table + k] = gain * shrink * shrink
