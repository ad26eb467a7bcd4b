"""What is saved of a sweep, read by all ranks together. Each holds its own rows of the table."""

import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..inputs.containers import reading
from ..model.sizes import check_size
from ..parallel.communicator import Communicator
from ..results.blocks import BLOCK, read_rows
from ..results.file import read_result
from ..results.writing import check_writable
from .columns import COLUMNS, UNPROVED, Table, migrated, overlap, row_bytes, row_values, within
from .plan import Sweep
from .queue import Piece, joined, runs_of
from .shards import Shards, Solved

MOST_OWNERS = 1024  # of rows; each opens the result, and more would only queue at the file system
_COPIES = 2  # of its rows that a rank holds while it reads or gathers them


@dataclass(frozen=True)
class Census:
    """How far a sweep has come, over some ranks' rows or all of them."""

    done: int  # draws with an outcome
    left: int  # draws of this job's part without one
    unproved: int
    damaged: int  # shards
    merged: int  # the realizations in the result file, if there is one

    def __add__(self, other: "Census") -> "Census":
        return Census(
            self.done + other.done,
            self.left + other.left,
            self.unproved + other.unproved,
            self.damaged + other.damaged,
            max(self.merged, other.merged),
        )


class Store:
    """One rank's rows of all that is saved. Every rank of the communicator makes the same calls.

    Parameters
    ----------
    unsaved
        Results that this rank has in memory alone. They are sent to the ranks that own their rows.

    Attributes
    ----------
    table
        This rank's rows: whole blocks, an equal number for each rank that owns any.
    census
        Of the whole sweep.
    spent
        The shards that this rank is to remove once a result stands.
    attributes
        Of the result file, if there is one.
    """

    def __init__(
        self, sweep: Sweep, communicator: Communicator, unsaved: Sequence[Solved] = ()
    ) -> None:
        self._sweep, self._communicator = sweep, communicator
        self._stride = -(-communicator.size // MOST_OWNERS)  # spreads the owners over the nodes
        owners = -(-communicator.size // self._stride)
        self._share = BLOCK * -(-sweep.total // (BLOCK * owners))
        with communicator.agreed():
            values = sweep.total * row_values(sweep)
            check_size("stored results", values, "The sweep", _smaller(sweep))
            check_memory(sweep, min(self._share, sweep.total))
        self.table = Table(sweep, overlap(self._rows_of(communicator.rank), range(sweep.total)))
        self.spent: list[Piece] = []
        self.attributes: dict[str, Any] = {}
        self._damaged = self._merged = 0
        self._receive(unsaved)
        if sweep.output is not None:
            self._load(sweep.output)
        self.census = communicator.total(self._count())

    def _load(self, output: Path) -> None:
        pieces = self.own_shards()
        with self._communicator.agreed():
            # Shards come first: another job may be merging them meanwhile.
            for piece in pieces:
                self._load_shard(piece)
            if self.table.rows and output.is_file():
                self._load_result(output)

    def by_point(self) -> Iterator[tuple[Piece, range]]:
        """Yield this rank's draws at each of its points, and their rows."""
        rows, width = self.table.rows, self._sweep.realizations
        for point in range(rows.start // width, -(-rows.stop // width)) if rows else ():
            ours = overlap(rows, range(point * width, (point + 1) * width))
            yield Piece(point, range(width)[within(ours, point * width)]), ours

    def pending(self) -> list[Piece]:
        """Return the runs of draws that this job has still to do."""
        return self._communicator.combine(self._own_pending(), joined)

    def _own_pending(self) -> list[Piece]:
        part, runs = range(self._sweep.realizations)[self._sweep.share], []
        for (point, draws), rows in self.by_point():
            if ours := overlap(draws, part):
                status = self.table.cut(rows)["status"][within(ours, draws.start)]
                runs += runs_of(status == b"", point, ours.start)
        return runs

    def _count(self) -> Census:
        arrays = self.table.arrays
        done, unproved = np.sum(arrays["status"] != b""), np.sum(arrays.get(UNPROVED, 0))
        left = sum(len(piece.draws) for piece in self._own_pending())
        return Census(int(done), left, int(unproved), self._damaged, self._merged)

    def _rows_of(self, rank: int) -> range:
        owner, between = divmod(rank, self._stride)
        return range(0) if between else range(owner * self._share, (owner + 1) * self._share)

    def _owners(self, piece: Piece) -> range:
        """Return the ranks with rows of a piece. One beyond the sweep goes to the nearest."""
        width, (point, draws) = self._sweep.realizations, piece
        start = min(point, len(self._sweep.points) - 1) * width
        first = start + min(draws.start, width - 1)
        last = max(start + min(draws.stop, width) - 1, first)
        return range(0, self._communicator.size, self._stride)[
            first // self._share : last // self._share + 1
        ]

    def _receive(self, unsaved: Sequence[Solved]) -> None:
        outgoing = defaultdict(list)
        for piece, columns in unsaved:
            first = piece.point * self._sweep.realizations + piece.draws.start
            for rank in self._owners(piece):
                rows = overlap(self._rows_of(rank), range(first, first + len(piece.draws)))
                cut = {name: values[within(rows, first)] for name, values in columns.items()}
                outgoing[rank].append((rows.start, cut))
        for first, columns in self._communicator.deliver(outgoing):
            self.table.enter(first, columns)

    def own_shards(self) -> list[Piece]:
        """Return the shards with rows of this rank. The root lists the folder, and opens none."""
        outgoing = defaultdict(list)
        for piece in Shards(self._sweep).listed() if self._communicator.is_root else ():
            for rank in self._owners(piece):
                outgoing[rank].append(piece)
        return self._communicator.deliver(outgoing)

    def _load_shard(self, piece: Piece) -> None:
        shards, width = Shards(self._sweep), self._sweep.realizations
        found = shards.read(piece)
        if found is not None:
            room = max(width - piece.draws.start, 0)
            cut = {name: values[:room] for name, values in found.items()}
            self.table.enter(piece.point * width + piece.draws.start, cut)
        if self._owners(piece).start == self._communicator.rank:
            damaged = found is None and shards.path(piece).exists()
            self._damaged += damaged
            if damaged or piece.draws.stop <= width:
                self.spent.append(piece)

    def _load_result(self, output: Path) -> None:
        import h5py

        mend = "To start afresh, remove it or change `output`."
        try:
            self.attributes = read_result(output, arrays=False).attributes
        except InputError as error:
            raise InputError(f"{error} {mend}") from None
        if self.attributes["kind"] != "sweep":
            raise InputError(f"{output} holds a solve, not a sweep. Change `output`.")
        self._sweep.check_identity(self.attributes["identity"], output)
        try:
            with reading(output), h5py.File(output, "r", locking=False) as file:
                self._load_rows(file)
        except InputError as error:
            raise InputError(f"{error} {mend}") from None

    def _load_rows(self, file: Any) -> None:
        self._merged, version = file["status"].shape[1], int(file.attrs["format_version"])
        for (point, draws), rows in self.by_point():
            if saved := overlap(draws, range(self._merged)):
                start = point * self._merged
                there = range(start + saved.start, start + saved.stop)
                found = {name: read_rows(file[name], there) for name in COLUMNS if name in file}
                self.table.enter(rows.start, migrated(found, version))


def check_memory(sweep: Sweep, rows: int) -> None:
    """Refuse before the work if this machine cannot hold so many ``rows`` of the results."""
    try:
        memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, ValueError, OSError):
        return
    if 0 < memory < (needed := _COPIES * rows * row_bytes(sweep)):
        raise InputError(
            f"The sweep's results need about {needed / 1e9:,.1f} GB of memory, but this machine "
            f"has {memory / 1e9:,.1f} GB. {_smaller(sweep)}"
        )


def _smaller(sweep: Sweep) -> str:
    kept = {"`trace`": sweep.traced, "`keep_beamformers`": sweep.keep_beamformers}
    dropped = " or ".join(name for name, is_kept in kept.items() if is_kept)
    return f"Lower `realizations`, or drop {dropped}." if dropped else "Lower `realizations`."


def check_room(sweep: Sweep, draws: int) -> None:
    """Refuse before the work if ``draws`` more cannot be saved and merged with the rest."""
    if sweep.output is None:
        return
    check_writable(sweep.output, row_bytes(sweep) * (draws + sweep.total))
    if (folder := Shards(sweep).folder).exists():
        check_writable(folder / "shard")
