"""One matrix as text, real or complex, as MATLAB, Octave, numpy, pandas and spreadsheets write."""

import re
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...model.arrays import Array
from .stored import Container, Stored

_LINE = re.compile(r"^.*$", re.M)
_PAIR = re.compile(r"\( ?([^\s(),]+) ?, ?([^\s(),]+) ?\)")  # (re,im), as in C++ and Fortran
_SPACED = re.compile(r" ?([+-]) ?(?=[\d.]+(?:[eE][+-]?\d+)?[ijIJ])")  # 1 + 2i
_UNIT = re.compile(r"(?<=[\d.fnN])\*?[iIj]\b")
_NO_NUMBER = re.compile(r"_|(?<![\d.fnN])[jJ]")  # what Python alone would take for one
_BARE = "Save the matrix alone, with no header and no column of labels."

_Row = tuple[int, list[str]]  # a line's number, and its cells


def open_text_matrix(path: Path, text: str) -> Container:
    """Read a matrix with a row on each line. Its name is the empty string."""
    rows = _rows(text)
    header = None
    for first in rows:
        if first[1][0] and any(map(_is_number, first[1])):
            break
        if header and not header[1][0] and any(map(_is_number, header[1])):
            break  # no title has numbers, so this is a row that lacks a value
        header = first
    else:
        raise InputError(
            f"{path} is text with no matrix of numbers. Save the arrays as .npz, .npy, .h5, .mat "
            "or CSV."
        )
    width = len(first[1])
    # pandas and R leave the corner empty above a column of row labels.
    labels = int(header is not None and not header[1][0] and len(header[1]) == width > 1)
    numbers = _numbers(path, chain([first], rows), width, labels)
    matrix = np.fromiter(numbers, complex).reshape(-1, width - labels)
    if header and not _is_heading(header[1][labels:], matrix, labels):
        raise InputError(
            f"{path} has the header {', '.join(header[1])[:60]!r} on line {header[0]}, so its "
            f"columns may not all be channels. {_BARE} A list of positions goes to `sites`."
        )
    set_apart = first[1][labels].isdecimal() and (matrix != matrix.real.round()).any()
    for what, line in (("row", matrix[0]), ("column", matrix[:, 0])):
        if set_apart and _counts(line):
            raise InputError(f"The first {what} of {path} only counts upward. {_BARE}")
    if matrix.imag.any():
        return Container({"": Stored.of(matrix)})
    note = (
        f"{path} holds real numbers only, and each is read as one channel. "
        "MATLAB's and Octave's save -ascii drop imaginary parts."
    )
    return Container({"": Stored.of(matrix.real)}, notes=(note,))


def _is_heading(cells: list[str], matrix: Array, labels: int) -> bool:
    """Tell whether a line can be dropped: names over real columns may mean re, im or an id."""
    if labels and all(cell.isdecimal() for cell in cells):
        return True
    return not any(map(_is_number, cells)) and bool(matrix.imag.any(axis=0).all())


def _counts(line: Array) -> bool:
    return len(line) > 1 and line[0] in (0, 1) and bool((np.diff(line) == 1).all())


def _rows(text: str) -> Iterator[_Row]:
    for number, found in enumerate(_LINE.finditer(text), 1):
        line = found[0].partition("#")[0].replace('"', "").replace("\u2212", "-")
        line = re.sub(r"[^\S\t]+", " ", line).rstrip(",; \t").lstrip(" ")
        if not line or line.startswith(("%", "sep=")):
            continue
        line = _PAIR.sub(r"\1+\2j", line)
        if " " in line:
            line = _SPACED.sub(_joined_sign, line)
        line = _UNIT.sub("j", line).replace("+-", "-").replace("++", "+")
        if ";" in line or "\t" in line:  # a comma is then a decimal one
            cells = line.replace(",\t", "\t").replace(",", ".").split(";" if ";" in line else "\t")
        else:
            cells = line.split("," if "," in line else " ")
        yield number, [cell.strip() for cell in cells]


def _joined_sign(found: re.Match[str]) -> str:
    """Close the gaps around the sign of an imaginary part, unless no real part precedes it."""
    before = found.string[found.start() - 1 : found.start()]
    return found[1] if before.isdigit() or before == "." else found[0]


def _numbers(path: Path, rows: Iterator[_Row], width: int, labels: int) -> Iterator[complex]:
    for line, cells in rows:
        if len(cells) != width:
            raise InputError(
                f"Line {line} of {path} has {len(cells)} values, but the first row has {width}. "
                "Give every row as many."
            )
        try:
            yield from map(_number, cells[labels:])
        except ValueError:
            bad = next(cell for cell in cells[labels:] if not _is_number(cell))
            raise InputError(
                f"Line {line} of {path} has {bad[:40]!r}, which is no number. Write values such "
                f"as 1.5-2i or (1.5-2j). {_BARE} A list of positions goes to `sites`."
            ) from None


def _number(cell: str) -> complex:
    if _NO_NUMBER.search(cell):
        raise ValueError(cell)
    return complex(cell)


def _is_number(cell: str) -> bool:
    try:
        _number(cell)
    except ValueError:
        return False
    return True
