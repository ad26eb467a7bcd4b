"""A script that prints a workbook's visible sheets as JSON, within a limit on its memory.

Its arguments are the file, the bytes of memory, the most cells, and the folders to import from.
"""

import contextlib
import json
import sys
from typing import Any


def _sheets(path: str, most: int) -> dict[str, Any]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with open(path, "rb") as file:  # so that the content gives the format, and not the name
        book = CalamineWorkbook.from_filelike(file)
    sheets, cells = [], 0
    for about in book.sheets_metadata:
        if about.typ != SheetTypeEnum.WorkSheet or about.visible != SheetVisibleEnum.Visible:
            continue
        sheet = book.get_sheet_by_name(about.name)
        if (cells := cells + sheet.height * sheet.width) > most:
            return {"cells": cells}
        top, left = sheet.start or (0, 0)
        rows = [
            [x if type(x) in (int, float) else str(x) for x in row] for row in sheet.to_python()
        ]
        # A mast's position is often merged down the rows of its sectors.
        for (first, column), (last, _) in sheet.merged_cell_ranges or ():
            if 0 <= first - top < len(rows) and 0 <= column - left < sheet.width:
                for row in rows[first - top + 1 : max(last - top + 1, 0)]:
                    row[column - left] = rows[first - top][column - left]
        sheets.append((about.name, top, rows))
    return {"sheets": sheets}


def _main(path: str, memory: str, most: str, *folders: str) -> None:
    sys.path[:] = folders
    with contextlib.suppress(ImportError, ValueError, OSError):  # not every system has the limits
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (int(memory), int(memory)))
    try:
        answer = json.dumps(_sheets(path, int(most)))
    except BaseException as error:  # a panic in Rust is no Exception
        answer = json.dumps({"error": type(error).__name__, "detail": str(error)})
    sys.stdout.write(answer)


if __name__ == "__main__":
    _main(*sys.argv[1:])
