"""The panel of a solve's limits: how full each is, or how much of an infeasibility it explains."""

from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator, PercentFormatter

from ..model.arrays import Reals
from ..results.file import Result
from ..results.loads import FULL, charges, limits_in, loads
from .style import ALARM, COLOURS, legend, say_instead

_MOST_BARS = 200
_WIDTH = 0.84  # of a station's place on the axis


def has_limits(result: Result) -> bool:
    """Whether a solve kept limits to draw."""
    return bool(limits_in(result.arrays))


def draw_loads(axes: Any, result: Result) -> None:
    """Draw a wide bar for each station's budget, and within it a narrow one for each antenna."""
    status, stations = result.attributes["status"], len(result.arrays["power"])
    answered = status in ("optimal", "feasible")
    shares = loads(result.arrays) if answered else charges(result.arrays)
    if status == "unsolved" or not shares:
        axes.set_xticks([])
        say_instead(axes, "There are no beams to hold against the limits.")
        return
    for limit, share in shares.items():
        label = limit.label + f": {np.sum(share >= FULL):,} of {share.size:,} bind" * answered
        _draw_shares(axes, share, stations, label)
    if answered:
        axes.axhline(1, color=ALARM, ls="--", lw=1, label="Limit")
        axes.set(ylabel="Share of the limit used", ylim=(0, 1.08))
    else:
        axes.set(ylabel="Share in the proof", ylim=(0, None))
    order = ", and its antennas in order" * any(share.ndim == 2 for share in shares.values())
    axes.set(xlabel=f"Station{order}", xlim=(-0.55, stations - 0.45))
    axes.xaxis.set_major_locator(MaxNLocator(20, integer=True, min_n_ticks=1))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.grid(False, axis="x")
    legend(axes)


def _draw_shares(axes: Any, shares: Reals, stations: int, label: str) -> None:
    """Draw (N,) or (N, T) shares as bars, or as dots if they are many; the network's as a line."""
    colour, count = COLOURS[(1, 2, 0)[shares.ndim]], max(shares.size // stations, 1)
    places = np.arange(stations)[:, None] + _WIDTH * ((np.arange(count) + 0.5) / count - 0.5)
    if not shares.ndim:
        axes.axhline(shares, color=colour, lw=2.5, label=label)
    elif shares.size > _MOST_BARS:
        axes.plot(places.ravel(), shares.ravel(), ".", ms=2.5, color=colour, label=label)
    else:
        width = _WIDTH / count * (1 if shares.ndim == 1 else 0.6)
        axes.bar(places.ravel(), shares.ravel(), width, color=colour, label=label)
