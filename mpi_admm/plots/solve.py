"""Solves of one draw: the way to the answer, beside a map or a comparison of the answers."""

from typing import Any

import numpy as np

from ..model.arrays import to_db
from ..results.file import Result
from ..results.message import beyond_limits
from ..words import counted
from .loads import draw_loads, has_limits
from .network_map import draw_network
from .rates import draw_rates
from .style import Sheet, count_rounds, curve, legend, say_instead
from .text import literal
from .units import is_weighted, objective_label, objective_shown, power_in_db


def solve_sheet(results: list[Result], labels: list[str]) -> Sheet:
    """Return the objective and the gap by round, and one solve's map or several's answers."""
    first, alone = results[0], len(results) == 1
    names = [""] if alone else labels
    rates = [(x.arrays.get("rates"), name) for x, name in zip(results, names, strict=True)]
    of_rates = first.objective.of_rates and any(x.attributes["objective"] > 0 for x in results)
    panels: dict[str, Any] = {
        "objective": lambda axes: draw_rounds(axes, results, names),
        "gap": lambda axes: _draw_gaps(axes, results, names),
        "rates": lambda axes: draw_rates(axes, rates),
    }
    if alone:
        panels["map"] = lambda axes: draw_network(axes, first)
        rows = [["objective", "map"], ["rates" if of_rates else "gap", "map"]]
    else:
        panels["answers"] = lambda axes: _draw_answers(axes, results, labels)
        panels["worst"] = lambda axes: _draw_worst_users(axes, results, labels)
        rows = [["objective", "answers"], ["gap", "rates" if of_rates else "worst"]]
    if limited := alone and has_limits(first):
        panels["limits"] = lambda axes: draw_loads(axes, first)
        rows.append(["limits", "limits"])
    ratios = {"width_ratios": (1, 1.3), "height_ratios": (1.5, 1, 0.75)[: len(rows)]}
    return Sheet(panels, rows, (10.5, 7.2 if limited else 5.4), ratios)


def draw_rounds(axes: Any, results: list[Result], labels: list[str], first: int = 0) -> None:
    """Draw the main curves, in the looks from ``first`` on: the objective by round.

    A result with an empty label stands alone, and shows the algorithm's working point too.
    """
    bound = f"Proved {'lower' if results[0].objective.minimises else 'upper'} bound"
    for index, (result, label) in enumerate(zip(results, labels, strict=True), first):
        rounds = np.arange(len(result.arrays["trace/feasible"])) + 1
        look = curve(index, len(rounds))
        curves = {
            "feasible": (label, look | {"linestyle": "-"}),
            "bound": (
                f"Dotted: its {bound.lower()}" * (index == 0),
                look | {"linestyle": ":", "marker": "_"},
            ),
        }
        if not np.isfinite(result.arrays["trace/feasible"]).any():
            curves["bound"] = (f"{label}: {bound.lower()}", curves["bound"][1])
        if not label:
            curves = {
                "feasible": ("Best feasible answer so far", look),
                "bound": (bound, curve(index + 1, len(rounds))),
                "objective": (
                    "Stations' estimate (infeasible until they agree)",
                    curve(index + 2, len(rounds)),
                ),
            }
            if np.allclose(
                result.arrays["trace/objective"],
                result.arrays["trace/feasible"],
                atol=0,
                equal_nan=True,
            ):
                del curves["objective"]
        if result.objective.of_rates:  # infeasible floors have a bound, but not on the objective
            curves = {} if result.attributes["status"] == "infeasible" else curves
            curves.pop("objective", None)
        for name, (words, look) in curves.items():
            values = objective_shown(result, result.arrays[f"trace/{name}"])
            if np.isfinite(values).any():
                axes.plot(rounds, values, label=words, **look)
    axes.set_ylabel(objective_label(results))
    count_rounds(axes)
    legend(axes)
    if not axes.lines:
        say_instead(axes, "No round gave a feasible point or a bound.")


def cost_in_words(result: Result) -> str:
    """Return the rounds, the exchanges and the solves on the root, as far as they were recorded."""
    effort = result.attributes["effort"]
    counts = (
        (result.attributes["rounds"], "round", ""),
        (effort.get("exchanges"), "exchange", " between neighbours"),
        (effort.get("root_solves"), "solve", " on the root"),
    )
    return ", ".join(
        counted(int(count), noun) + where
        for count, noun, where in counts
        if count is not None and count >= 0
    )


