"""A problem's arrays, checked together and fast enough to do it again at every solve."""

import math
from collections.abc import Mapping, Set
from typing import Any

import numpy as np

from ..declarations.array import NOISE_POWER
from ..declarations.option import EVERY_COMMAND, Option
from ..declarations.values import whole
from ..errors import InputError
from ..formulations import ARRAYS, EXTRAS, LIMITS, OBJECTIVES
from ..model import checks
from ..model.arrays import Complexes, Reals
from ..model.clusters import check_serving, cluster_mask
from ..model.network import Sizes
from ..model.sizes import check_size
from .association import Choice, count_misplaced, misplaced_notes

USER_ANTENNAS = Option(
    "user_antennas",
    whole(1, 256),
    "M",
    "at each user; channels and combiners then have an axis for them [one, with no axis]",
    EVERY_COMMAND,
)
SPECS = {NOISE_POWER.name: NOISE_POWER, **ARRAYS}


def checked_arrays(
    given: Mapping[str, Any], first_draw: int = 0, choice: Choice | None = None
) -> dict[str, Any]:
    """Return all of a problem's arrays in their full shapes, with the defaults filled in.

    They may share memory with what was given, and with earlier answers: change only a copy. A new
    problem brings its ``choice`` of stations, which may add notes.
    """
    rows = checked_rows(given.get(USER_ANTENNAS.name))
    channels = _shaped_channels(given["channels"], given["serving"], rows)
    shape = folded(channels.shape, rows)
    sizes = stations, users, _ = Sizes(shape[-3], shape[-2], channels.shape[-1])
    each = channels.reshape(-1, *shape[-3:])
    draws = range(first_draw, first_draw + len(each))
    if not np.vdot(channels, channels).real < np.inf:
        for station in range(stations):
            checks.channel_gains("channels", each[:, station], station, draws)
    if (clusters := given.get("clusters")) is not None:
        clusters = cluster_mask(clusters, sizes, draws)
    if assumed := given["serving"] is None:
        gains = checks.gains_of(each)
        serving, clusters = (choice or Choice()).stations(gains, clusters, sizes)
        given = {**given, "serving": serving}
    arrays = checked_vectors(given, sizes, len(draws))
    serving = arrays["serving"]
    if clusters is None:
        every = slice(None) if serving.ndim == 1 else np.arange(len(draws))[:, None]
        direct = checks.gains_of(each[every, serving, np.arange(users)])
    else:
        direct = (checks.gains_of(each) * clusters).sum(axis=1)
        check_serving(serving, clusters)
    alone = serving if clusters is None else None
    checks.check_direct("channels", direct, arrays["noise_power"], alone, draws)
    if choice:
        held = {name for name in ARRAYS if arrays[name] is not None}
        if len(shape) == 3 and not (direct.all() or choice.skips or may_be_of_rates(held)):
            words = checks.unreached_in_words("channels", direct[0] > 0, alone, "remove the user")
            raise InputError(words)
        if assumed and given.get("clusters") is None and not choice.by_draw:
            choice.notes.extend(
                misplaced_notes(count_misplaced(direct, gains.max(axis=1)), direct.size)
            )
    arrays |= {"channels": channels, "clusters": clusters, USER_ANTENNAS.name: rows}
    if given["interferes"] is None:
        arrays["interferes"] = np.ones((stations, users), bool)
    else:
        arrays["interferes"] = checks.link_mask(given["interferes"], stations, users, len(draws))
    return arrays


def checked_rows(value: Any) -> int | None:
    """Return the number of a user's antennas, if one is given."""
    return None if value is None else USER_ANTENNAS.checked(value)


def folded(shape: tuple[int, ...], rows: int | None) -> tuple[int, ...]:
    """Return the shape of some channels with each user's antennas in one vector, (..., M T)."""
    return (*shape[:-2], math.prod(shape[-2:])) if rows else shape


