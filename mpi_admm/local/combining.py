"""The kernels for users with M antennas. `model/unfolded.py` says what a row is.

A user's M-by-M matrix is held as (B, U, M), a row of it in each of the user's rows. A Hermitian one
is held in real numbers: real parts from the diagonal up, and below it the imaginary parts of the
entries above.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..kernels.lanes import Flag, Index, LaneArray, abs2, lane_numbers, only, where, zeros
from ..kernels.pairs import pairs, turns
from ..kernels.runner import kernel, runner
from ..model.arrays import Complexes, Flags, Reals
from ..model.batches import blank
from ..model.cells import Cells
from .hermitian import diagonalise, solve_in_place
from .mmse import (
    Filters,
    load_channels,
    load_weights,
    respond,
    scale_antennas,
    whiten,
    write_direction,
)
from .shape import Cell, Dealer, Queue, Shape, deal, enqueue

UNUSABLE = 1e100  # the cost of a unit of signal on a mode that its channel lacks
_FAINT = 1e-13  # a mode this far below a user's strongest is rounding noise


class Scratch(NamedTuple):
    """Matrices (M, M) for a vector of users."""

    lanes: LaneArray
    first: LaneArray
    second: LaneArray
    third: LaneArray
    vectors: LaneArray


class Listening(NamedTuple):
    """What users make of their beams, mixed into streams that do not disturb each other."""

    mix: Complexes  # (B, U, M) the streams, from the strongest, in terms of the beams
    combiners: Complexes  # (B, U, M) of norm 1, and all independent
    signal: Reals  # (B, U) behind each combiner
    rest: Reals  # (B, U) the noise and the interference there


Work = tuple[Shape, Queue, Filters, Scratch]


class Combining:
    """Runs them for a block's cells."""

    def __init__(self, shape: Shape, rows: int, compiled: bool) -> None:
        self.rows, self._shape, self._compiled = rows, shape, compiled

    @cached_property
    def _scratch(self) -> Scratch:
        matrices = (zeros(self._compiled, self.rows, self.rows, kind="complex") for _ in range(4))
        return Scratch(lane_numbers(self._compiled), *matrices)

    @cached_property
    def _dealer(self) -> Dealer:
        filters = Filters.allocate(self._shape, self._compiled)
        return Dealer(self._shape, self._compiled, filters, self._scratch)

    def arrivals(self, cells: Cells, beams: Complexes, streams: int) -> tuple[Complexes, Reals]:
        """Return what each row hears of its user's beams (B, U, M), and the others' covariance.

        That is (B, U + O, M), at the block's own users and then at its victims.
        """
        draws, users, _ = beams.shape
        own = blank(draws, users, self.rows, dtype=complex)
        others = blank(draws, users + cells.cross.shape[1], self.rows)
        work, channels = self._dealer.work(draws), (cells.own, cells.cross)
        runner(_arrive, self._compiled)(work, channels, beams, streams, (own, others))
        if cells.extras.variances is not None:
            places = np.arange(others.shape[1])
            others[:, places, places % self.rows] += cells.extras.error_noise(cells.block, beams)
        return own, others

    def listen(self, own: Complexes, covariance: Reals) -> Listening:
        """Find the MMSE combiners, under a noise of 1 and the interference's ``covariance``."""
        mix, combiners = (blank(*own.shape, dtype=complex) for _ in range(2))
        found = Listening(mix, combiners, blank(*own.shape[:2]), blank(*own.shape[:2]))
        runner(_listen, self._compiled)(self._scratch, own, covariance, found)
        return found

    def mixed(self, matrices: Complexes, vectors: Complexes) -> Complexes:
        """Return each user's matrix (B, n, M) times its rows of ``vectors`` (B, n, R)."""
        found = blank(*vectors.shape, dtype=complex)
        runner(_mix, self._compiled)(self._scratch, matrices, vectors, found)
        return found

    def modes(
        self, cells: Cells, costs: Reals, prices: tuple[Reals, Reals], rest: Reals, turning: Flags
    ) -> tuple[Complexes, Reals]:
        """Return directions and unit costs, as `Uplink.priced_directions` does for combined rows.

        In the draws that are ``turning`` (B,), a user also turns its combiners, behind which it
        hears ``rest`` (B, U). Its rows then get the cheapest modes of its channel, in order.
        """
        found = blank(*cells.own.shape, dtype=complex), blank(*rest.shape)
        work, channels = self._dealer.work(len(rest)), (cells.own, cells.cross)
        given = 1 / np.sqrt(np.asarray(cells.costs(*prices, costs))), 1 / np.sqrt(rest), turning
        runner(_find_modes, self._compiled)(work, channels, prices, given, found)
        return found


