"""From the prices of a guess to a proved bound, whichever solver made it."""

from typing import NamedTuple

import numpy as np

from ...bounds.certificates import Certificate
from ...formulations.objective import SLACK
from ...kernels.lanes import ROUNDOFF
from ...local.hermitian import eigen
from ...model.arrays import Complexes, Flags, Reals
from ..conflict import INFEASIBLE_RATIO, named_in
from ..method import Evidence, Point
from .program import Cell, Guess, Program, diagonal

_ROUNDING = 1e-12  # given up of a ball's radius, and of a sum of prices
_HIGHEST = 100 * INFEASIBLE_RATIO  # to which a bound that could grow for ever is scaled
_LEAST_PRICE = 0.02  # of the tolerance, which P2's limits share so that every matrix is regular


class _Terms(NamedTuple):
    """The parts of a cell's dual matrices, at some prices."""

    limits: Complexes  # (B, 1, R, R) with the caps
    floors: Complexes  # (B, 1, R, R) not positive
    others: Complexes  # (B, K, R, R) of all listeners but a beam's own, and of the variances
    own: Complexes  # (B, K, R, R) lambda_l R_l over the goal
    errors: Complexes | None  # (B, n, R + 2, R) the mean x, and the rows of a root of Y
    rounding: float  # the relative error of these

    @classmethod
    def of(cls, cell: Cell, root: Complexes | None, prices: Reals, floors: int) -> "_Terms":
        """Take the ``prices`` (B, m) of the cell's rows, which have so many ``floors``."""
        heard, users, errors = cell.heard, cell.served, None
        factors = cell.vectors[:, :heard, :, None]
        if root is not None and cell.radii is not None:
            root = root / np.linalg.norm(root[:, :, -1], axis=2)[:, :, None, None]
            mean = root[:, :, :-1] @ root[:, :, -1:].conj().mT
            errors = np.nan_to_num(
                np.concatenate([mean, root[:, :, :-1] - mean * root[:, :, -1:]], 3)
            )
            lengths = np.maximum(np.linalg.norm(errors, axis=(2, 3)), 1.0)
            errors *= (cell.radii * (1 - _ROUNDING) / lengths)[:, :, None, None]
            factors = np.concatenate([factors + errors[..., :1], errors[..., 1:]], axis=3)
        each = prices[:, :heard, None, None] * (factors @ factors.conj().mT)
        noise = diagonal(-(prices[:, :heard, None] * cell.diagonals[:, :heard]).sum(axis=1))
        is_floor = abs(np.arange(len(cell.rows)) - heard - 1.5 * floors + 0.5) < floors / 2
        limits, lowered = (
            cell.priced(prices * x, slice(heard, None)) for x in (~is_floor, is_floor)
        )
        return cls(
            limits[:, None],
            lowered[:, None],
            (each.sum(axis=1) + noise)[:, None] - each[:, :users],
            each[:, :users] * np.einsum("bkk->bk", cell.signs[:, :users])[:, :, None, None],
            None if errors is None else errors.mT,
            4 * ROUNDOFF * (8 + len(cell.rows) + cell.basis.shape[1]),
        )

    def allowance(self, *matrices: Complexes) -> Reals:
        """Return a multiple of the identity that covers the rounding of a sum of these."""
        sizes = sum(abs(np.einsum("...ii", x)) for x in matrices) * self.rounding
        return diagonal(np.asarray(sizes)[..., None] + np.zeros(self.own.shape[2]))


def _largest(numerators: Complexes, denominators: Complexes) -> Reals:
    """Return the largest generalised eigenvalue (B,); infinite unless the second are positive."""
    values, vectors = eigen(denominators)
    vectors = vectors / np.sqrt(values)[..., None, :]
    ratios = eigen(vectors.conj().mT @ numerators @ vectors)[0].max(axis=2)
    return np.where(values.min(axis=2) > 0, ratios, np.inf).max(axis=1)


