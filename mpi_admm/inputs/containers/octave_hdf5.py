"""Octave's ``save -hdf5``: each variable is a group with a type and a value, axes reversed."""

import math
from typing import Any

import numpy as np

from . import octave
from .cells import Fields, cell_fields, check_cells
from .hdf5_dataset import numeric_dataset
from .stored import Stored


def octave_variable(label: str, group: Any, seen: set[Any]) -> Fields:
    """Describe a variable. ``seen`` holds the groups so far, so that links cannot make a loop."""
    if group.id in seen:
        raise OSError("a variable lies inside itself")
    seen.add(group.id)
    kind, value = group["type"][()].decode(), group["value"]
    if "OCTAVE_EMPTY_MATRIX" in group.attrs:
        return {"": Stored.of(np.zeros((0, 0)))}
    if kind == "cell":
        check_cells(label, shape := tuple(_whole(label, value["dims"]).ravel().tolist()[::-1]))
        names = sorted((name for name in value if name != "dims"), key=lambda name: int(name[1:]))
        if len(names) != math.prod(shape):
            raise OSError("a cell array lacks some of its cells")
        cells = (octave_variable(label, value[name], seen) for name in names)
        return cell_fields(label, cells, shape, "F")
    if kind in ("struct", "scalar struct"):
        members = {name: octave_variable(label, value[name], seen) for name in value}
        return octave.struct(members, kind)
    if kind in ("range", "double_range"):
        return {"": octave.spaced(label, *(float(value[()][part]) for part in range(3)))}
    if kind.startswith("sparse "):
        return {"": _sparse(label, value)}
    if kind.endswith(("matrix", "scalar", "bool")):
        stored = numeric_dataset(label, value, reverse=True)
        return {"": stored.reshaped(max(2, len(stored.shape)))}
    return octave.not_numeric(label)


def _sparse(label: str, value: Any) -> Stored:
    shape = int(value["nr"][()]), int(value["nc"][()])
    parts = (_whole(label, value[name]).ravel() for name in ("cidx", "ridx", "data"))
    return octave.by_columns(label, shape, *parts)


def _whole(label: str, dataset: Any) -> Any:
    stored = numeric_dataset(label, dataset, reverse=False)
    return Stored.loaded_once(label, stored.shape, stored.whole).whole()
