"""A sweep: curves with 95% confidence bands."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ...algorithms.outcomes import STATUSES
from ...model.arrays import Array, Reals, to_db
from ..results import Result
from ..summary import mean_interval
from .style import COLOURS, count_rounds, curve, objective_in_db, panels, source_of

_AXES = {"sinr_db": "SINR target (dB)", "snr_db": "Cell-edge SNR (dB)"}


def draw_sweep(result: Result) -> Figure:
    """Draw means against the points, or distributions if there is one point; then any traces."""
    attributes, arrays = result.attributes, result.arrays
    traced = "trace/feasible" in arrays
    figure, axes = panels(3 + traced, 3.4)
    figure.suptitle(
        f"{source_of(attributes)}, {attributes['options']['algorithm']}: "
        f"{arrays['status'].shape[1]:,} realizations, with 95% bands"
    )
    (_draw_means if len(arrays["points"]) > 1 else _draw_distributions)(axes, result)
    if traced:
        _draw_traces(axes[3], result)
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


def _draw_means(axes: list[Any], result: Result) -> None:
    attributes, order = result.attributes, np.argsort(result.arrays["points"])
    arrays = {name: values[order] for name, values in result.arrays.items()}
    x, label = arrays["points"], _AXES.get(attributes["axis"])
    if label is None:
        watts = bool(attributes["power_unit"])
        x, label = to_db(x) + 30 * watts, f"Power a station (dB{'m' * watts})"
    band(axes[0], x, arrays["objective"], 0, scale=lambda v: objective_in_db(attributes, v)[0])
    axes[0].set(xlabel=label, ylabel=objective_in_db(attributes, 1)[1])
    band(axes[1], x, arrays["rounds"], 0)
    axes[1].set(xlabel=label, ylabel="Rounds", ylim=(0, None))
    for index, status in enumerate(STATUSES):
        if (found := arrays["status"] == status.encode()).any():
            band(axes[2], x, 100.0 * found, index, status)
    axes[2].set(xlabel=label, ylabel="Share of realizations (%)", ylim=(-3, 103))
    axes[2].legend()


def _draw_distributions(axes: list[Any], result: Result) -> None:
    arrays = {name: values[0] for name, values in result.arrays.items()}
    objective, label = objective_in_db(result.attributes, arrays["objective"])
    for panel, values, name in ((axes[0], objective, label), (axes[1], arrays["rounds"], "Rounds")):
        values = np.sort(values[np.isfinite(values)])
        panel.set(xlabel=name, ylabel="Cumulative share (%)", ylim=(0, 100))
        if len(values):
            shown = np.unique(np.linspace(0, len(values) - 1, 2000).astype(int))
            x, share = values[np.append(0, shown)], 100 * np.append(0, shown + 1) / len(values)
            width = 100 * np.sqrt(
                np.log(2 / 0.05) / (2 * len(values))
            )  # Dvoretzky-Kiefer-Wolfowitz
            panel.step(x, share, where="post", color=COLOURS[0])
            panel.fill_between(
                x, share - width, share + width, step="post", color=COLOURS[0], alpha=0.2, lw=0
            )
    count_rounds(axes[1])
    axes[1].set_xlabel("Rounds")
    shares = [100 * np.mean(arrays["status"] == status.encode()) for status in STATUSES]
    axes[2].bar_label(axes[2].bar(STATUSES, shares, color=COLOURS[0]), fmt="%.1f")
    axes[2].set(ylabel="Share of realizations (%)", ylim=(0, 108))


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
