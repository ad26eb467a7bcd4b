"""The ``solve`` command."""

import json
from dataclasses import replace

from ..api.solve import solve
from ..declarations.option import Options
from ..parallel.communicator import Communicator
from ..results.preflight import get_ready
from ..results.single_draw import plan_solve, save_solve
from .console import Console, with_flags
from .report import MEND, is_in_report, solve_object, solve_report

_EXIT_CODES = {"optimal": 0, "feasible": 0, "infeasible": 3, "unsolved": 4}


def run(options: Options, communicator: Communicator, console: Console) -> int:
    """Solve one realization, report it and save it."""
    scenario = communicator.on_root(lambda: plan_solve(options))
    # A report holds the notes itself, but data that goes unused is worth knowing before the wait.
    early = [note for note in scenario.notes if options.get("json") or " is not used" in note]
    get_ready(scenario, communicator)
    for note in early:
        console.say(note)
    once = console.one_stream and not options.get("json")

    def say(note: str) -> None:
        if not (once and is_in_report(note)):
            console.say(note)

    network, draw, seconds = (
        scenario.networks[0],
        options.get("realization", 0),
        options.get("time_limit"),
    )
    solution = solve(network, scenario.settings, communicator, draw, say, MEND, seconds)
    solution = replace(solution, notes=tuple(map(with_flags, (*scenario.notes, *solution.notes))))
    if options.get("json"):
        console.result(json.dumps(solve_object(scenario, solution)))
    else:
        unsaid = [note for note in scenario.notes if not (once and note in early)]
        console.result(solve_report(replace(scenario, notes=unsaid), solution, communicator.size))
    communicator.on_root(lambda: save_solve(options, scenario, solution))
    return _EXIT_CODES[solution.status]
