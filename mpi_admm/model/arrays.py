"""Array types, and the two idioms that ragged and batched data need."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Reals = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Indices = NDArray[np.int64]
Flags = NDArray[np.bool_]
Array = NDArray[Any]


def offsets(counts: Any) -> Indices:
    """Return where each segment starts, and where the last one ends."""
    return np.concatenate([[0], np.cumsum(counts)]).astype(np.int64)


def segment_sums(values: Reals, start: Indices) -> Reals:
    """Sum ``values`` (B, M) over the segments ``start`` (S + 1,); an empty one gives 0."""
    sums = np.zeros((len(values), len(start) - 1))
    filled = np.flatnonzero(np.diff(start))
    if filled.size:
        sums[:, filled] = np.add.reduceat(values, start[filled], axis=1)
    return sums


def row_maxima(values: Reals) -> Reals:
    """Return each row's maximum, counting NaN as infinite and nothing as minus infinity."""
    top = values.max(axis=1, initial=-np.inf)
    return np.where(np.isnan(top), np.inf, top)


def squared_norms(vectors: Complexes) -> Reals:
    """Return the squared norms along the last axis."""
    parts = np.ascontiguousarray(vectors).view(np.float64)
    return np.einsum("...i,...i->...", parts, parts)


def scale_vectors(vectors: Complexes, factors: Reals) -> Complexes:
    """Scale the vectors along the last axis in place, without making the factors complex."""
    parts = vectors.view(np.float64)
    parts *= factors[..., None]
    return vectors


def from_db(decibels: Any) -> Any:
    """Convert a power ratio from dB."""
    return 10.0 ** (np.asarray(decibels) / 10)


def to_db(ratio: Any) -> Any:
    """Convert a power ratio to dB."""
    with np.errstate(divide="ignore"):
        return 10 * np.log10(ratio)


class Batched:
    """State with a leading axis of realizations, from which finished ones can be dropped.

    Every array attribute of a subclass has that axis, and so has every ``Batched`` attribute.
    """

    def keep(self, rows: Flags, seen: set[int] | None = None) -> None:
        """Drop the realizations outside ``rows``, here and in all that this object holds."""
        seen = set() if seen is None else seen
        seen.add(id(self))
        for name, value in vars(self).items():
            if isinstance(value, np.ndarray):
                setattr(self, name, value[rows])
            elif isinstance(value, Batched) and id(value) not in seen:
                value.keep(rows, seen)
