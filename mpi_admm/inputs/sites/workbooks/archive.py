"""The parts of a zipped workbook, read in pieces."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from xml.etree.ElementTree import Element, XMLPullParser
from zipfile import ZipFile

from ....model.sizes import check_size
from .sheet import MEND

_PIECE = 1 << 16


class Archive(ZipFile):
    """A workbook's zip file, within the limit on its size."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self.path = path
        size = sum(member.file_size for member in self.infolist())
        check_size("bytes of text", size, f"{path}, unpacked,", MEND)

    def find(self, ending: str) -> str | None:
        """Return the outermost part whose path ends so. Writers differ in case and in slashes."""
        ending = "/" + ending.lower().lstrip("./")
        names = (n for n in self.namelist() if f"/{n}".lower().replace("\\", "/").endswith(ending))
        return min(names, key=len, default=None)

    def pieces(self, ending: str, start: int = 0, absent: bytes | None = None) -> Iterator[bytes]:
        """Yield a part's bytes from ``start`` on; or ``absent``, for a part that may be missing."""
        if not (name := self.find(ending)) and absent is not None:
            yield absent
            return
        with self.open(name or ending) as file:
            file.seek(start)
            yield from iter(lambda: file.read(_PIECE), b"")

    def whole_rows(self, ending: str, row_end: bytes) -> Iterator[bytes]:
        """Yield an XML part in pieces that end with a row, to be searched without parsing."""
        held: list[bytes] = []
        for piece in self.pieces(ending):
            rows, end, rest = piece.rpartition(row_end)
            if end:
                yield b"".join([*held, rows, end])
                held = []
            held.append(rest)
        yield b"".join(held)


def elements(pieces: Iterable[bytes], *names: str, whole: bool = True) -> Iterator[Element]:
    """Yield the elements of these names as they end, and then empty them. Tags lose prefixes."""
    parser: XMLPullParser[Element] = XMLPullParser()
    for piece in pieces:
        parser.feed(piece)
        for *_, element in parser.read_events():
            assert isinstance(element, Element)
            element.tag = element.tag.rpartition("}")[2]
            if element.tag in names:
                yield element
                element.clear()
    if whole:
        parser.close()


def attributes(element: Element) -> dict[str, str]:
    """Return an element's attributes without their prefixes; of namesakes, the first."""
    return {name.rpartition("}")[2]: value for name, value in reversed(element.attrib.items())}


def worksheet_parts(archive: Archive, book: str) -> dict[str, str]:
    """Return the parts of Excel's sheets of cells, by the ids that the part ``book`` gives them."""
    links = elements(archive.pieces(f"{book}.rels"), "Relationship")
    return {x.attrib["Id"]: x.attrib["Target"] for x in links if "/worksheet" in x.attrib["Type"]}


def date_styles(formats: dict[int, str], styles: list[int]) -> set[int]:
    """Return which of Excel's styles show dates or times, from each one's number format."""
    dates = {*range(14, 23), 45, 46, 47} - formats.keys()
    for number, code in formats.items():
        if re.search("[dmyhs]", re.sub(r'"[^"]*"|\[[^]]*]|[\\_*].|;.*', "", code), re.I):
            dates.add(number)
    return {style for style, number in enumerate(styles) if number in dates}


class SharedStrings:
    """Excel's table of text, read only as far as it is asked for."""

    def __init__(self, unread: Iterator[str]) -> None:
        self._unread = unread
        self._read: list[str] = []

    def __getitem__(self, index: int) -> str:
        while len(self._read) <= index and (text := next(self._unread, None)) is not None:
            self._read.append(text)
        return self._read[index]
