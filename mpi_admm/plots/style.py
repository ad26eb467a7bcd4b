"""One look for every figure. Curves differ in lightness, dash and marker, so grey prints read."""

import textwrap
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..results.writing import replacing

COLOURS = ("#00356b", "#d55e00", "#5aa9dd", "#007a5a", "#e6a800", "#8c4a8c")
COLUMN = 3.5, 2.7  # inches, for one column of a journal
ALARM = "#a32000"
_DASHES = ("-", "--", "-.", ":", (0, (5, 1.5, 1, 1.5, 1, 1.5)), (0, (8, 2)))
_MARKERS = "os^DvX"
_SETTINGS: Any = {
    "font.size": 9,
    "axes.titlesize": 9,
    "figure.titlesize": 10,
    "legend.fontsize": 8,
    "legend.edgecolor": "0.85",
    "legend.framealpha": 0.95,
    "legend.handlelength": 3.0,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "0.9",
    "lines.linewidth": 1.3,
    "lines.markersize": 4,
    "pdf.fonttype": 42,
    "savefig.dpi": 150,
}


class Sheet(NamedTuple):
    """The panels that some results have, and how they make up the whole picture."""

    panels: dict[str, Callable[[Any], None]]  # by name; each draws on the axes that it is given
    rows: list[list[str]]
    inches: tuple[float, float]
    ratios: dict[str, Any]  # of the rows' heights and the columns' widths


def styled(own: bool = True) -> Any:
    """Return the context for drawing and saving, in our ``own`` look or in a caller's."""
    return matplotlib.rc_context(_SETTINGS if own else {})


def curve(index: int, points: int = 0) -> dict[str, Any]:
    """Return the look of the ``index``-th curve, with about ten markers on that many points."""
    every, (lap, place) = max(points // 10, 1), divmod(index, len(COLOURS))
    return {
        "color": COLOURS[place],
        "linestyle": _DASHES[(place + lap) % len(_DASHES)],
        "marker": _MARKERS[(place + 2 * lap) % len(_MARKERS)],
        "markerfacecolor": "white",
        "markevery": (place * every // 6, every),
    }


def headline(figure: Figure, title: str, remarks: list[str], warnings: list[str]) -> None:
    """Make room above the axes for a title, the warnings and the remarks."""
    width, height = figure.get_size_inches()
    blocks: list[tuple[list[str], dict[str, Any]]] = [
        ([title], {"size": 11}),
        (warnings, {"size": 9, "color": ALARM, "weight": "bold"}),
        (remarks, {"size": 9}),
    ]
    wrapped = [
        (_even_lines(text, int(112 * width / look["size"])), look)
        for texts, look in blocks
        for text in texts
    ]
    tops = 0.08 + np.cumsum([0, *(len(lines) * look["size"] / 54 for lines, look in wrapped)])
    total = height + tops[-1]  # inches
    figure.set_size_inches(width, total)
    figure.set_layout_engine("constrained", rect=(0, 0, 1, height / total))
    for top, (lines, look) in zip(tops, wrapped, strict=False):
        figure.text(0.5, 1 - top / total, "\n".join(lines), ha="center", va="top", **look)


def _even_lines(text: str, most: int) -> list[str]:
    """Wrap text in lines of about the same length, none over ``most`` characters."""
    count = max(-(-len(text) // most), 1)
    return textwrap.wrap(text, min(most, len(text) // count + 12), break_on_hyphens=False)


def legend(axes: Any) -> None:
    """Add a legend, if any curve has a label. In a figure of our own, `settle` then moves it."""
    if axes.get_legend_handles_labels()[0]:
        axes.legend(handlelength=2.4)


def legend_above(axes: Any) -> None:
    """Add a legend that covers no data, in as many columns as fit."""
    if labels := axes.get_legend_handles_labels()[1]:
        inches = axes.figure.get_size_inches()[0] * axes.get_position().width
        columns = max(int(inches / (0.5 + 0.058 * max(map(len, labels)))), 1)
        look = {"frameon": False, "handlelength": 2.2, "columnspacing": 1.0, "borderaxespad": 0.1}
        axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=columns, **look)


def say_instead(axes: Any, text: str) -> None:
    """Fill axes that have no curve with the reason."""
    axes.set_yticks([])
    axes.grid(False)
    words = "\n".join(textwrap.fill(line, 44) for line in text.splitlines())
    axes.text(0.5, 0.5, words, ha="center", va="center", transform=axes.transAxes)


def count_rounds(axes: Any, label: str = "Round") -> None:
    """Label the horizontal axis with whole numbers."""
    axes.set_xlabel(label)
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))


def save(figure: Figure, path: Path) -> None:
    """Write a figure in the format that its name ends in."""
    dots = 300 if figure.get_figwidth() <= COLUMN[0] else None
    with replacing(path) as temporary:
        figure.savefig(temporary, format=path.suffix[1:].lower(), dpi=dots)
