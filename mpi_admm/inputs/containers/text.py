"""Text as editors and spreadsheets save it."""

import codecs
import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...model.sizes import check_size
from .stored import reading

_BLOCK = 1 << 18  # characters
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path) -> str:
    """Return a file's text with plain line ends."""
    with reading(path):
        check_size(
            "bytes of text", path.stat().st_size, str(path), "Check that it is the right file."
        )
        data = path.read_bytes()
        if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            raise InputError(
                f"{path} is a workbook or an archive. Save it as CSV or as plain text."
            )
        return decode(data)


def decode(data: bytes) -> str:
    """Return text with plain line ends.

    Bytes that are not UTF-8 are read as Windows-1252. Keys and numbers are ASCII in every such
    code page, so a wrong guess can only garble a name or a comment.
    """
    encoding = _wide_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\0")


def blocks_of(file: Any) -> Iterator[str]:
    """Yield what ``decode`` would make of a binary file, in pieces that end with a line."""
    wide = _wide_encoding(file.read(200))
    file.seek(0)
    with io.TextIOWrapper(file, wide or "latin-1") as stream:
        while block := stream.read(_BLOCK) + stream.readline():
            if not block.isascii():
                block = decode(block.encode("utf-8" if wide else "latin-1"))
            yield block if block.endswith("\n") else block.rstrip("\x1a\0") + "\n"


def is_text(head: bytes) -> bool:
    """Tell whether a file's first bytes are free of the control codes that no text has."""
    text = head.decode(_wide_encoding(head) or "latin-1", errors="replace").rstrip("\x1a\0")
    return bool(text) and not re.search(r"[\x00-\x08\x0e-\x1f]", text)


def _wide_encoding(data: bytes) -> str | None:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and data[:200].count(0) > len(data[:200]) // 3:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return encoding
