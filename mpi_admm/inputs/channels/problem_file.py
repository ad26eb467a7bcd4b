"""A file of channels, with whatever else it holds or the user adds, checked into a ``Network``.

- Names match in any letter case and punctuation, also inside a struct or a group. Values may be
  real or complex, single or double. MATLAB's row and column vectors, dropped trailing axes and
  empty ``[]`` are understood.
- Other programs use names such as ``clusters`` or ``power_weights`` for other things. Such an array
  that does not fit is left out, with a note; one that is merely transposed is refused.
- Station numbers count from ``first_station``, as an option or a scalar in the file. Without it
  they count from 0 if they include 0, from 1 if they include N, and from 0 as integers in .npz or
  HDF5. Otherwise they are refused as ambiguous.
- A file in watts is marked outside its arrays, so that ``Problem(**np.load(path))`` takes it: by
  ``power_unit=W`` in the comment of an .npz or at the end of a .mat's header, or by an HDF5
  attribute.
"""

import hashlib
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError
from ...model import checks
from ...model.arrays import Flags, Indices, Reals, runs_of
from ...model.clusters import check_fits, check_serving, cluster_mask, mask_of
from ...model.held import linked
from ...model.network import Network, Sizes
from ...model.sizes import check_size
from ...problems.association import Choice, count_misplaced, misplaced_notes, strongest_note
from ...problems.checking import column_notes, declared_arrays, network_arrays
from ..containers import Container, reading
from ..networks.clusters import moved_note, strongest
from .channel_file import ChannelFile, Description
from .companions import Companions, find_companions
from .file_arrays import among_chosen, listeners, near_misses, read_arrays, selected
from .variables import PROBLEM_ARRAYS, find, plain, read_small

_PIECE = 1 << 19  # channel coefficients that are read at once
_FEWER_LINKS = "Leave weak links out with an array interferes, or choose a part with `select`."


@dataclass(frozen=True)
class Loaded:
    """A network that came from the user's files."""

    network: Network
    notes: list[str]  # what was assumed
    digest: str  # of the data, so that a sweep can tell when a file has changed
    held: frozenset[str] = frozenset()  # the arrays that the file or the user gave
    in_watts: bool = False  # whether the file names the unit of its powers
    unreached: str = ""  # the refusal of a user without a channel, where all must be served


