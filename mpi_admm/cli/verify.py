"""The ``verify`` command: check a stored solve against its problem."""

import json
import shlex
from pathlib import Path

from ..declarations.option import Options
from ..errors import InputError
from ..parallel.communicator import Communicator
from ..results.config import read_config
from ..results.file import holds_sweep
from ..results.verification import moved_files, verify_file
from .console import Console, flag

DOES_NOT_HOLD = 1


def run(options: Options, communicator: Communicator, console: Console) -> int:
    """Check a result on the root, and print each finding."""
    return communicator.on_root(lambda: _run(options, console))


def _run(options: Options, console: Console) -> int:
    path = Path(options["file"])
    if holds_sweep(path):
        raise InputError(
            f"{path} holds a sweep, and verify checks one solve. Solve one of its draws "
            f"and verify that: mpi-admm --config {shlex.quote(str(path))} --realization 0 "
            "--output draw.h5, with one of its points in --sinr-db, --snr-db or --max-power."
        )
    found = verify_file(path, options)
    notes = [f"{note}: {_again(path, options)}" for note in found.notes]
    batched = not isinstance(found.status, str)
    if options.get("json"):
        checks = [{k: x for k, x in y._asdict().items() if x is not None} for y in found.checks]
        verdict = {"holds": found.holds, "status": found.status, "checks": checks}
        console.result(json.dumps(verdict | {"notes": notes}))
    else:
        verb = "holds" if found.holds else "does not hold"
        claim = f"{len(found.status):,} draws" if batched else found.status
        lines = [str(check) for check in found.checks if not (batched and check.holds)]
        console.result("\n".join([f"{path} {verb}: {claim} on {found.problem}", *lines]))
    for note in notes:
        console.say(note)
    return 0 if found.holds else DOES_NOT_HOLD


def _again(path: Path, given: Options) -> str:
    """Return the command that solves a result's problem again, into a new file."""
    moved = moved_files(path, read_config(str(path), "solve")[0], given)
    paths = [word for name, value in moved.items() for word in (flag(name), value)]
    output = path.with_stem(f"{path.stem}-again")
    return shlex.join(["mpi-admm", "--config", str(path), *paths, "--output", str(output)])
