"""Checks on the arrays that describe a problem, shared by the library and the file readers."""

from typing import Any

import numpy as np

from ..errors import InputError
from .arrays import Array, Complexes, Flags, Indices, Reals, squared_norms
from .sizes import check_size

DECIBEL_RANGE = 200.0
_LEAST_GAIN, _MOST_GAIN = 1e-60, 1e60  # over the noise; their products must not overflow


def untracked(value: Any) -> Any:
    """Return the values of a PyTorch tensor, or of a list of them; and anything else as it is."""
    if isinstance(value, list | tuple) and value and hasattr(value[0], "detach"):
        return list(map(untracked, value))
    if not hasattr(value, "detach"):
        return value
    tensor = value.detach().cpu().resolve_conj().resolve_neg()
    return (tensor.float() if "bfloat" in str(tensor.dtype) else tensor).numpy()


def numeric(name: str, value: Any, kinds: str = "biuf") -> Array:
    """Return ``value`` as an array of one of numpy's ``kinds`` of number."""
    try:
        array = value if type(value) is np.ndarray else np.asarray(untracked(value))
    except (ValueError, TypeError):
        raise InputError(f"{name} is ragged. Give a rectangular array of numbers.") from None
    if array.dtype.kind == "c" and "c" not in kinds and not array.imag.any():
        array = array.real
    if array.dtype.kind not in kinds:
        found = {"c": "complex numbers", "U": "text", "S": "text"}.get(array.dtype.kind)
        wanted = "numbers" if "c" in kinds else "real numbers"
        raise InputError(f"{name} holds {found or type(value).__name__}. Give {wanted}.")
    return array


def vector(name: str, value: Any, size: int, each: str) -> Reals:
    """Return ``size`` finite values from one value, or from a row or a column of them."""
    array = numeric(name, value)
    if array.size != 1 and (array.size != size or size not in array.shape):
        raise InputError(
            f"{name} has shape {array.shape}, but there are {size} {each}s. "
            f"Give one value, or one for each {each}."
        )
    values = np.broadcast_to(array.ravel().astype(float), size).copy()
    refuse_where(~np.isfinite(values), name, values, each, "Give finite values.")
    return values


def positive(name: str, value: Any, size: int, each: str) -> Reals:
    """Return a ``vector`` of values above 0."""
    values = vector(name, value, size, each)
    refuse_where(values <= 0, name, values, each, "Give linear values above 0, not dB.")
    refuse_where((values < 1e-60) | (values > 1e60), name, values, each, "Check its unit.")
    return values


def weights(name: str, value: Any, size: int, each: str) -> Reals:
    """Return a ``vector`` of values of 0 or more, of which some is above 0."""
    values = vector(name, value, size, each)
    refuse_where(values < 0, name, values, each, "Give weights of 0 or more.")
    if not values.any():
        raise InputError(f"{name} is 0 for every {each}. Give some a weight above 0.")
    positive(name, values.max(), 1, each)
    return values


def sizes(name: str, value: Any, size: int, each: str) -> Reals:
    """Return a ``vector`` of values of 0 or more."""
    values = vector(name, value, size, each)
    refuse_where(values < 0, name, values, each, "Give linear values of 0 or more.")
    refuse_where(values > 1e60, name, values, each, "Check its unit.")
    return values


def by_link(name: str, array: Array, stations: int, users: int) -> Reals:
    """Return `sizes` (N, L), from one value or from one a link."""
    if array.size != 1 and array.squeeze().shape != tuple(n for n in (stations, users) if n > 1):
        raise InputError(
            f"{name} has shape {array.shape}. Give one value, or ({stations}, {users}): a row for "
            "each station and a column for each user."
        )
    check_size("links", stations * users, name, f"Give `relative_{name.strip('`')}` instead.")
    if array.size == 1:
        return np.full((stations, users), sizes(name, array, 1, "link")[0])
    values = array.reshape(stations, users).astype(float)
    for station in np.flatnonzero(~((values >= 0) & (values <= 1e60)).all(axis=1)):
        sizes(f"{name} of station {station}", values[station], users, "user")
    return values


def by_antenna(name: str, value: Any, stations: int, antennas: int) -> Reals:
    """Return powers (N, T) above 0, from one value, one a station, or one an antenna."""
    array = numeric(name, value)
    flat = array.shape in ((stations,), (1, stations))
    if flat and stations == antennas > 1:
        raise InputError(
            f"{name} has {stations} values, which could be one a station or one an antenna. "
            f"Give the shape ({stations}, {antennas})."
        )
    shape = array.squeeze().shape
    if array.size == 1 or flat or array.shape == (stations, 1):
        return np.repeat(positive(name, array, stations, "station")[:, None], antennas, axis=1)
    if shape != tuple(size for size in (stations, antennas) if size > 1):
        raise InputError(
            f"{name} has shape {array.shape}. Give one value, one for each station, or "
            f"({stations}, {antennas}): a row for each station and a column for each antenna."
        )
    values = array.reshape(stations, antennas).astype(float)
    for station in np.flatnonzero(~((values >= 1e-60) & (values <= 1e60)).all(axis=1)):
        positive(f"{name} of station {station}", values[station], antennas, "antenna")
    return values


def single(name: str, array: Array) -> Array:
    """Refuse more than one value."""
    if array.size != 1:
        raise InputError(f"{name} has shape {array.shape}. Give one value for the whole network.")
    return array


def decibels(name: str, value: Any, size: int, each: str) -> Reals:
    """Return a ``vector`` of values in dB."""
    values = vector(name, value, size, each)
    mend = f"Give dB between -{DECIBEL_RANGE:g} and {DECIBEL_RANGE:g}, not a linear ratio."
    refuse_where(np.abs(values) > DECIBEL_RANGE, name, values, each, mend)
    return values


