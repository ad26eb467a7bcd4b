"""Array types, and the idioms that ragged data and decibels need.

Shapes are written in these letters. Of the whole network: N stations, L users, T antennas a
station, M links, and C stations in the largest cluster. Of one rank, in a batch of B draws:

==  ===========================================================================================
S   cells, which are stations or clusters; S' real stations
U   users of those cells
O   outgoing link ends, at which a cell disturbs another's user; I incoming ones; E = O + I
R   coordinates of a beam: T, C T, or fewer in the span of a cell's channels
W   groups of a station's antennas that cost alike
G   vectors of draws, in a kernel
==  ===========================================================================================
"""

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


def runs_of(draws: range, size: int) -> list[range]:
    """Cut some draws into runs of a ``size``. The last may be shorter."""
    return [draws[first : first + size] for first in range(0, len(draws), size)]


def segment_sums(values: Reals, start: Indices) -> Reals:
    """Sum ``values`` (B, M, ...) over the segments ``start`` (S + 1,); an empty one gives 0."""
    first = start[:-1]
    if len(filled := (start[1:] > first).nonzero()[0]) == len(first) > 0:
        return np.add.reduceat(values, first, axis=1)
    sums = np.zeros((len(values), len(start) - 1, *values.shape[2:]))
    if filled.size:
        sums[:, filled] = np.add.reduceat(values, start[filled], axis=1)
    return sums


def squared_norms(vectors: Complexes) -> Reals:
    """Return the squared norms along the last axis."""
    parts = np.ascontiguousarray(vectors).view(np.float64)
    return np.einsum("...i,...i->...", parts, parts)


def rates_of(sinr: Reals) -> Reals:
    """Return ``log2(1 + SINR)``, in bit/s/Hz."""
    return np.log1p(sinr) * (1 / np.log(2))


def from_db(decibels: Any) -> Any:
    """Convert a power ratio from dB."""
    return 10.0 ** (np.asarray(decibels) / 10)


def to_db(ratio: Any) -> Any:
    """Convert a power ratio to dB."""
    with np.errstate(divide="ignore"):
        return 10 * np.log10(ratio)
