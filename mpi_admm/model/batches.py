"""Arrays for a batch of draws. Their first axis is the draw, and in memory it runs fastest.

Eight draws of one value are then a vector to a kernel, and numpy's loops are as long as the batch.
Any other order gives the same results more slowly, so what is here rounds alike in every order.
"""

from typing import Any

import numpy as np

from .arrays import Array, Complexes, Flags, Indices, Reals, segment_sums


def blank(*shape: int, dtype: Any = float) -> Array:
    """Return an array that is yet to be filled."""
    return np.empty(shape, dtype, "F")


def filled(shape: tuple[int, ...], value: complex) -> Array:
    """Return an array of one value, and of its type."""
    array = np.empty(shape, type(value), "F")
    array.fill(value)
    return array


def copied(values: Array) -> Array:
    """Return a copy in the same order."""
    return values.copy("K")


def rows_of(values: Array, rows: Indices) -> Array:
    """Return some of the draws, in the same order in memory."""
    return values.T.take(rows, axis=-1).T if values.flags.f_contiguous else values[rows]


def either(rows: Flags, then: Array, otherwise: Array) -> Array:
    """Return the draws ``rows`` of one array, and the others of another. It may be one of them."""
    count = np.count_nonzero(rows)
    if 0 < count < len(rows) and then.ndim < 3:
        return np.where(rows, then.T, otherwise.T).T
    if 2 * count < len(rows):
        rows, count, then, otherwise = ~rows, len(rows) - count, otherwise, then
    if count < len(rows):
        then, others = copied(then), (~rows).nonzero()[0]
        then.T[..., others] = rows_of(otherwise, others).T
    return then


def row_sums(values: Reals) -> Reals:
    """Return each draw's sum (B,) of ``values`` (B, M)."""
    return segment_sums(values, np.array([0, values.shape[1]]))[:, 0]


def powers_of(vectors: Complexes) -> Reals:
    """Return the squared norms (B, M) of ``vectors`` (B, M, T)."""
    parts = _parts(vectors)
    squares = np.einsum("tmb,tmb->mb", parts, parts)
    return (squares[:, ::2] + squares[:, 1::2]).T


def scaled(vectors: Complexes, gains: Reals) -> Complexes:
    """Return ``vectors`` (B, M, T) with their powers multiplied by ``gains`` (B, M)."""
    factors = np.multiply(np.sqrt(gains.T), 1 + 1j, order="C").view(np.float64)
    return np.multiply(_parts(vectors), factors, order="C").view(np.complex128).T


def _parts(vectors: Complexes) -> Reals:
    """Return real and imaginary parts in turn, (T, M, 2 B)."""
    in_order = vectors.strides[0] == vectors.itemsize <= vectors.strides[1] <= vectors.strides[2]
    return (vectors.T if in_order else np.ascontiguousarray(vectors.T)).view(np.float64)


class PerDraw:
    """State with a leading axis of draws, from which finished ones can be dropped."""

    per_draw: tuple[str, ...] = ()  # the attributes that have this axis, or hold arrays that do

    def keep(self, rows: Indices) -> None:
        """Drop the draws outside ``rows``."""
        for name in self.per_draw:
            value = getattr(self, name)
            if isinstance(value, PerDraw):
                value.keep(rows)
            elif isinstance(value, tuple):
                setattr(self, name, type(value)(*(rows_of(array, rows) for array in value)))
            elif isinstance(value, np.ndarray):
                setattr(self, name, rows_of(value, rows))
            elif value is not None:
                setattr(self, name, value[rows])
