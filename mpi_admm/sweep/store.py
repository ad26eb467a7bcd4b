"""A sweep on disk: shards that writers add without locks, and the merged result.

A shard is a small .npz file, whose checksums show any damage. It is removed only once a merged
result that holds it has been renamed into place.
"""

import json
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ..algorithms.outcomes import Outcomes
from ..errors import InputError
from ..files.containers import reading
from ..files.results import (
    FORMAT_VERSION,
    Result,
    check_version,
    read_result,
    stamped,
    write_result,
)
from ..files.writing import check_writable, replacing
from ..model.arrays import Array, Flags
from ..model.limits import check_size
from .plan import Sweep

Columns = dict[str, Array]  # each (B,), or (B, rounds) for a trace

_BLANKS: dict[str, Any] = {
    "status": np.array(b"", "S10"),
    "objective": np.nan,
    "bound": np.nan,
    "rounds": 0,
    "scalars_algorithm": 0,
    "scalars_proof": 0,
    "worst_sinr": np.nan,
    "worst_sinr_all_links": np.nan,
    "capped": False,
}
UNPROVED = "unproved"  # marks the draws that version 1 called infeasible; absent if there are none
_TRACES = ("trace/objective", "trace/feasible", "trace/bound")
_SHARD = re.compile(r"(\d+)-(\d+)-(\d+)\.npz")
_BYTES_A_DRAW = 67


def columns(outcomes: Outcomes, traced: bool) -> Columns:
    """Pick out what a sweep keeps of a batch."""
    kept = {name: getattr(outcomes, name) for name in _BLANKS if not name.startswith("scalars")}
    kept["status"] = outcomes.status.astype("S10")
    kept["scalars_algorithm"], kept["scalars_proof"] = outcomes.scalars.T
    return kept | {name: outcomes.trace[:, :, i] for i, name in enumerate(_TRACES) if traced}


def _migrated(found: Columns, version: int) -> Columns:
    """Mark what format version 1 called infeasible, which rounding could make it do wrongly."""
    return {UNPROVED: (found["status"] == b"infeasible") & (version == 1)} | found


class Table:
    """Every stored value, (points, realizations); a trace has a third axis of rounds."""

    def __init__(self, points: int, realizations: int) -> None:
        self.arrays = {name: np.full((points, realizations), v) for name, v in _BLANKS.items()}

    @property
    def done(self) -> Flags:
        """(points, realizations) which draws have an outcome."""
        return self.arrays["status"] != b""

    def enter(self, point: int, first: int, found: Columns) -> None:
        """Enter consecutive draws, as far as there is room for them."""
        shape = self.arrays["status"].shape
        for name, values in found.items():
            values = values[: max(shape[1] - first, 0)]
            place: tuple[Any, ...] = (point, slice(first, first + len(values)))
            if name in _TRACES:
                held: Array = self.arrays.get(name, np.empty((*shape, 0)))
                if (more := values.shape[1] - held.shape[2]) > 0:
                    wider = ((0, 0), (0, 0), (0, more))
                    self.arrays[name] = np.pad(held, wider, constant_values=np.nan)
                place += (slice(values.shape[1]),)
            self.arrays[name][place] = values