def _arrive(
    work: Work,
    channels: tuple[Complexes, Complexes],
    beams: Complexes,
    streams: int,
    found: tuple[Complexes, Reals],
) -> None:
    (shape, queue, filters, _), (own, others) = work, found
    start, count, rows, response = (
        0,
        enqueue(queue, len(beams), None),
        own.shape[2],
        filters.response,
    )
    while start < count:
        cell, start = deal(shape, queue, start, count)
        load_channels(filters, cell, *channels)
        for beam in range(cell.served):
            home, stream = beam - beam % rows, beam % rows
            if stream < streams:
                respond(filters, cell, beam, beams)
            for m in range(rows):
                heard = response[beam, home + m] if stream < streams else 0j * filters.norms[0]
                own[cell.row, cell.first + home + m, stream] = heard
        for first in range(0, cell.heard, rows):
            link = first - cell.served
            place = cell.first + first if link < 0 else own.shape[1] + cell.end + link
            for m in range(rows):
                for n in range(m, rows):
                    total = 0j
                    for home in range(0, cell.served, rows):
                        for beam in range(home, home + streams * (home != first)):
                            total += response[beam, first + m] * np.conj(response[beam, first + n])
                    others[cell.row, only(link < cell.links, place + n), m] = np.imag(total)
                    others[cell.row, only(link < cell.links, place + m), n] = np.real(total)