def load_channels(
    path: Path,
    description: Description,
    given: dict[str, Any],
    first_station: int | None,
    every_link: bool,
    choice: Choice,
    goals: Collection[str] = (),
    noise_in_watts: bool = False,
) -> Loaded:
    """Read and check a file. Arrays in ``given`` replace the file's own.

    A ``choice`` of stations replaces its clusters, and so does a given ``serving``. The arrays
    named in ``goals`` are needed, and are also looked for under other names.
    """
    channels = ChannelFile(path, description)
    opened, stations, users = channels.opened, channels.axes.stations, channels.axes.users
    axes, notes = channels.axes, list(opened.notes)
    draws, sizes = axes.realizations, Sizes(stations, users, axes.antennas)
    replaced = {*given, *["clusters"] * bool(choice.size or choice.by_draw or "serving" in given)}
    replaced |= {"serving"} if choice.by_draw else set()
    if (heard := listeners(channels, every_link)) is not None:
        _check_links(opened.name, heard, users)
    arrays = read_arrays(channels, replaced, notes)
    with reading(path):
        if first_station is None and "serving" not in given:
            first_station = _declared_first_station(opened.container, path)
    wanted = {"noise_power", *goals} - arrays.keys() - given.keys()
    others = _companions(channels, description, wanted, noise_in_watts)
    whole = Sizes(axes.whole.stations, axes.whole.users, axes.whole.antennas)
    notes += column_notes(arrays, whole, axes.whole.realizations)
    arrays = {name: selected(name, x, axes) for name, x in (arrays | others.arrays).items()} | given
    unnamed = [name for name in opened.container.arrays if name not in others.named]
    notes += others.notes + near_misses(unnamed, arrays, path)
    if opened.name == str(path) and not (description.axes or description.preset):
        notes.append(f"{path} is read as {opened.layout} with {opened.convention}; see `axes`.")

    if every_link or "interferes" not in arrays:
        mask = np.broadcast_to(True, (stations, users))
    else:
        mask = checks.link_mask(arrays["interferes"], stations, users, channels.realizations)
    heard = mask.reshape(-1, stations, users)[0].sum(axis=1)
    _check_links(opened.name, heard, users)
    declared = declared_arrays(arrays, sizes, draws)
    clusters, leaders = _clusters(channels, arrays.get("clusters"), choice)
    averaged = bool(choice.size) and not choice.by_draw

    if "serving" in arrays:
        if "serving" in given:
            serving = count_from_zero(
                given["serving"], users, stations, first_station, False, notes
            )
            if "station" in axes.chosen:
                notes.append("`serving` counts the stations in the order that `select` gives them.")
        else:
            # A problem file counts from 0, but MATLAB's doubles may not.
            first, trusted = first_station, not opened.container.matlab
            serving = count_from_zero(
                arrays["serving"],
                whole.user,
                whole.station,
                first,
                trusted,
                notes,
                axes.whole.realizations,
            )
            if serving.ndim > 1:
                serving = serving[axes.file_draws(range(draws))]
            serving = among_chosen(serving[..., axes.file_users], axes)
        if choice.size is None and clusters is not None:
            check_serving(serving, clusters)
    elif leaders is not None:
        serving = leaders
    elif "cell" in channels.axes.roles:
        serving = among_chosen(axes.file_cells, axes)
    else:
        serving, averaged = _strongest(channels, Choice())[:, 0], True
        notes.append(strongest_note(draws))
    check_size("link gains", int(heard[serving.flat[:users]].sum()), opened.name, _FEWER_LINKS)
    noise = declared["noise_power"]
    digest, unreached = _check_channels(channels, serving, noise, clusters, notes, averaged)
    with reading(path):
        opened.container.verify()
    notes[:0] = opened.container.notes
    if choice.size is not None:  # a serving station is heard, even if it is to serve no more
        mask = mask | mask_of(serving[..., None], stations)
    topology, redrawn = linked(serving, mask, channels, 0, clusters)
    if choice.size is not None:
        notes += moved_note(serving.flat[:users], topology.serving)
    if redrawn is not None:
        digest += hashlib.sha256(np.packbits(mask).tobytes()).hexdigest()
        if clusters is not None:
            digest += hashlib.sha256(np.packbits(clusters).tobytes()).hexdigest()
        if redrawn.moves_users:
            digest += hashlib.sha256(serving.tobytes()).hexdigest()
    fields = network_arrays(declared)
    fields["user_antennas"] = axes.user_antennas
    network = Network(topology, channels, redrawn=redrawn, draws=range(draws), **fields)
    return Loaded(network, notes, digest, frozenset(arrays), others.in_watts, unreached)


def _check_links(name: str, heard: Indices, users: int) -> None:
    """Refuse, before any channel is read, stations (N,) that too many users hear."""
    check_size("links", int(heard.sum()), name, _FEWER_LINKS)
    check_size("users that hear one station", int(heard.max()), name, _FEWER_LINKS)
    check_size("link gains", users * int(heard.min()), f"{name}, at the least,", _FEWER_LINKS)


def _companions(
    channels: ChannelFile, said: Description, wanted: set[str], noise_in_watts: bool
) -> Companions:
    """Look for the ``wanted`` arrays under other names, and own up to a noise of 1."""
    opened, path, whole = channels.opened, channels.path, channels.axes.whole
    names = [name for name in opened.container.arrays if f"{name} in {path}" != opened.name]
    sizes = {name: whole.stations if name == "max_power" else whole.users for name in wanted}
    normalised = said.preset == "bjornson"
    found = find_companions(opened.container, names, path, sizes, noise_in_watts, normalised)
    known = {"", *map(plain, (*PROBLEM_ARRAYS, "first_station", "user_antennas"))}
    foreign = said.axes or said.preset or {plain(x.rpartition("/")[2]) for x in names} - known
    if "noise_power" in wanted - found.spoken_of and foreign and not normalised:
        found.notes.append("No `noise_power` was given, so it is 1.")
    return found


