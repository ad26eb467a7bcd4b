"""OpenDocument spreadsheets, .ods, whose sheets follow one another in one part."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain
from xml.etree.ElementTree import Element

from ....errors import InputError
from .archive import Archive, attributes, elements
from .sheet import UNSAVED, Cell, Merges, Sheet, Values, as_date, check_cells

_PART = "content.xml"
_TABLE = re.compile(rb"""<table:table(?:\s+[\w:-]+\s*=\s*(?:"[^"]*"|'[^']*'))+""")
_VALUE = re.compile(rb"office:value=|<text:p>[^<]")
_ROWS, _COLUMNS = (re.compile(rb'%b-repeated="(\d+)"' % x) for x in (b"rows", b"columns"))


@dataclass
class _Table:
    """A sheet's place in the part, and what is known of its size without parsing it."""

    start: int
    tag: bytes
    filled: int = 0
    rows: int = 0  # from the first filled one on
    height: int = 0  # and up to the last
    width: int = 0

    def count(self, xml: bytes) -> None:
        """Take in some more rows. Only the longest of them is measured."""
        rows = re.split(rb"<table:table-row\b(?!-)", xml)[1:]
        if filled := list(filter(_VALUE.search, rows)):
            first = 0 if self.filled else rows.index(filled[0])
            stop = len(rows) - rows[::-1].index(filled[-1])
            self.height = self.rows = self.rows + _repeated(rows[first:stop], _ROWS)
            self.filled += _repeated(filled, _ROWS)
            cells = re.split(b"<table:(?:covered-)?table-cell", max(filled, key=len))[1:]
            while cells and not _VALUE.search(cells[-1]):
                cells.pop()
            self.width, rows = max(self.width, _repeated(cells, _COLUMNS)), rows[stop:]
        self.rows += _repeated(rows, _ROWS) * bool(self.filled)


def ods_sheets(archive: Archive) -> Iterator[Sheet]:
    """Yield the visible sheets."""
    if b"encryption-data" in b"".join(archive.pieces("manifest.xml", absent=b"")):
        raise InputError(f"{archive.path} has a password. Save it without one.")
    tables = _scan(archive)
    with archive.open(_PART) as file:
        opening = file.read(tables[0].start) if tables else b""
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

    for table in tables:
        about = attributes(next(elements([opening + table.tag + b"/>"], "table")))
        if about.get("style-name", "") not in hidden:
            merges: Merges = {}  # filled in as the rows are read
            name, cells = about.get("name", ""), table.height * table.width
            read = partial(values, table.start, merges)
            yield Sheet(archive.path, name, table.filled, cells, merges, read)


def _scan(archive: Archive) -> list[_Table]:
    tables, place = [_Table(0, b"")], 0
    for piece in archive.whole_rows(_PART, b"</table:table-row>"):
        done = 0
        for tag in _TABLE.finditer(piece):
            tables[-1].count(piece[done : (done := tag.start())])
            tables.append(_Table(place + done, tag[0]))
        tables[-1].count(piece[done:])
        place += len(piece)
    return tables[1:]


def _repeated(items: list[bytes], repeats: re.Pattern[bytes]) -> int:
    return len(items) + sum(int(count) - 1 for count in repeats.findall(b"".join(items)))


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
