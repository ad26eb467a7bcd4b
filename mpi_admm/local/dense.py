"""Linear systems of a few unknowns, where a call to LAPACK would cost more than the work.

A system takes the rows from ``first`` on of its matrix and of its vector.
"""

import numpy as np

from ..kernels.lanes import Flag, LaneArray
from ..kernels.runner import kernel


@kernel
def factor_m_matrix(matrix: LaneArray, first: int, size: int) -> Flag:
    """Factor in place, with reciprocal pivots, and return whether they are all positive.

    Where the off-diagonal is not positive, that is when the inverse is not negative: when powers
    exist.
    """
    positive = np.True_
    for i in range(size):
        positive &= matrix[first + i, i] > 0.0
        pivot = matrix[first + i, i] = 1.0 / matrix[first + i, i]
        for j in range(first + i + 1, first + size):
            ratio = matrix[j, i] = matrix[j, i] * pivot
            for k in range(i + 1, size):
                matrix[j, k] -= ratio * matrix[first + i, k]
    return positive


@kernel
def solve_factored(factors: LaneArray, first: int, size: int, vector: LaneArray) -> None:
    """Overwrite ``vector`` with the inverse times it."""
    for i in range(first + 1, first + size):
        total = vector[i]
        for k in range(first, i):
            total -= factors[i, k - first] * vector[k]
        vector[i] = total
    for i in range(size - 1, -1, -1):
        total = vector[first + i]
        for k in range(i + 1, size):
            total -= factors[first + i, k] * vector[first + k]
        vector[first + i] = total * factors[first + i, i]


@kernel
def solve_transposed(factors: LaneArray, first: int, size: int, vector: LaneArray) -> None:
    """Overwrite ``vector`` with the transposed inverse times it."""
    for i in range(size):
        total = vector[first + i]
        for k in range(first, first + i):
            total -= factors[k, i] * vector[k]
        vector[first + i] = total * factors[first + i, i]
    for i in range(size - 2, -1, -1):
        total = vector[first + i]
        for k in range(first + i + 1, first + size):
            total -= factors[k, i] * vector[k]
        vector[first + i] = total
