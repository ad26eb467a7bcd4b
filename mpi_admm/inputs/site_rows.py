"""Which rows below a list's header are data."""

import re
from operator import itemgetter

from ..errors import InputError
from .site_headers import Header
from .site_numbers import is_error
from .workbooks import Cell, Rows

_TOTALS = re.compile(r"\s*(((grand|sub) ?)?totals?:?|sum|summe|gesamt|average|mean)\s*", re.I)
_NUMBER = re.compile(r'[\s"]*[-+−]?\d[\d.,]*[\s"]*')
_DIGITS = frozenset("-0123456789")


def data_rows(
    rows: Rows, titles: list[str], header: Header, source: str, delimiter: str | None
) -> Rows:
    """Yield the rows that are neither empty, nor comments, nor the header again."""
    width, position = len(titles), itemgetter(*header.coordinates)
    margin = next(place for place, title in enumerate(titles) if title.strip())
    used = {0, margin, *header.coordinates, *header.serving, *header.azimuth, *header.ids}
    noun, east = "line" if delimiter else "row", header.coordinates[0]

    def has_position(row: list[Cell] | list[str]) -> bool:
        fits = len(row) > max(header.coordinates)
        return fits and all(_NUMBER.fullmatch(str(field)) for field in position(row))

    def is_data(row: list[Cell], lead: list[Cell]) -> bool:
        # A formula that is filled down beside the list leaves errors below its end.
        if not any(
            _filled(x) and (place in used or not is_error(x)) for place, x in enumerate(row)
        ):
            return False
        first = str(lead[0]).strip()
        if not first.startswith("#") or is_error(first):
            return row != titles
        short = bool(delimiter) and len(row) < width and not has_position(row)
        return first != "#" and not short and any(map(_filled, lead[1:]))

    before = 0
    for line, row in rows:
        if delimiter and line > before + 1:  # a quoted field has several lines
            inner = [text.split(delimiter) for text in "".join(map(str, row)).splitlines()[1:]]
            if any(len(fields) >= width and has_position(fields) for fields in inner):
                raise InputError(
                    f"{source}, line {line - len(inner)}, opens a quote that takes in the rows "
                    "below it. Close it, or remove it."
                )
        before = line
        lead = row  # less the empty columns to the left of the list
        if margin:
            lead = row[next((p for p, x in enumerate(row[:margin]) if _filled(x)), margin) :] or row
        usual = len(row) == width and "#" not in str(lead[0]) and str(row[east])[:1] in _DIGITS
        if not usual and not is_data(row, lead):
            continue
        for field in lead[:2]:
            if isinstance(field, str) and field[:1] not in _DIGITS and _TOTALS.fullmatch(field):
                raise InputError(
                    f"{source}, {noun} {line}, looks like a row of totals. "
                    "Remove it, or rename the site."
                )
        if not usual and delimiter and any(map(_filled, row[width:])):
            raise InputError(
                f"{source}, line {line}, has {len(row)} fields under a header of {width}. "
                f"Put quotes around values that contain {delimiter!r}."
            )
        yield line, row


def _filled(field: Cell) -> bool:
    return not isinstance(field, str) or bool(field.strip())
