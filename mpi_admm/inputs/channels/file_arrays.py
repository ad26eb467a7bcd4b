"""The arrays that a file holds beside its channels, cut down to what ``select`` has chosen."""

import difflib
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError
from ...formulations import EXTRAS
from ...formulations.probes import CHANNELS as PROBE_CHANNELS
from ...model import checks
from ...model.arrays import Array, Indices
from ...model.network import Sizes
from ...problems.checking import SPECS
from ..containers import UnreadableError, reading
from .axes import Axes
from .channel_file import ChannelFile
from .selection import listed
from .variables import PROBLEM_ARRAYS, find, plain, read_small

_SLAB = 1 << 22  # marks of a mask that are read at once
_MASKS = ("interferes", "clusters")
# Files use the other names for other things too, such as a count of scattering clusters.
_OURS_ALONE: tuple[str, ...] = (
    "serving",
    "noise_power",
    "interferes",
    "sinr_target_db",
    "max_power",
    "priorities",
)
_OURS_ALONE += tuple(spec.name for extra in EXTRAS for spec in extra.arrays)


def read_arrays(channels: ChannelFile, replaced: set[str], notes: list[str]) -> dict[str, Any]:
    """Return the problem's arrays that the file has, for all its users and stations."""
    arrays = {}
    for name in (name for name in PROBLEM_ARRAYS if name not in replaced):
        try:
            with reading(channels.path):
                value = _read(channels, name)
        except InputError as error:
            if name in _OURS_ALONE or isinstance(error, UnreadableError):
                raise
            notes.append(f"{name} in {channels.path} is not used, since it does not fit. {error}")
        else:
            if value is not None:
                arrays[name] = value
    return arrays


def _read(channels: ChannelFile, name: str) -> Array | None:
    container, whole = channels.opened.container, channels.axes.whole
    found = find(container, name, channels.path)
    if not found or 0 in container.arrays[found].shape:  # MATLAB's [] is "none"
        return None
    most = whole.stations * max(whole.users, whole.antennas)
    most *= whole.realizations
    value = read_small(container, found, most, channels.path)
    # Ours with its axes swapped is meant to be used, and so is refused later.
    if name == "clusters" and value.shape == (whole.users, whole.stations):
        checks.link_mask(value.T, whole.stations, whole.users, name=name)
    elif name == "clusters":
        checks.link_mask(value, whole.stations, whole.users, whole.realizations, name)
    elif name == PROBE_CHANNELS.name:  # under the convention of the users' channels
        value = checks.numeric(name, value, "iufc")
        return value.conj() if channels.opened.convention == "Hw" else value
    elif name not in _OURS_ALONE:
        shape, full = checks.numeric(name, value).shape, SPECS[name].shape(_sizes(whole))
        if len(full) < 2 or shape not in (full[::-1], full[:1], (1, full[0])):
            # A wrong value is refused later.
            SPECS[name].of_draws(np.ones(shape), _sizes(whole), whole.realizations)
    return value


def listeners(channels: ChannelFile, every_link: bool) -> Indices | None:
    """Count the users that hear each station (N,) in little memory, if the file makes that easy."""
    container, axes = channels.opened.container, channels.axes
    if every_link or not (found := find(container, "interferes", channels.path)):
        return np.full(axes.stations, axes.users)
    mask, step = container.arrays[found], max(1, _SLAB // axes.users)
    if axes.chosen or mask.shape != (axes.stations, axes.users):
        return None
    with reading(channels.path):
        slabs = (mask.read(np.s_[n : n + step, :]) for n in range(0, axes.stations, step))
        return np.concatenate([(checks.numeric("interferes", x) != 0).sum(axis=1) for x in slabs])


def selected(name: str, value: Any, axes: Axes) -> Any:
    """Return the part of one of the file's arrays that goes with the chosen channels."""
    whole = axes.whole
    if whole is axes or name == "serving":
        return value
    stations, users = listed(axes.chosen_stations), axes.file_users
    if name in _MASKS:
        mask = checks.link_mask(value, whole.stations, whole.users, whole.realizations, name)
        if mask.ndim == 3:
            mask = mask[axes.file_draws(range(axes.realizations))]
        return mask[..., stations, :][..., users]
    spec, array = SPECS[name], checks.numeric(name, value, "biufc")
    # Only the chosen values must be sound, so it is their places that are checked here.
    numbers = np.arange(1.0, array.size + 1).reshape(array.shape)
    places = replace(spec, unit="ratio").of_draws(numbers, _sizes(whole), whole.realizations)
    values = array.ravel()[places.real.astype(np.int64) - 1]
    if spec.differs(values):
        values = values[axes.file_draws(range(axes.realizations))]
    chosen = {"station": stations, "user": users, "antenna": listed(axes.chosen_antennas)}
    for place, axis in enumerate(spec.axes):
        if axis in chosen:
            values = values.take(chosen[axis], place - len(spec.axes))
    return values


def _sizes(axes: Axes) -> Sizes:
    return Sizes(axes.stations, axes.users, axes.antennas)


def among_chosen(serving: Indices, axes: Axes) -> Indices:
    """Renumber the chosen users' stations, from the file's numbers to those of the selection."""
    stations = listed(axes.chosen_stations)
    order = stations.argsort()
    places = order[np.searchsorted(stations, serving, sorter=order).clip(max=len(order) - 1)]
    if (lost := stations[places] != serving).any():
        user = int(lost.argmax()) % serving.shape[-1]
        raise InputError(
            f"`select` leaves out station {serving[lost][0]}, which serves user "
            f"{axes.file_users[user]} (counting from 0 in the file). Select that station too, "
            "leave its users out, or give `serving`."
        )
    return places


def near_misses(names: list[str], arrays: dict[str, Any], path: Path) -> list[str]:
    """Point out arrays that are not used but look as if they were meant to be."""
    absent = {plain(name): name for name in PROBLEM_ARRAYS if name not in arrays}
    used, notes = {plain(name) for name in (*PROBLEM_ARRAYS, "user_antennas")}, []
    for name in names[:200]:
        key = plain(name.rpartition("/")[2])
        if key not in used and (close := difflib.get_close_matches(key, absent, 1, 0.65)):
            notes.append(f"{name} in {path} is not used. Rename it if it is {absent[close[0]]}.")
    return notes
