"""A file of channels, with whatever else it holds or the user adds, checked into a ``Network``."""

import difflib
import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..model import checks
from ..model.arrays import Flags, Indices, Reals, from_db
from ..model.clusters import check_serving, cluster_mask, mask_of
from ..model.held import linked
from ..model.limits import check_size
from ..model.network import Network
from ..model.problem import strongest_note
from ..model.problem_arrays import checked_goals, checked_limits
from .channel_file import ChannelFile, Description
from .clusters import check_fits, moved_note, strongest
from .containers import Container, reading
from .variables import PROBLEM_ARRAYS, find, plain, read_small

_PIECE = 1 << 19  # channel coefficients that are read at once


@dataclass(frozen=True)
class Loaded:
    """A network that came from the user's files."""

    network: Network
    notes: list[str]  # what was assumed
    digest: str  # of the data, so that a sweep can tell when a file has changed
    held: frozenset[str] = frozenset()  # the arrays that the file or the user gave
    sinr_target_db: Reals | None = None  # (L,) the file's own


def load_channels(
    path: Path,
    description: Description,
    given: dict[str, Any],
    first_station: int | None,
    every_link: bool,
    cluster_size: int | None = None,
) -> Loaded:
    """Read and check a file. Arrays in ``given`` replace the file's own.

    ``cluster_size`` replaces its clusters, and so does a given ``serving``.
    """
    channels = ChannelFile(path, description)
    opened, stations, users = channels.opened, channels.axes.stations, channels.axes.users
    arrays, notes = dict(given), []
    with reading(path):
        for name in PROBLEM_ARRAYS:
            replaced = name == "clusters" and (cluster_size or "serving" in given)
            found = None if name in given or replaced else find(opened.container, name, path)
            if found and 0 not in opened.container.arrays[found].shape:  # MATLAB's [] is "none"
                most = stations * max(users, channels.antennas)
                most *= channels.realizations if name in ("interferes", "clusters") else 1
                arrays[name] = read_small(opened.container, found, most, path)
        if first_station is None and "serving" not in given:
            first_station = _declared_first_station(opened.container, path)
    notes += _near_misses(list(opened.container.arrays), arrays, path)
    if opened.name == str(path) and not (description.axes or description.preset):
        notes.append(f"{path} is read as {opened.layout} with {opened.convention}; see `axes`.")

    if every_link or "interferes" not in arrays:
        mend = "Add an array interferes that leaves the weak ones out."
        check_size("links", stations * users, opened.name, mend)
        mask = np.ones((stations, users), bool)
    else:
        mask = checks.link_mask(arrays["interferes"], stations, users, channels.realizations)
    noise = checks.positive("noise_power", arrays.get("noise_power", 1.0), users, "user")
    target_db, budget, priorities = checked_goals(arrays, stations, users)

    weights, limits = checked_limits(arrays, stations, channels.antennas)
    clusters, leaders = _clusters(channels, arrays.get("clusters"), cluster_size)

    if "serving" in arrays:
        # A problem file counts from 0, but MATLAB's doubles and typed lists may not.
        trusted = "serving" not in given and not opened.container.matlab
        serving = count_from_zero(arrays["serving"], users, stations, first_station, trusted, notes)
        if cluster_size is None and clusters is not None:
            check_serving(serving, clusters)
    elif leaders is not None:
        serving = leaders
    elif "cell" in channels.axes.roles:
        serving = np.repeat(np.arange(stations), users // stations)
    else:
        serving = strongest(_total_gains(channels), 1, users)[:, 0]
        notes.append(strongest_note(channels.realizations))
    digest = _check_channels(channels, serving, noise, clusters)
    with reading(path):
        opened.container.verify()
    target = None if target_db is None else from_db(target_db)
    if cluster_size is not None:  # a serving station is heard, even if it is to serve no more
        mask = mask | mask_of(serving[:, None], stations)
    topology, redrawn = linked(serving, mask, channels, 0, clusters)
    if cluster_size is not None:
        notes += moved_note(serving, topology.serving)
    if redrawn is not None:
        digest += hashlib.sha256(np.packbits(mask).tobytes()).hexdigest()
        if clusters is not None:
            digest += hashlib.sha256(np.packbits(clusters).tobytes()).hexdigest()
    network = Network(topology, channels, noise, target, budget, priorities, redrawn=redrawn)
    network = replace(network, power_weights=weights, max_antenna_power=limits)
    return Loaded(network, notes, digest, frozenset(arrays), target_db)


def _clusters(
    channels: ChannelFile, own: Any, size: int | None
) -> tuple[Flags | None, Indices | None]:
    """Return the file's ``own`` clusters or the strongest stations, and one member of each."""
    shape = stations, users, _ = channels.axes.stations, channels.axes.users, channels.antennas
    if size is not None:
        check_fits(size, *shape)
        members = strongest(_total_gains(channels), size, users)
        return mask_of(members, stations), members[:, 0].copy()
    if own is None:
        return None, None
    mask = cluster_mask(own, shape, range(channels.realizations))
    return mask, mask.reshape(-1, stations, users)[0].argmax(axis=0)


def _declared_first_station(container: Container, path: Path) -> int | None:
    if (found := find(container, "first_station", path)) is None:
        return None
    value = checks.numeric(found, read_small(container, found, 1, path))
    if value.size != 1 or value.item() not in (0, 1):
        raise InputError(f"{found} in {path} is neither 0 nor 1. Give the first station's number.")
    return int(value.item())


def count_from_zero(
    value: Any, users: int, stations: int, first: int | None, trusted: bool, notes: list[str]
) -> Indices:
    """Return each user's station from 0. A 0 or an N among the numbers shows where they start."""
    numbers = checks.whole_numbers("serving", value, users)
    if first is None and numbers.min() >= 1:
        if numbers.max() >= stations:
            first = 1
        elif not (trusted and np.asarray(value).dtype.kind in "iu"):
            raise InputError(
                f"serving runs from {numbers.min()} to {numbers.max()} with {stations} stations, "
                "so they could count from 0 or from 1. Give `first_station=0` or `first_station=1`."
            )
        notes.append(f"The station numbers in serving are taken to start at {first or 0}.")
    return checks.serving_stations(numbers, users, stations, first or 0)


def _near_misses(names: list[str], arrays: dict[str, Any], path: Path) -> list[str]:
    """Point out arrays that are not used but look as if they were meant to be."""
    absent = {plain(name): name for name in PROBLEM_ARRAYS if name not in arrays}
    used, notes = {plain(name) for name in PROBLEM_ARRAYS}, []
    for name in names[:200]:
        key = plain(name.rpartition("/")[2])
        if key not in used and (close := difflib.get_close_matches(key, absent, 1, 0.65)):
            notes.append(f"{name} in {path} is not used. Rename it if it is {absent[close[0]]}.")
    return notes


def _pieces(channels: ChannelFile) -> list[range]:
    total = channels.realizations
    step = max(1, _PIECE // (channels.axes.users * channels.antennas))
    return [range(first, min(first + step, total)) for first in range(0, total, step)]


def _gains(channels: ChannelFile, station: int, draws: range, digest: Any = None) -> Reals:
    values = channels.read(station, np.arange(channels.axes.users), draws)
    if digest is not None:
        digest.update(values)
    return checks.channel_gains(channels.opened.name, values, station, draws)


def _total_gains(channels: ChannelFile) -> Iterator[Reals]:
    """Yield each station's gains (L,), summed over the draws."""
    for station in range(channels.axes.stations):
        total = np.zeros(channels.axes.users)
        for draws in _pieces(channels):
            total += _gains(channels, station, draws).sum(axis=0)
        yield total


def _check_channels(
    channels: ChannelFile, serving: Indices, noise: Reals, clusters: Flags | None
) -> str:
    """Go once through the whole array, a piece at a time, and return its digest."""
    digest = hashlib.sha256()
    for draws in _pieces(channels):
        direct = np.zeros((len(draws), len(serving)))
        for station in range(channels.axes.stations):
            if clusters is None:
                serves = serving == station
            elif clusters.ndim == 2:
                serves = clusters[station]
            else:
                serves = clusters[draws.start : draws.stop, station]
            np.add(direct, _gains(channels, station, draws, digest), out=direct, where=serves)
        alone = serving if clusters is None else None
        checks.check_direct(channels.opened.name, direct, noise, alone, draws)
    return digest.hexdigest()
