"""The result of a finished sweep, which all ranks write and sum up together."""

import os
from contextlib import suppress
from typing import Any

import numpy as np

from ..errors import InputError
from ..model.arrays import Array
from ..parallel.communicator import Communicator
from ..results.blocks import Dataset, checksums, lay_out, write_rows
from ..results.file import encoded
from ..results.summary import Statistics
from ..results.temporaries import remove_temporaries, temporary_for
from ..results.writing import sync_folder, writing
from .columns import OVER_BUDGET, UNPROVED, Columns, Table, kept_columns
from .plan import Sweep
from .shards import Shards
from .store import Store

_Shapes = dict[str, tuple[int, ...]]


def write_merged(
    sweep: Sweep, communicator: Communicator, store: Store, attributes: dict[str, Any]
) -> None:
    """Write the result under a temporary name, and rename it once every rank's rows are synced.

    Only the root's ``attributes`` are used.
    """
    table, output = store.table, sweep.output
    assert output is not None
    datasets = _describe(sweep, communicator, table, store.census.unproved > 0)
    temporary, starts = temporary_for(output), dict[str, int]()
    try:
        with communicator.agreed(), writing(output):
            if communicator.is_root:
                points = {"points": np.array(sweep.points)}
                starts = lay_out(temporary, encoded(attributes), points, datasets)
        shared, starts = communicator.share((temporary, starts))
        with communicator.agreed(), writing(output):
            if table.rows:
                write_rows(shared, starts, table.rows.start, table.arrays)
        with communicator.agreed(), writing(output):
            if communicator.is_root:
                temporary.replace(output)
    except InputError as error:
        # A job that merged the same sweep sooner takes this one's temporary file for a leftover.
        overtaken = (
            communicator.is_root and os.path.isfile(output) and not os.path.exists(temporary)
        )
        if not (
            communicator.any(overtaken)
            and Store(sweep, communicator).census.merged >= sweep.realizations
        ):
            raise type(error)(f"{error} The same sweep will resume from what is saved.") from None
    finally:
        if communicator.is_root:
            with suppress(OSError):
                temporary.unlink()


def remove_shards(sweep: Sweep, communicator: Communicator, store: Store) -> None:
    """Remove the shards that the result holds, each rank its own, and what killed merges left."""
    output = sweep.output
    assert output is not None
    with communicator.agreed(), writing(output):
        if communicator.is_root:
            sync_folder(output.parent)  # also for a result whose writer was killed before this
            remove_temporaries(output, living_too=True)
    shards = Shards(sweep)
    shards.remove(store.spent)
    communicator.meet()
    if communicator.is_root:
        shards.remove_folder()


def sum_up(communicator: Communicator, store: Store) -> list[Statistics]:
    """Give the root the statistics of each point, and the other ranks an empty list."""
    ours = {piece.point: Statistics.of(store.table.cut(rows)) for piece, rows in store.by_point()}
    points = communicator.reduce(ours, _pooled) or {}
    return [points[point] for point in sorted(points)]


def gather(sweep: Sweep, communicator: Communicator, table: Table) -> Columns:
    """Give every rank the whole datasets, (points, realizations, ...). Unsolved rows are blank."""
    shapes = _align(communicator, table)
    for name, column in kept_columns(sweep).items():
        if name not in shapes:  # no draw was solved
            shapes[name] = column.shape(sweep)
            table.widen(name, shapes[name])
    if not _any_over_budget(sweep, communicator, table):
        shapes.pop(OVER_BUDGET, None)
    datasets = {"points": np.array(sweep.points)}
    for name, trailing in shapes.items():
        whole = _all_rows(communicator, table.arrays[name])
        datasets[name] = whole.reshape(len(sweep.points), sweep.realizations, *trailing)
    return datasets


def _all_rows(communicator: Communicator, ours: Array) -> Array:
    if communicator.size == 1:
        return ours
    parts = communicator.collect(ours)
    return communicator.share(np.concatenate(parts) if parts else ours)


def _describe(
    sweep: Sweep, communicator: Communicator, table: Table, unproved: bool
) -> dict[str, Dataset]:
    """Tell the root of the whole datasets."""
    if not unproved:
        table.arrays.pop(UNPROVED, None)
    if not _any_over_budget(sweep, communicator, table):
        table.arrays.pop(OVER_BUDGET, None)
    shapes = _align(communicator, table)
    sums = (
        communicator.reduce({name: checksums(table.arrays[name]) for name in shapes}, _chained)
        or {}
    )
    leading = len(sweep.points), sweep.realizations
    return {
        name: Dataset((*leading, *shapes[name]), table.arrays[name].dtype, sums[name])
        for name in sums
    }


def _any_over_budget(sweep: Sweep, communicator: Communicator, table: Table) -> bool:
    ours = bool(np.any(table.arrays.get(OVER_BUDGET, False)))
    return OVER_BUDGET in kept_columns(sweep) and communicator.any(ours)


def _align(communicator: Communicator, table: Table) -> _Shapes:
    """Give every rank's table the same columns, and return their trailing axes."""
    ours = {name: values.shape[1:] for name, values in table.arrays.items()}
    shapes = communicator.combine(ours, _widest)
    for name, trailing in shapes.items():
        table.widen(name, trailing)
    return shapes


def _widest(one: _Shapes, other: _Shapes) -> _Shapes:
    both = {name: tuple(map(max, one[name], other[name])) for name in one if name in other}
    return one | other | both


def _chained(one: dict[str, Array], other: dict[str, Array]) -> dict[str, Array]:
    return {name: np.concatenate([one[name], other[name]]) for name in one}


def _pooled(one: dict[int, Statistics], other: dict[int, Statistics]) -> dict[int, Statistics]:
    return one | other | {point: one[point] + other[point] for point in one if point in other}
