"""Positions from a workbook, or from CSV as a spreadsheet in any locale exports it.

- Titles such as ``x_km``, ``x (ft)`` and ``Cell Latitude`` are understood. Degrees are projected on
  a plane at the stations' centre.
- Delimiters, encodings, title lines and decimal commas are detected. ``1,234`` is refused unless
  another value or the option ``decimal`` settles it.
- In a column that is used, a value that cannot be read is refused with its row: an error such as
  ``#N/A``, a date, ``(120)``, or a formula whose result is not saved.
- A row that starts with ``#`` is a comment if it holds nothing else, or is a short line without a
  position. One that starts with an error is not.
- A workbook (.xlsx, .xlsm, .xlsb, .xls or .ods) gives its one visible sheet with positions. Name
  two sheets ``sites`` and ``users``, and one file holds both. A cell merged downward counts in each
  of its rows.
"""

from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...model.arrays import Indices, Reals
from ...model.sizes import check_size
from .grids import Grid, open_grid
from .numbers import Column, parse_numbers

_MEND = "Use a part of the list."


@dataclass(frozen=True)
class Table:
    """The rows of a site list."""

    source: str  # the file and its sheet, for messages
    points: Reals  # (rows, 2): x and y in metres, or longitude and latitude in degrees
    degrees: bool
    serving: list[Column]
    azimuth: list[Column]
    ids: list[Column]


def read_table(path: Path, decimal: str | None, role: str = "sites") -> Table:
    """Read the positions in a file, whose decimal mark is worked out if it is not given.

    The ``role``, sites or users, chooses among a workbook's sheets and the columns.
    """
    with open_grid(path, role) as grid:
        heading, header, sites = grid.heading, grid.heading.header, role == "sites"
        serving = [] if sites else header.serving[-2:]
        azimuth, ids = (header.azimuth[:2], header.ids[:8]) if sites else ([], [])
        places = header.coordinates + serving + azimuth + ids
        lines, fields = _read(grid, places, "stations" if sites else "users")

    def column(name: str, place: int) -> Column:
        return Column(heading.titles[place].strip(), name, lines, fields[place], heading.noun)

    names = ("longitude", "latitude") if header.degrees else ("x", "y")
    pair = list(map(column, names, header.coordinates))
    return Table(
        heading.source,
        parse_numbers(pair, heading.source, decimal, heading.delimiter or ";") * header.metres,
        header.degrees,
        serving=[column("serving", place) for place in serving],
        azimuth=[column("azimuth", place) for place in azimuth],
        ids=[column("id", place) for place in ids],
    )


def _read(grid: Grid, places: list[int], what: str) -> tuple[Indices, dict[int, NDArray[Any]]]:
    """Return the rows' numbers, and their fields in some places. Stop at the limit on ``what``."""
    heading = grid.heading
    check_size(what, grid.filled, heading.source, _MEND)
    kind = np.dtypes.StringDType() if heading.delimiter else np.dtype(object)
    fields: dict[int, list[NDArray[Any]]] = {place: [] for place in places}
    lines, count, first_width = [], 0, 0
    for numbers, rows in grid.batches:
        count, first_width = count + len(rows), first_width or len(rows[0])
        check_size(what, count, f"{heading.source}, up to {heading.noun} {numbers[-1]},", _MEND)
        lines.append(np.array(numbers))
        columns = list(zip_longest(*rows, fillvalue=""))
        for place, parts in fields.items():
            parts.append(
                np.array(columns[place] if place < len(columns) else [""] * len(rows), kind)
            )
    if not count:
        raise InputError(
            f"{heading.source} has a header but no positions. Add a row for each site."
        )
    if grid.unended and len(rows[-1]) < first_width == len(heading.titles):
        raise InputError(
            f"{heading.source} is cut off in line {numbers[-1]}. Save it or copy it again."
        )
    return np.concatenate(lines), {place: np.concatenate(fields.pop(place)) for place in {*places}}
