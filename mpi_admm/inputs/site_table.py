"""Positions from a workbook, or from CSV as a spreadsheet in any locale exports it."""

import csv
import io
import re
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..model.arrays import Reals
from .site_headers import Header, read_header
from .site_numbers import Entry, parse_numbers
from .site_workbook import Cell, Rows, is_workbook, read_sheets
from .text import read_text

_TOTAL = re.compile(r"((grand|sub) ?)?totals?:?|sum|summe|gesamt|average|mean", re.I)
_DELIMITERS, _LATEST_HEADER = ",;\t| ", 50
_SHEET_NAMES = {"sites": "site|station|cell|sector|tower|^bs", "users": "user|^ues?$"}
_NO_HEADER = "has no columns x and y, or latitude and longitude"


@dataclass(frozen=True)
class Column:
    """A column that is read only if it is needed, so that its faults matter only then."""

    title: str
    entries: list[Entry]


@dataclass(frozen=True)
class Table:
    """The rows of a site list."""

    source: str  # the file and its sheet, for messages
    points: Reals  # (rows, 2): x and y in metres, or longitude and latitude in degrees
    degrees: bool
    serving: list[Column]
    azimuth: list[Column]
    ids: list[Column]


@dataclass(frozen=True)
class _Grid:
    """A header and the rows of data below it."""

    source: str
    titles: list[str]
    header: Header
    rows: Rows
    delimiter: str | None  # None in a workbook


def read_table(path: Path, decimal: str | None, role: str = "sites") -> Table:
    """Read the positions in a file, whose decimal mark is worked out if it is not given.

    The ``role``, sites or users, chooses among a workbook's sheets.
    """
    grid = _from_workbook(path, role) if is_workbook(path) else _from_text(path)
    source, header, width = grid.source, grid.header, len(grid.titles)
    if not grid.rows:
        raise InputError(f"{source} has a header but no positions. Add a row for each site.")
    noun = "line" if grid.delimiter else "row"
    for line, row in grid.rows:
        if any(isinstance(field, str) and _TOTAL.fullmatch(field.strip()) for field in row[:2]):
            raise InputError(
                f"{source}, {noun} {line}, looks like a row of totals. "
                "Remove it, or rename the site."
            )
        if any(map(_filled, row[width:])):
            raise InputError(
                f"{source}, line {line}, has {len(row)} fields under a header of {width}. "
                f"Put quotes around values that contain {grid.delimiter!r}."
            )

    def column(name: str, place: int) -> Column:
        entries = [
            Entry(line, name, row[place] if place < len(row) else "", noun)
            for line, row in grid.rows
        ]
        return Column(grid.titles[place].strip(), entries)

    names = ("longitude", "latitude") if header.degrees else ("x", "y")
    east, north = map(column, names, header.coordinates)
    values = parse_numbers(east.entries + north.entries, source, decimal, grid.delimiter or ";")
    return Table(
        source,
        np.ascontiguousarray(values.reshape(2, -1).T * header.metres),
        header.degrees,
        serving=[column("serving", place) for place in header.serving[-2:]],
        azimuth=[column("azimuth", place) for place in header.azimuth[:2]],
        ids=[column("id", place) for place in header.ids[:8]],
    )


def _from_text(path: Path) -> _Grid:
    """Find the first row that names a pair of coordinates, under any usual delimiter."""
    text = read_text(path)
    try:
        for delimiter in _DELIMITERS:
            reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
            for titles in islice(reader, _LATEST_HEADER):
                if not (header := read_header(titles, str(path))):
                    continue
                rows: Rows = [(reader.line_num, [*row]) for row in reader]
                rows = _with_data(rows, titles)
                short = rows and len(rows[-1][1]) < len(rows[0][1]) == len(titles)
                if short and not text.endswith("\n"):
                    raise InputError(
                        f"{path} is cut off in line {rows[-1][0]}. Save it or copy it again."
                    )
                return _Grid(str(path), titles, header, rows, delimiter)
    except csv.Error as error:
        raise InputError(f"{path} is not CSV ({error}). Export it again as CSV.") from None
    first = next((line for line in text.splitlines() if line.strip()), "")[:60]
    raise InputError(f"{path} {_NO_HEADER}; it begins {first!r}. Add a header row that names them.")


def _from_workbook(path: Path, role: str) -> _Grid:
    """Take the one sheet that has positions, or of several the one named for the ``role``."""
    sheets, grids = read_sheets(path), {}
    for name, rows in sheets.items():
        source = f"{path}, sheet {name[:40]!r}" if len(sheets) > 1 else str(path)
        for start, (_, row) in enumerate(rows[:_LATEST_HEADER]):
            titles = list(map(str, row))
            if header := read_header(titles, source):
                grids[name] = _Grid(source, titles, header, _with_data(rows[start:], titles), None)
                break
    if not grids:
        raise InputError(
            f"{path} {_NO_HEADER} in a visible sheet. Add a header row that names them."
        )
    names = [name for name, grid in grids.items() if grid.rows] or list(grids)[:1]
    named = [name for name in names if re.search(_SHEET_NAMES[role], name, re.I)]
    if role == "sites":
        named = [name for name in named if not re.search(_SHEET_NAMES["users"], name, re.I)]
    if len(named or names) > 1:
        listed = ", ".join(repr(name[:40]) for name in names[:8])
        raise InputError(
            f"{path} has positions in the sheets {listed}. "
            f"Name just one of them {role}, or hide the others."
        )
    return grids[(named or names)[0]]


def _filled(field: Cell) -> bool:
    return not isinstance(field, str) or bool(field.strip())


def _with_data(rows: Rows, titles: list[str]) -> Rows:
    """Return the rows that are neither empty, nor comments, nor the header again."""

    def is_comment(row: list[Cell]) -> bool:
        first = str(row[0]).strip()
        alone = len(row) < len(titles) or not any(map(_filled, row[1:]))
        return first == "#" or (first.startswith("#") and alone)

    return [
        (line, row)
        for line, row in rows
        if any(map(_filled, row)) and not is_comment(row) and row != titles
    ]
