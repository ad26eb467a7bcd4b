"""Excel's workbooks from before 2007, .xls."""

import io
import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import xlrd
from xlrd.compdoc import CompDoc

from ....errors import InputError
from ....model.sizes import check_size
from .sheet import MEND, UNSAVED, Cell, Merges, Sheet, Values, as_date, error_name

_BY_XLWT = re.compile(rb"\x5c\0\x70\0.[^\0]")  # the author's record, with a name but no length


class _Chain(dict[int, int]):
    """Each sector's successor, given once: xlrd would follow a damaged file's loop for ever."""

    def __getitem__(self, sector: int) -> int:
        return self.pop(sector)


def xls_sheets(path: Path) -> Iterator[Sheet]:
    """Yield the visible sheets."""
    check_size("bytes of text", path.stat().st_size, str(path), MEND)
    parts = CompDoc(path.read_bytes(), io.StringIO(), ignore_workbook_corruption=True)
    parts.SSAT = _Chain(enumerate(parts.SSAT))
    locked = InputError(f"{path} has a password. Save it without one.")
    if not (data := parts.get_named_stream("Workbook") or parts.get_named_stream("Book")):
        if any(part.name == "EncryptedPackage" for part in parts.dirlist):  # a locked .xlsx
            raise locked
        raise InputError(f"{path} is no workbook. Save the list as .xlsx, .ods or CSV.")
    try:
        book = xlrd.open_workbook(
            file_contents=data, logfile=io.StringIO(), formatting_info=True, ragged_rows=True
        )
    except xlrd.XLRDError as error:
        raise locked if "encrypted" in str(error) else error from None
    # xlwt cannot calculate, and gives each formula an empty text as its result.
    empty_text = UNSAVED if book.biff_version == 80 and _BY_XLWT.search(data, 0, 100) else ""

    def values(sheet: xlrd.sheet.Sheet) -> Values:
        for number, row in enumerate(sheet.get_rows(), 1):
            cells = enumerate(_cell(cell, empty_text) for cell in row)
            yield number, {column: value for column, value in cells if value != ""}

    for sheet in book.sheets():
        if not sheet.visibility:
            merges: Merges = {}
            for above, last, column, _ in sheet.merged_cells:
                merges.setdefault(above + 1, {})[column] = last
            yield Sheet(path, sheet.name, 0, 0, merges, partial(values, sheet))


def _cell(cell: xlrd.sheet.Cell, empty_text: str) -> Cell:
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return error_name(cell.value)
    if cell.ctype == xlrd.XL_CELL_DATE:
        return as_date(cell.value)
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return str(bool(cell.value))
    return cell.value or empty_text if cell.ctype == xlrd.XL_CELL_TEXT else cell.value
