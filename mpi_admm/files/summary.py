"""A sweep's means, confidence intervals and shares of each status, and their table as CSV."""

import csv
from pathlib import Path

import numpy as np

from ..algorithms.ignored import NOTABLE_DB, OPENING
from ..algorithms.outcomes import STATUSES
from ..model.arrays import Array, Reals, to_db
from .writing import replacing

Row = dict[str, float | None]


def mean_interval(values: Reals) -> tuple[float | None, float | None]:
    """Return the mean of the values that are not NaN, and the half-width of its 95% interval."""
    from scipy.special import stdtrit

    values = values[~np.isnan(values)]
    if len(values) < 2:
        return (float(values[0]) if len(values) else None), None
    error = values.std(ddof=1) / np.sqrt(len(values))
    return float(values.mean()), float(stdtrit(len(values) - 1, 0.975) * error)


def summarise(axis: str, points: list[float], arrays: dict[str, Array], measured: int) -> list[Row]:
    """Return a row for each point. The objective is averaged over the draws that have an answer.

    The ignored links were counted for ``measured`` users of each draw.
    """
    rows = []
    for index, point in enumerate(points):
        status = arrays["status"][index]
        row: Row = {axis: None if np.isnan(point) else point, "realizations": len(status)}
        for name in ("objective", "rounds"):
            row[f"{name}_mean"], row[f"{name}_ci95"] = mean_interval(1.0 * arrays[name][index])
        for name in ("worst_sinr", "worst_sinr_all_links"):
            row[f"{name}_db_mean"] = mean_interval(to_db(arrays[name][index]))[0]
        row |= {name: float(np.mean(status == name.encode())) for name in STATUSES}
        loss = to_db(arrays["worst_sinr"][index] / arrays["worst_sinr_all_links"][index])
        loss = loss[~np.isnan(loss)]
        row["all_links_users"], row["all_links_draws"] = measured, len(loss)
        row["all_links_below"] = float(np.mean(loss > NOTABLE_DB)) if len(loss) else None
        rows.append(row)
    return rows


def sweep_loss_in_words(arrays: dict[str, Array], sample: int | None) -> str | None:
    """Return a sentence, with no stop, on what the ignored links cost a sweep, if that is notable.

    ``sample`` is how many users of a draw were measured, if not all of them were.
    """
    loss = to_db(arrays["worst_sinr"] / arrays["worst_sinr_all_links"])
    loss = loss[~np.isnan(loss)]
    if not (below := int((loss > NOTABLE_DB).sum())):
        return None
    whom = f"the worst of a sample of {sample} exposed users" if sample else "the worst user"
    return (
        f"{OPENING}, {whom} is more than {NOTABLE_DB:g} dB below the model's in {below:,} of "
        f"{len(loss):,} draws; the mean loss is {loss.mean():.2f} dB, the most {loss.max():.2f} dB"
    )


def write_table(path: Path, rows: list[Row]) -> None:
    """Write the rows as CSV, with an empty field where there is no value."""
    with replacing(path) as temporary, temporary.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
