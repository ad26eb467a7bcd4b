"""P1 and P2 by solves of the whole program. P1 usually takes one, and P2 one for each level.

Where a W_l has a higher rank than 1, the later rounds charge for its power outside one direction,
more and more. That gives beams, which may fall short of the bound.
"""

from typing import NamedTuple

import numpy as np

from ...local.hermitian import eigen
from ...model.arrays import Complexes, Flags, Reals, squared_norms
from ...model.batches import either, merged, of_draws
from ..batch import Batch
from ..conflict import INFEASIBLE_RATIO
from ..method import Evidence, Method
from . import interior
from .beams import beams_of, point_of, rank_excess
from .program import Cell, Guess, Program, diagonal
from .proof import Proof

_ACCURACY, _INSIDE = 0.02, 0.02  # of the tolerance: a solve's gap, and the margin in the limits
_FIRST_CHARGE, _GROWTH, _RANK_ONE = 0.1, 3.0, 1e-5
_LATE_SOLVES, _MOST_SOLVES = 16, 60  # after the relaxation is solved, and in all
_PHASE = np.exp(0.7j)  # any, that a symmetry is unlikely to share
_HOPELESS_LOAD, _LONGEST_STEP = 1e3, 100.0


class _Search(NamedTuple):
    """Each is (B,)."""

    level: Reals
    low: Reals  # the relaxation's level is at least this,
    high: Reals  # and at most this
    solves: Reals
    late: Reals  # of them, since the relaxation was solved
    accuracy: Reals
    charge: Reals  # for power outside a beam's direction, over the cost of power


class Relaxation(Method):
    """By the interior-point method. A subclass may `attempt` some draws first."""

    falls_back, solves_whole = False, True  # it does; and each attempt is then a whole solve

    def __init__(self, batch: Batch) -> None:
        super().__init__(batch)
        self.program = program = Program(batch)
        zeros, total = np.zeros(len(batch)), batch.backhaul.total
        self.attempted = np.full(len(batch), self.falls_back)
        self._tolerance, level = batch.tolerance or 1e-6, zeros + 1
        self._pins = tuple(0 * x for x in program.blank_guess(0.0).matrices)
        if batch.objective.minimises:
            self._free = program.lone_prices([x.costs for x in program.cells]).sum(axis=1)
            self._most = batch.limits.most_cost() if batch.limits else zeros + np.inf
        else:
            alone = total(batch.limits.capacity()) / total(batch.free_power())
            level = 0.5 * np.minimum(alone, 1 / batch.backhaul.largest(batch.goals))
        accuracy = zeros + _ACCURACY * self._tolerance
        self.search = _Search(level, zeros, zeros + np.inf, zeros, zeros, accuracy, zeros)

    def attempt(self, task: interior.Task, guess: Guess) -> None:
        """Fill in the ``attempted`` draws of a guess. Where that fails, its prices stay NaN."""

    def round(self) -> Evidence:
        """Solve the program, see what that shows, and choose the next one."""
        batch, program, guess = self.batch, self.program, self._guess()
        proof = Proof(program, guess)
        beams = [beams_of(*x) for x in zip(program.cells, guess.matrices, strict=True)]
        point, search = point_of(program, beams), self.search
        if batch.objective.minimises:
            evidence, solved = proof.of_power(point, self._free, self._most), search.level > 0
        else:
            evidence = proof.of_level(point)
            assert evidence.certificate is not None
            search, solved = self._next_level(guess, proof, evidence.certificate.bound)
        late = search.late + (solved | (search.late > 0))
        search = _tightened(
            search._replace(solves=search.solves + 1, late=late), rank_excess(program, guess, beams)
        )
        self.search = search = either(~self.attempted | self.solves_whole, search, self.search)
        if search.charge.any():
            parts = zip(program.cells, proof.terms, guess.matrices, beams, strict=True)
            self._pins = tuple(_pin(x, y.limits, search.charge, *rest) for x, y, *rest in parts)
        spent = (search.late > _LATE_SOLVES) | (search.solves >= _MOST_SOLVES)
        return evidence._replace(finished=np.asarray(evidence.infeasible) | spent)

    def _guess(self) -> Guess:
        batch, program = self.batch, self.program
        self.attempted = self.attempted & (self.search.late == 0)
        if not self.attempted.any():
            self._count(len(batch))
            return interior.solve(program, self._task())
        self.attempt(self._task(), guess := program.blank_guess(np.nan))
        self.attempted = np.isfinite(guess.prices.sum(axis=1))
        if not len(rows := np.flatnonzero(~self.attempted)):
            return guess
        self._count(len(rows))
        with batch.backhaul.ledger.only(rows):
            found = interior.solve(*of_draws((program, self._task()), rows))
        return merged([(np.arange(len(batch)), guess), (rows, found)])

    def _count(self, draws: int) -> None:
        """Enter the solves of the interior-point method, as fallbacks if they are."""
        effort, solves = self.batch.backhaul.effort, draws * len(self.program.cells)
        effort.local_solves += solves
        effort.fallbacks += solves * self.falls_back
        if not self.falls_back:
            effort.solvers.add("newton")

    def _task(self) -> interior.Task:
        program, search = self.program, self.search
        demands = program.demands + _INSIDE * self._tolerance * (program.demands < 0)
        costs = (
            diagonal(x.costs)[:, None] + y for x, y in zip(program.cells, self._pins, strict=True)
        )
        ceiling = np.full(len(demands), _HOPELESS_LOAD)
        if self.batch.objective.minimises:
            ceiling = 10 * np.minimum(INFEASIBLE_RATIO * self._free, self._most)
        return interior.Task(search.level, demands, tuple(costs), ceiling, search.accuracy)

    def _next_level(self, guess: Guess, proof: Proof, bound: Reals) -> tuple[_Search, Flags]:
        """Take a Newton step on the reciprocals of the load and the level; mark (B,) the last."""
        program, (level, low, high, *_, charge) = self.program, self.search
        parts = list(zip(program.cells, proof.terms, guess.matrices, strict=True))
        signals = sum(((x.own.conj() * y).real.sum(axis=(1, 2, 3)) for _, x, y in parts), 0 * level)
        slope = self.batch.backhaul.reduce(signals, "sum") / level
        load = -(program.summed([_spent(x, y) for x, _, y in parts]) * program.load_shares).min(
            axis=1
        )
        load = np.fmax(load, (program.demands * guess.prices).sum(axis=1) * (charge == 0))
        high = np.fmin(high, np.where((load > 1) & (charge == 0), np.fmin(bound, level), bound))
        low, aim = np.where(load <= 1, level, np.minimum(low, level)), 1 - _INSIDE * self._tolerance
        new = level / np.clip(1 + (load / aim - 1) * load / slope, 1 / _LONGEST_STEP, _LONGEST_STEP)
        middle = np.fmin(
            np.sqrt(np.maximum(low, high / _LONGEST_STEP) * high), _LONGEST_STEP * level
        )
        new = np.where((load < _HOPELESS_LOAD) & (new <= high) & (new >= aim * low), new, middle)
        search = self.search._replace(level=new, low=low, high=high)
        return search, abs(new / level - 1) < 0.1 * self._tolerance


