"""A solve that is described by options: its checks before the work, and its files after."""

from pathlib import Path

from ..declarations.option import Options
from ..errors import InputError
from ..inputs.scenario import Scenario, build_scenario
from .conversion import as_result
from .file import Result, holds_sweep, stamped, write_result
from .preflight import check_targets
from .solution import Solution


def plan_solve(options: Options) -> Scenario:
    """Refuse outputs that cannot or must not be written, and a draw that the input has not."""
    check_targets(options, "solve", ".mat")
    if "output" in options and holds_sweep(Path(options["output"])):
        raise InputError(
            f"{options['output']} holds a sweep, which would be lost. Change `output`."
        )
    scenario = build_scenario(options)
    stored = scenario.networks[0].channels.realizations
    if stored is not None and options.get("realization", 0) >= stored:
        raise InputError(
            f"`realization` is {options['realization']}, but {scenario.name} has {stored}. "
            f"Give 0 to {stored - 1}."
        )
    if stored not in (None, 1) and "realization" not in options:
        scenario.notes.append(
            f"{scenario.name} has {stored} realizations, and this is the first. "
            "Pick one with `realization`, or solve them all with sweep."
        )
    return scenario


def stamped_solve(scenario: Scenario) -> Options:
    """Return the attributes by which a result finds its problem again."""
    return stamped("solve", scenario.options, power_unit=scenario.power_unit, data=scenario.digest)


def save_solve(options: Options, scenario: Scenario, solution: Solution) -> None:
    """Write the solution to the options' ``output`` and ``export``, if they name any."""
    if paths := [Path(options[name]) for name in ("output", "export") if name in options]:
        laid_out = as_result(solution)
        result = Result(laid_out.attributes | stamped_solve(scenario), laid_out.arrays)
        for path in paths:
            write_result(path, result)
