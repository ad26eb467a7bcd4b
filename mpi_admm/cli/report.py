"""The report of a solve, for people and as JSON."""

import textwrap
from dataclasses import fields
from decimal import ROUND_FLOOR, Context
from typing import Any

import numpy as np

from ..engine.ignored import noted_loss
from ..inputs.scenario import Scenario
from ..model.arrays import Reals, to_db
from ..model.sinr import interference_free_power
from ..results.solution import Solution
from ..sweep.plan import counted
from .console import with_flags

MEND = "--interference-radius inf puts every link in the model."
SWITCHED_OFF = "and --no-all-links switched off measuring what they cost"

_MOST_LISTED = 12
_AXES = {"sinr_db": "a target of {:g} dB", "snr_db": "a cell-edge SNR of {:g} dB"}


def solve_object(scenario: Scenario, solution: Solution) -> dict[str, Any]:
    """Return all of a solution but its beamformers and traces, with None for NaN."""
    found: dict[str, Any] = {}
    for name in (
        field.name
        for field in fields(solution)
        if field.name not in ("beamformers", "trace", "_about")
    ):
        value = getattr(solution, name)
        if isinstance(value, np.ndarray):
            value = None if np.isnan(value).any() else value.tolist()
        found[name] = value
    return found | {"problem": scenario.settings.problem, "algorithm": scenario.settings.algorithm}


def heading(scenario: Scenario) -> str:
    """Return a line that says what is being solved."""
    network = scenario.networks[0]
    topology, antennas = network.topology, network.channels.antennas
    goal = "Least sum power" if scenario.settings.problem == "power" else "Greatest least SINR"
    if len(scenario.points) == 1 and scenario.axis in _AXES and not np.isnan(scenario.points[0]):
        goal += " at " + _AXES[scenario.axis].format(scenario.points[0])
    sizes = f"{topology.stations} stations, {topology.users} users, {antennas} antennas"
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
    if solution.status == "infeasible":
        users = ", ".join(map(str, solution.conflict[: 3 * _MOST_LISTED]))
        more = ", ..." * (len(solution.conflict) > 3 * _MOST_LISTED)
        proved = "no beams meet the targets"
        if solution.bound is not None:
            proved = _power_needed(scenario, solution.bound)
        return (
            f"infeasible, proved. The targets of users {users}{more} (counting from 0) are in "
            f"conflict: {proved}. Lower them, or serve fewer of these users."
        )
    if solution.objective is None:
        if (algorithm := scenario.settings.algorithm) in ("zf", "rzf", "mrt"):
            return (
                f"unsolved: {algorithm} gives no feasible beams here, at any powers. Other "
                "beams may be; --algorithm adaptive finds them, or proves that there are none."
            )
        known = ""
        if solution.bound and scenario.settings.problem == "power":
            known = f", and {_power_needed(scenario, solution.bound)}"
        elif solution.bound:
            known = f", and the optimum is at most {np.ceil(100 * to_db(solution.bound)) / 100} dB"
        return f"unsolved: no feasible point was found{known}. Raise --rounds."
    if solution.bound is None:
        return "feasible, with no bound on the optimum"
    gap = abs(solution.objective - solution.bound) / min(solution.objective, solution.bound)
    return f"{solution.status}, proved within {gap:.1e} of the optimum"


def _power_needed(scenario: Scenario, bound: float) -> str:
    """Say what a lower bound on P1 proves. Rounding down keeps it true."""
    free = interference_free_power(scenario.networks[0], scenario.options.get("realization", 0))
    power = f"{float(Context(3, ROUND_FLOOR).create_decimal(bound)):.3g} {scenario.power_unit}"
    return (
        f"any beams that meet the targets need a sum power of more than {power.rstrip()}, which "
        f"is {np.floor(10 * to_db(bound / free)) / 10:.1f} dB above the interference-free power"
    )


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
    if scenario.settings.problem == "power":
        level = f"{to_db(solution.objective) + 30 * bool(unit):.2f} dB{'m' * bool(unit)}"
        lines = {"sum power": f"{solution.objective:.7g}{unit} ({level})"}
    else:
        name = "least SINR" if scenario.networks[0].priorities is None else "SINR / priority"
        lines = {name: f"{solution.objective:.6g} ({to_db(solution.objective):.2f} dB)"}
    lines["worst SINR"] = f"{to_db(solution.worst_sinr):.2f} dB"
    if scenario.networks[0].topology.ignores_links:
        lines["worst SINR"] += " in the model"
        lines["with all links"] = _all_links(solution)
    lines["power a station"] = _station_powers(solution.power, watts=bool(unit))
    return lines


def _station_powers(power: Reals, watts: bool) -> str:
    levels, unit = to_db(power[power > 0]) + 30 * watts, "dBm" if watts else "dB"
    if len(power) <= _MOST_LISTED:
        listed = (f"{to_db(value) + 30 * watts:.2f}" if value else "off" for value in power)
        return f"{'  '.join(listed)} {unit}"
    spread = f"from {levels.min():.2f} to {levels.max():.2f}, median {np.median(levels):.2f} {unit}"
    return spread + f"; {len(power) - len(levels):,} off" * (len(levels) < len(power))
