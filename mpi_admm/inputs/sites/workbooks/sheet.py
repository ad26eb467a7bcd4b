"""A sheet, whatever its format."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from ....model.sizes import check_size

Cell = str | float  # an error is its name, such as #N/A
Rows = Iterator[tuple[int, list[Cell]]]  # each with its number in the file, from 1
Values = Iterator[tuple[int, dict[int, Cell]]]  # the same, with the filled cells by column, from 0
Merges = dict[int, dict[int, int]]  # the last row of a merged range, by its first row and column

UNSAVED = "=?"  # stands for a formula whose result is not in the file
MEND = "Copy the list alone to a new workbook, or save it as CSV."
_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!"}


@dataclass(frozen=True)
class Sheet:
    """What a quick scan tells of a sheet, and the way to its values."""

    path: Path
    name: str
    filled: int  # at least so many rows hold a value
    cells: int  # and at least so many cells lie in the rectangle around the values
    merges: Merges
    values: Callable[[], Values]

    def rows(self) -> Rows:
        """Yield the rows. A cell merged downward counts in each of its rows."""
        merged: dict[int, tuple[int, Cell]] = {}

        def row(number: int, own: dict[int, Cell]) -> tuple[int, list[Cell]]:
            own = own | {column: x for column, (last, x) in merged.items() if number <= last}
            return number, [own.get(column, "") for column in range(max(own, default=-1) + 1)]

        top = before = width = 0
        for number, own in self.values():
            if not own:
                continue
            top, width = top or number, max(width, max(own) + 1)
            check_cells(self.path, (number - top + 1) * width)
            reach = max((last for last, _ in merged.values()), default=0)
            yield from (row(gap, {}) for gap in range(before + 1, min(number, reach + 1)))
            for column, last in self.merges.get(number, {}).items():
                merged[column] = last, own.get(column, "")
            yield row(before := number, own)
        # Past the last value, one merged cell is a note beside the list, and two are a position.
        ends = sorted(last for last, x in merged.values() if x != "")
        if len(ends) > 1:
            check_cells(self.path, (ends[-2] - top + 1) * width)
            yield from (row(gap, {}) for gap in range(before + 1, ends[-2] + 1))


def check_cells(path: Path, count: int) -> None:
    """Refuse a workbook with too many cells, which one stray cell far from the rest can give."""
    check_size("cells in a workbook", count, f"{path}, with its empty cells,", MEND)


def error_name(code: int) -> str:
    """Return the error that a binary workbook stores as a number."""
    return _ERRORS.get(code, "#N/A")


def as_date(value: object) -> str:
    """Return a date or a time as text, so that it is never taken for a number."""
    return f"the date or time {value}"
