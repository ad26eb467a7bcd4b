"""Sweeps and batches: means against the points, and distributions over the draws."""

from functools import partial
from typing import Any

import numpy as np

from ..engine.outcomes import STATUSES
from ..model.arrays import Array, Reals, to_db
from ..results.file import Result
from .curves import band, constant, distribution, explain, held
from .rates import draw_rates
from .style import COLOURS, Sheet, count_rounds, legend, say_instead
from .units import objective_label, objective_shown, points_in_db

Curve = tuple[Result, int, str]  # a result, one of its points, and a label

_MOST_POINTS = 5  # that get a curve of their own in one panel
_MEAN = "Mean over feasible draws only"
_WORST = "Worst user's SINR (dB)"
_COUNTS = {
    "rounds": "Rounds that a draw takes",
    "exchanges": "Exchanges: waves of messages to neighbours",
}
_NO_ANSWER = "No draw has a feasible answer."
_STATUS_COLOURS = dict(zip(STATUSES, (COLOURS[0], COLOURS[2], COLOURS[1], "0.7"), strict=True))


def sweep_sheet(results: list[Result], labels: list[str]) -> Sheet:
    """Return means against the points, or distributions if each result has one point."""
    results, alone = list(map(_in_order, results)), len(results) == 1
    along = _has_axis(results)
    curves, where = [(x, 0, label) for x, label in zip(results, labels, strict=True)], ""
    if along:
        curves, where = _some_curves(results, labels)
    kept = [(x.arrays["rates"][at] if "rates" in x.arrays else None, y) for x, at, y in curves]
    names = [""] if alone else labels

    def objective(axes: Any) -> None:
        draw_objective(axes, results, ["Mean"] if alone and along else labels)
        if alone and along:
            _draw_median(axes, results[0])

    def cdf(axes: Any) -> None:
        axes.set_title(f"CDF over draws{where}")
        _draw_distributions(axes, results, curves)

    def rates(axes: Any) -> None:
        axes.set_title(f"CDF over users{where}")
        draw_rates(axes, kept)

    panels: dict[str, Any] = {
        "objective": objective,
        "cdf": cdf,
        "status": lambda axes: (_draw_shares if along else _draw_statuses)(axes, results, labels),
        "worst": lambda axes: _draw_worst_user(axes, results, names),
        "rates": rates,
        "rounds": lambda axes: _draw_count(axes, results, names, "rounds"),
        "exchanges": lambda axes: _draw_count(axes, results, names, "exchanges"),
    }
    shown = ["objective", "status"]
    if results[0].objective.of_rates:
        shown.append("rates")
    elif not all(_worst_is_objective(x) or (not along and _worst_is_fixed(x)) for x in results):
        shown.append("worst")
    shown += ["cdf"] * along + ["rounds"]
    shown += ["exchanges"] * (along or any("exchanges" in x.arrays for x in results))
    if alone and "trace/feasible" in results[0].arrays:
        panels["trace"] = lambda axes: _draw_traces(axes, results[0])
        shown.append("trace")
    shown = shown[:1] * (len(shown) % 2) + shown  # an odd panel out takes both rows
    return Sheet(panels, [shown[::2], shown[1::2]], (1.9 * len(shown), 5.8), {})


def draw_objective(axes: Any, results: list[Result], labels: list[str], first: int = 0) -> None:
    """Draw the main curves, in the looks from ``first`` on: the objective's mean, or its CDF."""
    results = list(map(_in_order, results))
    pairs = list(enumerate(zip(results, labels, strict=True), first))
    if not _has_axis(results):
        _draw_distributions(axes, results, [(each, 0, label) for _, (each, label) in pairs], first)
        return
    for index, (result, label) in pairs:
        x, objective = points_in_db(result)[0], result.arrays["objective"]
        shares, shown = _feasible(result).mean(axis=1), partial(objective_shown, result)
        band(axes, x, objective, index, label + _shares_in_words(result, shares), shown)
        true = result.arrays.get("objective_all_links", objective)
        if np.isfinite(true).any() and not np.array_equal(true, objective, equal_nan=True):
            words = "Thin: with all links" * (index == 0)
            band(axes, x, true, index, words, marker="", linewidth=0.8)
    axes.set_ylabel(objective_label(results))
    if not axes.get_title():
        axes.set_title(_MEAN, size=9)
    _label_points(axes, results)
    legend(axes)
    if not any(_feasible(result).any() for result in results) and not first:
        say_instead(axes, _NO_ANSWER)


def _in_order(result: Result) -> Result:
    order = np.argsort(result.arrays["points"])
    if (np.diff(order) > 0).all():
        return result
    return Result(result.attributes, {name: each[order] for name, each in result.arrays.items()})


def _has_axis(results: list[Result]) -> bool:
    return any(len(result.arrays["points"]) > 1 for result in results)


def _feasible(result: Result) -> Array:
    return np.isfinite(result.arrays["objective"])


def _percent(share: float) -> str:
    """Return a share that reads 0% or 100% only if it is."""
    if 0 < share < 0.01 or 0.99 < share < 1:
        return f"{min(max(share, 0.001), 0.999):.1%}"
    return f"{share:.0%}"


