"""Which rows below a list's header are data."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

from ...errors import InputError
from .headers import Header
from .numbers import is_error
from .workbooks import Cell, Rows

Batches = Iterator[tuple[Sequence[int], Sequence[list[Cell]]]]  # rows, after their numbers

_BATCH = 256  # rows; few, so that the garbage collector never has many to look at
_TOTALS = re.compile(r"((grand|sub) ?)?totals?:?|sum|summe|gesamt|average|mean", re.I)
_SUSPECT = ("#", "total", "sum", "gesamt", "average", "mean")  # in any comment or row of totals
_NUMBER = re.compile(r'[\s"]*[-+−]?\d[\d.,]*[\s"]*')


@dataclass(frozen=True)
class Heading:
    """A list's header, and where it stands."""

    source: str  # the file and its sheet, for messages
    titles: list[str]
    header: Header
    delimiter: str | None  # None in a workbook

    @property
    def noun(self) -> str:
        """What a row is called."""
        return "line" if self.delimiter else "row"

    def data(self, rows: Rows) -> Batches:
        """Yield the rows of data, and refuse any that would be misread."""
        while batch := list(islice(rows, _BATCH)):
            lines, fields = zip(*batch, strict=True)
            if self._are_plain(lines, fields):
                yield lines, fields
            elif kept := [(line, row) for line, row in batch if self.is_data(row)]:
                for line, row in kept:
                    self._check(line, row)
                yield [line for line, _ in kept], [row for _, row in kept]

    def _are_plain(self, lines: Sequence[int], rows: Sequence[list[str]]) -> bool:
        """Whether lines of text are sure to be data, which is quicker to tell of many at once."""
        if not self.delimiter or set(map(len, rows)) != {len(self.titles)}:
            return False
        columns, east = list(zip(*rows, strict=True)), self.header.coordinates[0]
        leads = "".join(map("".join, columns[: self._margin + 2])).lower()
        return (
            lines[-1] - lines[0] < len(lines)
            and "\n" not in "".join(rows[-1])
            and all(map(str.strip, columns[east]))
            and self.titles[east] not in columns[east]
            and not any(word in leads for word in _SUSPECT)
        )

    def is_data(self, row: list[Cell]) -> bool:
        """Whether a row is neither empty, nor a comment, nor the header again."""
        header, filled = self.header, _filled(row)
        # A formula that is filled down beside the list leaves errors below its end.
        used = {0, self._margin, *header.coordinates, *header.serving, *header.azimuth, *header.ids}
        if row == self.titles or all(p not in used and is_error(row[p]) for p in filled):
            return False
        first = self._lead(row)[0]
        if not first.startswith("#") or is_error(first) or self._swallows(row):
            return True
        short = self.delimiter and len(row) < len(self.titles) and not self._is_placed(row)
        return first != "#" and len(filled) > 1 and not short

    def _check(self, line: int, row: list[Cell]) -> None:
        where, width = f"{self.source}, {self.noun} {line},", len(self.titles)
        if self._swallows(row):
            raise InputError(
                f"{where} opens a quote that takes in the rows below it. Close it, or remove it."
            )
        if any(map(_TOTALS.fullmatch, self._lead(row))):
            raise InputError(f"{where} looks like a row of totals. Remove it, or rename the site.")
        if self.delimiter and _filled(row[width:]):
            raise InputError(
                f"{where} has {len(row)} fields under a header of {width}. "
                f"Put quotes around values that contain {self.delimiter!r}."
            )

    def _swallows(self, row: list[Cell]) -> bool:
        """Whether a quoted field holds what looks like another row."""
        lines = "".join(map(str, row)).split("\n")[1:] if self.delimiter else []
        inner = (line.split(self.delimiter) for line in lines)
        return any(len(x) >= len(self.titles) and self._is_placed(x) for x in inner)

    def _lead(self, row: list[Cell]) -> list[str]:
        """Return the first two fields, past any empty margin."""
        start = min([*_filled(row[: self._margin]), self._margin])
        return [str(field).strip() for field in row[start : start + 2]]

    def _is_placed(self, row: Sequence[Cell]) -> bool:
        places = self.header.coordinates
        return all(place < len(row) and _NUMBER.fullmatch(str(row[place])) for place in places)

    @cached_property
    def _margin(self) -> int:
        """The columns without titles to the left of the list."""
        return next(place for place, title in enumerate(self.titles) if title.strip())


def _filled(row: list[Cell]) -> list[int]:
    return [place for place, x in enumerate(row) if not isinstance(x, str) or x.strip()]
