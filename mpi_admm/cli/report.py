"""The report of a solve, for people and as JSON."""

import textwrap
from dataclasses import fields
from typing import Any

import numpy as np

from ..algorithms.solution import Solution
from ..model.arrays import to_db
from ..sweep.plan import counted
from .scenario import Scenario

_MOST_LISTED = 12
_AXES = {"sinr_db": "a target of {:g} dB", "snr_db": "a cell-edge SNR of {:g} dB"}


def solve_object(scenario: Scenario, solution: Solution) -> dict[str, Any]:
    """Return all of a solution but its beamformers and traces, with None for NaN."""
    found: dict[str, Any] = {}
    for name in (
        field.name for field in fields(solution) if field.name not in ("beamformers", "trace")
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
    lines = {"status": _status(scenario, solution)} | _answer(scenario, solution)
    lines |= {
        "rounds": f"{solution.rounds}, by {algorithm}, on {counted(ranks, 'rank')}",
        "solver": f"{solution.solver}: {effort['local_solves']:,} solves, {handed_on}",
        "time": time_split(effort),
        "scalars sent": f"{scalars['algorithm']:,} by the algorithm, "
        f"{scalars['proof']:,} for feasible points and bounds",
    }
    if scenario.notes:
        lines["notes"] = " ".join(scenario.notes)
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
        return (
            f"infeasible, proved: no power meets the targets of users {users}{more} (counting from "
            "0), which are in conflict. Lower their targets, or serve fewer of them."
        )
    if solution.objective is None:
        return "unsolved: no feasible point was found. Raise --rounds."
    if solution.bound is None:
        return "feasible, with no bound on the optimum"
    gap = abs(solution.objective - solution.bound) / min(solution.objective, solution.bound)
    return f"{solution.status}, proved within {gap:.1e} of the optimum"


def _answer(scenario: Scenario, solution: Solution) -> dict[str, str]:
    if solution.objective is None:
        return {}
    unit, power = f" {scenario.power_unit}".rstrip(), solution.power
    if scenario.settings.problem == "power":
        level = f"{to_db(solution.objective) + 30 * bool(unit):.2f} dB{'m' * bool(unit)}"
        lines = {"sum power": f"{solution.objective:.7g}{unit} ({level})"}
    else:
        name = "least SINR" if scenario.networks[0].priorities is None else "SINR / priority"
        lines = {name: f"{solution.objective:.6g} ({to_db(solution.objective):.2f} dB)"}
    lines["worst SINR"] = f"{to_db(solution.worst_sinr):.2f} dB"
    if scenario.networks[0].topology.ignores_links:
        lines["worst SINR"] += " in the model"
        lines["with all links"] = "not measured on a network this large; --all-links does it"
        if solution.worst_sinr_all_links is not None:
            true = to_db(solution.worst_sinr_all_links)
            lines["with all links"] = f"{true:.2f} dB; --interference-radius inf closes the gap"
    lines["power a station"] = "  ".join(f"{value:.4g}" for value in power) + unit
    if len(power) > _MOST_LISTED:
        spread = f"from {power.min():.4g} to {power.max():.4g}, median {np.median(power):.4g}"
        lines["power a station"] = spread + unit
    return lines
