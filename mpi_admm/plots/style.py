"""One look for every figure. Curves differ in lightness, dash and marker, so grey prints read."""

import textwrap
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..model.arrays import Reals, to_db
from ..results.writing import replacing

COLOURS = ("#00356b", "#d55e00", "#5aa9dd", "#007a5a", "#e6a800", "#8c4a8c")
SWITCHED_OFF = "The model leaves links out, and measuring what they cost was switched off."
_MEND = "`interference_radius` inf puts every link in the model."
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


def styled() -> Any:
    """Return the context in which figures are drawn and saved."""
    return matplotlib.rc_context(_SETTINGS)


def curve(index: int, points: int = 0) -> dict[str, Any]:
    """Return the look of the ``index``-th curve, with about ten markers on that many points."""
    every = max(points // 10, 1)
    return {
        "color": COLOURS[index], "linestyle": _DASHES[index], "marker": _MARKERS[index],
        "markerfacecolor": "white", "markevery": (index * every // 6, every),
    }  # fmt: skip


def panels(count: int, width: float = 3.6, height: float = 3.0) -> tuple[Figure, list[Any]]:
    """Return a figure with a row of axes."""
    figure = Figure(figsize=(width * count, height), layout="constrained")
    return figure, list(figure.subplots(1, count, squeeze=False)[0])


def headline(figure: Figure, title: str, remark: str, loss: str | None) -> None:
    """Title a figure. Under the title goes a notable ``loss`` to the ignored links, or a remark."""
    text = f"{loss}. {_MEND}" if loss else remark
    lines = textwrap.wrap(text, int(12.5 * figure.get_figwidth()), break_on_hyphens=False)
    width, height = figure.get_size_inches()
    top = 0.3 + 0.17 * len(lines)  # inches
    figure.set_size_inches(width, height + top - 0.3)
    height = figure.get_figheight()
    figure.set_layout_engine("constrained", rect=(0, 0, 1, 1 - top / height))
    figure.text(0.5, 1 - 0.06 / height, title, ha="center", va="top", size=10)
    look: Any = {"color": "#a32000", "weight": "bold"} if loss else {}
    figure.text(0.5, 1 - 0.27 / height, "\n".join(lines), ha="center", va="top", **look)


def count_rounds(axes: Any) -> None:
    """Label the horizontal axis with whole rounds."""
    axes.set_xlabel("Round")
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))


def objective_in_db(attributes: dict[str, Any], values: Any) -> tuple[Reals, str]:
    """Return a result's objective values in decibels, and the label for their axis."""
    with np.errstate(invalid="ignore"):
        decibels = to_db(np.asarray(values, float))
    options = attributes["options"]
    if options["problem"] == "balance":
        return decibels, "Least SINR (dB)"
    if attributes["power_unit"]:
        return decibels + 30, "Sum power (dBm)"
    own_noise = "input" in options or "noise_power" in options
    return decibels, f"Sum power (dB{' re the input unit' if own_noise else ' re noise'})"


def source_of(attributes: dict[str, Any]) -> str:
    """Return the name of a result's network, safe from being read as mathematics."""
    options = attributes["options"]
    name = Path(options.get("network") or options.get("input") or options["sites"]).name
    return name.replace("$", r"\$")


def save(figure: Figure, path: Path) -> None:
    """Write a figure in the format that its name ends in."""
    with replacing(path) as temporary:
        figure.savefig(temporary, format=path.suffix[1:].lower())
