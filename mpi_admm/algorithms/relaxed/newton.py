"""A cell's part of a Newton step of the interior-point method, in the scaled matrices.

By the S-lemma, a ball's worst value of a form Q is at least ``-a - b`` if the slack
``[r I, h]^H Q [r I, h] + diag(a I, b)`` is positive semidefinite. The cell eliminates a, b, the
slacks and its W_l. What is left is a small matrix on the prices of its rows.
"""

import numpy as np

from ...local.hermitian import congruences
from ...model.arrays import Array, Complexes, Reals
from .cones import Cone, flat, square
from .program import Cell, diagonal

Cones = tuple[Cone, ...]  # of the beams, whose X is primal; then of any balls, whose X is dual


class Elimination:
    """The factors that the predictor and the corrector share."""

    def __init__(
        self, cell: Cell, signs: Reals, costs: Complexes, cones: Cones, prices: Reals
    ) -> None:
        """Take the ``costs`` (B, K, R, R) of the beams, and the ``prices`` (B, m) of the rows."""
        (root, values), draws, self._cones = cones[0], len(signs), cones
        self._now = now = flat(diagonal(values)).reshape(draws, -1, 1)
        first = 0 if cell.radii is None else cell.heard
        squares = flat(root.conj()[..., None] * root[..., None, :]).swapaxes(1, 2)
        self.forms = cell.diagonals @ squares.reshape(draws, values.shape[2], -1)  # (B, m, K R R)
        seen = (cell.vectors[:, None, first:] @ root.conj()).swapaxes(1, 2)
        outer = flat((signs[:, first:, :, None] * seen)[..., None] * seen.conj()[..., None, :])
        self.forms[:, first:] += outer.reshape(draws, -1, now.shape[1])
        self._value = self.forms @ now
        self._pull = now - flat(root.conj().mT @ costs @ root).reshape(now.shape)
        self._pull += self.forms.mT @ prices[:, :, None]
        self._hessian: Reals | None = None
        self.own_terms = np.zeros(prices.shape)  # on the diagonal of the prices' matrix
        if cell.radii is not None:
            self._add_balls(cell, signs, *cones)
        self._responses = np.empty(0)  # of the W_l to the prices, found with the first `values`

    def _add_balls(self, cell: Cell, signs: Reals, beams: Cone, balls: Cone) -> None:
        (draws, heard, size), now = balls.values.shape, self._now
        spans = beams.root.conj().mT[:, None] @ (cell.spans() @ balls.root)[:, :, None]
        slacks = congruences(spans, signs[:, :heard]).reshape(draws, heard, size * size, -1)
        duals = flat(diagonal(balls.values))[..., None]
        self._pull += (slacks.mT @ duals).sum(axis=1)
        self._gap = duals - slacks @ now[:, None]
        # The directions of a and b, made orthonormal, and the one that moves both duals by 1.
        last = flat(balls.root[:, :, -1:].conj().mT * balls.root[:, :, -1:])
        rest = flat(balls.root[:, :, :-1].conj().mT @ balls.root[:, :, :-1])
        last /= (length := np.linalg.norm(last, axis=2, keepdims=True))
        rest -= (overlap := (rest * last).sum(axis=2, keepdims=True)) * last
        rest /= (other := np.linalg.norm(rest, axis=2, keepdims=True))
        self._free = np.stack([last, rest], axis=2)  # (B, n, 2, size size)
        self._mix = np.concatenate([1 / length, (1 - overlap / length) / other], axis=2)[:, :, None]
        along = self._free @ slacks
        self.forms[:, :heard] += (self._mix @ along)[:, :, 0]
        self.own_terms[:, :heard] = (self._mix**2).sum(axis=(2, 3))
        slacks -= self._free.mT @ along
        self._slacks = slacks.reshape(draws, -1, now.shape[1])
        self._hessian = self._slacks.mT @ self._slacks + np.eye(now.shape[1])

    def values(self, targets: list[Complexes]) -> Reals:
        """Return the rows' values (B, m) after a step to the cones' ``targets`` at fixed prices."""
        self._targets, value = targets, self._value.copy()
        pull = self._pull + flat(targets[0]).reshape(self._pull.shape)
        if self._hessian is not None:
            self._aim = flat(targets[1])[..., None] + self._gap
            along = self._free @ self._aim
            self._aim -= self._free.mT @ along
            pull += self._slacks.mT @ self._aim.reshape(len(pull), -1, 1)
            value[:, : along.shape[1]] -= (self._mix @ along)[:, :, 0]
        if not self._responses.size:
            both = self._solved(np.concatenate([pull, self.forms.mT], axis=2))
            self._change, self._responses = both[:, :, :1], both[:, :, 1:]
        else:
            self._change = self._solved(pull)
        return (value + self.forms @ self._change)[:, :, 0]

    def matrix(self) -> Reals:
        """Return how the `values` move with the prices (B, m, m)."""
        return self.forms @ self._responses + diagonal(self.own_terms)

    def changes(self, prices: Reals) -> list[Complexes]:
        """Return the change of each cone's X, given that of the ``prices`` (B, m)."""
        change, shape = (
            self._change + self._responses @ prices[:, :, None],
            self._cones[0].values.shape,
        )
        found = [square(change.reshape(*shape[:2], -1), shape[2])]
        if self._hessian is not None:
            duals = self._aim - (self._slacks @ change).reshape(self._aim.shape)
            duals += self._free.mT @ (self._mix.mT * prices[:, : duals.shape[1], None, None])
            found.append(square(duals[..., 0], shape[2] + 1))
        return found

    def _solved(self, right: Reals) -> Reals:
        return right if self._hessian is None else solved(self._hessian, right)


def solved(matrices: Reals, right: Reals) -> Array:
    """Solve each system. One that rounding has made singular gives NaN."""
    try:
        return np.linalg.solve(matrices, right)
    except np.linalg.LinAlgError:
        if len(matrices) == 1:
            return np.nan * right
        return np.concatenate(
            [solved(x[None], y[None]) for x, y in zip(matrices, right, strict=True)]
        )
