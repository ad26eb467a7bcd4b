"""A primal-dual interior-point method for the program, with Mehrotra's predictor and corrector.

Channels stay at their stations. In each step the stations add up one matrix on the rows' prices,
and each solves that system.
"""

from typing import NamedTuple

import numpy as np

from ...local.hermitian import eigen
from ...model.arrays import Complexes, Flags, Reals, runs_of, squared_norms
from ...model.batches import PerDraw, combined, either, of_draws
from ..loops import until_done
from .cones import Cone
from .newton import Cones, Elimination, solved
from .program import Cell, Guess, Program, diagonal

_MOST_STEPS, _TO_BOUNDARY, _STALLED = 100, 0.98, 1e-4
_FIRST_GAP = 10.0  # of each pair of a primal and a dual value, over the interference-free cost
_AT_ONCE = 1_500_000  # entries of the Newton systems of the draws that are solved together


class Task(NamedTuple):
    """What may differ between two solves of one program."""

    level: Reals  # (B,)
    demands: Reals  # (B, rows)
    costs: tuple[Complexes, ...]  # (B, K, R, R) of each cell's beams
    ceiling: Reals  # (B,) a dual objective that shows it to be infeasible
    accuracy: Reals  # (B,) the relative gap to stop at


def solve(program: Program, task: Task) -> Guess:
    """Solve some draws at a time, so that their systems stay in the cache."""
    batch, parts = program.batch, []
    entries = np.zeros((len(batch), 1))
    for cell in program.cells:
        entries += (
            cell.heard * cell.served * cell.costs.shape[1] ** (2 if cell.radii is None else 4)
        )
    at_once = int(_AT_ONCE / (batch.backhaul.total(entries)[0] + program.size**2))
    for run in runs_of(range(len(batch)), max(at_once, 1)):
        with batch.backhaul.ledger.only(rows := np.array(run)):
            some, theirs = of_draws((program, task), rows)
            parts.append(until_done(_Path(some, theirs), some.batch))
    return combined(lambda *arrays: np.concatenate(arrays), *parts)


class _Iterate(NamedTuple):
    """The scalars come in two sides: the rows' slacks and the load, and their dual values."""

    cones: tuple[Cones, ...]
    primal: Reals  # (B, rows + 1)
    dual: Reals  # (B, rows + 1)


class _Path(PerDraw):
    """It starts on the central path of a program whose primal constraints are off."""

    def __init__(self, program: Program, task: Task) -> None:
        self._program, self._task, self._steps = program, task, 0
        self._signs = tuple(cell.signs_at(task.level) for cell in program.cells)
        prices, self._residual = self._first_prices()  # that falls as the primal residuals do
        dual = np.column_stack([prices, 1 - (program.load_shares * prices).sum(axis=1)])
        parts = zip(program.cells, self._signs, task.costs, strict=True)
        cones = tuple(_centred(*x, prices[:, x[0].rows], self._residual) for x in parts)
        self._iterate = _Iterate(cones, self._residual[:, None] / dual, dual)
        ours = np.full(len(prices), float(sum(x.values[0].size for each in cones for x in each)))
        self._pairs = program.batch.backhaul.reduce(ours, "sum") + dual.shape[1]

    def _first_prices(self) -> tuple[Reals, Reals]:
        """Return prices that leave every dual matrix positive, and a gap (B,) for each pair."""
        program, shares = self._program, self._program.load_shares
        loading = shares / (2 * np.maximum(shares.sum(axis=1, keepdims=True), 1))
        costs = [
            x.costs - (loading[:, x.rows, None] * x.diagonals).sum(axis=1) for x in program.cells
        ]
        weights = []
        for cell, signs, cost in zip(program.cells, self._signs, costs, strict=True):
            norms = np.sqrt(squared_norms(cell.vectors))
            norms[:, : cell.heard] += 0.0 if cell.radii is None else cell.radii
            weight = norms**2 * signs.max(axis=2)
            weight[:, cell.served : cell.heard] = 0.0
            weights.append((abs(weight) - cell.diagonals.min(axis=2)) / cost.min(axis=1)[:, None])
        lone = program.lone_prices(costs)
        lone[:, program.users] *= self._task.level[:, None]
        gap = _FIRST_GAP * lone.sum(axis=1)
        prices = np.minimum(0.25 / program.summed(weights), gap[:, None] / _FIRST_GAP)
        prices[:, program.floors] /= max(program.floors.stop - program.floors.start, 1)
        prices[:, program.floors.stop :] = np.where(shares > 0, loading, prices)[
            :, program.floors.stop :
        ]
        return np.where(shares > 0, np.minimum(prices, loading), prices), gap

    def advance(self) -> tuple[Guess, Flags]:
        """Take a step, or keep the iterate if rounding has spoiled the step."""
        program, task, old = self._program, self._task, self._iterate
        backhaul, self._steps = program.batch.backhaul, self._steps + 1
        new, lengths = _Newton(program, task, self._signs, old).step(self._pairs)
        gap = _gap(program, new)
        sound = np.isfinite(gap) & (lengths.max(axis=0) > _STALLED)
        self._iterate = cones, _, dual = either(sound, new, old)
        self._residual = self._residual * (1 - lengths[0])
        objective = (task.demands * dual[:, :-1]).sum(axis=1)
        near = np.maximum(gap, self._residual * self._pairs) < task.accuracy * objective
        done = near | ~sound | (objective > task.ceiling) | (self._steps == _MOST_STEPS)
        roots = (x[1].root * np.sqrt(x[1].values)[..., None, :] if x[1:] else None for x in cones)
        guess = Guess(tuple(x[0].matrices() for x in cones), tuple(roots), dual[:, :-1])
        return guess, backhaul.reduce(1.0 * done, "max") > 0


