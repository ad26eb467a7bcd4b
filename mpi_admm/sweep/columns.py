"""What a sweep stores of each draw. A new dataset needs only a line in ``COLUMNS``."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..engine.outcomes import Outcomes
from ..formulations import LIMITS
from ..formulations.error_ball import ERROR_BALL
from ..formulations.limit import Limit
from ..formulations.probes import PROBING
from ..model.arrays import Array
from ..model.receivers import user_rates
from ..results.names import CERTIFICATE, FOR_COMBINERS
from .plan import Sweep

Columns = dict[str, Array]  # each (B, ...), for consecutive draws


class Column(NamedTuple):
    """One dataset, (points, realizations, ...). Its trailing axes fit the largest values."""

    blank: Any  # stands where there is no value, and gives the type
    pick: Callable[[Outcomes], Array] | None  # (B, ...); None if the outcomes do not hold it
    kept: Callable[[Sweep], bool] = lambda sweep: True
    required: bool = True  # False if an earlier release saved none: its draws are then blank
    shape: Callable[[Sweep], tuple[int, ...]] = lambda sweep: ()  # of a typical draw's values


def _traced(sweep: Sweep) -> bool:
    return sweep.traced


def _trace(index: int) -> Column:
    def rounds(sweep: Sweep) -> tuple[int]:
        # Few draws run to the round limit, unless the tolerance makes them.
        return (sweep.settings.rounds if sweep.settings.tolerance == 0 else 10,)

    return Column(np.nan, lambda batch: batch.trace[:, :, index], _traced, shape=rounds)


def _answered(sweep: Sweep) -> bool:
    return sweep.keep_beamformers


def _of_rates(sweep: Sweep) -> bool:
    return sweep.settings.objective.of_rates


def _moving(sweep: Sweep) -> bool:
    redrawn = sweep.networks[0].redrawn
    return redrawn is not None and redrawn.moves_users


def _users(sweep: Sweep) -> tuple[int]:
    return (sweep.networks[0].topology.users,)


def _errors(sweep: Sweep) -> tuple[int, ...]:
    return sweep.networks[0].topology.stations, *(sweep.formulation.error_shape or ())


def _limit_prices(limit: Limit) -> Column:
    return Column(
        np.nan,
        lambda batch: limit.by_axes(batch.limit_prices[limit.prices]),
        lambda sweep: _answered(sweep) and limit in sweep.formulation.limits,
        shape=lambda sweep: limit.array.shape(sweep.networks[0].sizes),
    )


_ANSWER = ("beamformers", "combiners", *CERTIFICATE, "clusters", "serving", "rates")
OVER_BUDGET = "over_budget"  # marks the draws that exceed unheeded budgets; absent if none does
UNPROVED = "unproved"  # marks the draws that version 1 called infeasible; absent if there are none
COLUMNS = {
    "status": Column(np.array(b"", "S10"), lambda batch: batch.status.astype("S10")),
    "objective": Column(np.nan, lambda batch: batch.objective),
    "bound": Column(np.nan, lambda batch: batch.bound),
    "rounds": Column(0, lambda batch: batch.rounds),
    "scalars_algorithm": Column(0, lambda batch: batch.counts.scalars_algorithm),
    "scalars_proof": Column(0, lambda batch: batch.counts.scalars_proof),
    "bits_algorithm": Column(-1, lambda batch: batch.counts.bits_algorithm, required=False),
    "exchanges": Column(-1, lambda batch: batch.counts.exchanges, required=False),
    "root_solves": Column(-1, lambda batch: batch.counts.root_solves, required=False),
    "worst_sinr": Column(np.nan, lambda batch: batch.worst_sinr),
    "worst_sinr_all_links": Column(np.nan, lambda batch: batch.worst_sinr_all_links),
    "capped": Column(False, lambda batch: batch.capped),
    "objective_all_links": Column(np.nan, lambda batch: batch.objective_all_links, _of_rates),
    "stationarity": Column(np.nan, lambda batch: batch.stationarity, _of_rates),
    "rates": Column(
        np.nan,
        lambda batch: user_rates(batch.sinr, batch.combiners),
        lambda sweep: sweep.keep_rates,
        shape=_users,
    ),
    "trace/objective": _trace(0),
    "trace/feasible": _trace(1),
    "trace/bound": _trace(2),
    "beamformers": Column(
        complex(np.nan, np.nan),
        lambda batch: batch.beamformers,
        _answered,
        shape=lambda sweep: sweep.networks[0].beam_shape(sweep.formulation.streams),
    ),
    "combiners": Column(
        complex(np.nan, np.nan),
        lambda batch: np.asarray(batch.combiners),
        lambda sweep: _answered(sweep) and bool(sweep.networks[0].user_antennas),
        shape=lambda sweep: (*_users(sweep), sweep.formulation.streams, sweep.networks[0].rows),
    ),
    FOR_COMBINERS: Column(
        np.nan,
        lambda batch: batch.bound_for_combiners,
        lambda sweep: _answered(sweep) and sweep.networks[0].rows > 1 and not _of_rates(sweep),
    ),
    "prices": Column(np.nan, lambda batch: batch.prices, _answered, shape=_users),
    **{limit.prices: _limit_prices(limit) for limit in LIMITS},
    "probe_prices": Column(
        np.nan,
        lambda batch: np.asarray(batch.probe_prices),
        lambda sweep: (
            _answered(sweep) and sweep.formulation.relaxed and PROBING in sweep.formulation.extras
        ),
    ),
    "worst_errors": Column(
        0j,
        lambda batch: np.asarray(batch.worst_errors),
        lambda sweep: _answered(sweep) and ERROR_BALL in sweep.formulation.extras,
        shape=_errors,
    ),
    "clusters": Column(
        -1,
        None,
        lambda sweep: _answered(sweep) and sweep.networks[0].topology.clusters is not None,
        shape=lambda sweep: sweep.networks[0].topology.members.shape,
    ),
    "serving": Column(-1, None, lambda sweep: _answered(sweep) and _moving(sweep), shape=_users),
    "users_left_out": Column(
        0,
        lambda batch: np.sum(np.asarray(batch.left_out), axis=1),
        lambda sweep: sweep.networks[0].skip_blocked,
    ),
    OVER_BUDGET: Column(
        False,
        None,
        lambda sweep: sweep.formulation.unheeded_budgets is not None,
        required=False,
    ),
    UNPROVED: Column(False, None, lambda sweep: False, required=False),
}


def kept_columns(sweep: Sweep) -> dict[str, Column]:
    """Return the columns that a sweep fills."""
    return {name: column for name, column in COLUMNS.items() if column.kept(sweep)}


def columns_of(outcomes: Outcomes, sweep: Sweep) -> Columns:
    """Pick out what a sweep keeps of a batch."""
    kept = kept_columns(sweep)
    return {name: column.pick(outcomes) for name, column in kept.items() if column.pick}


def row_values(sweep: Sweep) -> int:
    """Return the most results that a draw may store, as the limit on them counts."""
    kept = kept_columns(sweep)
    answer = sum(math.prod(kept[name].shape(sweep)) for name in _ANSWER if name in kept)
    return answer + (sweep.settings.rounds if sweep.traced else 1)


def row_bytes(sweep: Sweep) -> int:
    """Return about how many bytes a draw takes."""
    kept = kept_columns(sweep).values()
    return sum(np.asarray(x.blank).itemsize * math.prod(x.shape(sweep)) for x in kept)


def migrated(found: Columns, version: int) -> Columns:
    """Mark what format version 1 called infeasible, which rounding could make it do wrongly."""
    return {UNPROVED: found["status"] == b"infeasible"} | found if version == 1 else found


class Table:
    """The stored values of consecutive ``rows``. Point p's draw r is row p * realizations + r."""

    def __init__(self, sweep: Sweep, rows: range) -> None:
        self.rows = rows
        self.arrays: Columns = {
            name: np.full(len(rows), column.blank)
            for name, column in kept_columns(sweep).items()
            if name == "status" or not column.required
        }

    def widen(self, name: str, trailing: tuple[int, ...]) -> None:
        """Make sure that a column exists, with trailing axes of at least these lengths."""
        held = self.arrays.get(name)
        if held is not None and held.ndim > len(trailing):
            trailing = tuple(map(max, trailing, held.shape[1:]))
            if trailing == held.shape[1:]:
                return
        self.arrays[name] = np.full((len(self.rows), *trailing), COLUMNS[name].blank)
        if held is not None and held.ndim > len(trailing):
            self.arrays[name][tuple(map(slice, held.shape))] = held

    def enter(self, first: int, found: Columns) -> None:
        """Enter values that start at row ``first``, as far as they belong here."""
        rows = overlap(self.rows, range(first, first + len(found["status"])))
        for name, values in found.items() if rows else ():
            self.widen(name, values.shape[1:])
            place = within(rows, self.rows.start), *map(slice, values.shape[1:])
            self.arrays[name][place] = values[within(rows, first)]

    def cut(self, rows: range) -> Columns:
        """Return the values of some of the rows."""
        return {name: held[within(rows, self.rows.start)] for name, held in self.arrays.items()}


def overlap(one: range, other: range) -> range:
    """Return the rows that are in both ranges."""
    return range(max(one.start, other.start), min(one.stop, other.stop))


def within(rows: range, first: int) -> slice:
    """Return where ``rows`` are in an array that starts at row ``first``."""
    return slice(rows.start - first, rows.stop - first)
