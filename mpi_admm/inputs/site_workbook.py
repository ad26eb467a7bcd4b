"""The cells of .xlsx, .xls and .ods files.

calamine fills in the rectangle around a sheet's cells, and can abort its process if that takes
too much memory, as two cells of a tiny file can. It therefore runs in a process of its own.
"""

import json
import subprocess
import sys
import zipfile
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..model.limits import LIMITS, check_size
from .containers import reading

Cell = str | float
Rows = list[tuple[int, list[Cell]]]  # each with its number in the file, from 1

_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_MEMORY, _MEMORY_A_BYTE, _SECONDS = 600_000_000, 20, 120
_CELLS = "cells in a workbook"
_MEND = "Copy the list alone to a new workbook, or save it as CSV."


def is_workbook(path: Path) -> bool:
    """Whether a file starts as a workbook does, whatever its name."""
    with reading(path), path.open("rb") as file:
        return file.read(4) in (_ZIP, _COMPOUND)


def read_sheets(path: Path) -> dict[str, Rows]:
    """Return the rows of each visible sheet. Numbers stay numbers, and the rest becomes text."""
    with reading(path):
        size = path.stat().st_size
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive:
                size = max(size, sum(member.file_size for member in archive.infolist()))
    check_size("bytes of text", size, f"{path}, unpacked,", _MEND)
    script = Path(__file__).with_name("site_workbook_child.py")
    arguments = path, _MEMORY + _MEMORY_A_BYTE * size, LIMITS[_CELLS], *sys.path
    command = [sys.executable, "-I", str(script), *map(str, arguments)]
    try:
        run = subprocess.run(
            command, stdin=subprocess.DEVNULL, capture_output=True, timeout=_SECONDS, check=False
        )
    except subprocess.TimeoutExpired:
        raise InputError(f"{path} was not read in {_SECONDS} s. {_MEND}") from None
    except OSError as error:
        raise InputError(f"The reader of {path} did not start ({error}). Save it as CSV.") from None
    answer: dict[str, Any] = {"error": "MemoryError"} if run.returncode else json.loads(run.stdout)
    if "error" in answer:
        raise InputError(f"{path} {_fault(answer['error'], answer.get('detail', ''))}")
    check_size(_CELLS, answer.get("cells", 0), f"{path}, with its empty cells,", _MEND)
    return {name: list(enumerate(rows, top + 1)) for name, top, rows in answer["sheets"]}


def _fault(kind: str, detail: str) -> str:
    if kind == "MemoryError" or "limit exceeded" in detail:
        return (
            "takes far more memory than its size warrants: it is damaged, or has a stray cell "
            f"far from the rest. {_MEND}"
        )
    if kind == "PasswordError":
        return "has a password. Save it without one."
    if kind in ("ImportError", "ModuleNotFoundError"):
        return "needs python-calamine. Install it with pip, or save the list as CSV."
    detail = (detail.splitlines() or [kind])[0][:120]
    return f"is damaged, or is no workbook ({detail}). Save it again as .xlsx, .ods or CSV."
