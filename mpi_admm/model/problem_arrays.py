"""A problem's arrays, checked together and fast enough to do it again at every solve."""

from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from ..errors import InputError
from . import checks
from .arrays import Complexes, Flags, Indices, Reals
from .clusters import check_serving, cluster_mask
from .limits import check_size

_REMEMBERED_BYTES = 1 << 14  # a longer vector is checked anew each time


def checked_arrays(
    given: Mapping[str, Any], first_draw: int = 0, new: bool = False
) -> dict[str, Any]:
    """Return all of a problem's arrays in their full shapes, with the defaults filled in.

    They may share memory with what was given, and with earlier answers: change only a copy.
    A ``new`` problem of one draw must reach every user. One that came from a batch need not.
    """
    channels = _shaped_channels(given["channels"], given["serving"])
    stations, users, antennas = channels.shape[-3:]
    draws = range(first_draw, first_draw + (len(channels) if channels.ndim == 4 else 1))
    gains = _gains(channels.reshape(-1, *channels.shape[-3:]), draws)
    if (clusters := given.get("clusters")) is not None:
        clusters = cluster_mask(clusters, (stations, users, antennas), draws)
        gains = gains * clusters
    if given["serving"] is None:
        given = {**given, "serving": _strongest(gains, clusters)}
    arrays = checked_vectors(given, stations, users, antennas)
    serving = arrays["serving"]
    if clusters is None:
        direct = gains.reshape(len(draws), -1).take(serving * users + np.arange(users), axis=1)
    else:
        direct = gains.sum(axis=1)
    alone = serving if clusters is None else None
    checks.check_direct("channels", direct, arrays["noise_power"], alone, draws)
    if new and channels.ndim == 3:
        checks.check_reached("channels", direct[0] > 0, alone, "remove the user")
    if clusters is not None:
        check_serving(serving, clusters)
    arrays["channels"], arrays["clusters"] = channels, clusters
    if given["interferes"] is None:
        arrays["interferes"] = np.ones((stations, users), bool)
    else:
        arrays["interferes"] = checks.link_mask(given["interferes"], stations, users, len(draws))
    return arrays


def checked_vectors(
    given: Mapping[str, Any], stations: int, users: int, antennas: int
) -> dict[str, Any]:
    """Return the arrays that have a value for each user, station or antenna."""
    weights, limits = checked_limits(given, stations, antennas)
    target_db, budget, priorities = checked_goals(given, stations, users)
    return {
        "serving": _remembered(_serving, "serving", given["serving"], users, stations),
        "noise_power": _noise(given, users),
        "sinr_target_db": target_db,
        "max_power": budget,
        "priorities": priorities,
        "power_weights": weights,
        "max_antenna_power": limits,
    }


def checked_goals(
    given: Mapping[str, Any], stations: int, users: int
) -> tuple[Reals | None, Reals | None, Reals | None]:
    """Check the targets, budgets and priorities, each of which may be absent or None."""
    return (
        _remembered(checks.decibels, "sinr_target_db", given.get("sinr_target_db"), users, "user"),
        _remembered(checks.positive, "max_power", given.get("max_power"), stations, "station"),
        _remembered(checks.positive, "priorities", given.get("priorities"), users, "user"),
    )


def checked_limits(
    given: Mapping[str, Any], stations: int, antennas: int
) -> tuple[Reals | None, Reals | None]:
    """Check the power weights and the antennas' limits, each of which may be absent or None."""
    weights, limits = given.get("power_weights"), given.get("max_antenna_power")
    if weights is not None:
        weights = _remembered(checks.positive, "power_weights", weights, stations, "station")
    if limits is not None:
        limits = checks.antenna_limits("max_antenna_power", limits, stations, antennas)
    return weights, limits


def check_dimensions(source: str, stations: int, users: int, antennas: int) -> None:
    """Refuse a dense channel array that is past the limits."""
    mend = "Check the order of its axes, or solve a part of the network."
    for what, count in (("stations", stations), ("users", users), ("antennas", antennas)):
        check_size(what, count, source, mend)
    check_size("channel coefficients in one realization", stations * users * antennas, source, mend)


def _shaped_channels(value: Any, serving: Any) -> Complexes:
    array = checks.numeric("channels", value, "iufc")
    if not 2 <= array.ndim <= 4 or not array.size:
        raise InputError(
            f"channels has shape {array.shape}. Give (users, antennas), (stations, users, "
            "antennas) or (draws, stations, users, antennas), all above 0."
        )
    if array.ndim == 2:
        if serving is not None and checks.numeric("serving", serving).any():
            raise InputError(
                f"channels has shape {array.shape}, which is one station's (users, antennas), but "
                "serving names other stations than 0. Give (stations, users, antennas)."
            )
        array = array[None]
    check_dimensions("channels", *array.shape[-3:])
    return np.ascontiguousarray(array, complex)


def _gains(channels: Complexes, draws: range) -> Reals:
    """Return the gains (R, N, L) of channels that must be finite."""
    with np.errstate(over="ignore", invalid="ignore"):
        gains = checks.gains_of(channels)
    if not gains.max() < np.inf:
        for station in range(channels.shape[1]):
            checks.channel_gains("channels", channels[:, station], station, draws)
    return gains


def _strongest(gains: Reals, clusters: Flags | None) -> Indices:
    """Return each user's best station on average; of its cluster, even if all are blocked."""
    total = gains.sum(axis=0)
    if clusters is not None:
        total[~clusters.reshape(-1, *total.shape).any(axis=0)] = -1
    return total.argmax(axis=0)


def _noise(given: Mapping[str, Any], users: int) -> Any:
    noise = 1.0 if given["noise_power"] is None else given["noise_power"]
    return _remembered(checks.positive, "noise_power", noise, users, "user")


def _serving(name: str, value: Any, users: int, stations: int) -> Indices:
    return checks.serving_stations(value, users, stations)


def _remembered(check: Callable[..., Any], name: str, value: Any, *sizes: Any) -> Any:
    """Run a check, unless the very same numbers have passed it lately."""
    if value is None:
        return None
    array = checks.numeric(name, value)
    if max(array.nbytes, 8 * sizes[0]) > _REMEMBERED_BYTES:
        return check(name, array, *sizes)
    return _check_bytes(check, name, (array.tobytes(), array.dtype, array.shape), sizes)


@lru_cache(256)
def _check_bytes(
    check: Callable[..., Any], name: str, packed: tuple[bytes, Any, Any], sizes: tuple[Any, ...]
) -> Any:
    data, dtype, shape = packed
    return check(name, np.frombuffer(data, dtype).reshape(shape), *sizes)
