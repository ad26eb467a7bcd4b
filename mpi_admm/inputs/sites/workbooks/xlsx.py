"""Excel's XML workbooks: .xlsx and .xlsm."""

import re
from collections.abc import Iterator
from functools import cache, partial
from xml.etree.ElementTree import Element

from .archive import Archive, SharedStrings, attributes, date_styles, elements, worksheet_parts
from .sheet import UNSAVED, Cell, Merges, Sheet, Values, as_date

_VALUE = re.compile(rb"</(?:\w+:)?[vt]>(?<!></[vt]>)")
_ROW = re.compile(rb' r="(\d+)"')
_MERGE = re.compile(rb"mergeCell\s+ref=.([A-Z]+)(\d+):[A-Z]+(\d+)")


def xlsx_sheets(archive: Archive) -> Iterator[Sheet]:
    """Yield the visible sheets."""
    parts, listed, stale = worksheet_parts(archive, "workbook.xml"), [], False
    for element in elements(archive.pieces("workbook.xml"), "sheet", "calcPr"):
        about = attributes(element)
        stale |= about.get("fullCalcOnLoad") in ("1", "true")
        if about.get("id") in parts and about.get("state", "visible") == "visible":
            listed.append((about["name"], parts[about["id"]]))
    items = elements(archive.pieces("sharedStrings.xml", absent=b"<none/>"), "si")
    cell = partial(_cell, SharedStrings(map(_text, items)), _dates(archive), stale)

    def values(part: str) -> Values:
        number = 0
        for row in elements(archive.pieces(part), "row"):
            number, column, own = int(row.get("r", number + 1)), -1, {}
            for element in row.findall("c"):
                letters = element.get("r", "").rstrip("0123456789")
                column = _column(letters) if letters else column + 1
                if (value := cell(element)) != "":
                    own[column] = value
            yield number, own

    for name, part in listed:
        yield Sheet(archive.path, name, *_scan(archive, part), partial(values, part))


def _scan(archive: Archive, part: str) -> tuple[int, int, Merges]:
    """Count the filled rows and the cells, and find the merged ranges, which come last."""
    filled = top = bottom = width = 0
    merges: Merges = {}
    for piece in archive.whole_rows(part, b"row>"):
        if rows := list(filter(_VALUE.search, piece.split(b"row>"))):
            filled += len(rows)
            if (start := _ROW.search(rows[0])) and (end := _ROW.search(rows[-1])):
                top, bottom = top or int(start[1]), int(end[1])
            width = max(width, _width(piece, width), rows[0].count(b"</v>"))
        for letters, first, last in _MERGE.findall(piece):
            merges.setdefault(int(first), {})[_column(letters.decode())] = int(last)
    return filled, max(filled, bottom - top + 1) * width, merges


def _width(xml: bytes, known: int) -> int:
    """Return how far the filled cells reach, if that is past the ``known`` columns."""
    passed = b"[A-%c]\\d" % (ord("A") + min(max(known, 1), 26) - 1)
    found = re.findall(rb'c r="(?!%b)([A-Z]+)\d+"[^>]*><(?:v>[^<]|is>)' % passed, xml)
    return max((_column(letters.decode()) + 1 for letters in set(found)), default=0)


def _cell(strings: SharedStrings, dates: set[int], stale: bool, cell: Element) -> Cell:
    """Return a cell's value. A ``stale`` workbook asks to be calculated when it is opened."""
    kind, value = cell.get("t", "n"), cell.findtext("v")
    if (inline := cell.find("is")) is not None:
        return _text(inline)
    if cell.find("f") is not None:
        # Programs that cannot calculate leave the result out, or put a 0 in its place.
        missing = value is None or (not value and kind != "str")
        if missing or (stale and value in ("", "0")):
            return UNSAVED
    if kind == "e":
        return value or "#N/A"
    if not value:
        return ""
    if kind == "s":
        return strings[int(value)]
    if kind == "b":
        return str(value not in ("0", "false"))
    if kind == "d" or (kind == "n" and int(cell.get("s", 0)) in dates):
        return as_date(value)
    try:
        return float(value) if kind == "n" else value
    except ValueError:
        return value


def _text(item: Element) -> str:
    runs = (run for each in (item, *item.findall("r")) for run in each.findall("t"))
    text = "".join(run.text or "" for run in runs)
    return re.sub("_x([0-9A-F]{4})_", lambda code: chr(int(code[1], 16)), text)


def _dates(archive: Archive) -> set[int]:
    formats, styles = {}, []
    for group in elements(archive.pieces("styles.xml", absent=b"<none/>"), "numFmts", "cellXfs"):
        numbers = [int(each.get("numFmtId", 0)) for each in group]
        if group.tag == "cellXfs":
            styles = numbers
        else:
            formats = {n: x.get("formatCode", "") for n, x in zip(numbers, group, strict=True)}
    return date_styles(formats, styles)


@cache
def _column(letters: str) -> int:
    """Return a column's number from 0."""
    if not re.fullmatch("[A-Za-z]{1,3}", letters):
        raise ValueError(f"no column is called {letters}")
    return sum(26**power * (int(x, 36) - 9) for power, x in enumerate(reversed(letters))) - 1
