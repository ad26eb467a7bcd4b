"""Excel's binary workbooks, .xlsb. The records are those of Microsoft's [MS-XLSB]."""

from collections.abc import Iterable, Iterator
from functools import partial
from struct import pack, unpack, unpack_from

from .archive import Archive, SharedStrings, date_styles, worksheet_parts
from .sheet import Cell, Merges, Sheet, Values, as_date, error_name

_ROW, _BLANK, _PACKED, _ERROR, _BOOLEAN, _REAL, _TEXT, _SHARED = range(8)
_ITEM, _FORMAT, _STYLE, _RICH, _END, _SHEET, _MERGE = 19, 44, 47, 62, 146, 156, 176
_CELL_STYLES = 617
_RESULTS = {8: _TEXT, 9: _REAL, 10: _BOOLEAN, 11: _ERROR}  # of formulas
_SHORT = 11  # added to the kind of a cell that follows another, and does not give its column
_FILLED = {*range(_PACKED, _SHARED + 1), 9, 10, 11, _RICH}


def xlsb_sheets(archive: Archive) -> Iterator[Sheet]:
    """Yield the visible sheets."""
    items = _records(archive.pieces("sharedStrings.bin", absent=b""))
    strings = SharedStrings(_text(data, 1) for kind, data in items if kind == _ITEM)
    parts, dates = worksheet_parts(archive, "workbook.bin"), _dates(archive)

    def values(part: str) -> Values:
        number, column = 0, -1
        own: dict[int, Cell] = {}
        for kind, data in _records(archive.pieces(part)):
            if _BLANK <= kind - _SHORT <= _SHARED:
                kind, data = kind - _SHORT, pack("<I", column + 1) + data
            if kind == _ROW:
                yield number, own
                number, column, own = unpack_from("<I", data)[0] + 1, -1, {}
            elif kind <= _SHORT or kind == _RICH:
                column, style = unpack_from("<II", data)
                value = _cell(_RESULTS.get(kind, kind), data[8:], strings)
                if isinstance(value, float) and style & 0xFFFFFF in dates:
                    value = as_date(value)
                if value != "":
                    own[column] = value
        yield number, own

    for kind, data in _records(archive.pieces("workbook.bin")):
        if kind == _SHEET and not data[0] and (link := _text(data, 8)) in parts:
            name, part = _text(data, 12 + 2 * len(link)), parts[link]
            yield Sheet(archive.path, name, *_scan(archive, part), partial(values, part))


def _scan(archive: Archive, part: str) -> tuple[int, int, Merges]:
    """Count the filled rows and the cells, and find the merged ranges, which come last."""
    filled, columns = 0, set()
    merges: Merges = {}
    row = cell = top = bottom = b""
    for kind, data in _records(archive.pieces(part)):
        if kind in _FILLED:
            cell = data
        elif kind in (_ROW, _END):
            if cell:
                filled, top, bottom = filled + 1, top or row, row
                columns.add(cell[:4])
            row, cell = data, b""
        elif kind == _MERGE:
            first, last, column = unpack_from("<III", data)
            merges.setdefault(first + 1, {})[column] = last + 1
    first, last, *used = (int.from_bytes(x[:4], "little") for x in (top, bottom, *columns))
    return filled, (last - first + 1) * (max(used, default=-1) + 1), merges


def _records(pieces: Iterable[bytes]) -> Iterator[tuple[int, bytes]]:
    """Yield each record's kind and content. Its kind and size take seven bits a byte."""
    data = b""
    for piece in pieces:
        data, done, length = data + piece, 0, len(data) + len(piece)
        while done + 1 < length:
            kind, size, start = data[done], data[done + 1], done + 2
            if kind > 127 or size > 127:
                kind, start = _number(data, done)
                size, start = _number(data, start)
            if start + size > length:
                break
            yield kind, data[start : (done := start + size)]
        data = data[done:]
    if data:
        raise EOFError("a record is cut off")


def _number(data: bytes, start: int) -> tuple[int, int]:
    """Return a number and where it ends, which is past the data if it is cut off."""
    number = 0
    for place, byte in enumerate(data[start : start + 4]):
        number |= (byte & 127) << 7 * place
        if byte < 128:
            return number, start + place + 1
    return 0, len(data) + 1


def _cell(kind: int, data: bytes, strings: SharedStrings) -> Cell:
    if kind == _PACKED:  # 30 bits of a whole number or of a double, and perhaps in hundredths
        (bits,) = unpack_from("<i", data)
        value = bits >> 2 if bits & 2 else unpack("<d", pack("<ii", 0, bits & ~3))[0]
        return float(value / (100 if bits & 1 else 1))
    if kind == _REAL:
        return float(unpack_from("<d", data)[0])
    if kind == _SHARED:
        return strings[unpack_from("<I", data)[0]]
    if kind in (_TEXT, _RICH):
        return _text(data, int(kind == _RICH))
    if kind == _BLANK:
        return ""
    return error_name(data[0]) if kind == _ERROR else str(bool(data[0]))


def _text(data: bytes, start: int) -> str:
    (length,) = unpack_from("<I", data, start)
    return data[start + 4 : start + 4 + 2 * length].decode("utf-16-le", "replace")


def _dates(archive: Archive) -> set[int]:
    formats, styles = {}, []
    for kind, data in _records(archive.pieces("styles.bin", absent=b"")):
        if kind == _FORMAT:
            formats[unpack_from("<H", data)[0]] = _text(data, 2)
        elif kind == _STYLE:
            styles.append(unpack_from("<H", data, 2)[0])
        elif kind == _CELL_STYLES:  # those before were the named styles
            styles.clear()
    return date_styles(formats, styles)
