"""What beams give under the worst channels of some balls.

An error counts only in the span of a station's K beams. There each worst case is a trust-region
problem, in the *amplitudes* ``h^H m_k`` of the estimates and a root of the beams' Gram matrix.
"""

from typing import NamedTuple

import numpy as np

from .arrays import Array, Complexes, Reals, squared_norms

_MOST_STEPS, _ACCURACY, _TINY = 60, 1e-12, 1e-150


class Reach(NamedTuple):
    """A station's beams at n listeners. The error x, of norm 1 at most, adds ``r x^H root``."""

    amplitudes: Complexes  # (..., n, K)
    radii: Reals  # (..., n) r
    root: Complexes  # (..., 1, J, K) with the beams' Gram matrix, for J = min(K, T)

    @classmethod
    def of(cls, channels: Complexes, radii: Reals, beams: Complexes) -> "Reach":
        """Take ``channels`` (..., n, T) and ``beams`` (..., K, T), in which NaN counts as 0."""
        columns = np.nan_to_num(beams).mT
        root: Array = np.asarray(np.linalg.qr(columns, mode="r"))
        return cls(channels.conj() @ columns, radii, root[..., None, :, :])

    def part(self, listeners: slice | Array) -> "Reach":
        """Return that of some of the listeners."""
        return Reach(self.amplitudes[..., listeners, :], self.radii[..., listeners], self.root)

    def leaks(self) -> Reals:
        """Return the most power (..., n) that all the beams together can put on each listener."""
        return -self.least(-np.ones(self.root.shape[-1]))[0]

    def least(self, signs: Reals) -> tuple[Reals, Reals]:
        """Return the least ``sum_k signs_k |amplitude_k|^2`` (..., n), and the powers there.

        The value is the dual's, which is never above the true one. ``signs`` are (..., n or 1, K).
        """
        amplitudes, radii, root = self
        values, basis = np.linalg.eigh((root * signs[..., None, :]) @ root.conj().mT)
        moves = (basis.conj().mT @ root) * radii[..., None, None]  # of the amplitudes, by axis
        pulls = (moves @ (signs * amplitudes.conj())[..., None])[..., 0]
        gain, error = _trust_region(values * radii[..., None] ** 2, pulls)
        powers = abs(amplitudes + (error.conj()[..., None, :] @ moves)[..., 0, :]) ** 2
        return (signs * abs(amplitudes) ** 2).sum(axis=-1) + gain, powers

    def sinrs(self, rest: Reals) -> Reals:
        """Return the least SINRs (..., K) of the beams' own users, who also hear ``rest``.

        The listeners must be those users. This is Dinkelbach's method, from the weakest signal.
        """
        own = np.eye(self.root.shape[-1])
        powers, sinr = self.least(own)[1], np.inf
        lengths = np.sqrt(squared_norms(self.root[..., 0, :, :].mT))
        reached = abs(np.einsum("...kk->...k", self.amplitudes)) > self.radii * lengths
        for _ in range(_MOST_STEPS):
            before, signal = sinr, (powers * own).sum(axis=-1) * reached
            sinr = np.minimum(signal / (rest + (powers * (1 - own)).sum(axis=-1)), before)
            if not ((sinr < before * (1 - 1e-10)) & reached).any():
                break
            powers = self.least(own - (1 - own) * np.nan_to_num(sinr)[..., None])[1]
        return np.asarray(sinr)


def _trust_region(curvatures: Reals, pulls: Complexes) -> tuple[Reals, Complexes]:
    """Minimise ``sum_i curvature_i |x_i|^2 + 2 Re(conj(pull_i) x_i)`` over the unit ball.

    The curvatures rise. Newton's method on ``1 / ||x||`` comes up to the multiplier from below.
    """
    least = np.maximum(-curvatures[..., :1], 0.0)
    gaps, sizes = curvatures + least, abs(pulls)
    shift = np.maximum((sizes - gaps).max(axis=-1, keepdims=True), _TINY)
    for _ in range(_MOST_STEPS):
        squares = (sizes / (gaps + shift)) ** 2
        length = squares.sum(axis=-1, keepdims=True)
        if not (outside := length > 1 + _ACCURACY).any():
            break
        slope = (squares / (gaps + shift)).sum(axis=-1, keepdims=True) + _TINY
        shift = shift + outside * (np.sqrt(length) - 1) * length / slope
    error = -pulls / (gaps + shift) / np.sqrt(np.maximum(length, 1.0))
    # In the hard case, the rest of the radius goes along the lowest curvature.
    spare = np.sqrt(np.maximum(1 - squared_norms(error[..., 1:]), 0.0))
    filled = spare * np.exp(1j * np.angle(error[..., 0]))
    error[..., 0] = np.where(least[..., 0] > 0, filled, error[..., 0])
    return -(sizes**2 / (gaps + shift)).sum(axis=-1) - (least + shift)[..., 0], error
