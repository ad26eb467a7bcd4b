"""Making sure that all ranks were given the same problem and the same options.

Ranks that agree pay for a checksum and one small reduction. Only if the checksums differ are the
values compared, since equal ones can come in different forms.
"""

import io
import os
import pickle
import zlib
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from numbers import Real
from typing import Any, TypeVar

import numpy as np

from ..declarations.option import SOURCES, Options
from ..declarations.values import is_physical, linear_power
from ..engine.settings import Settings
from ..errors import InputError
from ..inputs.channels.channel_file import ChannelFile
from ..inputs.options import PATHS, POWERS
from ..model.held import HeldChannels
from ..model.network import Network
from ..parallel.communicator import Communicator
from ..parallel.line import Faults
from ..problems.problem import Problem, draws_of, origin_of

Value = TypeVar("Value")
Facts = dict[str, Any]

_ROUNDING = 1e-12  # relative; processors differ in the last bits of a power or a product
_PIECE = 1 << 20  # channel coefficients that are compared at once
_LONGEST_SHOWN = 60  # characters of a value
_NO_KEYWORDS = ("command", "file", "files", "number of draws")
_SAME_OPTIONS = "Give every rank the same options."
_SAME_PROBLEM = (
    "Give every rank the same problem and options: use the same seed on all, or broadcast from "
    "one. To solve a different problem on each rank, leave comm out."
)


def same_options(communicator: Communicator, options: Options) -> None:
    """Refuse ranks whose checked options differ in more than their spelling."""
    if communicator.size == 1:
        return
    with communicator.agreed():
        facts = {"seed": 0} | {k: v for k, v in options.items() if v is not False}
        facts |= Settings.among(options).stored()
    if facts.keys().isdisjoint(SOURCES):
        facts["network"] = "paper-7"
    for name in facts.keys() & POWERS:
        texts = np.ravel(facts[name])
        facts[name] = [f"{linear_power(x):.12g}{' W' * is_physical(x)}" for x in texts]
    if not communicator.alike(_checksum(sorted(facts.items()))):
        _compare(communicator, [facts], _SAME_OPTIONS)


def same_problem(
    communicator: Communicator, problem: Problem, network: Network, options: Facts, value: Value
) -> Value:
    """Refuse ranks whose problems or ``options`` differ, and return the ``value`` to go on with.

    That is the root's where the ranks hold one problem in different forms, since they must all
    split the work alike.
    """
    if communicator.size == 1:
        return value
    draws, batched = draws_of(problem)
    data: Any = network.channels
    if isinstance(data, ChannelFile) and (origin := origin_of(problem)):
        data = origin.digest  # and not its path, which may be a node's own
    if communicator.alike(_checksum((vars(network) | {"channels": data}, draws, batched, options))):
        return value
    facts = options | _facts(network, draws[0]) | {"number of draws": len(draws)}
    if options.keys() & Faults._fields:
        facts["seed"] = network.seed
    generated = not isinstance(network.channels, HeldChannels | ChannelFile)
    # One draw of a generated network tells its seed, and so all the others.
    draws = draws if communicator.any(not generated) else draws[:1]
    channels = _channels(network, draws, communicator.any(network.redrawn is not None))
    with communicator.agreed():
        facts |= next(channels)
    _compare(communicator, chain([facts], channels), _SAME_PROBLEM)
    return communicator.share(value)


def _facts(network: Network, draw: int) -> Facts:
    """Return all of a draw but its channels, under the names that a `Problem` has for it."""
    drawn = network.of_draw(draw)
    topology = drawn.topology
    return {
        "noise_power": drawn.noise_power,
        **drawn.arrays,
        **network.by_draw,
        "user_antennas": network.user_antennas,
        "skip_blocked": network.skip_blocked,
        "serving": topology.serving,
        "interferes": np.stack([topology.link_station, topology.link_user]),
        "clusters": topology.clusters,
    }


def _channels(network: Network, draws: range, one_by_one: bool) -> Iterator[Facts]:
    """Yield the channels in pieces, and ``one_by_one`` also each draw's own links."""
    stations, users = network.topology.stations, np.arange(network.topology.users)
    shape = stations, len(users), network.channels.antennas
    step = 1 if one_by_one else max(_PIECE // (shape[1] * shape[2]), 1)
    for first in range(0, len(draws), step):
        some = draws[first : first + step]
        source = network.of_draw(some[0]).channels
        for station in range(stations):
            yield {"channels": (shape, source.read(station, users, some))}
        if one_by_one:
            yield _facts(network, some[0])


def _compare(communicator: Communicator, pieces: Iterable[Facts], mend: str) -> None:
    """Hold each piece against the root's. The first must settle how many there are."""
    for ours in pieces:
        roots = communicator.share(ours)
        with communicator.agreed():
            differences = [
                _in_words(name, ours.get(name), roots.get(name))
                for name in roots | ours
                if not _equal(ours.get(name), roots.get(name))
                and not (name in PATHS and _one_file(ours.get(name), roots.get(name)))
            ]
            if differences:
                raise InputError(
                    f"Rank {communicator.rank} differs from rank 0 in {', '.join(differences)}. "
                    f"{mend}"
                )


def _equal(one: Any, other: Any) -> bool:
    if isinstance(one, dict) and isinstance(other, dict):
        return _equal(list(one.items()), list(other.items()))
    if isinstance(one, list | tuple) and isinstance(other, list | tuple):
        return len(one) == len(other) and all(map(_equal, one, other))
    if not all(isinstance(x, np.ndarray | float) for x in (one, other)):
        return bool(np.array_equal(one, other))
    return np.shape(one) == np.shape(other) and np.allclose(one, other, _ROUNDING, 0, True)


def _one_file(one: str | None, other: str | None) -> bool:
    return bool(one and other and os.path.realpath(one) == os.path.realpath(other))


def _in_words(name: str, ours: Any, roots: Any) -> str:
    label = f"the {name}" if name in _NO_KEYWORDS else f"`{name}`"
    shown = [_shown(ours), _shown(roots)]
    return f"{label} ({' against '.join(shown)})" if all(shown) else label


def _shown(value: Any) -> str:
    """Return a value as it would be typed, or nothing if it is an array or is long."""
    parts: Sequence[Any] = value if isinstance(value, list) else [value]
    if not all(isinstance(part, str | Real | None) for part in parts):
        return ""
    text = "none" if value is None else ",".join(map(str, parts))
    return text if len(text) <= _LONGEST_SHOWN else ""


def _checksum(value: Any) -> int:
    """Return the CRC-32 of a value's pickle, without copying its arrays."""
    total, rest = 0, io.BytesIO()

    def add(buffer: pickle.PickleBuffer) -> None:
        nonlocal total
        total = zlib.crc32(buffer.raw(), total)

    pickler = pickle.Pickler(rest, 5, buffer_callback=add)
    pickler.fast = True  # or the bytes would tell which equal objects are the same one
    pickler.dump(value)
    return zlib.crc32(rest.getbuffer(), total)
