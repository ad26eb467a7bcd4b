"""A whole picture of one or more results, or their main curves on a caller's axes."""

from collections.abc import Callable
from typing import Any, cast

import numpy as np
from matplotlib.figure import Figure

from ..errors import InputError
from ..formulations import ARRAYS, LIMITS
from ..model.network import Sizes
from ..results.file import Result
from ..words import counted, one_of
from .all_links import caption, loss_in_brief, mend
from .labels import shared_name
from .placing import settle, untangle
from .solve import cost_in_words, draw_rounds, solve_sheet
from .style import COLUMN, Sheet, headline
from .sweep import draw_objective, sweep_sheet
from .text import literal
from .units import objective_name, points_in_db


def check_arrays(result: Result) -> None:
    """Raise KeyError or ValueError if an array that the picture needs is missing or misshapen."""
    arrays = result.arrays
    if result.attributes["kind"] == "solve":
        groups = [
            [arrays[f"trace/{name}"].shape for name in ("objective", "feasible", "bound")],
            [arrays["serving"].shape, arrays["sinr"].shape[:1], arrays["beamformers"].shape[:1]],
            [arrays["links"].shape[1:] if arrays["links"].size else (2,), (2,)],
        ]
        beams = arrays["beamformers"].shape
        sizes = Sizes(len(arrays["power"]), beams[0], beams[-1])
        shapes = {
            name: spec.shape(sizes) for name, spec in ARRAYS.items() if "probe" not in spec.axes
        }
        shapes |= {limit.prices: limit.array.shape(sizes) for limit in LIMITS}
        groups += [[arrays[name].shape, shape] for name, shape in shapes.items() if name in arrays]
        members = beams[1 + ("combiners" in arrays) : -1]
        groups.append([arrays.get("clusters", arrays["serving"]).shape, (beams[0], *members)])
    else:
        names = ("status", "objective", "rounds", "worst_sinr", "worst_sinr_all_links")
        groups = [
            [arrays[name].shape for name in names],
            [arrays["points"].shape, arrays["status"].shape[:-1]],
        ]
    if any(len(set(shapes)) > 1 for shapes in groups):
        raise ValueError("the shapes of its arrays disagree")


def check_alike(results: list[Result], names: list[str]) -> None:
    """Refuse results that cannot share axes. The message calls them by their ``names``."""
    traits = [_kind, _problem, _unit]
    if any(len(result.arrays.get("points", ())) > 1 for result in results):
        traits.append(_axis)
    for trait in traits:
        for result, name in zip(results, names, strict=True):
            if trait(result) != trait(results[0]):
                raise InputError(
                    f"{names[0]} {trait(results[0])}, but {name} {trait(result)}, so they cannot "
                    "share axes. Plot them separately."
                )


def draw_figure(
    figure: Figure, results: list[Result], labels: list[str], wording: Callable[[str], str]
) -> None:
    """Fill an empty figure. ``wording`` translates the keywords in our own sentences."""
    solves = results[0].attributes["kind"] == "solve"
    captions = list(map(caption, results))
    prefixes = [f"{label}: " * (len(results) > 1) for label in labels]
    remarks = [
        who + each.remark for who, each in zip(prefixes, captions, strict=True) if each.remark
    ]
    losses = [
        f"{who}{literal(each.loss)}."
        for who, each in zip(prefixes, captions, strict=True)
        if each.loss
    ]
    if losses:
        losses.append(wording(mend(results)))
    title = f"{results[0].objective.sense} {objective_name(results)}"
    if name := shared_name(results):
        title += f" ({literal(name)})"
    if not solves:
        shapes = sorted({result.arrays["status"].shape for result in results})
        title += f": {' or '.join(_draws_in_words(*shape) for shape in shapes)}"
        remarks.append("A draw is one set of channels. Shaded bands are 95% confidence intervals.")
    elif len(results) == 1:
        title += f": {literal(results[0].attributes['status'])}" + ", but only in the model" * bool(
            losses
        )
        remarks.append(f"It took {cost_in_words(results[0])}.")
    sheet = _sheet(results, labels)
    figure.set_size_inches(sheet.inches)
    for name, axes in figure.subplot_mosaic(cast(Any, sheet.rows), **sheet.ratios).items():
        sheet.panels[name](axes)
    settle(figure)
    headline(figure, title, remarks, losses)
    _finish(figure, 9)


def draw_panel(place: Any, results: list[Result], labels: list[str], name: str) -> None:
    """Draw one panel: on some axes, or alone on an empty figure as wide as a journal's column."""
    panels = _sheet(results, _with_losses(results, labels)).panels
    if name not in panels:
        raise InputError(f"`panel` is {name!r}, which this result has not. Give {one_of(panels)}.")
    if not isinstance(place, Figure):
        return panels[name](place)
    place.set(
        size_inches=(COLUMN[0], COLUMN[1] + 0.4 * (name == "map")), layout_engine="constrained"
    )
    panels[name](axes := place.subplots())
    axes.set_title("")  # that is the caption's place
    if len(results) == 1 and (loss := loss_in_brief(results[0])):
        axes.set_title(loss.strip("\n()").capitalize().replace(" db", " dB"), size=8)
    settle(place)
    _finish(place, 8)


def draw_main_curves(axes: Any, results: list[Result], labels: list[str]) -> None:
    """Draw on a caller's axes, in looks that follow those of the curves already there."""
    labels = [a + loss_in_brief(b) for a, b in zip(labels, results, strict=True)]
    draw = draw_rounds if results[0].attributes["kind"] == "solve" else draw_objective
    draw(axes, results, labels, len({str(line.get_color()) for line in axes.lines}))


def _sheet(results: list[Result], labels: list[str]) -> Sheet:
    return (solve_sheet if results[0].attributes["kind"] == "solve" else sweep_sheet)(
        results, labels
    )


def _with_losses(results: list[Result], labels: list[str]) -> list[str]:
    several = len(results) > 1
    return [a + loss_in_brief(b) * several for a, b in zip(labels, results, strict=True)]


def _draws_in_words(points: int, draws: int) -> str:
    each = f", {draws:,} at each of {points} points" * (points > 1)
    return counted(points * draws, "draw") + each


def _finish(figure: Figure, size: int) -> None:
    for axes in figure.axes:  # ticks are made when the figure is shown, outside this style
        axes.tick_params(which="both", labelsize=size, grid_color="0.9")
    untangle(figure)


def _kind(result: Result) -> str:
    return "is a solve of one draw" if result.attributes["kind"] == "solve" else "has many draws"


def _problem(result: Result) -> str:
    objective = result.objective
    noun = objective.in_words(False, result.attributes["options"])
    return f"is of the {noun}" + f" ({objective.symbol})" * (not objective.of_rates)


def _unit(result: Result) -> str:
    if not result.objective.counts_power and result.attributes.get("axis") != "max_power":
        return "has no power on an axis"
    return "has powers in watts" if result.attributes["power_unit"] else "has powers with no unit"


def _axis(result: Result) -> str:
    points, name, _ = points_in_db(result)
    return f"has no {name} to place it by" if np.isnan(points).any() else f"is placed by its {name}"