class _Newton:
    """The Newton system at an iterate."""

    def __init__(
        self, program: Program, task: Task, signs: tuple[Reals, ...], at: _Iterate
    ) -> None:
        self._program, self._task, self._at = program, task, at
        parts = zip(program.cells, signs, task.costs, at.cones, strict=True)
        self._cells = [Elimination(*x, at.dual[:, x[0].rows]) for x in parts]
        self._cones = [cone for cones in at.cones for cone in cones]
        self._sides = [side for cones in at.cones for side in range(len(cones))]  # 1: X is dual
        self._matrix: Reals | None = None

    def step(self, pairs: Reals) -> tuple[_Iterate, Reals]:
        """Return the next iterate, and the primal and the dual step's lengths (2, B)."""
        at, cones, sides = self._at, self._cones, self._sides
        targets = [-diagonal(cone.values) + 0j for cone in cones]
        changes, scalars = self._direction(targets, -at.primal * at.dual)
        shares = [cone.step(change).shares for cone, change in zip(cones, changes, strict=True)]
        lengths = self._lengths([(x, -1 - x) for x in shares], scalars, 1.0)

        products = np.zeros(len(pairs))
        for cone, change, side in zip(cones, changes, sides, strict=True):
            own, other = lengths[side], lengths[1 - side]
            inner = np.einsum("bkii,bki->b", change.real, cone.values)
            products += (1 - other) * (cone.values**2).sum(axis=(1, 2))
            products += (own * (1 - other) - other) * inner
            products -= own * other * squared_norms(change.reshape(len(pairs), -1))
        products = self._program.batch.backhaul.reduce(products, "sum")
        products += (
            (np.array([at.primal, at.dual]) + lengths[:, :, None] * scalars)
            .prod(axis=0)
            .sum(axis=1)
        )
        gap = _gap(self._program, at)
        centre = (
            np.clip(products / gap, 0.01, 1.0) ** np.maximum(3 * lengths.min(axis=0) ** 2, 1)
            * gap
            / pairs
        )

        targets = [cone.target(centre, x) for cone, x in zip(cones, changes, strict=True)]
        aims = centre[:, None] - at.primal * at.dual - scalars.prod(axis=0)
        changes, scalars = self._direction(targets, aims)
        steps = [
            (cone.step(change), cone.step(target - change))
            for cone, change, target in zip(cones, changes, targets, strict=True)
        ]
        share = 0.9 + (_TO_BOUNDARY - 0.9) * lengths.min(axis=0)
        lengths = self._lengths([(x.shares, y.shares) for x, y in steps], scalars, share)
        moved = (
            cone.moved(own, lengths[side], lengths[1 - side, :, None, None, None] * other.change)
            for cone, (own, other), side in zip(cones, steps, sides, strict=True)
        )
        primal, dual = np.array([at.primal, at.dual]) + lengths[:, :, None] * scalars
        return _Iterate(
            tuple(tuple(next(moved) for _ in x) for x in at.cones), primal, dual
        ), lengths

    def _direction(self, targets: list[Complexes], aims: Reals) -> tuple[list[Complexes], Reals]:
        """Return the change of each cone's X, and of the primal and dual scalars (2, B, rows + 1).

        The changes of a pair of cones sum to its target, and those of scalars move their product
        by its aim.
        """
        program, (cones, primal, dual), each = self._program, self._at, iter(targets)
        values = [
            x.values([next(each) for _ in y]) for x, y in zip(self._cells, cones, strict=True)
        ]
        kept, shares = primal + aims / dual, program.load_shares
        right = self._task.demands + kept[:, :-1] - shares * kept[:, -1:] - program.summed(values)
        if self._matrix is None:
            self._matrix = self._assembled()
        scale = np.einsum("bii->bi", self._matrix)[:, :, None] ** -0.5
        prices = (scale * solved(self._matrix * scale * scale.mT, scale * right[:, :, None]))[
            :, :, 0
        ]
        parts = zip(self._cells, program.cells, strict=True)
        changes = [x for part, cell in parts for x in part.changes(prices[:, cell.rows])]
        moves = np.column_stack([prices, -(shares * prices).sum(axis=1)])
        return changes, np.array([(aims - primal * moves) / dual, moves])

    def _assembled(self) -> Reals:
        program, shares = self._program, self._program.load_shares
        matrix, ratios = np.zeros((*shares.shape, program.size)), self._at.primal / self._at.dual
        for part, cell in zip(self._cells, program.cells, strict=True):
            matrix[:, np.array(cell.rows)[:, None], cell.rows] += part.matrix()
        matrix = program.batch.backhaul.reduce(matrix, "sum") + diagonal(ratios[:, :-1])
        return matrix + (ratios[:, -1:] * shares)[:, :, None] * shares[:, None]

    def _lengths(
        self, shares: list[tuple[Reals, Reals]], scalars: Reals, share: Reals | float
    ) -> Reals:
        """Return a ``share`` of the way (2, B) to the boundary, given the cones' shares."""
        falls = (-scalars / np.array([self._at.primal, self._at.dual])).max(axis=2)
        for pair, side in zip(shares, self._sides, strict=True):
            for place, each in zip((side, 1 - side), pair, strict=True):
                falls[place] = np.maximum(falls[place], -each.min(axis=(1, 2)))
        falls = self._program.batch.backhaul.reduce(np.fmin(falls, np.inf).T, "max").T
        return share / np.maximum(falls, share)


