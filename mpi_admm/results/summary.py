"""A sweep's means, confidence intervals and shares of each status, and their table as CSV.

``export``, and ``points`` in the JSON, give a row for each point, with these columns:

- the axis, and ``realizations``;
- ``optimal``, ``feasible``, ``infeasible`` and ``unsolved``: the share of each status;
- ``answered``: the share with an answer. The means of powers and SINRs leave out the rest;
- ``objective_mean``, ``objective_ci95`` and ``objective_mean_db``: the mean, the half-width of its
  95% interval, and the mean in dB, or dBW for watts;
- ``rounds_mean``, ``rounds_ci95`` and ``exchanges_mean``;
- ``worst_sinr_db_mean`` and ``worst_sinr_all_links_db_mean``, or for the rates
  ``objective_all_links_mean``;
- ``all_links_users``, ``all_links_draws`` and ``all_links_below``: how many users of a draw and how
  many draws were measured with the ignored links, and the share of those draws that lose over 0.5
  dB.
"""

import csv
import math
from collections import Counter
from dataclasses import dataclass, fields
from pathlib import Path

import numpy as np

from ..engine.ignored import NOTABLE_DB, OPENING, rate_loss_in_words
from ..engine.outcomes import STATUSES
from ..model.arrays import Array, Reals, to_db
from ..words import counted
from .writing import replacing

Row = dict[str, float | None]

_NORMAL_QUANTILE = 1.959963984540054  # at 97.5%


@dataclass(frozen=True)
class Moments:
    """Enough of some values to pool them with others, by adding."""

    count: int = 0
    mean: float = 0.0
    scatter: float = 0.0  # the sum of squared distances from the mean
    most: float = -math.inf

    @classmethod
    def of(cls, values: Reals) -> "Moments":
        """Describe the values that are not NaN."""
        values = values[~np.isnan(values)]
        if not len(values):
            return cls()
        mean = float(values.mean())
        return cls(len(values), mean, float(np.sum((values - mean) ** 2)), float(values.max()))

    def __add__(self, other: "Moments") -> "Moments":
        if not (self.count and other.count):
            return self if self.count else other
        count, step = self.count + other.count, other.mean - self.mean
        weight = other.count / count
        scatter = self.scatter + other.scatter + step * step * self.count * weight
        return Moments(count, self.mean + step * weight, scatter, max(self.most, other.most))

    def interval(self) -> tuple[float | None, float | None]:
        """Return the mean, and the half-width of its 95% interval."""
        if self.count < 2:
            return (self.mean if self.count else None), None
        error = math.sqrt(self.scatter / (self.count - 1) / self.count)
        return self.mean, _student_quantile(self.count - 1) * error


@dataclass(frozen=True)
class Statistics:
    """All that a sweep's report says of some draws. Those of separate draws add."""

    objective: Moments
    objective_all_links: Moments  # of the rates, in place of the worst user's figures
    rounds: Moments
    exchanges: Moments
    worst_sinr_db: Moments
    worst_sinr_all_links_db: Moments
    loss_db: Moments  # to the ignored links
    statuses: Counter[str]
    notable_losses: int
    unmeasured: int  # draws with an answer, but no value for all links
    capped: int
    over_budget: int
    left_out: int  # users,
    thinned: int  # and the draws that they were left out of

    @classmethod
    def of(cls, arrays: dict[str, Array]) -> "Statistics":
        """Describe the draws in a sweep's datasets, or in any part of them."""
        worst, true = arrays["worst_sinr"], arrays["worst_sinr_all_links"]
        if "objective_all_links" in arrays:
            worst = true = np.empty(0)
        loss = to_db(worst / true)
        exchanges = arrays.get("exchanges", np.empty(0))  # -1 in draws of format version 1
        return cls(
            objective=Moments.of(arrays["objective"]),
            objective_all_links=Moments.of(arrays.get("objective_all_links", np.empty(0))),
            rounds=Moments.of(1.0 * arrays["rounds"]),
            exchanges=Moments.of(1.0 * exchanges[exchanges >= 0]),
            worst_sinr_db=Moments.of(to_db(worst)),
            worst_sinr_all_links_db=Moments.of(to_db(true)),
            loss_db=Moments.of(loss),
            statuses=Counter({s: int(np.sum(arrays["status"] == s.encode())) for s in STATUSES}),
            notable_losses=int(np.sum(loss > NOTABLE_DB)),
            unmeasured=int(np.sum(np.isnan(true) & ~np.isnan(worst))),
            capped=int(arrays["capped"].sum()),
            over_budget=int(np.sum(arrays.get("over_budget", 0))),
            left_out=int(np.sum(arrays.get("users_left_out", 0))),
            thinned=int(np.count_nonzero(arrays.get("users_left_out", 0))),
        )

    def __add__(self, other: "Statistics") -> "Statistics":
        return Statistics(*(getattr(self, f.name) + getattr(other, f.name) for f in fields(self)))

    def loss_in_words(self, sample: int | None) -> str | None:
        """Return a sentence, with no stop, on what the ignored links cost, if that is notable.

        ``sample`` is how many users of a draw were measured, if not all of them were.
        """
        if self.objective_all_links.count:
            means = self.objective.mean, self.objective_all_links.mean
            return rate_loss_in_words(*means, mean=True)
        if not self.notable_losses:
            return None
        whom = f"the worst of a sample of {sample} exposed users" if sample else "the worst user"
        loss = self.loss_db
        return (
            f"{OPENING}, {whom} is more than {NOTABLE_DB:g} dB below the model's in "
            f"{self.notable_losses:,} of {loss.count:,} draws; the mean loss is "
            f"{loss.mean:.2f} dB, the most {loss.most:.2f} dB"
        )


