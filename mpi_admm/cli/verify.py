"""The ``verify`` command: check a stored solve against its problem."""

import json
from pathlib import Path

from ..declarations.option import Options
from ..parallel.communicator import Communicator
from ..results.verification import verify_file
from .console import Console

DOES_NOT_HOLD = 1


def run(options: Options, communicator: Communicator, console: Console) -> int:
    """Check a result on the root, and print each finding."""
    return communicator.on_root(lambda: _run(options, console))


def _run(options: Options, console: Console) -> int:
    path = Path(options["file"])
    found = verify_file(path, options)
    batched = not isinstance(found.status, str)
    if options.get("json"):
        checks = [{k: x for k, x in y._asdict().items() if x is not None} for y in found.checks]
        verdict = {"holds": found.holds, "status": found.status, "checks": checks}
        console.result(json.dumps(verdict | {"notes": found.notes}))
    else:
        verb = "holds" if found.holds else "does not hold"
        claim = f"{len(found.status):,} draws" if batched else found.status
        lines = [str(check) for check in found.checks if not (batched and check.holds)]
        console.result("\n".join([f"{path} {verb}: {claim} on {found.problem}", *lines]))
    for note in found.notes:
        console.say(note)
    return 0 if found.holds else DOES_NOT_HOLD
