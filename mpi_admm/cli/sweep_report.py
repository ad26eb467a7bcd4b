"""The closing table of a sweep."""

import textwrap
from collections.abc import Callable

import numpy as np

from ..engine.outcomes import STATUSES
from ..inputs.goals import AXES
from ..model.arrays import to_db
from ..results.summary import Row
from ..sweep.plan import Sweep
from ..sweep.run import Ending
from ..words import counted
from .report import MEND, heading, time_split, unmeasured


def sweep_report(sweep: Sweep, ending: Ending, rows: list[Row] | None, loss: str | None) -> str:
    """Return the table of a finished sweep, or say how far an unfinished one has come.

    ``loss`` says what the ignored links cost, if that is notable.
    """
    if rows is None:
        saved = f"{ending.done:,} of {sweep.realizations * len(sweep.points):,} draws are saved"
        if ending.stopped:
            return f"Stopped by {ending.stopped}: {saved}. The same command resumes."
        return f"This part is finished: {saved}. The last part to finish writes {sweep.output}."
    columns = _columns(sweep, bool(loss))
    table = [list(columns), *([cell(row) for cell in columns.values()] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    lines = [
        heading(sweep),
        *("  " + "  ".join(map(str.rjust, line, widths)) for line in table),
        *(
            textwrap.fill(line, 100, break_on_hyphens=False)
            for line in _ignored_links(sweep, ending, loss)
        ),
        f"Means with 95% intervals over {counted(sweep.realizations, 'draw')}. "
        f"{'Rates' if sweep.settings.objective.of_rates else 'Powers and SINRs'} are over the "
        "feasible draws only.",
    ]
    if ending.computed:
        effort, solver = ending.attributes["effort"], ending.attributes["solver"]
        helped = "" if solver == "none" else f" with {solver}"
        lines.append(
            f"{ending.computed:,} draws by {sweep.settings.algorithm}{helped} "
            f"({effort['fallbacks']:,} fallbacks) in {time_split(effort)}."
        )
    return "\n".join([*lines, f"The result is in {sweep.output}."])


def _columns(sweep: Sweep, marked: bool) -> dict[str, Callable[[Row], str]]:
    """Return each column's heading, and how to show a row in it."""
    objective, noun = sweep.settings.objective, sweep.formulation.noun

    def column(name: str, style: str) -> Callable[[Row], str]:
        return lambda row: _shown(row.get(name), style)

    def true_worst(row: Row) -> str:
        mark = " !" if row["all_links_below"] else "  " * marked
        return _shown(row["worst_sinr_all_links_db_mean"], ".2f") + mark

    columns, worst = {AXES[sweep.axis].heading: column(sweep.axis, "g")}, {}
    if objective.of_rates:
        unit = objective.unit_in_words(sweep.power_unit)
        columns[f"{noun} {unit}"] = lambda row: _with_interval(row, "objective", ".5g")
        if sweep.networks[0].topology.ignores_links:
            columns["all links"] = column("objective_all_links_mean", ".5g")
    else:
        watts = objective.is_power and bool(sweep.power_unit)
        columns[f"{noun} dB{'m' * watts}"] = lambda row: _objective_in_db(row, 30 * watts)
        worst["worst dB"] = column("worst_sinr_db_mean", ".2f")
        worst["all links dB" + " (sample)" * ("sample_users" in sweep.options)] = true_worst
    columns["rounds"] = lambda row: _with_interval(row, "rounds", ".1f")
    columns["exchanges"] = column("exchanges_mean", ".1f")
    return columns | worst | {status: column(status, ".1%") for status in STATUSES}


def _ignored_links(sweep: Sweep, ending: Ending, loss: str | None) -> list[str]:
    """Return what the reader of the column for all links must know."""
    network, statistics = sweep.networks[0], ending.statistics
    if not network.topology.ignores_links or statistics is None:
        return []
    if not sweep.all_links_users:
        return [f"The model leaves links out, {unmeasured(sweep)}."]
    lines = [f"! {loss}. {MEND}"] if loss else []
    if "sample_users" in sweep.options:
        lines.append(
            f"The sample is {sweep.all_links_users} of the {network.topology.users:,} users in "
            "each draw, and others may get less; --all-links measures everyone."
        )
    if lacking := sum(point.unmeasured for point in statistics):
        lines.append(
            f"{lacking:,} draws were saved by an earlier release with no value for all "
            "links. A new --output computes them again."
        )
    objective = sweep.settings.objective
    if not objective.of_rates and np.ptp(objective.goals_of(network)):
        lines.append(
            "The users' goals differ, and one with a high goal may lose more to the ignored links "
            "than the worst user does; solve --realization I reports that."
        )
    return lines


def _shown(value: float | None, style: str) -> str:
    return "-" if value is None else format(value, style)


def _objective_in_db(row: Row, offset: float) -> str:
    """Return the mean in decibels, and how far above it the interval ends."""
    mean, width = row["objective_mean"], row["objective_ci95"]
    if not mean:
        return "-"
    interval = "" if width is None else f" +- {to_db(1 + width / mean):.2f}"
    return f"{to_db(mean) + offset:.2f}{interval}"


def _with_interval(row: Row, name: str, style: str) -> str:
    width = row[f"{name}_ci95"]
    return _shown(row[f"{name}_mean"], style) + ("" if width is None else f" +- {width:.2g}")
