"""Coordinates as people write them: either decimal mark, grouped, or degrees and minutes."""

import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..model.arrays import Reals

_RANGES = {"latitude": 90.0, "longitude": 360.0, "azimuth": 360.0}
_LONGEST = 100  # characters of a number
_HEMISPHERES = {"latitude": "NS", "longitude": "EW"}
_PART = r"(\d+(?:[.,]\d+)?)"
_SEXAGESIMAL = re.compile(rf"([+-]?)(\d+)[°o] ?{_PART}['′’] ?(?:{_PART}(?:\"|''|′′|”))?")


class Entry(NamedTuple):
    """One field of a table."""

    line: int
    column: str
    value: str | float  # a workbook's number has no decimal mark to doubt
    noun: str = "line"  # or row, in a workbook

    @property
    def text(self) -> str:
        """The value as text."""
        return str(self.value)

    @property
    def shown(self) -> str:
        """The value for a message."""
        return repr(self.text[:60] + "..." * (len(self.text) > 60))

    def where(self, source: str) -> str:
        """Return its place for a message."""
        return f"{source}, {self.noun} {self.line}"


def parse_numbers(entries: list[Entry], source: str, decimal: str | None, delimiter: str) -> Reals:
    """Read fields that share a decimal mark. ``1,234`` is never guessed at."""
    typed = (entry for entry in entries if isinstance(entry.value, str))
    mark = {"point": ".", "comma": ","}.get(decimal or "") or _decimal_mark(
        (entry._replace(value=clean(entry.text)) for entry in typed), source, delimiter
    )
    values = np.array([_parse(entry, mark) for entry in entries], float)
    for entry, value in zip(entries, values, strict=True):
        limit = _RANGES.get(entry.column, 1e9)
        if not abs(value) <= limit:
            mend = f"Give a number like 12{mark}5, or remove the row."
            if np.isfinite(value):
                mend = f"It must be within {limit:g} of 0: check the column's name and unit."
            raise InputError(f"{entry.where(source)}: {entry.column} is {entry.shown}. {mend}")
    return values


def clean(text: str) -> str:
    """Return a field without the padding, quoting and grouping that spreadsheets add."""
    text = unicodedata.normalize("NFKC", text).strip()
    text = re.sub(r"[−–‐]", "-", re.sub(r'^(?:="(.*)"|\'(.*))$', r"\1\2", text))
    return re.sub(r"(?<=\d)[ '’](?=\d{3}(?!\d))", "", text)


def _decimal_mark(entries: Iterable[Entry], source: str, delimiter: str) -> str:
    """Take the mark from the first number that can be read only one way."""
    doubtful = None
    for entry in entries:
        if not (marks := re.findall(r"[.,]", entry.text)):
            continue
        if len(marks) > 1:
            return marks[-1] if marks[0] != marks[-1] else ".,".replace(marks[0], "")
        if entry.column in _RANGES or not re.fullmatch(
            r"[+-]?[1-9]\d{0,2}[.,]\d{3}\D*", entry.text
        ):
            return marks[0]
        if marks[0] == "," or delimiter == ";":
            doubtful = doubtful or entry
    if doubtful:
        raise InputError(
            f"{doubtful.where(source)}: {doubtful.shown} could have decimals or thousands. "
            'Give `decimal="point"` or `decimal="comma"`.'
        )
    return "."


def _parse(entry: Entry, mark: str) -> float:
    """Return the field's value, or NaN."""
    if not isinstance(entry.value, str):
        return entry.value
    text, sign = clean(entry.value), 1.0
    if len(text) > _LONGEST:
        return np.nan
    if letters := _HEMISPHERES.get(entry.column):
        if match := re.fullmatch(rf"([{letters}]) ?(\d.*)|(\d.*?) ?([{letters}])", text, re.I):
            text, sign = match[2] or match[3], 1 - 2 * letters.index((match[1] or match[4]).upper())
        if match := _SEXAGESIMAL.fullmatch(text):
            minutes, seconds = (
                float((part or "0").replace(",", ".")) for part in match.groups()[2:]
            )
            angle = int(match[2]) + minutes / 60 + seconds / 3600
            return (
                sign * (-angle if match[1] == "-" else angle)
                if max(minutes, seconds) < 60
                else np.nan
            )
    if entry.column in _RANGES:
        text = text.removesuffix("°").strip()
    group, point = re.escape(".,".replace(mark, "")), re.escape(mark)
    whole = r"\d*" if entry.column in _RANGES else rf"(?:\d*|[1-9]\d{{0,2}}(?:{group}\d{{3}})+)"
    if not re.fullmatch(rf"[+-]?(?={point}?\d){whole}(?:{point}\d*)?(?:[eE][+-]?\d+)?", text):
        return np.nan
    return sign * float(re.sub(group, "", text).replace(mark, "."))
