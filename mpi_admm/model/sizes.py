"""Limits on size.

Input past a limit is refused before its memory is taken. A file of channels is judged by its shapes
and by ``interferes``, before any channel is read.

- A cluster counts as one station with all its members' antennas.
- A link gain is a pair of a beam and a user that hears it.
- A semidefinite program has a row for each user and each limit, and two for each probe.
- A sweep stores one result for each draw at each point, or with ``trace`` as many as the round
  limit. Every array entry that ``keep_beamformers`` or ``keep_rates`` adds is one more.
- A cell array of structs counts each field of each cell. A workbook counts its bytes unpacked, and
  the empty cells among its filled ones.
"""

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