def _draw_gaps(axes: Any, results: list[Result], labels: list[str]) -> None:
    for index, (result, label) in enumerate(zip(results, labels, strict=True)):
        feasible, bound = result.arrays["trace/feasible"], result.arrays["trace/bound"]
        with np.errstate(divide="ignore", invalid="ignore"):
            gap = np.abs(feasible - bound) / np.minimum(feasible, bound)
        if (np.isfinite(gap) & (gap > 0)).any():
            look = curve(index, len(gap)) | {"linestyle": "-"}
            axes.semilogy(np.arange(len(gap)) + 1, gap, label=label, **look)
    if not axes.lines:
        axes.set_xticks([])
        say_instead(axes, _proof_in_words(results[0]) if len(results) == 1 else "No gap to draw.")
        return
    tolerances = {result.attributes["options"].get("tolerance") for result in results}
    if len(tolerances) == 1 and (tolerance := tolerances.pop()):
        axes.axhline(tolerance, color="0.3", ls=":", label="Tolerance")
    axes.set_ylabel("Relative gap to the bound")
    axes.update_datalim([(len(x.arrays["trace/bound"]), 1) for x in results], updatey=False)
    axes.autoscale_view()
    count_rounds(axes)
    legend(axes)


def _proof_in_words(result: Result) -> str:
    """Say what a solve that has no gap to draw has proved."""
    status, bound = result.attributes["status"], result.attributes["bound"]
    proved = ""
    if status == "infeasible" and result.objective.of_rates:
        return "Proved infeasible: no beams within the limits meet the floors. Lower them."
    if bound > 0 and result.objective.is_power:
        level, unit = power_in_db(result, bound)
        beams = "any beams that meet the targets" + " within the limits" * has_limits(result)
        proved = f"{beams} need over {np.floor(level):.0f} {unit}"
        proved += " of weighted power" * is_weighted(result)
    elif bound > 0:
        proved = f"the optimum is at most {np.ceil(100 * to_db(bound)) / 100} dB"
    if status == "infeasible" and beyond_limits(result.arrays, bound):
        return (
            "Proved infeasible: the targets need more power than the limits allow. Lower the "
            "targets of the users in conflict, or raise the limits that have a share in the proof."
        )
    if status == "infeasible":
        why = f"{proved}, at least 1e11 times the power without interference" if proved else ""
        if result.attributes.get("format_version", 2) < 2:
            return "Called infeasible by an earlier release, with no certificate. Solve it again."
        if np.isnan(bound):
            return "Proved infeasible: a user has no channel from the stations that serve it."
        return (
            f"Proved infeasible: {why or 'no beams meet the targets'}. "
            "Lower the targets of the users in conflict, or serve fewer of them."
        )
    if status == "unsolved":
        known = f"It is proved that {proved}." if proved else "That does not prove there is none."
        return f"No feasible point was found. {known}"
    if result.attributes.get("bound_for_combiners"):
        return "The beams are proved for these combiners. Other combiners may do better."
    if proved:
        return "The answer meets the bound."
    return "The answer is feasible. This run has no bound on how far it is from the optimum."


def _list_rows(axes: Any, labels: list[str], name: str) -> None:
    axes.set_yticks(range(len(labels)), [label.replace(", ", ",\n") for label in labels])
    axes.set(xlabel=name, ylim=(len(labels) - 0.4, -0.8))
    axes.margins(x=0.2)


def _draw_answers(axes: Any, results: list[Result], labels: list[str]) -> None:
    for row, result in enumerate(results):
        value = float(objective_shown(result, result.attributes["objective"]))
        words = f"{literal(result.attributes['status'])}: {cost_in_words(result)}"
        axes.text(0.01, row - 0.2, words, size=8, transform=axes.get_yaxis_transform())
        if np.isfinite(value):
            axes.plot(value, row, **curve(row) | {"markersize": 7})
            axes.annotate(f"{value:.2f}", (value, row), (7, -3), textcoords="offset points")
    _list_rows(axes, labels, objective_label(results))
    _widen(axes)


def _draw_worst_users(axes: Any, results: list[Result], labels: list[str]) -> None:
    for name, label, look in (
        ("worst_sinr", "In the model", {"marker": "o", "fc": "white", "ec": "k", "s": 60}),
        ("worst_sinr_all_links", "With all links", {"marker": "x", "color": "k"}),
    ):
        values = to_db(np.array([result.attributes[name] for result in results], float))
        axes.scatter(values, range(len(results)), label=label, **look)
    _list_rows(axes, labels, "Worst user's SINR (dB)")
    _widen(axes)
    legend(axes)


def _widen(axes: Any) -> None:
    """Show at least 1 dB, so that rounding does not look like a difference."""
    low, high = axes.get_xlim()
    if high - low < 1:
        axes.set_xlim((low + high) / 2 - 0.5, (low + high) / 2 + 0.5)
