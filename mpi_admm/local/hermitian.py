"""Complex matrices of a few rows, one in each lane: elimination, and Jacobi's eigenvalues."""

import numpy as np

from ..kernels.lanes import Complex, Flag, LaneArray, Real, abs2, some, where
from ..kernels.runner import kernel

_SWEEPS = 12
_DIAGONAL = 1e-26  # a squared entry this small beside its diagonal's counts as 0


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
