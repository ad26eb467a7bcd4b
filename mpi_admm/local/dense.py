"""Linear systems of a few unknowns, where a call to LAPACK would cost more than the work.

A system takes the rows from ``first`` on of its matrix and of its vector.
"""

import numpy as np

from ..kernels.lanes import Flag, LaneArray
from ..kernels.runner import kernel
from ..model.arrays import Reals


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


@kernel
def solve_augmented(system: Reals, size: int) -> None:
    """Solve by elimination with pivoting; column ``size`` is the right side, then the answer."""
    for i in range(size):
        best = i
        for j in range(i + 1, size):
            if abs(system[j, i]) > abs(system[best, i]):
                best = j
        if best != i:
            for k in range(i, size + 1):
                system[i, k], system[best, k] = system[best, k], system[i, k]
        for j in range(i + 1, size):
            ratio = system[j, i] / system[i, i]
            for k in range(i + 1, size + 1):
                system[j, k] -= ratio * system[i, k]
    for i in range(size - 1, -1, -1):
        for k in range(i + 1, size):
            system[i, size] -= system[i, k] * system[k, size]
        system[i, size] /= system[i, i]
