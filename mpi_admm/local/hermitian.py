"""Complex matrices of a few rows, one in each lane: elimination, and Jacobi's eigenvalues."""

import numpy as np

from ..kernels.lanes import (
    Complex,
    Flag,
    LaneArray,
    Real,
    abs2,
    lane_numbers,
    some,
    where,
    width_of,
    zeros,
)
from ..kernels.runner import kernel, runner
from ..model.arrays import Complexes, Reals

_SWEEPS, _LARGEST = 12, 12  # LAPACK is the faster for larger matrices
_DIAGONAL = 1e-26  # a squared entry this small beside its diagonal's counts as 0


def eigen(matrices: Complexes) -> tuple[Reals, Complexes]:
    """Return the falling eigenvalues and the vectors of Hermitian ``matrices`` (..., n, n).

    Those of a matrix that is not finite are NaN.
    """
    size, unknown = matrices.shape[-1], 0 * matrices.real.sum(axis=(-2, -1))[..., None]
    if size > _LARGEST:
        values, vectors = np.linalg.eigh(np.where(unknown[..., None] == 0, matrices, 0.0))
        return values[..., ::-1] + unknown, vectors[..., ::-1]
    values, vectors = np.empty(matrices.shape[:-1]), np.empty(matrices.shape, complex)
    work = lane_numbers(True), *(zeros(True, size, size, kind="complex") for _ in range(2))
    given, found = matrices.reshape(-1, size, size), vectors.reshape(-1, size, size)
    runner(_decompose, True)(
        work, given.astype(complex, copy=False), values.reshape(-1, size), found
    )
    return values + unknown, vectors


def _decompose(
    work: tuple[LaneArray, LaneArray, LaneArray], given: Complexes, values: Reals, found: Complexes
) -> None:
    (lanes, matrix, vectors), (count, size) = work, values.shape
    for first in range(0, count, width_of(lanes[0])):
        row = min(lanes[0] + first, count - 1)
        for i in range(size):
            for j in range(i + 1):
                entry = matrix[i, j] = given[row, i, j]
                matrix[j, i] = np.conj(entry)
        diagonalise(matrix, vectors, size, row >= 0)
        for i in range(size):
            values[row, i] = np.real(matrix[i, i])
            for j in range(size):
                found[row, i, j] = vectors[i, j]


def congruences(factors: Complexes, scales: Reals) -> Reals:
    """Return the matrices (B, n, P, P, K, R, R) of ``X -> scale F^H X F``.

    ``factors`` F are (B, n, K, R, P). A Hermitian matrix stands as ``Re X + Im X``.
    """
    draws, count, beams, size, width = factors.shape
    found = np.empty((draws * count, width, width, beams * size * size))
    parts = (
        factors.reshape(-1, beams, size, width).transpose(0, 3, 1, 2).reshape(len(found), width, -1)
    )
    runner(_congruences, True)(parts, scales.reshape(-1, beams), size, found)
    return found.reshape(draws, count, width, width, beams, size, size)


def _congruences(factors: Complexes, scales: Reals, size: int, found: Reals) -> None:
    for link in range(len(found)):
        for p in range(found.shape[1]):
            for q in range(found.shape[1]):
                for beam in range(scales.shape[1]):
                    first, scale = beam * size, scales[link, beam]
                    for i in range(first, first + size):
                        left, right = (
                            np.conj(factors[link, p, i]) * scale,
                            factors[link, q, i] * scale,
                        )
                        for j in range(size):
                            one = left * factors[link, q, first + j]
                            other = np.conj(factors[link, p, first + j]) * right
                            found[link, p, q, i * size + j] = np.real(one) + np.imag(other)


@kernel
def solve_in_place(matrix: LaneArray, right: LaneArray, size: int) -> None:
    """Overwrite ``right`` with the inverse times it. The pivots must be real and positive."""
    for i in range(size):
        pivot = 1.0 / np.real(matrix[i, i])
        for k in range(size):
            matrix[i, k] *= pivot
            right[i, k] *= pivot
        for j in range(size):
            if j != i:
                ratio = matrix[j, i]
                for k in range(size):
                    matrix[j, k] -= ratio * matrix[i, k]
                    right[j, k] -= ratio * right[i, k]


@kernel
def diagonalise(matrix: LaneArray, vectors: LaneArray, size: int, chosen: Flag) -> None:
    """Turn a Hermitian ``matrix`` into its falling eigenvalues, with ``vectors`` as columns.

    The lanes that are not ``chosen`` keep their diagonal, and get the identity.
    """
    for i in range(size):
        for j in range(size):
            vectors[i, j] = 1.0 * (i == j)
    for _ in range(_SWEEPS):
        turned = chosen & ~chosen
        for p in range(size):
            for q in range(p + 1, size):
                first, second = np.real(matrix[p, p]), np.real(matrix[q, q])
                square, larger = abs2(matrix[p, q]), max(abs(first), abs(second))
                due = chosen & ((square > _DIAGONAL * larger * larger) | (first < second))
                if some(due):
                    cosine, sine = _rotation(first - second, matrix[p, q], square)
                    _rotate(
                        matrix, vectors, size, p, q, where(due, cosine, 1.0), where(due, sine, 0j)
                    )
                    turned |= due
        if not some(turned):
            break


@kernel
def _rotation(difference: Real, entry: Complex, square: Real) -> tuple[Real, Complex]:
    """Return the eigenvector (c, s) of the larger eigenvalue of a 2-by-2 Hermitian matrix."""
    reach = 0.5 * abs(difference) + np.sqrt(0.25 * difference * difference + square)
    shrink, modulus = 1.0 / np.sqrt(reach * reach + square), np.sqrt(square)
    phase = where(square > 0.0, np.conj(entry) * (1.0 / modulus), 1.0 + 0j)
    ordered = difference >= 0.0
    return where(ordered, reach, modulus) * shrink, phase * (
        where(ordered, modulus, reach) * shrink
    )


@kernel
def _rotate(
    matrix: LaneArray, vectors: LaneArray, size: int, p: int, q: int, cosine: Real, sine: Complex
) -> None:
    for i in range(size):
        for each in (matrix, vectors):
            left, right = each[i, p], each[i, q]
            each[i, p], each[i, q] = (
                left * cosine + right * sine,
                right * cosine - left * np.conj(sine),
            )
    for i in range(size):
        upper, lower = matrix[p, i], matrix[q, i]
        matrix[p, i] = upper * cosine + lower * np.conj(sine)
        matrix[q, i] = lower * cosine - upper * sine
