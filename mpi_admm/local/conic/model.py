"""The SOCP of one cell, compiled once for each shape and then only refilled."""

from functools import lru_cache

import cvxpy as cp
import numpy as np

from ...model.arrays import Reals
from ..outcome import BUDGETED, PINNED
from .backends import Forms

_TIP = np.array([1e-3])  # rounds off a cone


class CellModel:
    """Problems (22), (28) and (47), with real parameters only so that cvxpy compiles them once.

    Clarabel's tolerances are absolute and its equilibration is clamped, so the data comes
    ready scaled. Each copy and cone is in units of its expected size, and each beam has a basis
    of its own in which a step in any direction matters about as much as in any other.
    """

    def __init__(self, kind: int, served: int, disturbed: int, incoming: int, size: int) -> None:
        heard, ends = served + disturbed, max(disturbed + served * incoming, 1)
        self.response = [cp.Parameter((2 * heard, 2 * size)) for _ in range(served)]
        self.noise = cp.Parameter((served, 1))
        self.weight = cp.Parameter((2 * size, served))
        self.slope, self.offset, self.linear = (cp.Parameter(ends) for _ in range(3))
        self.beams = cp.Variable((2 * size, served))
        self.copies = self.offset if kind == PINNED else cp.Variable(ends)

        seen = cp.vstack(
            [response @ self.beams[:, k] for k, response in enumerate(self.response)]
        ).T
        real, imag = seen[:heard], seen[heard:]
        others = 1 - np.eye(served)
        rest = [cp.multiply(others, real[:served]), cp.multiply(others, imag[:served]), self.noise]
        if incoming:
            rest.append(cp.reshape(self.copies[disturbed:], (served, incoming), order="C"))
        signal = cp.sum(cp.multiply(np.eye(served), real[:served]), axis=1)
        self.sinr = cp.SOC(signal, cp.hstack(rest), axis=1)
        constraints: list[cp.Constraint] = [self.sinr]
        if disturbed:
            leaked = cp.hstack([real[served:], imag[served:]])
            self.leaks = cp.SOC(self.copies[:disturbed], leaked, axis=1)
            constraints.append(self.leaks)

        amplitudes = cp.multiply(self.weight, self.beams)
        objective, self._distance = cp.sum_squares(amplitudes), None
        if kind != PINNED:
            apart = cp.multiply(self.slope, self.copies) + self.offset
            objective += cp.sum_squares(apart) + self.linear @ self.copies
        if kind == BUDGETED:
            # This optimum is often 0. There, the cone that cvxpy makes of a square for MOSEK is
            # flat and that of a norm is a point, and either stalls an interior-point method.
            objective, self._distance = cp.sum_squares(apart), cp.norm(cp.hstack([apart, _TIP]))
            constraints.append(cp.SOC(cp.Constant(1.0), cp.vec(amplitudes, order="C")))
        self.forms = Forms(objective, constraints, self._distance)

    def forces(self) -> Reals:
        """Return the multipliers (K,) of the SINR cones, for the squared objective."""
        forces = np.ravel(self.sinr.dual_value[0])
        if self._distance is None or self.forms.solver != "mosek":
            return forces
        return 2 * np.asarray(self._distance.value) * forces


@lru_cache(maxsize=1024)
def cell_model(kind: int, served: int, disturbed: int, incoming: int, size: int) -> CellModel:
    """Return the model of a shape, which keeps what cvxpy has compiled for it."""
    return CellModel(kind, served, disturbed, incoming, size)
