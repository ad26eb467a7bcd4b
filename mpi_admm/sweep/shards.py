"""Shards: small .npz files that writers add without locks, and whose checksums show any damage."""

import json
import os
import re
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..inputs.containers import reading
from ..results.file import FORMAT_VERSION, check_version
from ..results.writing import replacing
from .columns import Columns, kept_columns, migrated
from .plan import Sweep
from .queue import Piece

_NAME = re.compile(r"(\d+)-(\d+)-(\d+)\.npz")


class Solved(NamedTuple):
    """A piece of work with its results."""

    piece: Piece
    columns: Columns


class Shards:
    """The folder of one sweep's shards."""

    def __init__(self, sweep: Sweep) -> None:
        assert sweep.output is not None
        self._sweep = sweep
        self.folder = sweep.output.with_name(sweep.output.name + ".shards")

    def path(self, piece: Piece) -> Path:
        """Return the name of a piece's shard."""
        return self.folder / f"{piece.point}-{piece.draws.start}-{piece.draws.stop}.npz"

    def listed(self) -> list[Piece]:
        """Return the pieces that have a shard, from the names alone."""
        try:
            names = os.listdir(self.folder)
        except OSError:
            return []
        matches = filter(None, map(_NAME.fullmatch, names))
        return [Piece(int(match[1]), range(int(match[2]), int(match[3]))) for match in matches]

    def save(self, solved: Solved) -> None:
        """Write one shard."""
        point, draws = solved.piece
        arrays: dict[str, Any] = {
            "place": [point, draws.start, draws.stop],
            "format_version": FORMAT_VERSION,
            "identity": json.dumps(self._sweep.identity),
        }
        arrays.update(solved.columns)
        # The folder is large and busy, and is tidied once, after the merge.
        with replacing(self.path(solved.piece), tidy=False) as temporary:
            self.folder.mkdir(exist_ok=True)
            with temporary.open("wb") as file:
                np.savez(file, **arrays)

    def read(self, piece: Piece) -> Columns | None:
        """Return a shard's values, or None if it is damaged or gone."""
        path, kept = self.path(piece), kept_columns(self._sweep)
        try:
            with reading(path), np.load(path, allow_pickle=False) as shard:
                found = dict(shard)
                version, place = int(found["format_version"]), found["place"].tolist()
                identity = json.loads(found["identity"].item())
        except InputError:
            return None
        check_version(path, version)
        self._sweep.check_identity(identity, self.folder)
        lacking = any(column.required and name not in found for name, column in kept.items())
        if lacking or place != [piece.point, piece.draws.start, piece.draws.stop]:
            return None
        return migrated({name: found[name] for name in kept if name in found}, version)

    def remove(self, pieces: list[Piece]) -> None:
        """Remove shards that a result now holds. One that will not go does no harm."""
        for piece in pieces:
            with suppress(OSError):
                self.path(piece).unlink()

    def remove_folder(self) -> None:
        """Remove what killed writers left, and the folder if it is then empty."""
        with suppress(OSError):
            for path in self.folder.glob(".*.tmp"):
                path.unlink(missing_ok=True)
            self.folder.rmdir()
