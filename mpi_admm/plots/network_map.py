"""The map of a solve: who sends how much, who is worst off, and who is in conflict."""

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.patheffects import withStroke

from ..model.arrays import Indices, Reals, to_db
from ..model.receivers import joint_sinr
from ..results.file import Result
from ..results.loads import sent_powers
from .placing import MOVABLE
from .style import ALARM, COLOURS, legend
from .text import literal
from .units import is_weighted, power_in_db

# The most of each that a reader can still tell apart.
_MOST_LINKS, _MOST_USERS, _MOST_POWERS, _MOST_NUMBERS = 40, 400, 19, 61
_MOST_SHARES, _LONGEST_NAME = 2000, 24
_NO_LINKS = np.empty((0, 2), np.int64)


def draw_map(
    axes: Any, stations: Reals, users: Reals, serving: Indices, links: Indices, shade: Any = "k"
) -> Any:
    """Draw stations, users and links (M, 2); return the stations' markers, in ``shade``.

    An empty ``serving`` draws no lines of service.
    """
    size = float(np.clip(500 / len(stations) ** 0.5, 6, 130))
    for label, ends, colour, dash in (
        ("Service", (stations[serving], users), "0.55", "-"),
        ("Interference", (stations[links[:, 0]], users[links[:, 1]]), COLOURS[1], "--"),
    ):
        if len(ends[0]) and (segments := list(np.stack(ends, axis=1))):
            axes.add_collection(
                LineCollection(segments, color=colour, ls=dash, lw=0.7, label=label)
            )
    if len(users):
        axes.scatter(*users.T, s=size / 8, color=COLOURS[0], linewidths=0, label="User", zorder=3)
    axes.set_aspect("equal", adjustable="datalim")
    look = {"marker": "^", "edgecolors": "k", "linewidths": 0.5}
    if len(stations) > _MOST_USERS / 3:
        look, size = {"marker": "o", "linewidths": 0}, min(45_000 / len(stations), 130)
    return axes.scatter(*stations.T, s=size, c=shade, label="Station", zorder=4, **look)


def draw_network(axes: Any, result: Result) -> None:
    """Draw as much of a solve's network as can be read."""
    arrays = result.arrays
    serving, links = arrays["serving"], arrays["links"].reshape(-1, 2)
    if (clusters := arrays.get("clusters")) is not None:
        links = links[(clusters[links[:, 1]] != links[:, :1]).all(axis=1)]
    if "sites/stations" in arrays:
        stations, users = arrays["sites/stations"], arrays["sites/users"]
        unit = literal(result.attributes["length_unit"].replace("$d_0$", "reference distances"))
        axes.set(xlabel=f"x ({unit})", ylabel=f"y ({unit})")
    else:
        stations, users = _schematic(len(arrays["power"]), serving)
        if clusters is not None:
            users = _among_clusters(stations, users, clusters)
        axes.set(xticks=[], yticks=[], xlabel="A schematic, since the input has no positions")
    power, unit = power_in_db(result, arrays["power"])
    lit = np.isfinite(power)
    shown = slice(None if len(users) <= _MOST_USERS else 0)
    shares = 0 if clusters is None else int((clusters >= 0).sum())
    if 0 < shares <= _MOST_SHARES and len(users) <= _MOST_USERS:
        _draw_clusters(axes, stations, users, result)
    markers = draw_map(
        axes,
        stations,
        users[shown],
        serving[shown if clusters is None else slice(0)],
        links if len(links) <= _MOST_LINKS else _NO_LINKS,
        np.where(lit, power, power[lit].min()) if lit.any() else "0.8",
    )
    if lit.any():
        if np.ptp(power[lit]) < 1:  # or rounding would fill the whole scale
            markers.set_clim(power[lit].mean() - 1, power[lit].mean() + 1)
        scale = axes.inset_axes((1.02, 0.15, 0.03, 0.7))
        axes.figure.colorbar(markers, cax=scale, label=f"Station's power ({unit})")
    names = result.attributes.get("names") or [""] * len(stations)
    _name_stations(axes, stations, names, power, unit.split()[0])
    _mark_users(axes, result, users)
    omitted = [
        f"{count:,} {name}"
        for name, count, most in (
            ("users", len(users), _MOST_USERS),
            ("links of service", shares, _MOST_SHARES),
            ("interference links", len(links), _MOST_LINKS),
        )
        if count > most
    ]
    title = f"{'Users' if any(names) else 'Stations and users'} count from 0"
    if lit.any() and len(stations) > _MOST_POWERS:
        top = int(np.nanargmax(power))
        title += f". Station {_name(names, top)} sends most: {power[top]:.1f} {unit.split()[0]}"
    axes.set_title(title + f"\nToo many to draw: {', '.join(omitted)}" * bool(omitted))
    axes.grid(False)
    axes.margins(0.08 if clusters is None else 0.12)
    legend(axes)


