"""Hermitian matrices as real vectors, and the Nesterov-Todd scaling of a pair of them."""

from typing import NamedTuple

import numpy as np

from ...local.hermitian import eigen
from ...model.arrays import Complexes, Reals
from .program import diagonal


def flat(matrices: Complexes) -> Reals:
    """Return the sum of the real and the imaginary part (..., n n). Inner products are kept."""
    return (matrices.real + matrices.imag).reshape(*matrices.shape[:-2], matrices.shape[-1] ** 2)


def square(vectors: Reals, size: int) -> Complexes:
    """Undo `flat`."""
    parts = vectors.reshape(*vectors.shape[:-1], size, size)
    return (0.5 + 0.5j) * parts + (0.5 - 0.5j) * parts.mT


class Step(NamedTuple):
    """A change of a scaled matrix V, and the eigenvectors and values of its share of V."""

    change: Complexes
    shares: Reals
    vectors: Complexes


class Cone(NamedTuple):
    """Some positive definite X and their dual matrices, both scaled to the same diagonal V."""

    root: Complexes  # (B, count, n, n) T, such that X = T V T^H, and the dual is T^-H V T^-1
    values: Reals  # (B, count, n) of V

    def matrices(self) -> Complexes:
        """Return X."""
        return (self.root * self.values[..., None, :]) @ self.root.conj().mT

    def step(self, change: Complexes) -> Step:
        """Return the step of a ``change`` of either side."""
        scale = self.values**-0.5
        return Step(change, *eigen(change * (scale[..., None] * scale[..., None, :])))

    def target(self, centre: Reals, first: Complexes) -> Complexes:
        """Return what the two sides' changes must sum to, by Mehrotra's rule.

        ``first`` is one side's change toward a ``centre`` (B,) of 0.
        """
        values = self.values
        wanted = diagonal(centre[:, None, None] - values**2) + first @ first
        pairs = values[..., None] + values[..., None, :]
        return 2 * wanted / pairs + first

    def moved(self, step: Step, length: Reals, other: Complexes) -> "Cone":
        """Take a ``length`` (B,) of a ``step`` of X, and all the change of the ``other`` side."""
        stretch = np.sqrt(1 + length[:, None, None] * step.shares)
        root = np.sqrt(self.values)[..., None] * step.vectors * stretch[..., None, :]
        squares, vectors = eigen(root.conj().mT @ (diagonal(self.values) + other) @ root)
        return Cone(self.root @ (root @ vectors) * squares[..., None, :] ** -0.25, np.sqrt(squares))
