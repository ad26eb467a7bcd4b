"""Vector lanes: one kernel, written like scalar code, works on eight problems at once.

In compiled code an element of a `Lanes` array is a vector with a problem in each lane, arithmetic
acts lane by lane, and a vector of indices gathers from an ordinary array or scatters into it.
Where lanes disagree, a kernel chooses with `where` and loops while `some` lane is not done. Run as
plain Python, the same source gets ordinary arrays and numbers: one lane.

Compiled code checks no bounds, and an index may not count from the end.

No operation mixes lanes, so a problem's answer depends on neither its lane nor its neighbours.
"""

import ctypes
import math
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

WIDTH = 8
ROUNDOFF = 2.0**-53

# What a kernel holds in a variable: a number, or a vector of them.
Real: TypeAlias = Any
Complex: TypeAlias = Any
Flag: TypeAlias = Any
Index: TypeAlias = Any
LaneArray: TypeAlias = Any  # from `zeros`

ELEMENTS = {
    "real": np.dtype([("real", np.float64, WIDTH)]),
    "complex": np.dtype([("complex", np.float64, (2, WIDTH))]),
    "flag": np.dtype([("flag", np.bool_, WIDTH)]),
    "index": np.dtype([("index", np.int64, WIDTH)]),
}
_PLAIN = {"real": np.float64, "complex": np.complex128, "flag": np.bool_, "index": np.int64}
CACHE_LINE = 64  # bytes

Callback = ctypes.CFUNCTYPE(None, ctypes.c_int64, ctypes.c_int64)


class Lanes(np.ndarray):
    """Scratch space, whose elements are vectors, or numbers for a single lane."""


def is_packed(array: NDArray[Any]) -> bool:
    """Whether compiled code may count on an array's last axis having no gaps."""
    return type(array) is Lanes or (array.ndim == 1 and array.flags.c_contiguous)


def zeros(wide: bool, *shape: int, kind: str = "real") -> LaneArray:
    """Return scratch space for kernels. Only compiled ones can take it ``wide``, as vectors."""
    if not wide:
        return np.zeros(shape, _PLAIN[kind]).view(Lanes)
    size = math.prod(map(int, shape)) * ELEMENTS[kind].itemsize
    memory = np.zeros(size + CACHE_LINE, np.uint8)
    start = -memory.__array_interface__["data"][0] % CACHE_LINE
    return Lanes(shape, ELEMENTS[kind], memory, start)


def by_lane(array: LaneArray) -> NDArray[Any]:
    """Return a view of a real, flag or index array, with its lanes as a last axis."""
    plain = np.asarray(array)
    return plain[plain.dtype.names[0]] if plain.dtype.names else plain[..., None]


def in_lanes(wide: bool, indices: NDArray[np.int64]) -> LaneArray:
    """Deal ``indices`` into vectors. Spare lanes repeat the last, whose own lane wins a scatter."""
    if not wide:
        return indices
    padded = np.empty(-(-len(indices) // WIDTH) * WIDTH, np.int64)
    padded[: len(indices)], padded[len(indices) :] = indices, indices[-1:]
    return padded.view(ELEMENTS["index"]).view(Lanes)


@lru_cache(maxsize=64)
def first_rows(wide: bool, count: int) -> LaneArray:
    """Return `in_lanes` of 0 to ``count``."""
    return in_lanes(wide, np.arange(count))


def lane_numbers(wide: bool) -> LaneArray:
    """Return an array whose one element is 0, 1, ... in the lanes."""
    return first_rows(wide, WIDTH if wide else 1)


def where(condition: Flag, then: Any, otherwise: Any) -> Any:
    """Choose lane by lane."""
    chosen = then if condition else otherwise
    return np.float64(chosen) if isinstance(chosen, float) else chosen


def only(condition: Flag, index: Index) -> Index:
    """Return an index at which the lanes outside ``condition`` gather 0 and scatter nothing.

    A lone lane never asks where the condition is false.
    """
    return index


def worse(largest: Real, value: Real) -> Real:
    """Return the maximum, in which a ``value`` of NaN counts as infinite."""
    return max(largest, value if value < np.inf else np.float64(np.inf))


def width_of(lanes: Index) -> int:
    """Return how many lanes a variable has."""
    return 1


def some(condition: Flag) -> bool:
    """Whether the condition holds in any lane."""
    return bool(condition)


def abs2(value: Complex) -> Real:
    """Return the squared modulus."""
    return value.real * value.real + value.imag * value.imag


def call_back(address: int, first: int, second: int) -> None:
    """Call the `Callback` at an address, which is how a kernel reaches MPI."""
    Callback(address)(first, second)
