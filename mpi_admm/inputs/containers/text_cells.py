"""The cells of a text matrix: which text is a comment, where a cell ends, and what it is worth."""

import re
from contextlib import suppress
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...model.arrays import Array

SAMPLE = 1 << 16  # characters of a line that show how it is written
BARE = (
    "Save the matrix alone, with no header and no column of labels. A list of positions goes to "
    "`sites`."
)

_ODD_END = re.compile(r"\n(?<![\dij)]\n)")
_WORD = r'(?:[A-ZÀ-ÞΑ-ЯЁ][^\s,;"a-z]+|#+)'
# A spreadsheet's error in any language (#NUM!, #N/A, #NV, ###), or C's 1.#INF, and so no comment.
_ERROR = re.compile(
    r'#(?:[^\s,;#]+[!?]|\w/\w|NV)"?(?:[\s,;]+"?[-+−(.\d#]|[\s,;]*$)'
    rf'|#{_WORD}"? *[,;\t] *"?[-+−(.\d#]|##+(?: +[-+−(.\d][-+−().\deEij]*)+\s*$'
    rf'|(?<=[,;\t"])#{_WORD}"?[\s,;]*$|(?<=\d\.)#\w'
)
_VALUE = re.compile(
    r"[-+(]*[.,]?\d[-+\d.,dEeij]*(?<!-\d\d-\d\d)\)?|[-?–]?|n/?a|null|none|missing", re.I
)
_PAIR = re.compile(r"\( *([^\s(),;]+) *, *([^\s(),;]+) *\)")  # (re,im), as in C++ and Fortran
_NO_AMOUNT = re.compile(
    rf"(?!\((?:[\d.]*\.\d{{3}}|\d+),\d+([eE]\S+)?\)|\(\d+,\d{{3}}\.){_PAIR.pattern}"
)
_QUOTED_LINE = re.compile(r'^"(?!-?\d+,\d+")([^"\n]*)"$', re.M)
_DECIMAL = r"{0}(?:(?<=\b0{0})|(?<=\d{{4}}{0})|(?<=\d{0})(?!\d{{3}}(?![\deE])))\d"  # unlike 1,234
_DECIMAL_COMMA, _DECIMAL_MARK = (re.compile(_DECIMAL.format(mark)) for mark in (",", "[.,]"))
_GROUPED = re.compile(r"\d+[.,]\d{3}\b")
_TENS = re.compile(r"(?<![\d.,])\d{2,3}(?![\d.,])")
_SPLIT_DECIMAL = re.compile(r"^(?:-0,\d+|-?\d+,0\d+)$", re.M)
_SPACED = re.compile(
    r"(?: (?<=[\d.] ) *([+-]) *|([+-]) +)(?=[\d.]+(?:[eE][+-]?\d+)?[ijIJ])"
)  # 1 + 2i
_UNIT = re.compile(r"(?<=[\d.fnN])\*?[iIj]\b")
_NO_NUMBER = re.compile(r"_|(?<![\d.fnN])[jJ]|\([^jJ]*$")  # what Python alone would take for one
_SWAP_MARKS = str.maketrans(",.", ".,")


def without_comments(block: str) -> tuple[str, int]:
    """Blank the lines that are no rows, trim the others, and count those."""
    marked = "#" in block or "%" in block or "sep=" in block[:9]
    if not marked and not _ODD_END.search(block):
        return block, block.count("\n")
    lines = block.split("\n")
    if marked:
        lines = list(map(_uncommented, lines))
    if '""' in block or not block.isascii():
        lines = [line if re.search(r'[^\s,;"]', line) else "" for line in lines]
    lines = [line.rstrip(",; \t\f\v") for line in lines]
    return "\n".join(lines), len(lines) - lines.count("")


def _uncommented(line: str) -> str:
    if line.lstrip(' "').startswith(("%", "sep=")):
        return ""
    place = line.find("#")
    if place < 0 or _ERROR.match(line, place):
        return line
    return line[:place] if line[:place].strip(' "') else ""


