"""Where a list lies in its file: the header, and the rows below it."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import chain, islice, repeat
from operator import add, attrgetter
from pathlib import Path

from ...errors import InputError
from ...model.sizes import check_size
from ..containers import reading
from ..containers.text import blocks_of
from .headers import read_header
from .rows import Batches, Heading
from .workbooks import Rows, Sheet, is_workbook, open_sheets

_DELIMITERS, _LATEST_HEADER, _TAIL = ",;\t| ", 50, 1 << 16
_SHEET_NAMES = {"sites": "site|station|cell|sector|tower|^bs", "users": "user|^ues?$"}
_NO_HEADER = "has no columns x and y, or latitude and longitude"


@dataclass(frozen=True)
class Grid:
    """A header, and the rows of data below it, which are still to be read."""

    heading: Heading
    batches: Batches
    filled: int = 0  # how many of the rows are known to hold a value
    unended: bool = False  # whether the last line lacks its end


@contextmanager
def open_grid(path: Path, role: str) -> Iterator[Grid]:
    """Find a file's list. The ``role``, sites or users, chooses among a workbook's sheets."""
    with reading(path):
        if is_workbook(path):
            with open_sheets(path) as sheets:
                yield _from_sheets(path, sheets, role)
            return
        size = path.stat().st_size
        check_size("bytes of text", size, str(path), "Check that it is the right file.")
        with path.open("rb") as file:
            file.seek(max(size - _TAIL, 0))
            ended = file.read().rstrip(b"\x1a\0").endswith((b"\n", b"\r"))
        try:
            yield replace(_from_text(path), unended=not ended)
        except csv.Error as error:
            raise InputError(f"{path} is not CSV ({error}). Export it again as CSV.") from None


def _from_text(path: Path) -> Grid:
    """Find the first row that names a pair of coordinates, under any usual delimiter."""
    for delimiter in _DELIMITERS:
        rows = _text_rows(path, delimiter)
        for _, row in islice(rows, _LATEST_HEADER):
            titles = list(map(str, row))
            if header := read_header(titles, str(path)):
                heading = Heading(str(path), titles, header, delimiter)
                return Grid(heading, heading.data(rows))
    first = next(filter(str.strip, _lines(path)), "").rstrip("\n")[:60]
    raise InputError(f"{path} {_NO_HEADER}; it begins {first!r}. Add a header row that names them.")


def _lines(path: Path) -> Iterator[str]:
    return chain.from_iterable(map(io.StringIO, blocks_of(path.open("rb"))))  # which closes it


def _text_rows(path: Path, delimiter: str) -> Rows:
    """Return the rows, each with the line in which it starts."""
    reader = csv.reader(_lines(path), delimiter=delimiter, skipinitialspace=True)
    done = map(attrgetter("line_num"), repeat(reader))
    return zip(map(add, done, repeat(1)), reader, strict=False)  # type: ignore[arg-type]


def _from_sheets(path: Path, sheets: list[Sheet], role: str) -> Grid:
    """Take the one sheet that has positions, or of several the one named for the ``role``."""
    grids, names = {}, []
    for sheet in sheets:
        source = f"{path}, sheet {sheet.name[:40]!r}" if len(sheets) > 1 else str(path)
        rows = sheet.rows()
        for above, (_, row) in enumerate(islice(rows, _LATEST_HEADER), 1):
            titles = list(map(str, row))
            if header := read_header(titles, source):
                heading = Heading(source, titles, header, None)
                first = list(islice((each for each in rows if heading.is_data(each[1])), 1))
                batches = heading.data(chain(first, rows))
                grids[sheet.name] = Grid(heading, batches, sheet.filled - above)
                names += [sheet.name] * len(first)
                break
    if not grids:
        raise InputError(
            f"{path} {_NO_HEADER} in a visible sheet. Add a header row that names them."
        )
    names = names or list(grids)[:1]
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