def _clusters(
    channels: ChannelFile, own: Any, choice: Choice
) -> tuple[Flags | None, Indices | None]:
    """Return the file's ``own`` clusters or the strongest stations, and one member of each."""
    shape = stations, users, _ = channels.axes.stations, channels.axes.users, channels.axes.antennas
    if choice.size or choice.by_draw:
        check_fits(choice.size or 1, *shape)
        members = _strongest(channels, choice)
        return mask_of(members, stations) if choice.size else None, members[..., 0].copy()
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
    value: Any,
    users: int,
    stations: int,
    first: int | None,
    trusted: bool,
    notes: list[str],
    draws: int = 1,
) -> Indices:
    """Return each user's station from 0. A 0 or an N among the numbers shows where they start."""
    numbers = checks.whole_numbers("serving", value, users, draws)
    if first is None and numbers.min() >= 1:
        if numbers.max() >= stations:
            first = 1
        elif not (trusted and np.asarray(value).dtype.kind in "iu"):
            raise InputError(
                f"serving runs from {numbers.min()} to {numbers.max()} with {stations} stations, "
                "so they could count from 0 or from 1. Give `first_station=0` or `first_station=1`."
            )
        notes.append(f"The station numbers in serving are taken to start at {first or 0}.")
    return checks.serving_stations(numbers, users, stations, first or 0, draws)


def _pieces(channels: ChannelFile) -> list[range]:
    step = max(1, _PIECE // (channels.axes.users * channels.antennas))
    return runs_of(range(channels.realizations), step)


def _gains(channels: ChannelFile, station: int, draws: range, digest: Any = None) -> Reals:
    values = channels.read(station, np.arange(channels.axes.users), draws)
    if digest is not None:
        digest.update(values)
    return checks.channel_gains(channels.opened.name, values, station, draws)


def _strongest(channels: ChannelFile, choice: Choice) -> Indices:
    """Return each user's strongest stations: (L, C) on average, or (R, L, C) by draw."""
    size, users, stations = choice.size or 1, channels.axes.users, range(channels.axes.stations)
    if not choice.by_draw:
        return strongest(_total_gains(channels), size, users)
    parts = (
        strongest((_gains(channels, n, draws).ravel() for n in stations), size, len(draws) * users)
        for draws in _pieces(channels)
    )
    return np.concatenate(list(parts)).reshape(-1, users, size)


def _total_gains(channels: ChannelFile) -> Iterator[Reals]:
    """Yield each station's gains (L,), summed over the draws."""
    for station in range(channels.axes.stations):
        total = np.zeros(channels.axes.users)
        for draws in _pieces(channels):
            total += _gains(channels, station, draws).sum(axis=0)
        yield total


def _check_channels(
    channels: ChannelFile,
    serving: Indices,
    noise: Reals,
    clusters: Flags | None,
    notes: list[str],
    averaged: bool,
) -> tuple[str, str]:
    """Go once through the chosen channels, in pieces. Return `Loaded`'s digest and refusal.

    If the stations are those that are strongest on average, ``averaged``, they may not fit.
    """
    digest, name, axes = hashlib.sha256(), channels.opened.name, channels.axes
    alone = serving if clusters is None else None
    reached, blocked, misplaced, example = np.zeros(axes.users, bool), 0, 0, ""
    for draws in _pieces(channels):
        direct, best = np.zeros((2, len(draws), axes.users))
        rows = slice(draws.start, draws.stop)
        own = serving[rows] if serving.ndim > 1 else serving
        level = noise[rows] if noise.ndim > 1 else noise
        for station in range(channels.axes.stations):
            if clusters is None:
                serves = own == station
            else:
                serves = clusters[station] if clusters.ndim == 2 else clusters[rows, station]
            gains = _gains(channels, station, draws, digest)
            np.add(direct, gains, out=direct, where=serves)
            np.maximum(best, gains, out=best)
        checks.check_direct(name, direct, level, own if clusters is None else None, draws)
        misplaced += count_misplaced(direct, best) * averaged
        reached |= direct.any(axis=0)
        blocked += int((~direct.all(axis=1)).sum())
        if blocked and not example:
            draw, user = np.argwhere(direct == 0)[0]
            example = f"user {user} in draw {draws[draw]}"
    reached |= axes.realizations < axes.whole.realizations  # other draws may reach the user
    notes += misplaced_notes(misplaced, axes.realizations * axes.users)
    if blocked:
        notes.append(
            f"In {blocked:,} of the {axes.realizations:,} draws a user has no channel from its "
            f"station, first {example} (counting from 0). No beams can reach such a user, and "
            "`skip_blocked=True` leaves it out of that draw."
        )
    mend = "leave the user out with `select`"
    return digest.hexdigest(), checks.unreached_in_words(
        name, reached, alone, mend, axes.realizations
    )
