"""The ``solve`` command."""

import json
from dataclasses import replace
from pathlib import Path

from ..api.solve import solve
from ..errors import InputError
from ..inputs.scenario import Scenario, build_scenario
from ..parallel.communicator import Communicator
from ..results.file import read_result, solve_result, write_result
from ..results.solution import Solution
from .common import announce, check_targets
from .console import Console, with_flags
from .options import Options
from .report import MEND, solve_object, solve_report
from .signals import Interrupts

_EXIT_CODES = {"optimal": 0, "feasible": 0, "infeasible": 3, "unsolved": 4}


def run(
    options: Options, communicator: Communicator, console: Console, interrupts: Interrupts
) -> int:
    """Solve one realization, report it and save it."""
    scenario = communicator.on_root(lambda: _plan(options))
    announce(scenario, scenario.notes if options.get("json") else [], communicator, console)
    draw = options.get("realization", 0)
    solution = solve(scenario.networks[0], scenario.settings, communicator, draw, console.say, MEND)
    solution = replace(solution, notes=tuple(map(with_flags, (*scenario.notes, *solution.notes))))
    if options.get("json"):
        console.result(json.dumps(solve_object(scenario, solution)))
    else:
        console.result(solve_report(scenario, solution, communicator.size))
    communicator.on_root(lambda: _save(options, scenario, solution))
    return _EXIT_CODES[solution.status]


def _plan(options: Options) -> Scenario:
    check_targets(options, ".mat")
    if "output" in options and _holds_sweep(Path(options["output"])):
        raise InputError(
            f"{options['output']} holds a sweep, which would be lost. Change --output."
        )
    scenario = build_scenario(options)
    stored = scenario.networks[0].channels.realizations
    if stored is not None and options.get("realization", 0) >= stored:
        raise InputError(
            f"--realization is {options['realization']}, but {scenario.name} has {stored}. "
            f"Give 0 to {stored - 1}."
        )
    if stored not in (None, 1) and "realization" not in options:
        scenario.notes.append(
            f"{scenario.name} has {stored} realizations, and this is the first. "
            "Pick one with --realization, or solve them all with sweep."
        )
    return scenario


def _holds_sweep(path: Path) -> bool:
    try:
        return (
            path.suffix != ".mat" and read_result(path, arrays=False).attributes["kind"] == "sweep"
        )
    except InputError:
        return False


def _save(options: Options, scenario: Scenario, solution: Solution) -> None:
    if paths := [Path(options[name]) for name in ("output", "export") if name in options]:
        result = solve_result(
            solution, scenario.networks[0], scenario.options, scenario.power_unit, scenario.digest
        )
        for path in paths:
            write_result(path, result)
