"""OpenDocument spreadsheets, .ods, whose sheets follow one another in one part."""

import re
from collections.abc import Iterator
from functools import partial
from itertools import chain
from xml.etree.ElementTree import Element

from ...errors import InputError
from .archive import Archive, attributes, elements
from .sheet import UNSAVED, Cell, Merges, Sheet, Values, as_date, check_cells

_PART = "content.xml"
_TABLE = re.compile(rb"""<table:table(?:\s+[\w:-]+\s*=\s*(?:"[^"]*"|'[^']*'))+""")
_VALUE = re.compile(rb"office:value=|<text:p>[^<]")
_REPEATS = re.compile(rb'number-rows-repeated="(\d+)"')


def ods_sheets(archive: Archive) -> Iterator[Sheet]:
    """Yield the visible sheets."""
    if b"encryption-data" in b"".join(archive.pieces("manifest.xml", absent=b"")):
        raise InputError(f"{archive.path} has a password. Save it without one.")
    tables = _scan(archive)
    with archive.open(_PART) as file:
        opening = file.read(tables[0][0]) if tables else b""
    hidden = {
        attributes(style).get("name")
        for style in elements([opening], "style", whole=False)
        if any(attributes(each).get("display") == "false" for each in style)
    }

    def values(start: int, merges: Merges) -> Values:
        number = 1
        for row in elements(chain([opening], archive.pieces(_PART, start)), "table-row", "table"):
            if row.tag == "table":
                return
            own, column = {}, 0
            for cell in row:
                about = attributes(cell)
                columns = range(column, column + int(about.get("number-columns-repeated", 1)))
                if (value := _cell(cell, about)) != "":
                    check_cells(archive.path, columns.stop)
                    own.update(dict.fromkeys(columns, value))
                if (span := int(about.get("number-rows-spanned", 1))) > 1:
                    merges.setdefault(number, {})[column] = number + span - 1
                column = columns.stop
            rows = range(number, number + int(attributes(row).get("number-rows-repeated", 1)))
            if own:
                check_cells(archive.path, len(rows) * (max(own) + 1))
                yield from ((each, own) for each in rows)
            number = rows.stop

    for start, tag, filled in tables:
        about = attributes(next(elements([opening + tag + b"/>"], "table")))
        if about.get("style-name", "") not in hidden:
            merges: Merges = {}  # filled in as the rows are read
            name = about.get("name", "")
            yield Sheet(archive.path, name, filled, filled, merges, partial(values, start, merges))


def _scan(archive: Archive) -> list[tuple[int, bytes, int]]:
    """Return where each sheet starts, its opening tag, and how many of its rows are filled."""
    starts, filled, place = [], [0], 0
    for piece in archive.whole_rows(_PART):
        found = [(place + tag.start(), tag[0]) for tag in _TABLE.finditer(piece)]
        starts += found
        for index, text in enumerate(_TABLE.split(piece) if found else [piece]):
            filled += [0] * bool(index)
            rows = list(filter(_VALUE.search, text.split(b"<table:table-row")))
            filled[-1] += len(rows) + sum(int(n) - 1 for n in _REPEATS.findall(b"".join(rows)))
        place += len(piece)
    return [(*start, count) for start, count in zip(starts, filled[1:], strict=True)]


def _cell(cell: Element, about: dict[str, str]) -> Cell:
    for space in (*cell.iter("s"), *cell.iter("tab"), *cell.iter("line-break")):
        space.text = " "
    lines = ["".join(line.itertext()) for line in cell.findall("p")]
    text, kind = "\n".join(lines), about.get("value-type")
    if text.startswith(("#", "Err:")) and about.get("value", "0") == "0":
        return text  # an error may be stored with a value of 0
    if "value" in about and kind != "string":
        return float(about["value"])
    if moment := about.get("date-value") or about.get("time-value"):
        return as_date(moment)
    if "formula" in about and not lines and "string-value" not in about:
        return UNSAVED
    return about.get("boolean-value") or about.get("string-value") or text