def may_be_of_rates(arrays: Set[str]) -> bool:
    """Whether some arrays hold weights of the rates, or a limit and no other objective's goals."""
    if any(x.weights.name in arrays for x in OBJECTIVES.values() if x.of_rates):
        return True
    demanding = any(x.goals.name in arrays for x in OBJECTIVES.values() if not x.of_rates)
    return not demanding and any(limit.array.name in arrays for limit in LIMITS)


def checked_vectors(given: Mapping[str, Any], sizes: Sizes, draws: int) -> dict[str, Any]:
    """Return the arrays that have no axis of links. Those that are absent are None."""
    serving = checks.serving_stations(given["serving"], sizes.user, sizes.station, 0, draws)
    return {"serving": serving, **dict.fromkeys(ARRAYS), **declared_arrays(given, sizes, draws)}


def declared_arrays(given: Mapping[str, Any], sizes: Sizes, draws: int) -> dict[str, Reals]:
    """Return the noise, and those arrays of the objectives and the limits that are given."""
    if given.get(NOISE_POWER.name) is None:
        given = {**given, NOISE_POWER.name: NOISE_POWER.default}
    arrays = {
        name: spec.of_draws(value, sizes, draws)
        for name, spec in SPECS.items()
        if (value := given.get(name)) is not None
    }
    for extra in EXTRAS:
        if any(spec.name in arrays for spec in extra.arrays):
            extra.check(arrays)
    return arrays


def network_arrays(arrays: Mapping[str, Any]) -> dict[str, Any]:
    """Return the fields of a `Network` that hold the `declared_arrays`."""
    first, by_draw = {}, {}
    for name, spec in SPECS.items():
        if (values := arrays.get(name)) is not None:
            if spec.differs(values):
                by_draw[name] = values if spec.axes else values.ravel()
                values = by_draw[name][0, ...]
            first[name] = values
    return {"noise_power": first.pop(NOISE_POWER.name), "arrays": first, "by_draw": by_draw}


def column_notes(given: Mapping[str, Any], sizes: Sizes, draws: int) -> list[str]:
    """Point out each column (R, 1) that is taken to hold a value for each user or station."""
    return [
        f"{name} has shape ({draws}, 1), and there are {draws} {spec.axes[0]}s as well as draws. "
        f"It is read as one value a {spec.axes[0]}. For one a draw, give "
        f"{(draws, *spec.shape(sizes))}."
        for name, spec in SPECS.items()
        if draws > 1
        and spec.shape(sizes)[:1] == (draws,)
        and np.shape(given.get(name, 0)) == (draws, 1)
        and np.ptp(given[name])
        and spec.shape(sizes) != (draws, 1)
    ]


def check_dimensions(source: str, stations: int, users: int, antennas: int) -> None:
    """Refuse a dense channel array that is past the limits."""
    mend = "Check the order of its axes, or solve a part of the network."
    for what, count in (("stations", stations), ("users", users), ("antennas", antennas)):
        check_size(what, count, source, mend)
    check_size("channel coefficients in one realization", stations * users * antennas, source, mend)


def _shaped_channels(value: Any, serving: Any, rows: int | None) -> Complexes:
    array = checks.numeric("channels", value, "iufc")
    one = f"users, {rows} user antennas, antennas" if rows else "users, antennas"
    axes = array.ndim - bool(rows)
    if not (2 <= axes <= 4 and array.size) or (rows and array.shape[-2] != rows):
        more = " For users with several antennas, give `user_antennas`." * (axes == 5)
        raise InputError(
            f"channels has shape {array.shape}. Give ({one}), (stations, {one}) or "
            f"(draws, stations, {one}), all above 0.{more}"
        )
    if axes == 2:
        if serving is not None and checks.numeric("serving", serving).any():
            raise InputError(
                f"channels has shape {array.shape}, which is one station's ({one}), but "
                f"serving names other stations than 0. Give (stations, {one})."
            )
        array = array[None]
    check_dimensions("channels", *folded(array.shape, rows)[-3:])
    return np.ascontiguousarray(array, complex)
