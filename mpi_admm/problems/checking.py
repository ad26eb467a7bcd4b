"""A problem's arrays, checked together and fast enough to do it again at every solve."""

from collections.abc import Mapping, Set
from typing import Any

import numpy as np

from ..declarations.array import NOISE_POWER
from ..errors import InputError
from ..formulations import ARRAYS, LIMITS, OBJECTIVES
from ..model import checks
from ..model.arrays import Complexes, Flags, Indices, Reals
from ..model.clusters import check_serving, cluster_mask
from ..model.network import Sizes
from ..model.sizes import check_size


def checked_arrays(
    given: Mapping[str, Any], first_draw: int = 0, new: bool = False
) -> dict[str, Any]:
    """Return all of a problem's arrays in their full shapes, with the defaults filled in.

    They may share memory with what was given, and with earlier answers: change only a copy.
    A ``new`` problem of one draw must reach every user, unless it `may_be_of_rates`.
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
    arrays = checked_vectors(given, Sizes(stations, users, antennas))
    serving = arrays["serving"]
    if clusters is None:
        direct = gains.reshape(len(draws), -1).take(serving * users + np.arange(users), axis=1)
    else:
        direct = gains.sum(axis=1)
    alone = serving if clusters is None else None
    checks.check_direct("channels", direct, arrays["noise_power"], alone, draws)
    held = (name for name in ARRAYS if arrays[name] is not None)
    if new and channels.ndim == 3 and not (direct.all() or may_be_of_rates(set(held))):
        raise InputError(
            checks.unreached_in_words("channels", direct[0] > 0, alone, "remove the user")
        )
    if clusters is not None:
        check_serving(serving, clusters)
    arrays["channels"], arrays["clusters"] = channels, clusters
    if given["interferes"] is None:
        arrays["interferes"] = np.ones((stations, users), bool)
    else:
        arrays["interferes"] = checks.link_mask(given["interferes"], stations, users, len(draws))
    return arrays


def may_be_of_rates(arrays: Set[str]) -> bool:
    """Whether some arrays hold weights of the rates, or a limit and no other objective's goals."""
    if any(x.weights.name in arrays for x in OBJECTIVES.values() if x.of_rates):
        return True
    demanding = any(x.goals.name in arrays for x in OBJECTIVES.values() if not x.of_rates)
    return not demanding and any(limit.array.name in arrays for limit in LIMITS)


def checked_vectors(given: Mapping[str, Any], sizes: Sizes) -> dict[str, Any]:
    """Return the arrays that have no axis of links. Those that are absent are None."""
    noise = given["noise_power"]
    return {
        "serving": checks.serving_stations(given["serving"], sizes.user, sizes.station),
        "noise_power": NOISE_POWER.checked(NOISE_POWER.default if noise is None else noise, sizes),
        **dict.fromkeys(ARRAYS),
        **declared_arrays(given, sizes),
    }


def declared_arrays(given: Mapping[str, Any], sizes: Sizes) -> dict[str, Reals]:
    """Return those arrays of the objectives and the limits that are given, checked."""
    return {
        name: spec.checked(given[name], sizes)
        for name, spec in ARRAYS.items()
        if given.get(name) is not None
    }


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
