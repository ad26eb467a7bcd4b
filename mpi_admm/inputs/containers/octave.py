"""What Octave's text and HDF5 files have in common."""

import math

import numpy as np

from ...model.arrays import Array
from .cells import Fields, cell_fields
from .stored import Stored


def not_numeric(label: str) -> Fields:
    """Describe a string, a function or an object."""
    return {"": Stored.refused(f"{label} holds text or an object. Save a numeric array.")}


def from_columns(label: str, cells: list[Fields], shape: tuple[int, ...]) -> Fields:
    """Join cells that are listed with the first index running fastest."""
    order = np.arange(len(cells)).reshape(shape, order="F")
    return cell_fields(label, [cells[place] for place in order.flat], shape)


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