def refuse_where(wrong: Flags, name: str, values: Reals, each: str, mend: str) -> None:
    """Refuse the first of ``values`` (M,) or (R, M) that is ``wrong``."""
    if wrong.any():
        *draw, first = place = tuple(np.argwhere(wrong)[0])
        when = f" in draw {draw[0]}" if draw else ""
        where = "" if wrong.all() else f" for {each} {first}{when} (counting from 0)"
        raise InputError(f"{name} is {values[place]:g}{where}. {mend}")


def whole_numbers(name: str, value: Any, users: int, draws: int = 1) -> Indices:
    """Return a whole number for each user (L,), or for each of some ``draws`` too (R, L)."""
    found = numeric(name, value)
    if found.size != users and found.shape != (draws, users):
        each = f", or {(draws, users)} for each draw's own" * (draws > 1)
        size = f"{found.size} values" if found.ndim < 2 else f"shape {found.shape}"
        raise InputError(
            f"{name} has {size}, but there are {users} users. Give each user's station{each}."
        )
    values = vector(name, value, users, "user") if found.size == users else found.astype(float)
    wrong = ~((values == np.round(values)) & (np.abs(values) <= 1e15))
    refuse_where(wrong, name, values, "user", "Give whole station numbers.")
    return values.astype(np.int64)


def serving_stations(
    value: Any, users: int, stations: int, first: int = 0, draws: int = 1
) -> Indices:
    """Return each user's station from 0, given `whole_numbers` that start at ``first``."""
    sound = isinstance(value, np.ndarray) and value.dtype == np.int64 and value.shape == (users,)
    if sound and not first and not np.count_nonzero(value.view(np.uint64) >= stations):
        return value  # as in a loop of solves, which should not wait for the checks below
    serving = whole_numbers("serving", value, users, draws)
    mend = f"There are {stations} stations: give numbers from {first} to {first + stations - 1}."
    wrong = (serving < first) | (serving >= first + stations)
    refuse_where(wrong, "serving", serving.astype(float), "user", mend)
    return serving - first


def link_mask(
    value: Any, stations: int, users: int, draws: int = 1, name: str = "interferes"
) -> Flags:
    """Return a mask as (N, L), or as (R, N, L) if each of the draws has one."""
    array = numeric(name, value)
    if array.dtype == bool and array.shape == (stations, users):
        return array
    shape = (stations, users) if array.size <= stations * users else (draws, stations, users)
    if array.squeeze().shape != tuple(size for size in shape if size > 1):
        each = f", or {(draws, stations, users)} for each draw's own" if draws > 1 else ""
        raise InputError(
            f"{name} has shape {array.shape}. Give ({stations}, {users}): a row for each "
            f"station and a column for each user{each}."
        )
    if array.dtype != bool and (odd := array[(array != 0) & (array != 1)]).size:
        raise InputError(f"{name} holds {odd[0]:g}. Give only true and false, or 1 and 0.")
    return array.reshape(shape).astype(bool, copy=False)


def gains_of(channels: Complexes) -> Reals:
    """Return the squared norms along the last axis, which are 0 only for a channel of zeros."""
    gains = squared_norms(channels)
    if np.count_nonzero(gains) < gains.size:
        gains[(gains == 0) & channels.any(axis=-1)] = np.finfo(float).tiny
    return gains


def channel_gains(name: str, channels: Complexes, station: int, draws: range) -> Reals:
    """Return the gains (B, L) of one station's channels (B, L, T), which must be finite."""
    with np.errstate(over="ignore", invalid="ignore"):
        gains = gains_of(channels)
    if not np.isfinite(gains).all():
        draw, user = np.argwhere(~np.isfinite(gains))[0]
        found = "NaN" if np.isnan(channels[draw, user]).any() else "an infinite or huge value"
        raise InputError(
            f"{name} holds {found} {_place(station, user, draws[draw])}. "
            "Replace it; a link that does not exist has a channel of 0."
        )
    return gains


@np.errstate(over="ignore")
def check_direct(
    name: str, gains: Reals, noise: Reals, serving: Indices | None, draws: range
) -> None:
    """Refuse direct channels' gains (B, L) that are out of range. A blocked user's 0 is in range.

    Without ``serving``, the gains are those of whole clusters.
    """
    ratios = gains / noise
    sound = (ratios > _LEAST_GAIN) & (ratios < _MOST_GAIN)
    if np.count_nonzero(sound) < sound.size and (wrong := ~sound & (gains != 0)).any():
        draw, user = np.argwhere(wrong)[0]
        station = None if serving is None else np.broadcast_to(serving, gains.shape)[draw, user]
        place = _place(station, user, draws[draw])
        raise InputError(
            f"{name} has a gain of {ratios[draw, user]:.3g} times the noise power "
            f"{place}. Check the units of the channels and of noise_power."
        )


def unreached_in_words(
    name: str, reached: Flags, serving: Indices | None, mend: str, draws: int = 1
) -> str:
    """Name a user that is not ``reached`` (L,) in any of the draws, if there is one."""
    if reached.all():
        return ""
    user = int(reached.argmin())
    place = _place(None if serving is None else int(serving.flat[user]), user, 0)
    return (
        f"{name} is zero {place}{' in every draw' * (draws > 1)}, which is that user's direct "
        f"channel. Serve the user from another station, give `skip_blocked=True`, or {mend}."
    )


def _place(station: int | None, user: int, draw: int) -> str:
    when = f" in draw {draw}" if draw else ""
    source = "the whole cluster" if station is None else f"station {station}"
    return f"from {source} to user {user}{when} (counting from 0)"