def left_out_in_words(users: int, draws: int, total: int) -> str:
    """Say that some ``users`` were left out of some ``draws`` of a ``total``."""
    when = f" of {draws:,} of the {total:,} draws" * (total > 1)
    return f"`skip_blocked` left {counted(users, 'user')} without a channel out{when}."


def mean_interval(values: Reals) -> tuple[float | None, float | None]:
    """Return the mean of the values that are not NaN, and the half-width of its 95% interval."""
    return Moments.of(values).interval()


def summarise(axis: str, points: list[float], found: list[Statistics], measured: int) -> list[Row]:
    """Return a row for each point. The objective is averaged over the draws that have an answer.

    The ignored links were counted for ``measured`` users of each draw.
    """
    rows = []
    for point, statistics in zip(points, found, strict=True):
        draws, losses = statistics.rounds.count, statistics.loss_db.count
        row: Row = {axis: None if np.isnan(point) else point, "realizations": draws}
        for name in ("objective", "rounds"):
            row[f"{name}_mean"], row[f"{name}_ci95"] = getattr(statistics, name).interval()
        for name in ("worst_sinr_db", "worst_sinr_all_links_db"):
            row[f"{name}_mean"] = getattr(statistics, name).interval()[0]
        row |= {name: statistics.statuses[name] / draws for name in STATUSES}
        row["all_links_users"], row["all_links_draws"] = measured, losses
        row["all_links_below"] = statistics.notable_losses / losses if losses else None
        row["exchanges_mean"] = statistics.exchanges.interval()[0]
        mean = row["objective_mean"]
        row["objective_mean_db"] = float(to_db(mean)) if mean else None
        row["answered"] = statistics.objective.count / draws
        if any(each.objective_all_links.count for each in found):
            row["objective_all_links_mean"] = statistics.objective_all_links.interval()[0]
        rows.append(row)
    return rows


def sweep_loss_in_words(arrays: dict[str, Array], sample: int | None) -> str | None:
    """Return `Statistics.loss_in_words` for a result's datasets."""
    return Statistics.of(arrays).loss_in_words(sample)


def _student_quantile(freedom: int) -> float:
    """Return Student's t at 97.5%. A series good to 1e-11 spares a long sweep SciPy's import."""
    if freedom < 1000:
        from scipy.special import stdtrit

        return float(stdtrit(freedom, 0.975))
    z = _NORMAL_QUANTILE
    terms = (
        (z**3 + z) / 4,
        (5 * z**5 + 16 * z**3 + 3 * z) / 96,
        (3 * z**7 + 19 * z**5 + 17 * z**3 - 15 * z) / 384,
    )
    return z + sum(term / freedom**power for power, term in enumerate(terms, 1))


def write_table(path: Path, rows: list[Row]) -> None:
    """Write the rows as CSV, with an empty field where there is no value."""
    with replacing(path) as temporary, temporary.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
