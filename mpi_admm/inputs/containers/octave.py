"""What the files of Octave and MATLAB have in common."""

import math

import numpy as np

from ...model.arrays import Array
from .cells import Fields
from .stored import Stored


def not_numeric(label: str) -> Fields:
    """Describe a string, a function or an object."""
    return {"": Stored.refused(f"{label} holds text or an object. Save a numeric array.")}


def struct(members: dict[str, Fields], kind: str) -> Fields:
    """Name a struct's arrays. In the ``kind`` "struct", each member is a cell array."""
    fields = {}
    for member, inner in members.items():
        for field, stored in inner.items():
            lone = kind == "struct" and stored.cells and len(stored.cells.parts) == 1
            fields[f"/{member}{field}"] = stored.cells.parts[0] if lone and stored.cells else stored
    return fields


def spaced(label: str, base: float, limit: float, step: float) -> Stored:
    """Describe the range base:step:limit. With a step of 0, the limit is its length."""
    steps = (limit - base) / step if step else limit - 1
    if not math.isfinite(steps):
        return Stored.refused(f"{label} is a range without an end. Save a numeric array.")
    count = max(0, math.floor(steps + 1e-9) + 1)
    return Stored.loaded_once(label, (1, count), lambda: base + step * np.arange(count)[None])


def by_columns(
    label: str, shape: tuple[int, ...], starts: Array, rows: Array, values: Array
) -> Stored:
    """Describe a sparse matrix whose columns begin at ``starts`` among the values."""
    rows, values = rows[: starts[-1]], values[: starts[-1]]
    columns = np.searchsorted(starts, np.arange(len(rows)), side="right") - 1
    return scattered(label, shape, rows, columns, values)


def scattered(
    label: str, shape: tuple[int, ...], rows: Array, columns: Array, values: Array
) -> Stored:
    """Describe a matrix that is zero but for ``values``, at places counted from 0."""
    for index, size in zip((rows, columns), shape, strict=True):
        if len(index) != len(values) or not ((index >= 0) & (index < size)).all():
            raise OSError("a sparse matrix has a value outside its shape")

    def load() -> Array:
        dense = np.zeros(shape, values.dtype)
        dense[rows.astype(int), columns.astype(int)] = values
        return dense

    return Stored.loaded_once(label, shape, load)