def _draw_clusters(axes: Any, stations: Reals, users: Reals, result: Result) -> None:
    """Join each user to all its stations, the more boldly the more of its beam they send."""
    clusters, sent = result.arrays["clusters"], sent_powers(result.arrays).sum(axis=2)
    user, place = np.nonzero(clusters >= 0)
    label, share = "Cluster", np.full(len(user), 0.2)
    if (sent.sum(axis=1) > 0).all():
        label, share = "Cluster, by share of beam", sent[user, place] / sent.sum(axis=1)[user]
    segments = list(np.stack([stations[clusters[user, place]], users[user]], axis=1))
    colours = [(0.2, 0.2, 0.2, 0.2 + 0.65 * each**0.5) for each in share.tolist()]
    axes.add_collection(LineCollection(segments, colors=colours, lw=0.3 + 1.9 * share))
    axes.plot([], [], color="0.4", label=label)


def _among_clusters(stations: Reals, users: Reals, clusters: Indices) -> Reals:
    """Move a schematic's users towards the middle of their clusters."""
    member = clusters >= 0
    sizes = member.sum(axis=1, keepdims=True)
    middle = (stations[clusters] * member[:, :, None]).sum(axis=1) / sizes
    _, cluster = np.unique(clusters, axis=0, return_inverse=True)
    served, place = np.bincount(cluster := cluster.ravel()), np.empty(len(clusters))
    place[np.argsort(cluster, kind="stable")] = np.concatenate([np.arange(k) for k in served])
    turn = np.exp(2j * np.pi * (place + 0.3) / served[cluster]).view(float).reshape(-1, 2)
    return np.where(sizes > 1, 0.85 * middle + max(0.15, 0.5 / len(served)) * turn, users)


def _write(axes: Any, text: str, place: Reals, colour: str = "k") -> None:
    axes.annotate(
        text,
        tuple(place),
        (0, 12),
        textcoords="offset points",
        ha="center",
        va="center",
        size=8,
        color=colour,
        path_effects=[withStroke(linewidth=2.5, foreground="white")],
        zorder=6,
        gid=MOVABLE,
        in_layout=False,
    )


def _name(names: list[str], station: int) -> str:
    name = names[station]
    return literal(name[:_LONGEST_NAME] + "..." * (len(name) > _LONGEST_NAME)) or str(station)


def _name_stations(axes: Any, stations: Reals, names: list[str], power: Reals, unit: str) -> None:
    """Give a few stations their names and powers, more their names, and of many the top one."""
    answered = np.isfinite(power).any()
    if len(stations) > _MOST_NUMBERS:
        if answered:
            top = int(np.nanargmax(power))
            _write(axes, _name(names, top), stations[top])
        return
    for station, (place, level) in enumerate(zip(stations, power, strict=True)):
        text = _name(names, station)
        if answered and len(stations) <= _MOST_POWERS:
            text += f": {level:.1f} {unit}" if np.isfinite(level) else ": off"
        _write(axes, text, place)


def _mark_users(axes: Any, result: Result, users: Reals) -> None:
    """Mark the users in conflict, or the worst one; where all get the same, the costliest one."""
    conflict, streams = result.arrays["conflict"], result.arrays["sinr"].reshape(len(users), -1)
    sinr = to_db(joint_sinr(streams))
    if len(conflict):
        label = f"In conflict ({len(conflict):,})"
        axes.scatter(*users[conflict].T, s=45, marker="x", color=ALARM, label=label, zorder=5)
        for user in conflict if len(conflict) <= _MOST_POWERS else ():
            _write(axes, f"user {user}", users[user], ALARM)
    elif np.isfinite(sinr).all():
        if np.ptp(sinr) > 0.01:
            user = int(sinr.argmin())
            label = f"Least SINR in the model: user {user}, {sinr[user]:.1f} dB"
            if streams.shape[1] > 1:
                label = f"Least rate: user {user}, {result.arrays['rates'][user]:.2f} bit/s/Hz"
        else:
            beams = sent_powers(result.arrays).sum(axis=(1, 2))
            user = int(beams.argmax())
            whole = (
                "the sum power"
                if result.objective.is_power and not is_weighted(result)
                else "all power sent"
            )
            label = f"Costliest: user {user} takes {beams[user] / beams.sum():.1%} of {whole}"
        axes.scatter(*users[user], s=130, fc="none", ec=ALARM, lw=1.5, label=label, zorder=5)


def _schematic(count: int, serving: Indices) -> tuple[Reals, Reals]:
    """Put the stations on a circle, and each one's users on a small circle around it."""
    stations = np.exp(2j * np.pi * np.arange(count) / count)
    served, place = np.bincount(serving), np.empty(len(serving))
    place[np.argsort(serving, kind="stable")] = np.concatenate([np.arange(k) for k in served])
    turn = np.exp(2j * np.pi * (place + 0.3) / served[serving])
    users = stations[serving] * (1 + min(0.45, 2 / count) * turn)
    return stations.view(float).reshape(-1, 2), users.view(float).reshape(-1, 2)
