"""The ``sweep`` command."""

import hashlib
import json
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..inputs.scenario import Scenario, build_scenario
from ..parallel.communicator import Communicator
from ..results.solution import CAPPED
from ..results.summary import Row, summarise, write_table
from ..sweep.plan import SAMPLE, Sweep
from ..sweep.run import Ending, run_sweep
from .common import announce, check_targets
from .console import Console
from .options import Options
from .progress import Progress
from .report import MEND
from .signals import Interrupts
from .sweep_report import sweep_report

STOPPED_EARLY = 75
_DEFAULT_REALIZATIONS = 100
_NOT_IDENTITY = ("realizations", "input", "sites", "users")  # files count by their data


def run(
    options: Options, communicator: Communicator, console: Console, interrupts: Interrupts
) -> int:
    """Run or resume a sweep, and report it."""
    scenario, sweep, table = communicator.on_root(lambda: _plan(options))
    announce(scenario, scenario.notes, communicator, console)
    with Progress(console, conic=not sweep.settings.compiled) as progress:
        ending = run_sweep(sweep, communicator, progress, interrupts.reason)

    def conclude() -> int:
        assert ending is not None
        rows, loss = None, None
        if ending.statistics:
            rows = summarise(sweep.axis, sweep.points, ending.statistics, sweep.all_links_users)
            whole = sum(ending.statistics[1:], ending.statistics[0])
            if loss := whole.loss_in_words(sweep.options.get("sample_users")):
                console.say(f"{loss}. {MEND}")
            if whole.capped:
                console.say(f"In {whole.capped:,} draws {CAPPED}")
        if options.get("json"):
            console.result(json.dumps(_sweep_object(sweep, ending, rows)))
        else:
            console.result(sweep_report(scenario, sweep, ending, rows, loss))
        if rows and table:
            write_table(table, rows)
        return STOPPED_EARLY if ending.stopped else 0

    return communicator.on_root(conclude)


def _plan(options: Options) -> tuple[Scenario, Sweep, Path | None]:
    if options.get("output", "").lower().endswith(".csv") and "export" not in options:
        options = options | {"export": options["output"], "output": options["output"] + ".h5"}
    if options.get("output", "").lower().endswith((".mat", ".csv")):
        raise InputError(f"A sweep's --output is HDF5, not {options['output']}. Name it .h5.")
    check_targets(options, ".csv")
    scenario = build_scenario(options)
    stored = scenario.networks[0].channels.realizations
    count = scenario.options.setdefault("realizations", stored or _DEFAULT_REALIZATIONS)
    if stored is not None and count > stored:
        raise InputError(
            f"--realizations is {count}, but {scenario.name} has {stored}. Give at most that, "
            "or name the file's axis of realizations in --axes."
        )
    identity = {k: v for k, v in scenario.options.items() if k not in _NOT_IDENTITY}
    identity |= {"data": scenario.digest, "trace": bool(options.get("trace"))}
    if identity.get("sample_users") == SAMPLE:  # as stored below, and read back by --config
        del identity["sample_users"]
    # Without --output, the name follows from the settings, so that the same command still resumes.
    key = hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()[:8]
    index, parts = options.get("part", "0/1").split("/")
    sweep = Sweep(
        scenario.networks, scenario.axis, scenario.points, scenario.settings, count,
        identity["trace"], Path(options.get("output", f"sweep-{key}.h5")), scenario.options,
        identity, scenario.power_unit, options.get("group_size"), (int(index), int(parts)),
        options.get("time_limit"),
    )  # fmt: skip
    # The stored options hold the size of the sample just when there is one, for the plot to tell.
    if 0 < sweep.all_links_users < sweep.networks[0].topology.users:
        sweep.options["sample_users"] = sweep.all_links_users
    elif sweep.options.pop("sample_users", SAMPLE) != SAMPLE:
        whom = "every user" if sweep.all_links_users else "no user"
        scenario.notes.append(f"--sample-users is unused: this sweep measures {whom}.")
    return scenario, sweep, Path(options["export"]) if "export" in options else None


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
