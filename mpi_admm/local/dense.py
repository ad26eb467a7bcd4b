"""Linear systems of a few unknowns, where a call to LAPACK would cost more than the work."""

from ..model.arrays import Reals
from .kernels import kernel


@kernel
def factor_m_matrix(matrix: Reals, size: int) -> bool:
    """Factor in place, with reciprocal pivots, a matrix whose off-diagonal is not positive.

    Every pivot is positive exactly when the inverse is non-negative: when powers exist.
    """
    for i in range(size):
        if not matrix[i, i] > 0.0:
            return False
        matrix[i, i] = 1.0 / matrix[i, i]
        for j in range(i + 1, size):
            matrix[j, i] *= matrix[i, i]
            for k in range(i + 1, size):
                matrix[j, k] -= matrix[j, i] * matrix[i, k]
    return True


@kernel
def solve_factored(factors: Reals, size: int, vector: Reals) -> None:
    """Overwrite ``vector`` with the inverse times it."""
    for i in range(size):
        for k in range(i):
            vector[i] -= factors[i, k] * vector[k]
    for i in range(size - 1, -1, -1):
        for k in range(i + 1, size):
            vector[i] -= factors[i, k] * vector[k]
        vector[i] *= factors[i, i]


@kernel
def solve_transposed(factors: Reals, size: int, vector: Reals) -> None:
    """Overwrite ``vector`` with the transposed inverse times it."""
    for i in range(size):
        for k in range(i):
            vector[i] -= factors[k, i] * vector[k]
        vector[i] *= factors[i, i]
    for i in range(size - 1, -1, -1):
        for k in range(i + 1, size):
            vector[i] -= factors[k, i] * vector[k]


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
