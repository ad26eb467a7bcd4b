"""The closing table of a sweep."""

from ..algorithms.outcomes import STATUSES
from ..files.summary import Row
from ..sweep.plan import Sweep
from ..sweep.run import Ending
from .report import heading, time_split
from .scenario import Scenario

_AXES = {"sinr_db": "target dB", "snr_db": "SNR dB", "max_power": "budget"}


def sweep_report(scenario: Scenario, sweep: Sweep, ending: Ending, rows: list[Row] | None) -> str:
    """Return the table of a finished sweep, or say how far an unfinished one has come."""
    if rows is None:
        saved = f"{ending.done:,} of {sweep.realizations * len(sweep.points):,} draws are saved"
        if ending.stopped:
            return f"Stopped by {ending.stopped}: {saved}. The same command resumes."
        return f"This part is finished: {saved}. The last part to finish writes {sweep.output}."
    unit = f" {sweep.power_unit}".rstrip()
    objective = f"sum power{unit}" if sweep.settings.problem == "power" else "least SINR"
    table = [[_AXES[sweep.axis], objective, "rounds", "worst dB", "all links dB", *STATUSES]]
    for row in rows:
        table.append([
            _shown(row[sweep.axis], "g"),
            _with_interval(row, "objective", ".6g"),
            _with_interval(row, "rounds", ".1f"),
            _shown(row["worst_sinr_db_mean"], ".2f"),
            _shown(row["worst_sinr_all_links_db_mean"], ".2f"),
            *(_shown(row[status], ".1%") for status in STATUSES),
        ])  # fmt: skip
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    lines = [
        heading(scenario),
        *("  " + "  ".join(map(str.rjust, line, widths)) for line in table),
        f"Means with 95% intervals over {sweep.realizations:,} realizations; "
        "those without an answer count in rounds and shares only.",
    ]
    if ending.computed:
        effort, solver = ending.attributes["effort"], ending.attributes["solver"]
        lines.append(
            f"{ending.computed:,} draws by {sweep.settings.algorithm} with {solver} "
            f"({effort['fallbacks']:,} fallbacks) in {time_split(effort)}."
        )
    return "\n".join([*lines, f"The result is in {sweep.output}."])


def _shown(value: float | None, style: str) -> str:
    return "-" if value is None else format(value, style)


def _with_interval(row: Row, name: str, style: str) -> str:
    width = row[f"{name}_ci95"]
    return _shown(row[f"{name}_mean"], style) + ("" if width is None else f" +- {width:.2g}")
