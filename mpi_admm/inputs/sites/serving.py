"""What a users' column ``serving`` means: the site list's ids, or its row numbers.

The column ``serving`` holds the site list's row numbers, or the values of a column such as ``id``,
``Cell ID`` or ``name``, whatever their case and leading zeros.

- Values that fit both ways are read as ids. If the other reading would put the users nearer their
  stations, the list is refused.
- To settle it, title the column ``serving_id`` for ids, or give ``first_station`` for rows. The
  option ``serving`` always counts rows.
- An id that several rows share needs ``sectors``, and then means the strongest of them.
"""

import re
from dataclasses import dataclass
from functools import cache

import numpy as np

from ...errors import InputError
from ...model.arrays import Indices, Reals
from ..channels.problem_file import count_from_zero
from .headers import names_ids
from .numbers import Column, clean, parse_numbers
from .sectors import Coverage
from .table import Table

_BY_ROW = "If they are row numbers, give `first_station=0` or `first_station=1`."


@dataclass(frozen=True, eq=False)
class Lists:
    """Both lists, with their positions in metres."""

    site_table: Table
    user_table: Table
    stations: Reals  # (N, 2)
    users: Reals  # (L, 2)
    coverage: Coverage | None  # with sectors

    def remoteness(self, serving: Indices, whom: Indices) -> float:
        """Return the mean log distance of some users from the stations (L,) that serve them."""
        apart = self.users[whom] - self.stations[serving[whom]]
        return float(np.log1p(np.hypot(*apart.T)).mean())


def listed_serving(
    lists: Lists, first: int | None, decimal: str | None, notes: list[str]
) -> Indices:
    """Return each user's station from 0. A ``first`` station says that the column counts rows.

    Values that fit as ids and as rows are ids, unless rows put the users nearer their stations.
    """
    (*others, column), source = lists.user_table.serving, lists.user_table.source
    if others:
        raise InputError(
            f"{source} has the columns {others[0].title!r} and {column.title!r}. Keep one."
        )
    column.refuse_errors(source, "Mend that value, or remove the row.")
    count, keys = len(lists.stations), _keys(column)
    found = _by_id(lists, column, keys) if first is None else None
    if found is not None:
        ids, serving = found
        known = np.flatnonzero(serving >= 0)
        where = f"the column {ids.title!r} of {lists.site_table.source}"
        by_row = [] if names_ids(column.title) else _row_readings(keys, count)
        differ = [rows for rows in by_row if (rows != serving).any()]
        by_id = lists.remoteness(serving, known) if known.size else np.inf
        nearest = min((lists.remoteness(rows, known) for rows in by_row if known.size), default=0)
        if len(known) == len(keys):
            if differ and nearest < by_id:
                raise InputError(
                    f"serving in {source} fits {where}, but as row numbers it puts the users "
                    f"nearer their stations. {_BY_ROW} If they are ids, call it serving_id."
                )
            if differ or not by_row:
                notes.append(
                    f"serving is read as values of {where}. {_BY_ROW * bool(differ)}".strip()
                )
            return serving
        stray = column.entry(int(serving.argmin()))
        if not by_row or by_id < nearest:
            raise InputError(
                f"{stray.where(source)}: serving is {stray.shown}, which is not in {where}. "
                f"Mend that value. {_BY_ROW}"
            )
        notes.append(f"serving is read as row numbers, since {stray.shown} is not in {where}.")
    elif first is None and names_ids(column.title):
        notes.append(
            f"{lists.site_table.source} has no id column, so {column.title!r} counts rows."
        )
    numbers = parse_numbers([column], source, decimal, ",")[:, 0]
    return count_from_zero(numbers, len(keys), count, first, False, notes)


def _keys(column: Column) -> list[str]:
    return list(map(cache(_key), column.values))


def _key(value: str | float) -> str:
    """Return an id so that 7, 7.0 and 007 are the same, as a spreadsheet makes them."""
    text = clean(str(value)).casefold()
    whole = re.fullmatch(r"(\d+)(?:[.,]0{1,2})?", text)
    return (whole[1].lstrip("0") or "0") if whole else text


def _row_readings(keys: list[str], count: int) -> list[Indices]:
    """Return the stations (L,) if the values count rows from 0 and from 1, as far as they can."""
    try:
        numbers = np.array(keys, float) if max(map(len, keys)) < 30 else np.array([np.nan])
    except ValueError:
        return []
    return [
        numbers.astype(np.int64) - first
        for first in (0, 1)
        if ((numbers >= first) & (numbers < count + first) & (numbers == numbers.round())).all()
    ]


def _by_id(lists: Lists, column: Column, keys: list[str]) -> tuple[Column, Indices] | None:
    """Return the id column that knows most of the values, and its stations (L,), or -1."""
    readings = []
    for ids in lists.site_table.ids:
        rows: dict[str, list[int]] = {}
        for row, key in enumerate(_keys(ids)):
            rows.setdefault(key, []).append(row)
        rows.pop("", None)
        named = [rows.get(key, []) for key in keys]
        # A title such as serving_cell picks the column cell_id.
        called = re.sub(r"[\W_]|serving", "", column.title.casefold())
        meant = bool(called) and re.sub(r"[\W_]", "", ids.title.casefold()).startswith(called)
        rank = sum(map(bool, named)), meant, max(map(len, named)) == 1
        readings.append((rank, ids, named))
    if not readings:
        return None
    best = max(rank for rank, _, _ in readings)
    (ids, named), *rivals = [(ids, named) for rank, ids, named in readings if rank == best]
    serving, sites = np.array([each[0] if each else -1 for each in named]), lists.site_table.source
    # An id that cannot be read may be one that is missing, or that several sectors share.
    for each in lists.site_table.ids if best[0] < len(keys) else [ids] * bool(lists.coverage):
        each.refuse_errors(sites, f"Mend that value, since serving may name it. {_BY_ROW}")
    if best[0] < len(keys):
        return ids, serving
    for other, theirs in rivals:
        if theirs != named:
            raise InputError(
                f"serving in {lists.user_table.source} fits the columns {ids.title!r} and "
                f"{other.title!r} of {sites}, which disagree. Remove one of them. {_BY_ROW}"
            )
    for user in (user for user, each in enumerate(named) if len(each) > 1):
        shared, entry = np.array(named[user]), column.entry(user)
        if lists.coverage is None:
            mend = "`sectors` takes the best of them. " * bool(lists.site_table.azimuth)
            raise InputError(
                f"{entry.where(lists.user_table.source)}: serving is {entry.shown}, the "
                f"{ids.title!r} of {len(shared)} rows of {sites}. "
                f"Give each its own. {mend}{_BY_ROW}"
            )
        serving[user] = shared[lists.coverage.loss_db(shared, lists.users[user]).argmin()]
    return ids, serving
