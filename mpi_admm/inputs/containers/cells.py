"""Several arrays as one: cell arrays, arrays of structs, and lists of variables."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Literal

import numpy as np

from ...model.arrays import Array
from ...model.sizes import check_size
from .stored import Cells, Stored, Window

Fields = dict[str, Stored]  # a variable's arrays: "" is itself, and "/a/b" a field of a field


def stack(name: str, parts: list[Stored], grid: tuple[int, ...]) -> Stored:
    """Join arrays along new leading axes; ``parts`` fill the ``grid`` row by row.

    Smaller parts are padded with zeros, and ``extents`` then records it.
    """
    if faulty := [part for part in parts if part.fault]:
        return faulty[0]
    depth = max((len(part.shape) for part in parts), default=0)
    if depth == 0:
        return Stored.refused(f"{name} holds no numeric arrays. Give an array of channels.")
    parts = [part.reshaped(depth) for part in parts]
    shapes, outer = {part.shape for part in parts}, parts[0].outer
    shape, extents = tuple(map(max, zip(*shapes, strict=True))), None
    if len(shapes) > 1 or any(part.extents is not None for part in parts):
        if len({part.shape[: part.outer] for part in parts}) > 1:
            return Stored.refused(
                f"The cells of {name} hold different numbers of arrays. Give them all as many, "
                "or pick one cell with `variable`, as in H{1}."
            )
        extents = np.array([part.own_shapes() for part in parts])
        extents = extents.reshape(grid + extents.shape[1:])
    places = np.arange(len(parts)).reshape(grid)

    def read(window: Window) -> Array:
        chosen, inner = places[window[: len(grid)]], window[len(grid) :]
        pieces = np.stack([_padded(parts[i], shape, inner) for i in chosen.flat])
        return pieces.reshape(chosen.shape + pieces.shape[1:])

    return Stored(grid + shape, read, len(grid) + outer, extents)


def _padded(part: Stored, shape: tuple[int, ...], window: Window) -> Array:
    if part.shape == shape:
        return part.read(window)
    wanted = [range(size)[cut] for size, cut in zip(shape, window, strict=True)]
    held = part.read(tuple(slice(run.start, run.stop, run.step) for run in wanted))
    values = np.zeros([len(run) for run in wanted], held.dtype)
    values[tuple(map(slice, held.shape))] = held
    return values


def cell_array(name: str, parts: list[Stored], shape: tuple[int, ...]) -> Stored:
    """Join a MATLAB cell array. A row or a column of cells makes one axis."""
    joined = stack(name, parts, (len(parts),) if len(parts) == max(shape) else shape)
    return replace(joined, cells=Cells(parts, shape))


def cell_fields(
    name: str, listed: Iterable[Fields], shape: tuple[int, ...], order: Literal["C", "F"] = "C"
) -> Fields:
    """Join cells that may hold structs: one array for each field.

    They are listed row by row, or in the ``order`` "F" with the first index running fastest. The
    limit is checked before each is asked for.
    """
    check_cells(name, shape)
    cells, fields = [], dict[str, Stored]()
    for cell in listed:
        cells.append(cell)
        if not cell.keys() <= fields.keys():
            fields |= cell
            check_cells(name, (*shape, len(fields)))
    if not cells:
        return {"": Stored.of(np.zeros((0, 0)))}
    cells = [cells[place] for place in np.arange(len(cells)).reshape(shape, order=order).flat]
    absent = Stored.refused(
        f"The cells of {name} hold different things. Pick one with `variable`, as in H{{1}}."
    )
    return {
        field: cell_array(name, [cell.get(field, absent) for cell in cells], shape)
        for field in fields
    }


def check_cells(name: str, shape: tuple[int, ...]) -> None:
    """Refuse a cell array that is past the limit."""
    check_size("cells in a cell array", math.prod(shape), name, "Save one numeric array.")