def _listen(scratch: Scratch, own: Complexes, covariance: Reals, found: Listening) -> None:
    (lanes, root, signals, gram, vectors), (draws, count, rows) = scratch, own.shape
    for turn in range(turns(lanes, draws, count // rows)):
        row, user = pairs(lanes, draws, count // rows, turn)
        first = user * rows
        _whiten(root, signals, own, covariance, row, first)
        for i in range(rows):
            for j in range(rows):
                total = 0j
                for k in range(rows):
                    total += signals[i, k] * np.conj(signals[j, k])
                gram[i, j] = total
        diagonalise(gram, vectors, rows, row >= 0)
        for d in range(rows):
            sinr = np.real(gram[d, d])
            faint = sinr <= _FAINT * np.real(gram[0, 0])
            shrink, length = where(faint, 0.0, 1.0 / np.sqrt(sinr)), 0.0
            for k in range(rows):
                total = 0j
                for i in range(rows):
                    total += np.conj(signals[i, k]) * vectors[i, d]
                found.mix[row, first + d, k] = total * shrink
            for i in range(rows - 1, -1, -1):
                total = vectors[i, d]
                for k in range(i + 1, rows):
                    total -= np.conj(root[k, i]) * vectors[k, d]
                vectors[i, d] = total * np.real(root[i, i])
                length += abs2(vectors[i, d])
            rest = found.rest[row, first + d] = 1.0 / length
            found.signal[row, first + d] = where(faint, 0.0, sinr * rest)
            for i in range(rows):
                found.combiners[row, first + d, i] = vectors[i, d] * np.sqrt(rest)


@kernel
def _whiten(
    root: LaneArray, signals: LaneArray, own: Complexes, covariance: Reals, row: Index, first: Index
) -> None:
    """Factor a user's noise as L L^H, with a reciprocal diagonal, and divide its signals by L."""
    for i in range(len(root)):
        square = 1.0 + covariance[row, first + i, i]
        for j in range(i):
            entry = complex(covariance[row, first + j, i], -covariance[row, first + i, j])
            for k in range(j):
                entry -= root[i, k] * np.conj(root[j, k])
            root[i, j] = entry * np.real(root[j, j])
            square -= abs2(root[i, j])
        root[i, i] = shrink = 1.0 / np.sqrt(max(square, 1.0))
        for k in range(len(root)):
            entry = own[row, first + i, k]
            for j in range(i):
                entry -= root[i, j] * signals[j, k]
            signals[i, k] = entry * shrink


def _mix(scratch: Scratch, matrices: Complexes, vectors: Complexes, found: Complexes) -> None:
    (lanes, matrix, column, _, _), (draws, count, rows) = scratch, matrices.shape
    for turn in range(turns(lanes, draws, count // rows)):
        row, user = pairs(lanes, draws, count // rows, turn)
        for d in range(rows):
            for m in range(rows):
                matrix[d, m] = matrices[row, user * rows + d, m]
        for i in range(vectors.shape[2]):
            for m in range(rows):
                column[0, m] = vectors[row, user * rows + m, i]
            for d in range(rows):
                total = 0j
                for m in range(rows):
                    total += matrix[d, m] * column[0, m]
                found[row, user * rows + d, i] = total


def _find_modes(
    work: Work,
    channels: tuple[Complexes, Complexes],
    prices: tuple[Reals, Reals],
    given: tuple[Reals, Reals, Flags],
    found: tuple[Complexes, Reals],
) -> None:
    (shape, queue, filters, scratch), (scales, whitening, turning) = work, given
    start, count = 0, enqueue(queue, len(turning), None)
    while start < count:
        cell, start = deal(shape, queue, start, count)
        load_channels(filters, cell, *channels)
        scale_antennas(filters, cell, scales)
        load_weights(filters, cell, *prices)
        whiten(filters, cell)
        for first in range(0, cell.served, len(scratch.first)):
            _mode_weights(filters, scratch, cell, first, whitening, turning[cell.row])
            for d in range(len(scratch.first)):
                _write_mode(filters, scratch, cell, first, d, scales, found)


@kernel
def _mode_weights(
    filters: Filters, scratch: Scratch, cell: Cell, first: int, whitening: Reals, turning: Flag
) -> None:
    """Leave each mode's mix of the user's filters as a column of ``first``.

    Its unit cost goes on the diagonal of ``third``. The filters hear the user's own prices, and
    give the gains B. Without those prices the gains are ``G = (I - B Lambda)^-1 B``.
    """
    (_, weights, gains, modes, vectors), rows = scratch, filters.whitened
    size = len(weights)
    for m in range(size):
        for n in range(m + 1):
            total = 0j
            for i in range(cell.size):
                total += np.conj(rows[i, first + m]) * rows[i, first + n] * filters.shrink[i]
            gains[m, n] = total = where(turning | (m == n), total, 0j)
            gains[n, m] = np.conj(total)
    for m in range(size):
        for n in range(size):
            weights[m, n] = 1.0 * (m == n) - gains[m, n] * filters.weights[first + n]
    solve_in_place(weights, gains, size)
    for m in range(size):
        scale = whitening[cell.row, cell.first + first + m]
        for n in range(m + 1):
            modes[m, n] = gains[m, n] * (scale * whitening[cell.row, cell.first + first + n])
            modes[n, m] = np.conj(modes[m, n])
    diagonalise(modes, vectors, size, turning)
    strongest = np.real(modes[0, 0])
    for d in range(size):
        gain, scale = np.real(modes[d, d]), whitening[cell.row, cell.first + first + d]
        usable = gain > _FAINT * max(strongest, 0.0)
        modes[d, d] = where(usable, scale * scale / gain, UNUSABLE)
        for m in range(size):
            vectors[m, d] *= whitening[cell.row, cell.first + first + m] * where(
                usable, scale / gain, 0.0
            )
        for m in range(size):
            total = 0j
            for n in range(size):
                total += gains[m, n] * vectors[n, d]
            weights[m, d] = vectors[m, d] + total * filters.weights[first + m]


@kernel
def _write_mode(
    filters: Filters,
    scratch: Scratch,
    cell: Cell,
    first: int,
    d: int,
    scales: Reals,
    found: tuple[Complexes, Reals],
) -> None:
    (directions, unit_costs), rows, shares = found, filters.whitened, filters.response[0]
    row, place = cell.row, cell.first + first + d
    for i in range(cell.size):
        total = 0j
        for m in range(len(scratch.first)):
            total += rows[i, first + m] * scratch.first[m, d]
        shares[i] = total * filters.shrink[i]
    power = write_direction(filters, cell, shares, scales, directions, place)
    unit_costs[row, place] = max(np.real(scratch.third[d, d]), power)
