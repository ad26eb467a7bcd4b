"""The ``sweep`` command."""

import json
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..declarations.option import Options
from ..engine.ignored import OPENING
from ..inputs.scenario import build_scenario
from ..parallel.communicator import Communicator
from ..results.preflight import get_ready
from ..results.summary import Row, write_table
from ..sweep.conclusion import conclude
from ..sweep.plan import Sweep
from ..sweep.planning import plan_sweep, with_checked_files, with_output
from ..sweep.run import Ending, carry_out
from .console import Console
from .progress import Progress
from .sweep_report import sweep_report

STOPPED_EARLY = 75


def run(options: Options, communicator: Communicator, console: Console) -> int:
    """Run or resume a sweep, and report it."""

    def plan() -> Sweep:
        checked = with_checked_files(options)
        return with_output(plan_sweep(build_scenario(checked), checked))

    def report() -> int:
        rows, loss, notes = conclude(sweep, ending)
        once = loss and console.one_stream and not options.get("json")  # the report has it
        for note in notes:
            if not (once and note.startswith(OPENING)):
                console.say(note)
        if options.get("json"):
            console.result(json.dumps(_sweep_object(sweep, ending, rows)))
        else:
            console.result(sweep_report(sweep, ending, rows, loss))
        if rows and sweep.table:
            write_table(sweep.table, rows)
        _leave_state(ending)
        return STOPPED_EARLY if ending.stopped else 0

    sweep = communicator.on_root(plan)
    get_ready(sweep, communicator)
    for note in sweep.notes:
        console.say(note)
    with Progress(console) as progress:
        ending = carry_out(sweep, communicator, progress, console.interrupted)
    return communicator.on_root(report)


def _leave_state(ending: Ending) -> None:
    """Tell a job script how the run ended, before any rank exits and the launcher ends the rest."""
    if name := os.environ.get("MPI_ADMM_STATE_FILE"):
        with suppress(OSError):  # the script then goes by the exit code
            status = "stopped" if ending.stopped else "finished"
            Path(name).write_text(f"{status} {ending.computed}\n")


def _sweep_object(sweep: Sweep, ending: Ending, rows: list[Row] | None) -> dict[str, Any]:
    return {
        "status": "finished" if rows else "stopped" if ending.stopped else "part finished",
        "output": str(sweep.output),
        "realizations": sweep.realizations,
        "saved": ending.done,
        "computed": ending.computed,
        "solver": ending.attributes.get("solver"),
        "effort": ending.attributes.get("effort"),
        "users": sweep.networks[0].topology.users,
        "points": rows,
    }
