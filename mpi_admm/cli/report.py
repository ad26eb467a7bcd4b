"""The report of a solve, for people and as JSON."""

import textwrap
from dataclasses import replace
from typing import Any

import numpy as np

from ..engine.ignored import OPENING, noted_loss
from ..inputs.scenario import Scenario
from ..model.arrays import Reals, to_db
from ..model.sinr import interference_free_power
from ..results.loads import WITHIN_BUDGETS
from ..results.message import binding, infeasibility, quality, what_is_proved
from ..results.solution import Solution
from ..words import MOST_LISTED, counted
from .console import with_flags

MEND = "--interference-radius inf puts every link in the model."
SWITCHED_OFF = "and --no-all-links switched off measuring what they cost"

_LONGEST_NAME = 16
_NOT_IN_JSON = ("beamformers", "trace", "_about")
_AXES = {"sinr_db": "a target of {:g} dB", "snr_db": "a cell-edge SNR of {:g} dB"}


def solve_object(scenario: Scenario, solution: Solution) -> dict[str, Any]:
    """Return all of a solution but its beamformers and traces, with None for NaN."""
    found = {name: x for name, x in vars(solution).items() if name not in _NOT_IN_JSON}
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
    topology, antennas = network.topology, network.channels.antennas
    goal = f"{scenario.settings.objective.sense} {scenario.formulation.noun}"
    if len(scenario.points) == 1 and scenario.axis in _AXES and not np.isnan(scenario.points[0]):
        goal += " at " + _AXES[scenario.axis].format(scenario.points[0])
    sizes = f"{topology.stations} stations, {topology.users} users, {antennas} antennas"
    if topology.clusters is not None:
        sizes += f", clusters of {'up to ' * bool((topology.clusters < 0).any())}"
        sizes += str(topology.clusters.shape[1])
    return f"{goal} on {scenario.name} ({sizes}, {topology.links} links)"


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
    }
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
        scale = "" if solution.bound is None else _above_free_power(scenario, solution.bound)
        return f"infeasible, proved. {infeasibility(arrays, solution.bound, unit, scale)}"
    if solution.objective is None:
        if not scenario.settings.method.optimises:
            return (
                f"unsolved: {scenario.settings.algorithm} gives no feasible beams here, at "
                "any powers. Other beams may be; --algorithm adaptive finds them, or proves that "
                "there are none."
            )
        known = ""
        if solution.bound:
            known = f", and {what_is_proved(arrays, solution.bound, unit)}"
            known += _above_free_power(scenario, solution.bound)
        return f"unsolved: no feasible point was found{known}. Raise --rounds."
    return quality(arrays)


def _above_free_power(scenario: Scenario, bound: float) -> str:
    """Compare a bound on the power with what the targets would take without interference."""
    objective, network = scenario.settings.objective, scenario.networks[0]
    if not objective.is_power:
        return ""
    goals, weights = objective.goals_of(network), objective.power_costs(network)
    free = interference_free_power(network, goals, weights, scenario.options.get("realization", 0))
    level = np.floor(10 * to_db(bound / free)) / 10
    return f", which is {level:.1f} dB above the interference-free power"


def _all_links(solution: Solution) -> str:
    if solution.worst_sinr_all_links is None:
        return f"the model leaves links out, {SWITCHED_OFF}"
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
    own_unit = unit * scenario.settings.objective.is_power
    level = f"{to_db(solution.objective) + 30 * bool(own_unit):.2f} dB{'m' * bool(own_unit)}"
    name = scenario.formulation.noun
    if len(name) > _LONGEST_NAME:
        name = name.replace("sum ", "").replace("least ", "")
    lines = {name: f"{solution.objective:.7g}{own_unit} ({level})"}
    lines["worst SINR"] = f"{to_db(solution.worst_sinr):.2f} dB"
    if scenario.networks[0].topology.ignores_links:
        lines["worst SINR"] += " in the model"
        lines["with all links"] = _all_links(solution)
    lines["power a station"] = _station_powers(solution.power, watts=bool(unit))
    if full := binding(solution._about | vars(solution)):
        lines["at the limit"] = full
    return lines


def _station_powers(power: Reals, watts: bool) -> str:
    levels, unit = to_db(power[power > 0]) + 30 * watts, "dBm" if watts else "dB"
    if len(power) <= MOST_LISTED:
        listed = (f"{to_db(value) + 30 * watts:.2f}" if value else "off" for value in power)
        return f"{'  '.join(listed)} {unit}"
    spread = f"from {levels.min():.2f} to {levels.max():.2f}, median {np.median(levels):.2f} {unit}"
    return spread + f"; {len(power) - len(levels):,} off" * (len(levels) < len(power))
