"""Coordinates as people write them: either decimal mark, grouped, or degrees and minutes."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...model.arrays import Flags, Indices, Reals
from .workbooks import UNSAVED

_RANGES = {"latitude": 90.0, "longitude": 360.0, "azimuth": 360.0}
_LONGEST = 100  # characters of a number
_HEMISPHERES = {"latitude": "NS", "longitude": "EW"}
_PART = r"(\d+(?:[.,]\d+)?)"
_SEXAGESIMAL = re.compile(rf"([+-]?)(\d+)[°o] ?{_PART}['′’] ?(?:{_PART}(?:\"|''|′′|”))?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}\D*")
_PLAIN = re.compile(r"[\d+\-.eE \n]*", re.A)
_BATCH = 1 << 14
# A spreadsheet's errors, as its languages write them: #NUM!, #NAME?, #N/A, #NV, Err:502.
_ERROR = re.compile(
    r"#[¡¿]?(?!TODO|FIXME)[^\W\d_a-z][^\sa-z]*[!?]|#\w/\w|Err:\d+|"
    r"#(NV|YOK|HIÁNYZIK|NENÍ_K_DISPOZICI|GETTING_DATA)|" + re.escape(UNSAVED)
)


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

    def refusal(self, source: str, mend: str) -> InputError:
        """Return the error for a value that cannot be used."""
        if self.value == UNSAVED:
            return InputError(
                f"{self.where(source)}: {self.column} is a formula whose result is not saved. "
                "Recalculate the workbook in a spreadsheet program and save it, or type the value."
            )
        return InputError(f"{self.where(source)}: {self.column} is {self.shown}. {mend}")


@dataclass(frozen=True, eq=False)
class Column:
    """A column that is read only if it is needed, so that its faults matter only then."""

    title: str
    name: str  # what it means
    lines: Indices
    values: NDArray[Any]  # text, or in a workbook text and numbers
    noun: str

    def __iter__(self) -> Iterator[Entry]:
        return map(self.entry, range(len(self.lines)))

    def entry(self, row: int) -> Entry:
        """Return one field."""
        return Entry(int(self.lines[row]), self.name, self.values[row], self.noun)

    def only(self, rows: Flags | slice) -> "Column":
        """Return some of the rows."""
        return replace(self, lines=self.lines[rows], values=self.values[rows])

    def refuse_errors(self, source: str, mend: str) -> None:
        """Refuse the first of a spreadsheet's errors, which must not pass for an id."""
        for row, value in enumerate(self.values):
            if is_error(value):
                raise self.entry(row).refusal(source, mend)


def is_error(value: str | float) -> bool:
    """Whether a field is a spreadsheet's error, or a formula without its result."""
    return isinstance(value, str) and bool(_ERROR.fullmatch(value.strip()))


def parse_numbers(columns: list[Column], source: str, decimal: str | None, delimiter: str) -> Reals:
    """Read columns that share a decimal mark, as (rows, columns). ``1,234`` is never guessed at."""
    batches = [
        column.only(slice(start, start + _BATCH))
        for column in columns
        for start in range(0, len(column.lines), _BATCH)
    ]
    marked = chain.from_iterable(each for each in batches if _may_have_mark(each))
    typed = (x._replace(value=clean(x.value)) for x in marked if isinstance(x.value, str))
    mark = {"point": ".", "comma": ","}.get(decimal or "") or _decimal_mark(
        typed, source, delimiter
    )
    parsed = []
    for batch in batches:
        values, limit = _parse_batch(batch, mark), _RANGES.get(batch.name, 1e9)
        for row in np.flatnonzero(~(abs(values) <= limit)).tolist():
            mend = f"Give a number like 12{mark}5, or remove the row."
            if np.isfinite(values[row]):
                mend = f"It must be within {limit:g} of 0: check the column's name and unit."
            raise batch.entry(row).refusal(source, mend)
        parsed.append(values)
    return np.ascontiguousarray(np.concatenate(parsed).reshape(len(columns), -1).T)


def _may_have_mark(column: Column) -> bool:
    text = "".join(x for x in column.values.tolist() if isinstance(x, str))
    return "." in text or "," in text or not text.isascii()


def _parse_batch(column: Column, mark: str) -> Reals:
    """Return the fields' values, or NaN; all at once if they are plain numbers."""
    fields = column.values.tolist()
    if column.values.dtype != object:
        text = "\n".join(fields)
        if mark == ",":
            text = text.translate(str.maketrans(",.", ".,"))
        if _PLAIN.fullmatch(text) and text.count("\n") < len(fields):
            with suppress(ValueError):
                return np.array(list(map(float, text.split("\n"))))
    return np.array([_parse(entry, mark) for entry in column], float)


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
        if entry.column in _RANGES or not _GROUPED.fullmatch(entry.text):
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
