"""A cell's part of the program in cvxpy, in real numbers, for MOSEK or Clarabel."""

from functools import cache
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from ...local.conic.backends import Backends, Forms
from ...local.hermitian import congruences
from ...local.outcome import SOLVED
from ...model.arrays import Complexes, Reals, squared_norms
from ...model.batches import of_draws
from .cones import flat, square
from .interior import Task
from .program import Cell, Guess, Program, diagonal


class CellSdp:
    """One draw's cell. For P1, each W_l is in units of its power without interference."""

    def __init__(self, cell: Cell, row: int, level: float) -> None:
        cell, users, size = of_draws(cell, np.array([row])), cell.served, cell.costs.shape[1]
        signs = cell.signs_at(np.array([level]))[0]
        gains = squared_norms(cell.vectors[0, :users]) * signs.diagonal()
        self._units, self._size = 1 / np.where(gains > 0, gains, 1.0), size
        if not cell.costs.any():  # P2 spends about all that it may
            self._units[:] = -1 / (users * cell.diagonals[0, cell.heard :].mean(axis=1).min())
        self._parts = cp.Variable(users * size * size)
        self.backoff = cp.Parameter(nonneg=True, value=1.0)  # of the targets, from that level
        self.cones = [
            _positive(self._parts[x * size**2 : (x + 1) * size**2], size) for x in range(users)
        ]
        self._balls: list[Any] = []

        own = np.eye(*signs.shape)
        shares = [signs * (1 - own) * self._units, signs * own * self._units]
        outer = flat(cell.vectors[0, :, :, None] * cell.vectors[0, :, None].conj())
        outer[: cell.heard] *= cell.radii is None
        others, signals = ((x[:, :, None] * outer[:, None]).reshape(len(x), -1) for x in shares)
        others += np.kron(self._units, flat(diagonal(cell.diagonals[0])))
        self.values = others @ self._parts + self.backoff * (signals @ self._parts)  # (m,)
        if cell.radii is not None:
            self.values += np.eye(len(signs), cell.heard) @ self._worst(cell, shares)
        self.power = self.cost(diagonal(cell.costs) + np.zeros((users, 1, 1), complex))
        self.unit = float(self._units.sum() * (cell.costs.mean() or 1.0))

    def cost(self, costs: Complexes) -> Any:
        """Return the sum of each W_l times its one of ``costs`` (K, R, R)."""
        return (flat(costs) * self._units[:, None]).ravel() @ self._parts

    def enter(self, guess: Guess, place: int, row: int) -> None:
        """Write the solution into a guess."""
        parts = np.asarray(self._parts.value).reshape(len(self._units), -1)
        guess.matrices[place][row] = square(parts * self._units[:, None], self._size)
        if (roots := guess.roots[place]) is not None:
            duals = np.array([x.dual_value for x in self._balls]).reshape(
                -1, *(2, self._size + 1) * 2
            )
            halves = duals[:, 0, :, 0] + duals[:, 1, :, 1], duals[:, 1, :, 0] - duals[:, 0, :, 1]
            values, vectors = np.linalg.eigh(halves[0] + 1j * halves[1])
            roots[row] = vectors * np.sqrt(np.maximum(values, 0.0))[:, None]

    def _worst(self, cell: Cell, shares: list[Reals]) -> Any:
        """Add the S-lemma's cones, and return each listener's worst value (n,)."""
        heard, size = cell.heard, self._size + 1
        spans = cell.spans()[:, :, None].repeat(cell.served, axis=2)
        others, signals = (
            congruences(spans, x[None, :heard]).reshape(heard, size * size, -1) for x in shares
        )
        sides = flat(diagonal(np.array([[1.0] * (size - 1) + [0.0], [0.0] * (size - 1) + [1.0]])))
        shifts = cp.Variable((heard, 2))
        for link in range(heard):
            slack = others[link] @ self._parts + sides.T @ shifts[link]
            if link < cell.served:
                slack += self.backoff * (signals[link] @ self._parts)
            self._balls.append(_positive(slack, size))
        self.cones += self._balls
        return -cp.sum(shifts, axis=1)


