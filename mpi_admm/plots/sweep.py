"""A sweep: curves with 95% confidence bands."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..engine.outcomes import STATUSES
from ..model.arrays import Array, Reals, to_db
from ..results.file import Result
from ..results.summary import mean_interval, sweep_loss_in_words
from .style import (
    COLOURS,
    SWITCHED_OFF,
    count_rounds,
    curve,
    headline,
    objective_in_db,
    panels,
    source_of,
)

_AXES = {"sinr_db": "SINR target (dB)", "snr_db": "Cell-edge SNR (dB)"}
_WORST = "Worst user's SINR (dB)"


def draw_sweep(result: Result) -> Figure:
    """Draw means against the points, or distributions if there is one point; then any traces."""
    attributes, arrays = result.attributes, result.arrays
    traced = "trace/feasible" in arrays
    figure, axes = panels(4 + traced, 3.4)
    title = (
        f"{source_of(attributes)}, {attributes['options']['algorithm']}: "
        f"{arrays['status'].shape[1]:,} realizations, with 95% bands"
    )
    remark = ""
    if (np.isnan(arrays["worst_sinr_all_links"]) & ~np.isnan(arrays["worst_sinr"])).any():
        remark = (
            "The model leaves links out, and an earlier release saved draws without their cost."
        )
        if attributes["options"].get("all_links") is False:
            remark = SWITCHED_OFF
    loss = sweep_loss_in_words(arrays, attributes["options"].get("sample_users"))
    headline(figure, title, remark, loss)
    (_draw_means if len(arrays["points"]) > 1 else _draw_distributions)(axes, result)
    if traced:
        _draw_traces(axes[4], result)
    return figure


def band(axes: Any, x: Array, samples: Any, index: int, label: str = "", scale: Any = None) -> None:
    """Draw the mean of each of ``samples``, with its band, after putting both through ``scale``."""
    mean, width = np.array([mean_interval(1.0 * sample) for sample in samples], float).T
    low, high = mean - width, mean + width
    if scale is not None:
        mean, low, high = scale(mean), scale(np.maximum(low, mean / 100)), scale(high)
    axes.plot(x, mean, label=label, **curve(index, len(x)))
    axes.fill_between(x, low, high, color=COLOURS[index], alpha=0.2, linewidth=0)


def held(trace: Reals, rounds: Array) -> Reals:
    """Continue each draw's trace (R, rounds) with its last value, once it has stopped."""
    last = np.minimum(np.arange(trace.shape[1]), rounds[:, None] - 1)
    return np.take_along_axis(trace, last, axis=1)


def _worst_sinrs(attributes: dict[str, Any], arrays: dict[str, Array]) -> dict[str, Reals]:
    """Return the worst user's SINRs in dB, in the model and with all links, by their labels."""
    sample = attributes["options"].get("sample_users")
    true = f"All links, sample of {sample} users" if sample else "All links"
    curves = {"In the model": arrays["worst_sinr"], true: arrays["worst_sinr_all_links"]}
    return {label: to_db(values) for label, values in curves.items() if (values > 0).any()}


def _draw_means(axes: list[Any], result: Result) -> None:
    attributes, order = result.attributes, np.argsort(result.arrays["points"])
    arrays = {name: values[order] for name, values in result.arrays.items()}
    x, label = arrays["points"], _AXES.get(attributes["axis"])
    if label is None:
        watts = bool(attributes["power_unit"])
        x, label = to_db(x) + 30 * watts, f"Power a station (dB{'m' * watts})"
    band(axes[0], x, arrays["objective"], 0, scale=lambda v: objective_in_db(attributes, v)[0])
    axes[0].set(xlabel=label, ylabel=objective_in_db(attributes, 1)[1])
    for index, (name, values) in enumerate(_worst_sinrs(attributes, arrays).items()):
        band(axes[1], x, values, index, name)
        axes[1].legend()
    axes[1].set(xlabel=label, ylabel=_WORST)
    band(axes[2], x, arrays["rounds"], 0)
    axes[2].set(xlabel=label, ylabel="Rounds", ylim=(0, None))
    for index, status in enumerate(STATUSES):
        if (found := arrays["status"] == status.encode()).any():
            band(axes[3], x, 100.0 * found, index, status)
    axes[3].set(xlabel=label, ylabel="Share of realizations (%)", ylim=(-3, 103))
    axes[3].legend()


def _draw_distributions(axes: list[Any], result: Result) -> None:
    arrays = {name: values[0] for name, values in result.arrays.items()}
    objective, label = objective_in_db(result.attributes, arrays["objective"])
    _draw_distribution(axes[0], objective)
    # P1 holds the model's worst SINR at the target, to rounding that is not worth an axis.
    for index, (name, values) in enumerate(_worst_sinrs(result.attributes, arrays).items()):
        _draw_distribution(axes[1], values.round(3), index, name)
        axes[1].legend()
    _draw_distribution(axes[2], arrays["rounds"])
    for panel, name in zip(axes, (label, _WORST, "Rounds"), strict=False):
        panel.set(xlabel=name, ylabel="Cumulative share (%)", ylim=(0, 100))
    count_rounds(axes[2])
    axes[2].set_xlabel("Rounds")
    shares = [100 * np.mean(arrays["status"] == status.encode()) for status in STATUSES]
    axes[3].bar_label(axes[3].bar(STATUSES, shares, color=COLOURS[0]), fmt="%.1f")
    axes[3].set(ylabel="Share of realizations (%)", ylim=(0, 108))


def _draw_distribution(axes: Any, values: Array, index: int = 0, label: str = "") -> None:
    values = np.sort(values[np.isfinite(values)])
    if not len(values):
        return
    shown = np.unique(np.linspace(0, len(values) - 1, 2000).astype(int))
    x, share = values[np.append(0, shown)], 100 * np.append(0, shown + 1) / len(values)
    width = 100 * np.sqrt(np.log(2 / 0.05) / (2 * len(values)))  # Dvoretzky-Kiefer-Wolfowitz
    colour, dash = COLOURS[index], curve(index)["linestyle"]
    axes.step(x, share, where="post", color=colour, linestyle=dash, label=label)
    axes.fill_between(x, share - width, share + width, step="post", color=colour, alpha=0.2, lw=0)


def _draw_traces(axes: Any, result: Result) -> None:
    """Draw how far the best feasible point of each round is from the final answer."""
    arrays = result.arrays
    for index, point in enumerate(
        np.unique(np.linspace(0, len(arrays["points"]) - 1, 4).astype(int))
    ):
        trace = held(arrays["trace/feasible"][point], arrays["rounds"][point])
        distance = np.abs(to_db(trace / arrays["objective"][point, :, None]))
        unit = "dB" if result.attributes["axis"] in _AXES else result.attributes["power_unit"]
        label = f"{arrays['points'][point]:g} {unit}".replace("nan dB", "as in the file")
        band(axes, np.arange(trace.shape[1]) + 1.0, distance.T, index, label)
    axes.set_ylabel("Best feasible, off the answer (dB)")
    count_rounds(axes)
    axes.legend()
