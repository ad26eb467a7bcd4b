"""The report of a solve, for people and as JSON."""

import textwrap
from dataclasses import replace
from typing import Any

import numpy as np

from ..engine.ignored import OPENING, noted_loss
from ..inputs.scenario import Scenario
from ..model.arrays import Flags, Reals, to_db
from ..model.sinr import interference_free_power
from ..results.loads import WITHIN_BUDGETS
from ..results.message import binding, infeasibility, quality, what_is_proved
from ..results.solution import Solution
from ..words import MOST_LISTED, counted
from .console import with_flags

MEND = "--interference-radius inf puts every link in the model."

_LONGEST_NAME = 16
_FAINTEST_STREAM = 1e-6  # an SINR
_NOT_IN_JSON = ("beamformers", "combiners", "trace", "tree", "worst_errors", "_about", "_asked")
_AXES = {"sinr_db": "a target of {:g} dB", "snr_db": "a cell-edge SNR of {:g} dB"}


def solve_object(scenario: Scenario, solution: Solution) -> dict[str, Any]:
    """Return all of a solution but its beamformers, traces and tree, with None for NaN."""
    found = {name: x for name, x in vars(solution).items() if name not in _NOT_IN_JSON}
    found["rates"] = solution.rates
    for name, value in found.items():
        if isinstance(value, np.ndarray):
            found[name] = None if np.isnan(value).any() else value.tolist()
    unit = {"power_unit": scenario.power_unit}
    found["message"] = replace(solution, _about=solution._about | unit).message
    return found | {"problem": scenario.settings.problem, "algorithm": scenario.settings.algorithm}


def is_in_report(note: str) -> bool:
    """Whether a solve's report tells of one of the solution's notes itself."""
    return note.startswith(OPENING) or note.endswith(WITHIN_BUDGETS)


def heading(scenario: Scenario) -> str:
    """Return a line that says what is being solved."""
    network = scenario.networks[0]
    topology, antennas = network.topology, network.sizes.antenna
    goal = f"{scenario.settings.objective.sense} {scenario.formulation.noun}"
    if len(scenario.points) == 1 and scenario.axis in _AXES and not np.isnan(scenario.points[0]):
        goal += " at " + _AXES[scenario.axis].format(scenario.points[0])
    sizes = f"{topology.stations} stations, {topology.users} users, {antennas} antennas"
    if network.rows > 1:
        sizes += f" and {network.rows} at each user"
    if topology.clusters is not None:
        sizes += f", clusters of {'up to ' * bool((topology.clusters < 0).any())}"
        sizes += str(topology.clusters.shape[1])
    goal += "".join(f", {extra.phrase}" for extra in scenario.formulation.extras) + "," * bool(
        scenario.formulation.extras
    )
    return f"{goal} on {scenario.name} ({sizes}, {topology.links} links)"


def unmeasured(scenario: Scenario) -> str:
    """Say why the links that the model leaves out were not counted."""
    if scenario.settings.all_links is None:
        return "and --all-links measures what they cost, which takes long here"
    return "and --no-all-links switched off measuring what they cost"


def time_split(effort: dict[str, float]) -> str:
    """Return where the time of an average rank went."""
    solving, messages, waiting, total = (
        effort[f"{name}_seconds"] / effort["ranks"]
        for name in ("solving", "message", "waiting", "total")
    )
    return (
        f"{total:.3g} s: {solving:.2g} solving, {messages:.2g} in messages, {waiting:.2g} waiting"
    )


def solve_report(scenario: Scenario, solution: Solution, ranks: int) -> str:
    """Return the report."""
    effort, scalars, algorithm = solution.effort, solution.scalars, scenario.settings.algorithm
    handed_on = f"{effort['fallbacks']:,} handed to a fallback"
    lines = {"status": _status(scenario, solution)}
    if loss := noted_loss(solution.notes):
        lines["status"] += ", but only in the model"
        lines["WARNING"] = f"{loss}. {MEND}"
    lines |= _answer(scenario, solution)
    for note in solution.notes:
        if note.endswith(with_flags(WITHIN_BUDGETS)):
            lines["over budget"] = note
    lines |= {
        "rounds": f"{solution.rounds}, by {algorithm}, on {counted(ranks, 'rank')}",
        "exchanges": f"{effort['exchanges']:,} between neighbours, and "
        f"{counted(int(effort['root_solves']), 'solve')} on the root",
        "solver": f"{solution.solver}: {effort['local_solves']:,} solves, {handed_on}",
        "time": time_split(effort),
        "scalars sent": f"{scalars['algorithm']:,} by the algorithm, "
        f"{scalars['proof']:,} for feasible points and bounds",
        "bits sent": "{algorithm:,} by the algorithm, and {proof:,} more".format(**solution.bits),
    }
    if not scenario.settings.method.conic:
        del lines["solver"]
    if scenario.notes:
        lines["notes"] = with_flags(" ".join(scenario.notes))
    body = (
        textwrap.fill(
            text,
            100,
            initial_indent=f"  {name:17}",
            subsequent_indent=" " * 19,
            break_on_hyphens=False,
        )
        for name, text in lines.items()
    )
    return "\n".join([heading(scenario), *body])


