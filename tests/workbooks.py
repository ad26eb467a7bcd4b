"""Small workbooks in every format: by openpyxl and xlwt, or from the formats' descriptions."""

import datetime
import zipfile
from pathlib import Path
from struct import pack

import openpyxl
import xlwt

FORMATS = ["xlsx", "xlsm", "xls", "xlsb", "ods"]
FORMULA, DATE = "=15+15", datetime.date(2020, 5, 12)  # the formula has no result
CODES = {"#DIV/0!": 7, "#NUM!": 36, "#N/A": 42}
OPEN_DOCUMENT = "urn:oasis:names:tc:opendocument:xmlns"


def save(kind, rows, merges=(), name="s"):
    """Write one sheet. A merge is its first row, its last row and its column, all from 0."""
    path = Path(f"{name}.{kind}")
    {"xls": _xls, "xlsb": _xlsb, "ods": _ods}.get(kind, _xlsx)(path, rows, merges)
    return path


def zipped(path, parts):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in parts.items():
            archive.writestr(name, data)


def replaced(path, old, new):
    """Change some bytes within a zipped workbook."""
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert any(old in data for data in parts.values())
    zipped(path, {name: data.replace(old, new) for name, data in parts.items()})
    return path


def _xlsx(path, rows, merges):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for first, last, column in merges:
        book.active.merge_cells(None, first + 1, column + 1, last + 1, column + 1)
    book.save(path)


def _xls(path, rows, merges):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Sheet")
    for number, row in enumerate(rows):
        for column, value in enumerate(row):
            if value in CODES:
                sheet.row(number).set_cell_error(column, CODES[value])
            elif value == DATE:
                sheet.write(number, column, value, xlwt.easyxf(num_format_str="d.m."))
            elif value is not None:
                sheet.write(number, column, xlwt.Formula(value[1:]) if value == FORMULA else value)
    for first, last, column in merges:
        sheet.merged_ranges.append((first, last, column, column))
    book.save(path)


def _ods(path, rows, merges):
    def cell(number, column, value):
        if any(first < number <= last and column == c for first, last, c in merges):
            return "<table:covered-table-cell/>"
        spans = [last - first + 1 for first, last, c in merges if (first, c) == (number, column)]
        start = "<table:table-cell" + "".join(f' table:number-rows-spanned="{n}"' for n in spans)
        if value is None or value == FORMULA:
            return start + f' table:formula="of:{value}"' * bool(value) + "/>"
        if value in CODES:  # as LibreOffice writes it
            stored = '"string" office:string-value="" table:formula="of:=NA()"'
        elif value == DATE:
            stored = f'"date" office:date-value="{value}"'
        else:
            stored = '"string"' if isinstance(value, str) else f'"float" office:value="{value}"'
        return f"{start} office:value-type={stored}><text:p>{value}</text:p></table:table-cell>"

    cells = ("".join(cell(n, c, x) for c, x in enumerate(row)) for n, row in enumerate(rows))
    body = "".join(f"<table:table-row>{row}</table:table-row>" for row in cells)
    spaces = " ".join(f'xmlns:{x}="{OPEN_DOCUMENT}:{x}:1.0"' for x in ("office", "table", "text"))
    content = (
        f"<office:document-content {spaces}><office:body><office:spreadsheet>"
        f'<table:table table:name="Sheet">{body}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    zipped(path, {"mimetype": kind, "META-INF/manifest.xml": "<manifest/>", "content.xml": content})


def _record(kind, data=b""):
    def number(n):
        return bytes([n]) if n < 128 else bytes([n & 127 | 128]) + number(n >> 7)

    return number(kind) + number(len(data)) + data


def _wide(text):
    return pack("<I", len(text)) + text.encode("utf-16-le")


def _xlsb(path, rows, merges):
    def cell(column, value):
        place = pack("<II", column, value == DATE)
        if value is None:
            return _record(1, place)
        if value in CODES:
            return _record(3, place + bytes([CODES[value]]))
        if isinstance(value, str):
            return _record(6, place + _wide(value))
        if isinstance(value, int):
            return _record(2, place + pack("<i", value << 2 | 2))
        return _record(5, place + pack("<d", 43963 if value == DATE else value))

    sheet = [_record(129), _record(148, pack("<4I", 0, len(rows) - 1, 0, 9)), _record(145)]
    for number, row in enumerate(rows):
        sheet += [_record(0, pack("<I13x", number)), *map(cell, range(len(row)), row)]
    sheet += [_record(146), *(_record(176, pack("<4I", *m, m[2])) for m in merges), _record(130)]
    listed = _record(156, pack("<II", 0, 1) + _wide("rId1") + _wide("Sheet"))
    styles = [_record(47, pack("<HH12x", 0, number)) for number in (0, 14)]
    link = '<Relationship Id="rId1" Type="relationships/worksheet" Target="worksheets/sheet1.bin"/>'
    parts = {
        "_rels/.rels": '<Relationships><Relationship Id="rId1" Target="xl/workbook.bin" '
        'Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/'
        'officeDocument"/></Relationships>',
        "xl/workbook.bin": _record(131) + listed + _record(144) + _record(132),
        "xl/_rels/workbook.bin.rels": f"<Relationships>{link}</Relationships>",
        "xl/styles.bin": b"".join([_record(617, pack("<I", 2)), *styles, _record(618)]),
        "xl/worksheets/sheet1.bin": b"".join(sheet),
    }
    zipped(path, parts)
