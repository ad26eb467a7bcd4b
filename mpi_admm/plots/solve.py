"""A solve: its convergence between the bounds, and a map of the network."""

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from ..engine.ignored import loss_in_words, noted_loss
from ..model.arrays import Indices, Reals, to_db
from ..results.file import Result
from .style import COLOURS, SWITCHED_OFF, count_rounds, curve, headline, objective_in_db, source_of


def draw_solve(result: Result) -> Figure:
    """Draw the objective and the proved gap by round, beside the map."""
    attributes, arrays = result.attributes, result.arrays
    figure = Figure(figsize=(9.5, 5.2), layout="constrained")
    axes = figure.subplot_mosaic("am\nbm", width_ratios=(1, 1.3), height_ratios=(1.5, 1))
    options = attributes["options"]
    remark, loss = _worst_user(result)
    title = f"{source_of(attributes)}, {options['algorithm']}: {attributes['status']}"
    headline(figure, title + ", but only in the model" * bool(loss), remark, loss)
    rounds = np.arange(len(arrays["trace/objective"])) + 1
    side = "Lower" if options["problem"] == "power" else "Upper"
    names = {"feasible": "Best feasible", "bound": f"{side} bound", "objective": "Iterate"}
    for index, (name, label) in enumerate(names.items()):
        values, unit = objective_in_db(attributes, arrays[f"trace/{name}"])
        if np.isfinite(values).any():
            axes["a"].plot(rounds, values, label=label, **curve(index, len(rounds)))
    axes["a"].set_ylabel(unit)
    if axes["a"].lines:
        axes["a"].legend()

    feasible, bound = arrays["trace/feasible"], arrays["trace/bound"]
    gap = np.abs(feasible - bound) / np.minimum(feasible, bound)
    axes["b"].sharex(axes["a"])
    axes["b"].set_ylabel("Proved relative gap")
    if (gap > 0).any():
        axes["b"].semilogy(rounds, gap, **curve(0, len(rounds)))
        if options["tolerance"]:
            axes["b"].axhline(options["tolerance"], color="0.3", ls=":", label="Tolerance")
            axes["b"].legend()
    else:
        axes["b"].set_yticks([])
        axes["b"].text(0.5, 0.5, "No gap was proved", ha="center", transform=axes["b"].transAxes)
    count_rounds(axes["b"])
    _draw_network(axes["m"], result)
    return figure


def _worst_user(result: Result) -> tuple[str, str | None]:
    """Return what the worst user gets, and the loss to the ignored links if that is notable."""
    attributes, users = result.attributes, len(result.arrays["serving"])
    worst = attributes["worst_sinr"], attributes["worst_sinr_all_links"]
    model, true = to_db(worst)
    if np.isnan(model):
        return "", None
    if np.isnan(true):
        off = attributes["options"].get("all_links") is False
        why = SWITCHED_OFF if off else "It leaves links out; solve again to see what they cost."
        return f"The worst user gets {model:.2f} dB in the model. {why}", None
    measured = int(attributes.get("all_links_users") or users)
    whom = "user" if measured == users else f"of a sample of {measured} users (of {users:,})"
    # The note also knows the users' goals. A file from an earlier release has none.
    loss = noted_loss(attributes["notes"])
    if loss is None and (words := loss_in_words(worst, worst, "target", measured, users)):
        loss = words.removesuffix(".")
    return f"With all links counted, the worst {whom} gets {true:.2f} dB.", loss


def draw_map(
    axes: Any, stations: Reals, users: Reals, serving: Indices, links: Indices, shade: Any = "k"
) -> Any:
    """Draw stations, users and links (M, 2); return the stations' markers, in ``shade``."""
    size = float(np.clip(600 / len(stations) ** 0.6, 6, 80))
    for label, ends, colour, dash in (
        ("Service", (stations[serving], users), "0.45", "-"),
        ("Interference", (stations[links[:, 0]], users[links[:, 1]]), COLOURS[1], "--"),
    ):
        segments, width = list(np.stack(ends, axis=1)), 0.3 + size / 160
        axes.add_collection(LineCollection(segments, color=colour, ls=dash, lw=width, label=label))
    axes.scatter(*users.T, s=size / 5, color=COLOURS[0], linewidths=0, label="User", zorder=3)
    axes.set_aspect("equal", adjustable="datalim")
    return axes.scatter(
        *stations.T,
        s=size,
        c=shade,
        marker="^",
        edgecolors="k",
        linewidths=0.5,
        label="Station",
        zorder=4,
    )


def _draw_network(axes: Any, result: Result) -> None:
    attributes, arrays = result.attributes, result.arrays
    serving = arrays["serving"]
    if "sites/stations" in arrays:
        stations, users = arrays["sites/stations"], arrays["sites/users"]
        axes.set(
            xlabel=f"x ({attributes['length_unit']})", ylabel=f"y ({attributes['length_unit']})"
        )
    else:
        stations, users = _schematic(len(arrays["power"]), serving)
        axes.set(xticks=[], yticks=[], xlabel="Schematic: the input has no positions")
    as_power = attributes | {"options": attributes["options"] | {"problem": "power"}}
    power, label = objective_in_db(as_power, arrays["power"])
    lit = np.isfinite(power)
    shade = np.where(lit, power, power[lit].min()) if lit.any() else "k"
    markers = draw_map(axes, stations, users, serving, arrays["links"].reshape(-1, 2), shade)
    if lit.any():
        axes.figure.colorbar(markers, label=label.replace("Sum", "Station"), shrink=0.7)
    if len(conflict := arrays["conflict"]):
        axes.scatter(*users[conflict].T, s=70, marker="x", color="k", label="In conflict", zorder=5)
    axes.legend(
        loc="lower center", bbox_to_anchor=(0.5, 1), ncols=5, frameon=False, handlelength=1.5
    )


def _schematic(count: int, serving: Indices) -> tuple[Reals, Reals]:
    """Put the stations on a circle, and each one's users on a small circle around it."""
    stations = np.exp(2j * np.pi * np.arange(count) / count)
    served, place = np.bincount(serving), np.empty(len(serving))
    place[np.argsort(serving, kind="stable")] = np.concatenate([np.arange(k) for k in served])
    turn = np.exp(2j * np.pi * (place + 0.3) / served[serving])
    users = stations[serving] * (1 + min(0.45, 2 / count) * turn)
    return stations.view(float).reshape(-1, 2), users.view(float).reshape(-1, 2)
