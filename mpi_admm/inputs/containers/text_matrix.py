"""One matrix as text, real or complex, as MATLAB, Octave, numpy, pandas and spreadsheets write.

The rows are counted first, so that a wrong shape is refused before any value is read.

- Values such as ``1.5-2i``, ``(1.5-2j)`` or ``(1.5,-2)`` stand between commas, spaces, tabs or
  semicolons. ``0,75`` between semicolons or tabs, or in quotes, has a decimal comma.
- Comments run from ``#`` to the end of a line, or start a line with ``%``. pandas' header and index
  are dropped, and so, with a note, is a row or a last column of empty cells.
- Refused, with its place, is any cell that is no number, such as ``#NUM!`` or ``1.#INF``;
  ``(0.75)``, which spreadsheets write for -0.75; marks for thousands; and decimal points beside
  decimal commas.
- Real columns are never paired into complex ones. Beware that ``save -ascii`` drops imaginary
  parts.
"""

import re
from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...model.arrays import Array
from .stored import Container, Stored
from .text_cells import BARE, SAMPLE, Notation, are_values, is_number, without_comments

_EMPTY_ROW = re.compile(r'^[ "]*[,;\t][,;\t" ]*$', re.M)
_SMALL = 10_000  # values that are read at once, since a bad one says more than a wrong shape

Blocks = Callable[[], Iterable[str]]  # the text from its start, in pieces of whole lines


def open_text_matrix(path: Path, blocks: Blocks) -> Container:
    """Describe a matrix with a row on each line. Its name is the empty string."""
    text = _Matrix(path, blocks)
    stored = Stored.loaded_once(str(path), text.shape, text.load)
    if text.shape[0] * text.shape[1] <= _SMALL:
        stored.whole()
    return Container({"": stored}, notes=text.notes)


class _Matrix:
    """Where the rows start, how they are written, and how many there are."""

    def __init__(self, path: Path, blocks: Blocks) -> None:
        self._path, self._blocks, self.notes = path, blocks, list[str]()
        self._header, self._header_line = list[str](), 0  # the last line above the rows
        self._start, self._notation, self._first, self._width = self._first_row()
        # pandas and R leave the corner empty above a column of row labels.
        self._labels = int(len(self._header) == self._width > 1 and not self._header[0])
        rows = sum(without_comments(block)[1] for _, block in self._rows())
        self.shape = rows, self._width - self._labels

    def _first_row(self) -> tuple[int, Notation, list[str], int]:
        texts = (without_comments(block)[0] for block in self._blocks())
        for number, line in enumerate(chain.from_iterable(x.split("\n")[:-1] for x in texts), 1):
            if not line:
                continue
            notation = Notation(line[:SAMPLE])
            cells = notation.cells(line[:SAMPLE])
            is_row = cells[0] and (any(map(is_number, cells)) or are_values(cells))
            # No title has numbers, so a line above that has any heads the rows, or lacks a value.
            if is_row or any(map(is_number, self._header)):
                return number, notation, cells, notation.width(line)
            self._header, self._header_line = cells, number
        raise InputError(
            f"{self._path} is text with no matrix of numbers. Save the arrays as .npz, .npy, .h5, "
            ".mat or CSV."
        )

    def _rows(self) -> Iterator[tuple[int, str]]:
        """Yield each piece of the matrix, after the number of its first line."""
        number = 1
        for block in self._blocks():
            lines = block.count("\n")
            if (above := min(max(self._start - number, 0), lines)) < lines:
                yield number + above, block.split("\n", above)[-1]
            number += lines

    def load(self) -> Array:
        """Read the values, and check that all of them are channels."""
        matrix, row, gap = np.empty(self.shape), 0, None
        for number, block in self._rows():
            text, count = without_comments(block)
            if text is not block and not gap and (gap := _EMPTY_ROW.search(block)):
                self._note_gap(number, row, block[: gap.start()])
            if not row:
                self._notation.check(self._path, number, text)
                if text is not block and re.match(r"[^#\n]*[,;] *\n", block):
                    self.notes.append(
                        f"Line {number} of {self._path} ends in an empty cell, which counts as no "
                        f"column: a row has {self.shape[1]} values."
                    )
            if count:
                values = self._notation.read(self._path, number, text, self._width, self._labels)
                matrix = matrix.astype(np.result_type(matrix, values), copy=False)
                matrix[row : row + count] = values
                row += count
        if row != len(matrix):
            raise OSError("it changed while it was read")
        self._check_margins(matrix)
        if np.iscomplexobj(matrix) and matrix.imag.any():
            return matrix
        self.notes.append(
            f"{self._path} holds real numbers only, and each is read as one channel. "
            "MATLAB's and Octave's save -ascii drop imaginary parts."
        )
        return matrix.real

    def _note_gap(self, number: int, row: int, before: str) -> None:
        """Point out empty cells above further rows: they may be a gap, or values that were lost."""
        if row + without_comments(before)[1] < self.shape[0]:
            number += before.count("\n")
            self.notes.append(
                f"Line {number} of {self._path} has only empty cells. Such a line counts as no row."
            )

    def _check_margins(self, matrix: Array) -> None:
        if self._header and not _is_heading(self._header[self._labels :], matrix, self._labels):
            raise InputError(
                f"{self._path} has the header {', '.join(self._header)[:60]!r} on line "
                f"{self._header_line}, so its columns may not all be channels. If that is a row, "
                f"fill its empty cells. {BARE}"
            )
        plain = self._first[self._labels].isdecimal()
        for what, line in (("row", matrix[0]), ("column", matrix[:, 0])):
            counts = len(line) > 1 and line[0] in (0, 1) and (np.diff(line) == 1).all()
            if counts and plain and (matrix != matrix.real.round()).any():
                raise InputError(f"The first {what} of {self._path} only counts upward. {BARE}")


def _is_heading(cells: list[str], matrix: Array, labels: int) -> bool:
    """Tell whether a line can be dropped: names over real columns may mean re, im or an id."""
    if labels and all(cell.isdecimal() for cell in cells):
        return True
    return not any(map(is_number, cells)) and bool(matrix.imag.any(axis=0).all())
