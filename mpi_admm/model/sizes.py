"""Limits on size, checked before the memory is taken. docs/files.md lists them."""

from ..errors import InputError

LARGEST = {
    "stations": 200_000,
    "users": 1_000_000,
    "antennas": 4_096,
    "links": 20_000_000,
    "users that hear one station": 5_000,
    "link gains": 200_000_000,
    "channel coefficients in one realization": 500_000_000,
    "values in an array that is read whole": 500_000_000,
    "values in a channel array": 100_000_000_000,
    "cells in a cell array": 1_000_000,
    "cells in a workbook": 10_000_000,
    "bytes of text": 200_000_000,
    "rows of a semidefinite program": 5_000,
    "unknowns of a station under balls": 5_000,
    "rounds": 10_000_000,
    "stored results": 200_000_000,
}


def check_size(what: str, count: int, source: str, mend: str) -> None:
    """Refuse a ``count`` of ``what`` that is past its limit."""
    if count > LARGEST[what]:
        raise InputError(f"{source} has {count:,} {what}; the limit is {LARGEST[what]:,}. {mend}")