def _status(scenario: Scenario, solution: Solution) -> str:
    arrays, unit = solution._about | vars(solution), scenario.power_unit
    if solution.status == "infeasible":
        scale = "" if not solution.bound else _above_free_power(scenario, solution.bound)
        return with_flags(
            f"infeasible, proved. {infeasibility(arrays, solution.bound, unit, scale)}"
        )
    if solution.objective is None:
        if not scenario.settings.method.optimises:
            return (
                f"unsolved: {scenario.settings.algorithm} gives no feasible beams here, at "
                "any powers. Other beams may be; --algorithm adaptive finds them, or proves that "
                "there are none."
            )
        if scenario.networks[0].rows > 1:
            return f"{solution.message} Lower the targets, or raise any limits."
        known = ""
        if solution.bound:
            known = f", and {what_is_proved(arrays, solution.bound, unit)}"
            known += _above_free_power(scenario, solution.bound)
        return f"unsolved: no feasible point was found{known}. Raise --rounds."
    return with_flags(quality(arrays))


def _above_free_power(scenario: Scenario, bound: float) -> str:
    """Compare a bound on the power with what the targets would take without interference."""
    objective, network = scenario.settings.objective, scenario.networks[0]
    if not objective.is_power:
        return ""
    goals, weights = objective.goals_of(network), objective.power_costs(network)
    free = interference_free_power(network, goals, weights, scenario.options.get("realization", 0))
    level = np.floor(10 * to_db(bound / free)) / 10
    return f", which is {level:.1f} dB above the interference-free power"


def _all_links(scenario: Scenario, solution: Solution) -> str:
    if solution.worst_sinr_all_links is None:
        return f"the model leaves links out, {unmeasured(scenario)}"
    if solution.objective_all_links is not None:
        return f"{solution.objective_all_links:.7g}"
    true, users = f"{to_db(solution.worst_sinr_all_links):.2f} dB", len(solution.sinr)
    if solution.all_links_users == users:
        return true
    return (
        f"{true} in a sample of {solution.all_links_users} of the {users:,} users. "
        "Others may get less; --all-links measures everyone."
    )


def _answer(scenario: Scenario, solution: Solution) -> dict[str, str]:
    if solution.objective is None:
        return {}
    unit = f" {scenario.power_unit}".rstrip()
    objective, name = scenario.settings.objective, scenario.formulation.noun
    for spare in ("sum ", "least ", "geometric ", "weighted "):
        name = name.replace(spare, "") if len(name) > _LONGEST_NAME else name
    if objective.of_rates:
        lines = {name: f"{solution.objective:.7g} {objective.unit_in_words(scenario.power_unit)}"}
    else:
        watts = objective.is_power and bool(unit)
        level = f"{to_db(solution.objective) + 30 * watts:.2f} dB{'m' * watts}"
        lines = {name: f"{solution.objective:.7g}{unit * watts} ({level})"}
        lines[name := "worst SINR"] = f"{to_db(solution.worst_sinr):.2f} dB"
    if scenario.networks[0].topology.ignores_links:
        lines[name] += " in the model"
        lines["with all links"] = _all_links(scenario, solution)
    if objective.of_rates:
        lines["rate a user"] = _listed(solution.rates, solution.rates > 0, "bit/s/Hz")
    if solution.sinr.ndim > 1:
        on = solution.sinr > _FAINTEST_STREAM
        lines["streams"] = f"{on.sum():,} of {on.size:,} have power"
    lines["power a station"] = _listed(
        to_db(solution.power) + 30 * bool(unit), solution.power > 0, "dBm" if unit else "dB"
    )
    if (heard := solution.probe_power) is not None:
        levels = to_db(heard) + 30 * bool(unit)
        lines["power a probe"] = _listed(levels, heard > 0, "dBm" if unit else "dB")
    if full := binding(solution._about | vars(solution)):
        lines["at the limit"] = full
    return lines


def _listed(values: Reals, on: Flags, unit: str) -> str:
    """List a few values, or describe many. Those that are not ``on`` are called off."""
    if len(values) <= MOST_LISTED:
        listed = (f"{x:.2f}" if shown else "off" for x, shown in zip(values, on, strict=True))
        return f"{'  '.join(listed)} {unit}"
    if not len(levels := values[on]):
        return "all off"
    spread = f"from {levels.min():.2f} to {levels.max():.2f}, median {np.median(levels):.2f} {unit}"
    return spread + f"; {len(values) - len(levels):,} off" * (len(levels) < len(values))
