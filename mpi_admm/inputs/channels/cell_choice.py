"""Channels that come as several arrays: choosing among them, and checking that they fit."""

import re
from dataclasses import replace

import numpy as np

from ...errors import InputError
from ..containers import Stored
from ..containers.cells import cell_array, stack

INDEX = re.compile(r"[{(]([^{}()]*)[})]")  # H{2,1}, or the (2) of links(2).H


def pick(name: str, stored: Stored, index: str) -> Stored:
    """Return the cells that MATLAB's ``{index}`` names: numbers from 1, or a colon for all."""
    if stored.cells is None:
        raise InputError(
            f"{name} is no cell array, so it has no cell {{{index}}}. Give `variable` its name "
            "alone, and choose a part with `select`."
        )
    parts, shape = stored.cells.parts, stored.cells.shape
    words = [word.strip() for word in index.split(",")]
    places = np.arange(len(parts)).reshape(shape)
    places = places.ravel(order="F") if len(words) == 1 else places
    if len(words) != places.ndim or not all(
        word == ":" or (word.isdecimal() and len(word) < 10 and 1 <= int(word) <= size)
        for word, size in zip(words, places.shape, strict=True)
    ):
        raise InputError(
            f"{name} has {' by '.join(map(str, shape))} cells, and no cell {{{index}}}. "
            "Give `variable` whole numbers that count from 1, as MATLAB does, or a colon."
        )
    chosen = places[tuple(slice(None) if w == ":" else slice(int(w) - 1, int(w)) for w in words)]
    if ":" not in words:
        return parts[chosen.item()]
    grid = chosen.shape if chosen.ndim > 1 else (chosen.size, 1)
    return cell_array(name, [parts[place] for place in chosen.flat], grid)


def as_links(name: str, stored: Stored) -> Stored:
    """Keep both axes of ``H{user, station}`` where there is one station."""
    if stored.cells is None or stored.outer != 1:
        return stored
    count = len(stored.cells.parts)
    if stored.cells.shape != (count, 1):
        raise InputError(
            f"{name} is a row of {count} cells, which may be users or stations. Give `axes` as "
            "user,rx,antenna,subcarrier,snapshot for one station, or save H{user, station}."
        )
    return replace(stack(name, stored.cells.parts, (count, 1)), cells=stored.cells)


def with_axes(stored: Stored, count: int) -> Stored:
    """Fit a MATLAB array to ``count`` axes: a lone cell needs none, and the last may be dropped."""
    while len(stored.shape) > count and stored.cells and len(stored.cells.parts) == 1:
        stored = stored.cells.parts[0]
    return stored.reshaped(max(count, len(stored.shape)))


def check_padding(name: str, stored: Stored, roles: tuple[str, ...]) -> list[str]:
    """Refuse arrays that differ in more than each station's antenna count; return a note on it."""
    if stored.extents is None:
        return []
    outer, inner = roles[: stored.outer], roles[stored.outer :]
    if "station" not in outer or "antenna" not in inner:
        raise stored.unequal(name)
    shapes = np.moveaxis(stored.extents, outer.index("station"), 0)
    shapes = shapes.reshape(len(shapes), -1, len(inner))
    counts = shapes[:, 0, inner.index("antenna")]
    wanted = np.tile(stored.shape[stored.outer :], (len(shapes), 1, 1))
    wanted[:, 0, inner.index("antenna")] = counts
    if (shapes != wanted).any() or not counts.all():
        raise stored.unequal(name)
    return [
        f"The stations have {counts.min()} to {counts.max()} antennas. Each beamformer has "
        f"{counts.max()} entries, and those past its station's own count are 0."
    ]