class Store:
    """The files of one sweep."""

    def __init__(self, sweep: Sweep) -> None:
        self._sweep, self._output = sweep, sweep.output
        self._folder = sweep.output.with_name(sweep.output.name + ".shards")
        self._identity = json.loads(json.dumps(sweep.identity))
        self.attributes: dict[str, Any] = {}  # of the merged result, if there is one
        self.damaged: list[Path] = []
        self._whole: list[Path] = []
        self._merged = 0  # the realizations in the merged result

    def check_room(self, draws: int) -> None:
        """Refuse before the work if ``draws`` more cannot be saved and merged with the rest."""
        sweep = self._sweep
        # Few draws run to the round limit, unless the tolerance makes them.
        rounds = sweep.settings.rounds if sweep.settings.tolerance == 0 else 10
        each = _BYTES_A_DRAW + 24 * rounds * sweep.traced
        check_writable(self._output, each * (draws + sweep.realizations * len(sweep.points)))
        if self._folder.exists():
            check_writable(self._folder / "shard")

    def save(self, point: int, first: int, batches: list[Columns]) -> None:
        """Write consecutive batches as one shard."""
        table, count = Table(1, sum(len(batch["status"]) for batch in batches)), 0
        for batch in batches:
            table.enter(0, count, batch)
            count += len(batch["status"])
        arrays: dict[str, Any] = {name: values[0] for name, values in table.arrays.items()}
        arrays |= {"format_version": FORMAT_VERSION, "identity": json.dumps(self._identity)}
        with replacing(self._folder / f"{point}-{first}-{first + count}.npz") as temporary:
            self._folder.mkdir(exist_ok=True)
            with temporary.open("wb") as file:
                np.savez(file, place=[point, first, first + count], **arrays)

    def load(self) -> Table:
        """Read all that is saved. Shards come first: another job may be merging them meanwhile."""
        sweep, self.damaged, self._whole = self._sweep, [], []
        values = len(sweep.points) * sweep.realizations
        values *= sweep.settings.rounds if sweep.traced else 1
        check_size("stored results", values, "The sweep", "Lower --realizations, or drop --trace.")
        table = Table(len(sweep.points), sweep.realizations)
        table.arrays[UNPROVED] = np.zeros_like(table.done)
        for path in sorted(self._folder.glob("*.npz")):
            if match := _SHARD.fullmatch(path.name):
                self._load_shard(path, [int(number) for number in match.groups()], table)
        if self._output.is_file():
            self._load_merged(table)
        if not table.arrays[UNPROVED].any():
            del table.arrays[UNPROVED]
        return table

    def merge(self, table: Table, **attributes: Any) -> None:
        """Write the result of a finished sweep, unless a larger one stands, and tidy up."""
        sweep = self._sweep
        if self._merged < sweep.realizations:
            self.attributes = stamped(
                "sweep", sweep.options, identity=self._identity, axis=sweep.axis,
                power_unit=sweep.power_unit, **attributes,
            )  # fmt: skip
            arrays = table.arrays | {"points": np.array(sweep.points)}
            write_result(self._output, Result(self.attributes, arrays))
        for path in (*self._whole, *self.damaged, *self._folder.glob(".*.tmp")):
            path.unlink(missing_ok=True)
        with suppress(OSError):
            self._folder.rmdir()

    def _load_shard(self, path: Path, place: list[int], table: Table) -> None:
        wanted = (*_BLANKS, *(_TRACES if self._sweep.traced else ()))
        try:
            with reading(path), np.load(path, allow_pickle=False) as shard:
                found = dict(shard)
                version, identity = (
                    int(found["format_version"]),
                    json.loads(found["identity"].item()),
                )
                stated = found["place"].tolist()
        except InputError:
            self.damaged += [path] if path.exists() else []
            return
        check_version(path, version)
        self._check_identity(identity, self._folder)
        if stated != place or not all(name in found for name in wanted):
            self.damaged.append(path)
            return
        table.enter(place[0], place[1], _migrated({name: found[name] for name in wanted}, version))
        if place[2] <= self._sweep.realizations:
            self._whole.append(path)

    def _load_merged(self, table: Table) -> None:
        try:
            result = read_result(self._output)
        except InputError as error:
            raise InputError(f"{error} To start afresh, remove it or change --output.") from None
        if result.attributes["kind"] != "sweep":
            raise InputError(f"{self._output} holds a solve, not a sweep. Change --output.")
        self._check_identity(result.attributes["identity"], self._output)
        del result.arrays["points"]
        self.attributes, self._merged = result.attributes, result.arrays["status"].shape[1]
        arrays = _migrated(result.arrays, result.attributes["format_version"])
        for point in range(len(self._sweep.points)):
            table.enter(point, 0, {name: values[point] for name, values in arrays.items()})

    def _check_identity(self, stored: dict[str, Any], path: Path) -> None:
        ours = self._identity
        changed = sorted(name for name in stored | ours if stored.get(name) != ours.get(name))
        if not changed:
            return
        differences = [
            f"--{name.replace('_', '-')} is {stored.get(name, 'not given')} there and "
            f"{ours.get(name, 'not given')} here"
            for name in changed
            if name != "data"
        ]
        raise InputError(
            f"{path} holds a sweep with other settings: "
            f"{'; '.join(differences) or 'the data in the input files has changed'}. "
            "Use the same settings to resume it, or change --output."
        )