class Proof:
    """The lemma of docs/method.md, for a guess's prices and worst errors."""

    def __init__(self, program: Program, guess: Guess) -> None:
        self._program, batch, shares = program, program.batch, program.load_shares
        self._prices = np.maximum(guess.prices, 0.0) * (
            program.wanted | (np.arange(program.size) >= program.caps.start)
        )
        if not batch.objective.minimises:
            typical = (shares * self._prices).sum(axis=1) / shares.sum(axis=1)
            self._prices += shares * (_LEAST_PRICE * batch.tolerance * typical)[:, None]
        self._prices[:, program.floors] *= program.wanted[:, program.floors]
        floors = program.floors.stop - program.floors.start
        self.terms = [
            _Terms.of(cell, root, self._prices[:, cell.rows], floors)
            for cell, root in zip(program.cells, guess.roots, strict=True)
        ]
        self._users, self._floors = (
            self._prices[:, x].sum(axis=1) for x in (program.users, program.floors)
        )
        self._charge = self._prices[:, program.caps].sum(axis=1) + self._prices[
            :, program.floors.stop :
        ].sum(axis=1)

    def of_power(self, point: Point, free: Reals, most: Reals) -> Evidence:
        """Scale all prices until the lemma applies. ``free`` and ``most`` (B,) are powers."""
        ratios = []
        for cell, terms in zip(self._program.cells, self.terms, strict=True):
            limits, floors, others, own, *_ = terms
            demand = (
                own
                - limits
                - floors
                - others
                + terms.allowance(*terms[:4], others.sum(axis=1)[:, None] / max(cell.served - 1, 1))
            )
            ratios.append(_largest(demand, diagonal(cell.costs)[:, None] + 0j))
        net = (self._users + self._floors) * (1 - _ROUNDING) - self._charge * (1 + _ROUNDING)
        scale = (1 - _ROUNDING) / np.maximum(self._everywhere(ratios), net / (_HIGHEST * free))
        bound = np.where((net > 0) & (scale > 0), scale * net, np.nan)
        infeasible = bound > np.minimum(INFEASIBLE_RATIO * free, most) * (1 + SLACK)
        return self._evidence(point, bound, scale[:, None] * self._prices, infeasible)

    def of_level(self, point: Point) -> Evidence:
        """Scale the users' prices to the charge, and find the level at which the lemma applies."""
        program, prices = self._program, self._prices.copy()
        needed = (self._charge * (1 + _ROUNDING) - self._floors * (1 - _ROUNDING)) / self._users
        scale = np.maximum(needed * (1 + _ROUNDING), 1e-9)
        bound = self._level(scale)
        if program.floors.stop > program.floors.start:  # lower prices may not hold the floors' up
            kept = (scale < 1) & ~(bound < (plain := self._level(np.ones_like(scale))))
            scale, bound = np.where(kept, 1.0, scale), np.where(kept, plain, bound)
        prices[:, program.users] *= scale[:, None]
        infeasible = np.zeros(len(prices), bool)
        if program.floors.stop > program.floors.start:  # the floors alone may pass the limits
            ratios = [_largest(x.allowance(*x[:2]) - x.floors, x.limits) for x in self.terms]
            share = 1 / np.maximum(self._everywhere(ratios) * (1 + SLACK), 1e-9)
            infeasible = share * self._floors > self._charge * (1 + SLACK)
            prices[infeasible, program.users] = bound[infeasible] = 0.0
            prices[infeasible, program.floors] *= share[infeasible, None]
        return self._evidence(point, bound, prices, infeasible)

    def _level(self, scale: Reals) -> Reals:
        ratios, scale = [], scale[:, None, None, None]
        for cell, terms in zip(self._program.cells, self.terms, strict=True):
            limits, floors, others, own = *terms[:2], scale * terms.others, scale * terms.own
            whole = others.sum(axis=1)[:, None] / max(cell.served - 1, 1)
            noise = limits + floors + others - terms.allowance(limits, floors, others, whole)
            ratios.append(_largest(own + terms.allowance(own), noise))
        level = self._everywhere(ratios) * (1 + 1e3 * _ROUNDING)
        return np.where((level > 0) & (level < np.inf), level, np.nan)

    def _everywhere(self, ratios: list[Reals]) -> Reals:
        batch = self._program.batch
        return batch.backhaul.largest(np.array(ratios).reshape(-1, len(batch)).T)

    def _evidence(self, point: Point, bound: Reals, prices: Reals, infeasible: Flags) -> Evidence:
        """Turn the rows' ``prices`` into those of the problem."""
        program, batch = self._program, self._program.batch
        limit_prices, probes = {}, batch.cells.extras.probes
        for limit, part in program.sets.items():
            most = batch.limits.most[limit]
            sets = prices[:, part].reshape(len(batch), -1, most.shape[2])
            limit_prices[limit] = (
                sets[:, batch.membership.stations % sets.shape[1]][:, : most.shape[1]] / most
                if "station" in limit.array.axes
                else sets / most
            )
        proof = Certificate(bound, prices[:, batch.cells.block.users], limit_prices)
        if probes:
            lowered = np.where(probes.floors > 0, prices[:, program.floors] / probes.floors, 0.0)
            proof = proof._replace(probe_prices=prices[:, program.caps] / probes.caps - lowered)
        if (errors := batch.blank_errors()) is not None:
            errors[:] = 0.0
            for cell, terms in zip(program.cells, self.terms, strict=True):
                assert terms.errors is not None
                order, count = np.argsort(cell.rows[: cell.heard]), terms.errors.shape[2]
                errors[:, cell.index, : cell.heard, :count] = (
                    terms.errors[:, order] @ cell.basis.mT[:, None]
                )
            proof = proof._replace(errors=errors)
        conflict, polished = named_in(batch, proof, infeasible), np.ones(len(batch), bool)
        return Evidence(point, proof, None, infeasible, infeasible, conflict, polished=polished)