class WholeSdp(Relaxation):
    """By a conic solver, on one rank, until that fails or leaves something to do."""

    falls_back = True

    def attempt(self, task: interior.Task, guess: Guess) -> None:
        """Solve each draw."""
        from .conic import solve_whole

        for row in np.flatnonzero(self.attempted).tolist():
            solve_whole(self.program, task, row, guess)


def _tightened(search: _Search, excess: Reals) -> _Search:
    """After a late solve, ask for more digits, or charge for the rank if that is the cause."""
    late = search.late > 0
    high = late & (excess > np.maximum(_RANK_ONE * (search.charge == 0), 30 * search.accuracy))
    charge = np.where(high, np.maximum(_GROWTH * search.charge, _FIRST_CHARGE), search.charge)
    accuracy = np.where(late & ~high, np.maximum(0.1 * search.accuracy, 1e-10), search.accuracy)
    return search._replace(low=search.low * (charge == 0), accuracy=accuracy, charge=charge)


def _pin(
    cell: Cell, limits: Complexes, charge: Reals, matrices: Complexes, beams: Complexes
) -> Complexes:
    """Return the cost (B, K, R, R) of leaving a direction that serves the user and the rest."""
    values, vectors = eigen(matrices - beams[..., None] * beams.conj()[..., None, :])
    lead = beams + _PHASE * vectors[..., 0] * np.sqrt(abs(values[..., :1]))
    lead, size = lead / np.sqrt(squared_norms(lead))[..., None], lead.shape[2]
    cost = cell.costs.mean(axis=1) + np.einsum("bkii->b", limits).real / size
    outside = np.eye(size) - lead[..., None] * lead.conj()[..., None, :]
    return np.nan_to_num((charge * cost)[:, None, None, None] * outside)


def _spent(cell: Cell, matrices: Complexes) -> Reals:
    """Return the values (B, m) of a cell's rows, which are right for all but its listeners."""
    total = matrices.sum(axis=1)
    heard = ((cell.vectors.conj() @ total) * cell.vectors).real.sum(axis=2) * cell.signs[:, :, 0]
    return heard + (cell.diagonals * np.einsum("bii->bi", total).real[:, None]).sum(axis=2)
