"""Positions from a CSV file, as a spreadsheet in any locale exports them."""

import csv
import io
import re
import unicodedata
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..model.arrays import Reals
from .site_numbers import Entry, parse_numbers
from .text import read_text

_COLUMNS = {
    "latitude": "latitude|lat|breitengrad|latitud",
    "longitude": "longitude|long|lon|lng|längengrad|longitud",
    "x": "x|east|easting",
    "y": "y|north|northing",
    "serving": "serving|serving ?station",
}
_METRES = {"m": 1.0, "metres": 1.0, "meters": 1.0, "km": 1000.0, "ft": 0.3048, "feet": 0.3048}
_FILLERS = (
    "site|station|bs|user|ue|pos|position|coord|coordinate|in|deg|degrees|dd|decimal|wgs|84|wgs84"
)
_TOTAL = re.compile(r"((grand|sub) ?)?totals?:?|sum|summe|gesamt|average|mean", re.I)
_DELIMITERS, _LATEST_HEADER = ",;\t| ", 50


@dataclass(frozen=True)
class Table:
    """The rows of a site list."""

    points: Reals  # (rows, 2): x and y in metres, or longitude and latitude in degrees
    degrees: bool
    serving: Reals | None  # (rows,) if there is such a column


def read_table(path: Path, decimal: str | None) -> Table:
    """Read the positions in a file, whose decimal mark is worked out if it is not given."""
    text = read_text(path)
    try:
        delimiter, start, header, columns = _find_header(text, path)
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        rows = [(reader.line_num, row) for row in reader][start + 1 :]
    except csv.Error as error:
        raise InputError(f"{path} is not CSV ({error}). Export it again as CSV.") from None
    rows = [(line, row) for line, row in rows if _has_data(row, header)]
    if not rows:
        raise InputError(f"{path} has a header but no positions. Add a row for each site.")
    if len(rows[-1][1]) < len(rows[0][1]) == len(header) and not text.endswith("\n"):
        raise InputError(f"{path} is cut off in line {rows[-1][0]}. Save it or copy it again.")
    for line, row in rows:
        if any(_TOTAL.fullmatch(field.strip()) for field in row[:2]):
            raise InputError(
                f"{path}, line {line}, looks like a row of totals. Remove it, or rename the site."
            )
        if any(field.strip() for field in row[len(header) :]):
            raise InputError(
                f"{path}, line {line}, has {len(row)} fields under a header of {len(header)}. "
                f"Put quotes around values that contain {delimiter!r}."
            )

    degrees = "latitude" in columns and "longitude" in columns
    names = ("longitude", "latitude") if degrees else ("x", "y")

    def entries(name: str) -> list[Entry]:
        place = columns[name][0]
        return [Entry(line, name, "".join(row[place : place + 1])) for line, row in rows]

    values = parse_numbers(entries(names[0]) + entries(names[1]), path, decimal, delimiter)
    points = values.reshape(2, -1).T * [1.0 if degrees else columns[name][1] for name in names]
    serving = (
        parse_numbers(entries("serving"), path, decimal, ",") if "serving" in columns else None
    )
    return Table(np.ascontiguousarray(points), degrees, serving)


def _has_data(row: list[str], header: list[str]) -> bool:
    """Whether a row is neither empty, nor a comment, nor the header again."""
    first = "".join(row[:1]).strip()
    comment = first == "#" or (first.startswith("#") and len(row) < len(header))
    return any(field.strip() for field in row) and not comment and row != header


def _find_header(text: str, path: Path) -> tuple[str, int, list[str], dict[str, tuple[int, float]]]:
    """Find the first row that names a pair of coordinates, under any usual delimiter."""
    for delimiter in _DELIMITERS:
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        for start, row in enumerate(islice(reader, _LATEST_HEADER)):
            named = [(place, *_column(title)) for place, title in enumerate(row)]
            columns = {name: (place, unit) for place, name, unit in named if name}
            for pair in ({"latitude", "longitude"}, {"x", "y"}):
                if not pair <= columns.keys():
                    continue
                if len(titles := [row[place] for place, name, _ in named if name in pair]) > 2:
                    raise InputError(f"{path} has the columns {', '.join(titles)}. Keep one pair.")
                return delimiter, start, row, columns
    first = next((line for line in text.splitlines() if line.strip()), "")[:60]
    raise InputError(
        f"{path} has no columns x and y, or latitude and longitude; it begins {first!r}. "
        "Add a header row that names them."
    )


def _column(title: str) -> tuple[str, float]:
    """Return what a column holds, or the empty string, and its unit in metres."""
    title = re.sub(r"(?<=[a-z])(?=[A-Z][a-z]|[XY]$)", " ", unicodedata.normalize("NFKC", title))
    words = re.findall(r"[^\W_]+", title.casefold())
    unit = next((_METRES[word] for word in words if word in _METRES), 1.0)
    rest = [word for word in words if word not in _METRES and not re.fullmatch(_FILLERS, word)]
    for name, pattern in _COLUMNS.items():
        if re.fullmatch(pattern, " ".join(rest)):
            return name, unit
    return "", unit
