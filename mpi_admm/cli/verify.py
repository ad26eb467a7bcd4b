"""The ``verify`` command: check a stored solve against its problem."""

import json
import shlex
from pathlib import Path

from ..declarations.option import Options
from ..errors import InputError
from ..inputs.scenario import build_scenario
from ..parallel.communicator import Communicator
from ..results.file import Result, read_result
from ..results.verification import moved_files, verify_result
from .config import read_config
from .console import Console, flag

DOES_NOT_HOLD = 1


def run(options: Options, communicator: Communicator, console: Console) -> int:
    """Check a result on the root, and print each finding."""
    return communicator.on_root(lambda: _run(options, console))


def _run(options: Options, console: Console) -> int:
    path = Path(options["file"])
    result = _read_solve(path)
    stored = read_config(str(path), "solve")[0]
    moved = moved_files(path, stored, options)
    scenario = build_scenario(stored | moved | {"command": "solve"})
    found = verify_result(path, result, scenario)
    notes = [f"{found.mend}: {_again(path, moved)}"] if found.mend else []
    if options.get("json"):
        checks = [finding._asdict() for finding in found.findings]
        verdict = {"holds": found.holds, "status": found.status, "checks": checks, "notes": notes}
        console.result(json.dumps(verdict))
    else:
        verb = "holds" if found.holds else "does not hold"
        lines = [f"{x.check:9}{'ok' if x.holds else 'FAILED':8}{x.detail}" for x in found.findings]
        console.result("\n".join([f"{path} {verb}: {found.status} on {scenario.name}", *lines]))
    for note in notes:
        console.say(note)
    return 0 if found.holds else DOES_NOT_HOLD


def _read_solve(path: Path) -> Result:
    if read_result(path, arrays=False).attributes["kind"] == "sweep":
        raise InputError(
            f"{path} holds a sweep, and verify checks one solve. Solve one of its draws "
            f"and verify that: mpi-admm --config {shlex.quote(str(path))} --realization 0 "
            "--output draw.h5, with one of its points in --sinr-db, --snr-db or --max-power."
        )
    return read_result(path)


def _again(path: Path, moved: Options) -> str:
    """Return the command that solves a result's problem again, into a new file."""
    paths = [word for name, value in moved.items() for word in (flag(name), value)]
    output = path.with_stem(f"{path.stem}-again")
    return shlex.join(["mpi-admm", "--config", str(path), *paths, "--output", str(output)])