def _label_points(axes: Any, results: list[Result]) -> None:
    """Give the horizontal axis its name, and room for the points without a value too."""
    _, name, unit = points_in_db(results[0])
    axes.set_xlabel(f"{name[0].upper()}{name[1:]} ({unit})")
    axes.update_datalim([(x, 0) for each in results for x in points_in_db(each)[0]], updatey=False)
    axes.autoscale_view()


def _point_name(result: Result, point: int) -> str:
    points, name, unit = points_in_db(result)
    return f"{name} {points[point]:.4g} {unit}"


def _some_points(result: Result) -> list[int]:
    points = np.flatnonzero(_feasible(result).any(axis=1))
    places = np.linspace(0, len(points) - 1, min(len(points), _MOST_POINTS))
    return points[places.round().astype(int)].tolist()


def _shares_in_words(result: Result, shares: Reals) -> str:
    """Return a line for a legend, if a mean leaves draws out or its curve ends early."""
    if (shares == 1).all():
        return ""
    (x, _, unit), some = points_in_db(result), np.flatnonzero((shares > 0) & (shares < 1))
    ends = dict.fromkeys(some[[0, -1]].tolist() if len(some) else ())
    parts = [f"{_percent(shares[point])} at {x[point]:.4g}" for point in ends]
    if (after := len(np.trim_zeros(shares, "b"))) < len(x):
        parts.append(f"none from {x[after]:.4g}")
    return f"\n(feasible: {', '.join(parts)} {unit})" * bool(parts)


def _worst_is_objective(result: Result) -> bool:
    """Whether the worst user's curve would repeat the objective's."""
    return all(
        np.allclose(result.arrays[name], result.arrays["objective"], atol=0, equal_nan=True)
        for name in ("worst_sinr", "worst_sinr_all_links")
    )


def _worst_is_fixed(result: Result) -> bool:
    """Whether the worst user always gets the same, as P1 gives it its target."""
    values = np.ravel([result.arrays[x] for x in ("worst_sinr", "worst_sinr_all_links")])
    return len(np.unique(to_db(values[values > 0]).round(3))) == 1


def _draw_median(axes: Any, result: Result) -> None:
    """Draw the median, since one draw near the edge of feasibility can rule a mean of powers."""
    rows = objective_shown(result, result.arrays["objective"])
    medians = [np.nanmedian(row) if np.isfinite(row).any() else np.nan for row in rows]
    axes.plot(points_in_db(result)[0], medians, ":", color="0.3", label="Median")
    legend(axes)


def _draw_shares(axes: Any, results: list[Result], labels: list[str]) -> None:
    """Draw the feasible share of several results, or the share of each status of one."""
    if len(results) > 1:
        for index, (result, label) in enumerate(zip(results, labels, strict=True)):
            band(axes, points_in_db(result)[0], 100.0 * _feasible(result), index, label)
    else:
        x, statuses = points_in_db(results[0])[0], results[0].arrays["status"]
        band(axes, x, 100.0 * _feasible(results[0]), 0, "Feasible")
        for index, (status, name) in enumerate(
            [
                (b"infeasible", "Proved infeasible"),
                (b"unsolved", "Unsolved: no answer, no proof"),
                (b"feasible", "Feasible, not proved optimal"),
            ],
            1,
        ):
            if (statuses == status).any():
                band(axes, x, 100.0 * (statuses == status), index, name)
        legend(axes)
    axes.set(title="Draws with a feasible answer", ylabel="Share of draws (%)", ylim=(-3, 103))
    _label_points(axes, results)


def _draw_statuses(axes: Any, results: list[Result], labels: list[str]) -> None:
    rows, left = np.arange(len(results)), np.zeros(len(results))
    for status, colour in _STATUS_COLOURS.items():
        shares = np.array([np.mean(each.arrays["status"] == status.encode()) for each in results])
        if shares.any():
            bars = axes.barh(rows, 100 * shares, 0.6, 100 * left, color=colour, label=status)
            words = [_percent(share) * bool(share > 0.08) for share in shares]
            ink = "white" if status in ("optimal", "infeasible") else "black"
            axes.bar_label(bars, words, label_type="center", color=ink)
        left += shares
    axes.set_yticks(rows, [label.replace(", ", ",\n") for label in labels])
    axes.set(title="How the draws ended", xlabel="Share of draws (%)", xlim=(0, 100))
    axes.set_ylim(len(results) - 0.4, -0.6)
    axes.grid(False)
    legend(axes)