def _gap(program: Program, at: _Iterate) -> Reals:
    """Return the sum (B,) of the products of all pairs."""
    ours = np.zeros(len(at.primal))
    for cones in at.cones:
        ours += sum((cone.values**2).sum(axis=(1, 2)) for cone in cones)
    return program.batch.backhaul.reduce(ours, "sum") + (at.primal * at.dual).sum(axis=1)


def _centred(cell: Cell, signs: Reals, costs: Complexes, prices: Reals, gap: Reals) -> Cones:
    """Return cones whose duals go with the ``prices`` (B, m), and whose pairs have a ``gap``."""
    size, heard, centre = costs.shape[2], cell.heard, np.sqrt(gap)[:, None, None]
    weights = -prices[:, :, None] * signs
    duals = (
        costs + (cell.vectors.mT[:, None] * weights.mT[:, :, None]) @ cell.vectors.conj()[:, None]
    )
    spread = -(prices[:, :, None] * cell.diagonals).sum(axis=1)[:, None]
    if cell.radii is not None:
        spread = (
            spread
            + (weights[:, :heard] * cell.radii[:, :, None] ** 2 / size).sum(axis=1)[:, :, None]
        )
    values, vectors = eigen(duals + diagonal(spread))
    beams = Cone(vectors * np.sqrt(centre / values)[..., None, :], centre + 0 * values)
    if cell.radii is None:
        return (beams,)
    values = prices[:, :heard, None] * np.append(np.full(size, 1 / size), 1.0)
    return beams, Cone(diagonal(np.sqrt(values / centre)) + 0j, centre + 0 * values)
