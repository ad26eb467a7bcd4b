"""The visible sheets of .xlsx, .xlsm, .xlsb, .xls and .ods files, a row at a time.

Readers that load a sheet whole cannot refuse a long one early, and the fast ones give a blank for
an error or a formula without a result. The three zipped formats are therefore read here.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ....errors import InputError
from ...containers import reading
from .archive import Archive
from .ods import ods_sheets
from .sheet import UNSAVED, Cell, Rows, Sheet, check_cells
from .xlsb import xlsb_sheets
from .xlsx import xlsx_sheets

_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_READERS = {"workbook.xml": xlsx_sheets, "workbook.bin": xlsb_sheets, "content.xml": ods_sheets}


def is_workbook(path: Path) -> bool:
    """Whether a file starts as a workbook does, whatever its name."""
    return _start(path) in (_ZIP, _COMPOUND)


@contextmanager
def open_sheets(path: Path) -> Iterator[list[Sheet]]:
    """Give a workbook's visible sheets, whose rows can be read while it is open."""
    if _start(path) == _COMPOUND:
        from .xls import xls_sheets

        yield _within_limit(path, xls_sheets(path))
        return
    with Archive(path) as archive:
        reader = next((read for part, read in _READERS.items() if archive.find(part)), None)
        if reader is None:
            raise InputError(f"{path} is no workbook. Save the list as .xlsx, .ods or CSV.")
        yield _within_limit(path, reader(archive))


def _within_limit(path: Path, sheets: Iterator[Sheet]) -> list[Sheet]:
    found = list(sheets)
    check_cells(path, sum(sheet.cells for sheet in found))
    return found


def _start(path: Path) -> bytes:
    with reading(path), path.open("rb") as file:
        return file.read(4)


__all__ = ["UNSAVED", "Cell", "Rows", "Sheet", "is_workbook", "open_sheets"]
