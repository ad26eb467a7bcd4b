"""Curves over many draws: means and distributions, with their 95% confidence bands."""

from typing import Any

import numpy as np

from ..model.arrays import Array, Reals
from ..results.summary import mean_interval
from .style import curve, legend, say_instead

_MOST_STEPS, _SAME = 2000, 1e-6
_CONSTANT = "constant"  # the id of a curve that is told in words


def band(
    axes: Any, x: Array, samples: Any, index: int, label: str = "", scale: Any = None, **look: Any
) -> Reals:
    """Draw the mean of each of ``samples``, with its band, after putting both through ``scale``.

    Returns the means as drawn.
    """
    mean, width = np.array([mean_interval(1.0 * sample) for sample in samples], float).T
    low, high = mean - width, mean + width
    if scale is not None:
        # A band that would reach zero has no end in decibels, and is cut 10 dB under the mean.
        mean, low, high = scale(mean), scale(np.maximum(low, mean / 10)), scale(high)
    look = curve(index, len(x)) | look
    axes.plot(x, mean, label=label, **look)
    axes.fill_between(x, low, high, color=look["color"], alpha=0.15, linewidth=0)
    return mean


def distribution(
    axes: Any, values: Array, index: int, label: str = "", banded: bool = True, **look: Any
) -> None:
    """Draw a CDF, which ends below 100% if some values are NaN. A band needs independent ones."""
    draws, values = len(values), np.sort(values[np.isfinite(values)])
    look = {name: curve(index)[name] for name in ("color", "linestyle")} | look
    axes.set(ylabel="Draws at or below (%)", ylim=(0, 102))
    if not len(values):
        axes.plot([], [], label=label, **look)
        return
    if np.ptp(values) <= _SAME * abs(values).max():
        return constant(axes, f"{label}: " * bool(label) + f"always {values[0] + 0.0:.4g}")
    shown = np.unique(np.linspace(0, len(values) - 1, _MOST_STEPS).astype(int))
    x, share = values[np.append(0, shown)], 100 * np.append(0, shown + 1) / draws
    width = 100 * np.sqrt(np.log(2 / 0.05) / (2 * draws))  # Dvoretzky-Kiefer-Wolfowitz
    low, high = share - width, np.minimum(share + width, 100)
    axes.step(x, share, where="post", label=label, **look)
    if banded:
        axes.fill_between(x, low, high, step="post", color=look["color"], alpha=0.12, linewidth=0)


def constant(axes: Any, words: str) -> None:
    """Tell in the legend of a curve that would be one vertical line."""
    axes.plot([], [], " ", label=words, gid=_CONSTANT)


def explain(axes: Any) -> None:
    """Add the legend, or if every curve is `constant`, say so in place of them all."""
    if not axes.lines or any(line.get_gid() != _CONSTANT for line in axes.lines):
        return legend(axes)
    say_instead(axes, "\n".join(line.get_label() for line in axes.lines))
    axes.set(xticks=[], ylabel="")
    for line in axes.lines:
        line.remove()


def held(trace: Reals, rounds: Array) -> Reals:
    """Continue each draw's trace (R, rounds) with its last value, once it has stopped."""
    last = np.minimum(np.arange(trace.shape[1]), rounds[:, None] - 1)
    return np.take_along_axis(trace, last, axis=1)