class Notation:
    """How a file writes its rows. A comma may part cells, the halves of a pair, or decimals."""

    def __init__(self, row: str) -> None:
        self._pairs = self._decimal_comma = False
        row = _PAIR.sub("0", _QUOTED_LINE.sub(r"\1", row)).replace(",\t", ",")
        row = re.sub(r'"[^"]*"', "0", row)
        self._delimiter = next((mark for mark in ";\t," if mark in row), None)

    def check(self, path: Path, number: int, text: str) -> None:
        """Refuse first rows that can be read in two ways, such as 1,05 or 991;1.036."""
        found = None
        if self._delimiter == "," and "." not in text:
            found = _SPLIT_DECIMAL.search(text)
        elif self._delimiter == ";" and not _DECIMAL_MARK.search(text) and _TENS.search(text):
            found = _GROUPED.search(text)
        if found:
            number += text.count("\n", 0, found.start())
            raise InputError(
                f"Line {number} of {path} has {found[0]!r}, whose mark may or may not be a decimal "
                "one. Save the matrix with commas between values, and no marks for thousands."
            )

    def read(self, path: Path, number: int, text: str, width: int, labels: int) -> Array:
        """Return the rows of ``text``, whose first line has this ``number``, or refuse a cell."""
        text = self._plain(text)
        with suppress(ValueError):
            return self._by_numpy(text, width, labels)
        rows = []
        for place, line in enumerate(text.split("\n"), number):
            if not line:
                continue
            cells, where = self._split(line), f"Line {place} of {path}"
            bad = next((cell for cell in cells[labels:] if not is_number(cell)), None)
            if bad is not None:
                raise InputError(
                    f"{where} has {self._complaint(bad, cells.index(bad, labels) + 1)}"
                )
            if len(cells) != width:
                raise InputError(
                    f"{where} has {len(cells)} values, but the first row has {width}. "
                    "Give every row as many."
                )
            rows.append(list(map(_number, cells[labels:])))
        return np.array(rows)

    def cells(self, line: str) -> list[str]:
        """Return the cells of one line."""
        return self._split(self._plain(line))

    def width(self, line: str) -> int:
        """Count the cells of a line, which may be very long."""
        text = self._plain(line)
        if self._delimiter:
            return text.count(";") + 1
        if _SPACED.search(text, 0, SAMPLE):
            text = _SPACED.sub(r"\1\2", text)
        return sum(1 for _ in re.finditer(r"\S+", text))

    def _plain(self, text: str) -> str:
        """Return rows with decimal points and no quotes, and semicolons for any delimiter."""
        if not text.isascii():
            text = re.sub(r"[^\S\t\n]", " ", text.replace("−", "-"))
        if "(" in text and "j" not in text:
            # A spreadsheet's (0,75) is an amount below zero.
            typed = self._delimiter in (",", None) and '"' not in text
            self._pairs = self._pairs or typed or bool(_NO_AMOUNT.search(text))
            if self._pairs:  # a split is much quicker than a substitution
                *parts, rest = _PAIR.split(text)
                text = ("%s%s+%sj" * (len(parts) // 3)) % tuple(parts) + rest
        text = text.replace(" + -", " - ")
        if '"' in text:
            parts = _QUOTED_LINE.sub(r"\1", text).split('"')
            parts[::2] = map(self._parted, parts[::2])
            parts[1::2] = (part.replace(";", ":") for part in parts[1::2])
            text = "".join(parts)
        else:
            text = self._parted(text)
        if "," in text and self._delimiter and not self._decimal_comma:
            self._decimal_comma = self._delimiter == ";" or bool(_DECIMAL_COMMA.search(text))
        return text.translate(_SWAP_MARKS) if self._decimal_comma else text

    def _parted(self, text: str) -> str:
        return text.replace(self._delimiter or ";", ";")

    def _split(self, line: str) -> list[str]:
        line = _UNIT.sub("j", _SPACED.sub(r"\1\2", line))
        cells = line.split(";" if self._delimiter and ";" in line else None)
        return [cell.strip() for cell in cells]

    def _by_numpy(self, text: str, width: int, labels: int) -> Array:
        """Read the usual spellings quickly, or raise ``ValueError`` for a closer look."""
        is_complex = "j" in (text := text.replace("i", "j"))
        if is_complex and " " in text:
            text = text.replace(" + ", "+").replace(" - ", "-")
        if "(" in text and text.count(")") != text.count("j)"):
            raise ValueError("numpy would drop the brackets of (0.75)")
        values = np.loadtxt(
            text.split("\n"),
            complex if is_complex else float,
            comments=None,
            delimiter=self._delimiter and ";",
            converters={0: len} if labels else None,
            ndmin=2,
        )
        if values.shape[1] != width:
            raise ValueError("the rows have another length")
        return values[:, labels:]

    def _complaint(self, cell: str, column: int) -> str:
        cell = cell.translate(_SWAP_MARKS) if self._decimal_comma else cell
        found = f"{cell[:40]!r} in column {column}"
        if "#" in cell:
            return (
                f"{found}, which marks an error. Put the value there. A comment starts with '# '."
            )
        if re.fullmatch(r"\([-+\d.,eE ]+\)", cell):
            return f"{found}, which may mean a negative number. Write it with a sign, not brackets."
        if re.fullmatch(r"[-+\d]+[.,][-+\d.,eEj]+", cell) and ("," in cell or self._decimal_comma):
            return f"{found}, with unclear marks. Use one decimal mark, and none for thousands."
        return f"{found}, which is no number. Write values such as 1.5-2i or (1.5-2j). {BARE}"


def are_values(cells: list[str]) -> bool:
    """Tell whether cells stand for values, however badly, and so are no title."""
    errors = any(re.match(r"#|Err:|-?1\.#", cell) for cell in cells)
    return errors or (len(cells) > 1 and all(map(_VALUE.fullmatch, cells)))


def is_number(cell: str) -> bool:
    """Tell whether a cell can be read."""
    try:
        _number(cell)
    except ValueError:
        return False
    return True


def _number(cell: str) -> complex:
    if _NO_NUMBER.search(cell):
        raise ValueError(cell)
    return complex(cell.replace("+-", "-").replace("++", "+"))