def _some_curves(results: list[Result], labels: list[str]) -> tuple[list[Curve], str]:
    """Choose several points of one result, or one of each. Return them, and a title's end."""
    if len(results) == 1:
        (result,) = results
        levels, name, unit = points_in_db(result)
        curves = [(result, point, f"{levels[point]:.4g} {unit}") for point in _some_points(result)]
        return curves, f", at each {name}"
    points = [points_in_db(result)[0] for result in results]
    shared = sorted(set.intersection(*map(set, points))) or points[0]
    nearest = [int(np.abs(each - shared[(len(shared) - 1) // 2]).argmin()) for each in points]
    names = list(map(_point_name, results, nearest))
    if not (alike := len(set(names)) == 1):
        labels = [f"{label}: {name}" for label, name in zip(labels, names, strict=True)]
    return list(zip(results, nearest, labels, strict=True)), f": {names[0]}" * alike


def _draw_distributions(
    axes: Any, results: list[Result], curves: list[Curve], first: int = 0
) -> None:
    for index, (result, point, label) in enumerate(curves, first):
        if (share := _feasible(result)[point].mean()) < 1:
            label += f" ({_percent(share)} feasible)"
        distribution(axes, objective_shown(result, result.arrays["objective"][point]), index, label)
    axes.set(title=axes.get_title() or "CDF over draws", xlabel=objective_label(results))
    explain(axes)
    if not any(_feasible(result).any() for result in results) and not first:
        say_instead(axes, _NO_ANSWER)


def _draw_values(
    axes: Any, results: list[Result], index: int, values: Reals, label: str = "", **look: Any
) -> None:
    """Draw one result's ``values`` (points, draws) as means, or with one point as a CDF."""
    if _has_axis(results):
        band(axes, points_in_db(results[index])[0], values, index, label, **look)
    else:
        distribution(axes, values[0], index, label, **look)


def _draw_worst_user(axes: Any, results: list[Result], labels: list[str]) -> None:
    named = False
    for index, (result, name) in enumerate(zip(results, labels, strict=True)):
        # P1 holds the model's worst SINR at the target, to rounding that is not worth an axis.
        model, true = (
            to_db(result.arrays[x]).round(3) for x in ("worst_sinr", "worst_sinr_all_links")
        )
        sample = result.attributes["options"].get("sample_users")
        curves: list[tuple[Reals, str, dict[str, Any]]] = [
            (true, "With all links" + f", in a sample of {sample} users" * bool(sample), {})
        ]
        repeats = np.allclose(
            result.arrays["worst_sinr"], result.arrays["objective"], equal_nan=True
        )
        repeats &= np.isfinite(true).any() and not _has_axis(results)  # the objective's CDF
        if not (repeats or np.array_equal(model, true, equal_nan=True)):
            look = {"linestyle": ":", "marker": "", "linewidth": 1}
            curves = [(*curves[0][:2], {"linestyle": "-"}), (model, "In the model", look)]
        for values, label, look in curves:
            if np.isfinite(values).any():
                words = f"{name}: {label.lower()}" if name else label
                _draw_values(axes, results, index, values, words, **look)
                named = True
    if _has_axis(results):
        axes.set(title="The worst user: mean over feasible draws", ylabel=_WORST)
        if named:  # the band of two or three feasible draws would flatten the curves
            means = np.concatenate([line.get_ydata() for line in axes.lines])
            low, high = axes.get_ylim()
            axes.set_ylim(max(low, np.nanmin(means) - 5), min(high, np.nanmax(means) + 5))
        _label_points(axes, results)
    else:
        axes.set(title="What the worst user gets", xlabel=_WORST)
    explain(axes)
    if not named:
        say_instead(axes, _NO_ANSWER)


def _draw_count(axes: Any, results: list[Result], labels: list[str], name: str) -> None:
    """Draw the rounds or the exchanges. Draws of format version 1 lack the latter, or hold -1."""
    for index, (result, label) in enumerate(zip(results, labels, strict=True)):
        counts = result.arrays.get(name, np.array(-1))
        if (counts >= 0).any():
            _draw_values(axes, results, index, np.where(counts >= 0, counts, np.nan), label)
        elif name in result.attributes["effort"] and not _has_axis(results):  # a batch has the sum
            mean = result.attributes["effort"][name] / result.arrays["status"].size
            constant(axes, f"{label}: " * bool(label) + f"{mean:.1f} a draw on average")
    axes.set_title(_COUNTS[name])
    if _has_axis(results):
        axes.set(ylabel=f"Mean {name}, over all draws", ylim=(0, 1.05 * max(axes.get_ylim()[1], 1)))
        _label_points(axes, results)
    else:
        count_rounds(axes, name.capitalize())
    explain(axes)
    if not (axes.lines or axes.texts):
        say_instead(axes, f"The {name} were not recorded.")


def _draw_traces(axes: Any, result: Result) -> None:
    """Draw how far the best feasible point of each round is from the final answer."""
    arrays = result.arrays
    for index, point in enumerate(_some_points(result)):
        rounds = arrays["rounds"][point]
        trace = held(arrays["trace/feasible"][point, :, : rounds.max()], rounds)
        distance = np.abs(to_db(trace / arrays["objective"][point, :, None]))
        label = _point_name(result, point) * (len(arrays["points"]) > 1)
        band(axes, np.arange(trace.shape[1]) + 1.0, distance.T, index, label)
    axes.set(title="Best feasible point so far", ylabel="Mean distance from the answer (dB)")
    count_rounds(axes)
    legend(axes)
    if not axes.lines:
        say_instead(axes, _NO_ANSWER)
