"""Linear systems of a few unknowns, where a call to LAPACK would cost more than the work."""

import numpy as np

from ..kernels.lanes import Flag, LaneArray
from ..kernels.runner import kernel


@kernel
def factor_m_matrix(matrix: LaneArray, size: int) -> Flag:
    """Factor in place, with reciprocal pivots, and return whether they are all positive.

    Where the off-diagonal is not positive, that is when the inverse is not negative: when powers
    exist.
    """
    positive = np.True_
    for i in range(size):
        positive &= matrix[i, i] > 0.0
        pivot = matrix[i, i] = 1.0 / matrix[i, i]
        for j in range(i + 1, size):
            ratio = matrix[j, i] = matrix[j, i] * pivot
            for k in range(i + 1, size):
                matrix[j, k] -= ratio * matrix[i, k]
    return positive


@kernel
def invert_m_matrix(matrix: LaneArray, first: int, size: int) -> Flag:
    """Invert the rows from ``first`` on in place, and return what `factor_m_matrix` does.

    Only the pivots can cancel, so a product with the inverse is as accurate as a solve.
    """
    positive = np.True_
    for i in range(size):
        row = matrix[first + i]
        positive &= row[i] > 0.0
        pivot, row[i] = 1.0 / row[i], 1.0
        for k in range(size):
            row[k] *= pivot
        for j in range(first, first + size):
            if j != first + i:
                ratio, matrix[j, i] = matrix[j, i], 0.0
                for k in range(size):
                    matrix[j, k] -= ratio * row[k]
    return positive


@kernel
def solve_factored(factors: LaneArray, size: int, vector: LaneArray) -> None:
    """Overwrite ``vector`` with the inverse times it."""
    for i in range(1, size):
        total = vector[i]
        for k in range(i):
            total -= factors[i, k] * vector[k]
        vector[i] = total
    for i in range(size - 1, -1, -1):
        total = vector[i]
        for k in range(i + 1, size):
            total -= factors[i, k] * vector[k]
        vector[i] = total * factors[i, i]


@kernel
def solve_transposed(factors: LaneArray, size: int, vector: LaneArray) -> None:
    """Overwrite ``vector`` with the transposed inverse times it."""
    for i in range(size):
        total = vector[i]
        for k in range(i):
            total -= factors[k, i] * vector[k]
        vector[i] = total * factors[i, i]
    for i in range(size - 2, -1, -1):
        total = vector[i]
        for k in range(i + 1, size):
            total -= factors[k, i] * vector[k]
        vector[i] = total