@cache
def _embedding(size: int) -> Any:
    """Return the map from a `flat` matrix X to ``[[Re X, -Im X], [Im X, Re X]]``."""
    each = square(np.eye(size * size), size)
    return sparse.csr_array(
        np.block([[each.real, -each.imag], [each.imag, each.real]]).reshape(len(each), -1).T
    )


def _positive(parts: Any, size: int) -> Any:
    return cp.reshape(_embedding(size) @ parts, (2 * size, 2 * size), order="C") >> 0


def solve_whole(program: Program, task: Task, row: int, guess: Guess) -> None:
    """Enter the solution of one draw of a whole network, if a conic solver finds it."""
    cells = [CellSdp(cell, row, task.level[row]) for cell in program.cells]
    load, batch = cp.Variable(nonneg=True), program.batch
    values = sum(
        np.eye(program.size)[:, x.rows] @ y.values
        for x, y in zip(program.cells, cells, strict=True)
    )
    rows = values + program.load_shares[row] * load >= task.demands[row]
    unit = sum(cell.unit for cell in cells) if batch.objective.minimises else 1.0
    cost = sum(cell.cost(costs[row]) for cell, costs in zip(cells, task.costs, strict=True))
    forms = Forms(cost / unit + load, [rows, *(cone for cell in cells for cone in cell.cones)])
    with batch.backhaul.effort.solving(1):
        if Backends(batch.solver.name, batch.backhaul.effort).solve(forms) != SOLVED:
            return
    guess.prices[row] = unit * np.asarray(rows.dual_value)
    for place, cell in enumerate(cells):
        cell.enter(guess, place, row)


class LocalSdp:
    """A station's problem in the ADMM, with a copy of the worst interference on each link.

    For P2 it also has a copy of the shift of the level's logarithm that its budget calls for.
    """

    def __init__(self, program: Program, cell: Cell, row: int, level: float) -> None:
        block, self._level = program.batch.cells.block, level
        self.model, users = CellSdp(cell, row, level), np.arange(cell.own.start, cell.own.stop)
        self.ends = np.flatnonzero(block.end_station == cell.index)
        victims, incoming = (
            cell.heard - cell.served,
            self.ends[cell.heard - cell.served :] - block.outgoing,
        )
        self.copies = cp.Variable(len(self.ends) + 1)  # the shift is last
        self.slope, self.linear = (cp.Parameter(len(self.ends) + 1) for _ in range(2))
        self.signals = cp.Parameter(len(cell.rows))  # that a shift of 1 would take from each row
        sides = np.zeros((len(cell.rows), len(self.ends) + 1))
        sides[cell.served : cell.heard, :victims] = np.eye(victims)
        sides[: cell.served, victims:-1] = -1.0 * (users[:, None] == block.in_user[incoming])
        demands = np.where(program.wanted[row, cell.rows], 1.0, -1.0)
        demands[cell.served : cell.heard] = 0.0
        self.demands = cp.Parameter(len(demands), value=demands)
        self._demands = demands
        self.rows = (
            self.model.values + sides @ self.copies >= self.demands + self.signals * self.copies[-1]
        )
        self.unit = self.model.unit if program.batch.objective.minimises else 1.0
        cost = cp.sum_squares(cp.multiply(self.slope, self.copies)) + self.linear @ self.copies
        self._forms = Forms(self.model.power / self.unit + cost, [self.rows, *self.model.cones])

    def solve(
        self, backends: Backends, level: float, inside: float, quadratic: Reals, linear: Reals
    ) -> bool:
        """Solve with these costs of the copies, a share ``inside`` the limits."""
        self.model.backoff.value = self._level / level
        self.demands.value = self._demands + inside * (self._demands < 0)
        self.slope.value, self.linear.value = np.sqrt(quadratic / self.unit), linear / self.unit
        return backends.solve(self._forms) == SOLVED
