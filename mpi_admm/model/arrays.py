"""Array types, and the idioms that ragged data and decibels need."""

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
    """Sum ``values`` (B, M, ...) over the segments ``start`` (S + 1,); an empty one gives 0."""
    filled = (start[1:] > start[:-1]).nonzero()[0]
    if len(filled) == len(start) - 1 > 0:
        return np.add.reduceat(values, start[:-1], axis=1)
    sums = np.zeros((len(values), len(start) - 1, *values.shape[2:]))
    if filled.size:
        sums[:, filled] = np.add.reduceat(values, start[filled], axis=1)
    return sums


def row_maxima(values: Reals) -> Reals:
    """Return each row's maximum, counting NaN as infinite and nothing as minus infinity."""
    return np.fmin(values.max(axis=1, initial=-np.inf), np.inf)


def squared_norms(vectors: Complexes) -> Reals:
    """Return the squared norms along the last axis."""
    parts = np.ascontiguousarray(vectors).view(np.float64)
    return np.einsum("...i,...i->...", parts, parts)


def from_db(decibels: Any) -> Any:
    """Convert a power ratio from dB."""
    return 10.0 ** (np.asarray(decibels) / 10)


def to_db(ratio: Any) -> Any:
    """Convert a power ratio to dB."""
    with np.errstate(divide="ignore"):
        return 10 * np.log10(ratio)
