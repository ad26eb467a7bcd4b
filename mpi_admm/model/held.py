"""Channels and links that are held in memory as dense arrays."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from .arrays import Array, Complexes, Flags, Indices
from .clusters import check_joint_size, clustered, members_of
from .geometry import Drawn, Geometries
from .sources import ChannelSource
from .topology import Topology

_FEW_PAIRS = 1 << 16  # (station, user) pairs; of larger networks only the last is remembered


@dataclass(frozen=True, eq=False)
class HeldChannels:
    """A ``ChannelSource`` of the draws from ``first`` on."""

    array: Complexes  # (R, N, L, T), contiguous
    first: int = 0

    @property
    def antennas(self) -> int:
        """The number of antennas at each station."""
        return self.array.shape[3]

    @property
    def realizations(self) -> int:
        """The number of the last draw, plus 1."""
        return self.first + len(self.array)

    def read(self, station: int, users: Indices, draws: range) -> Complexes:
        """Return h (B, n, T) from a station to some users."""
        return self.read_links(station, users, draws, False)

    def read_links(
        self, stations: int | Indices, users: Indices, draws: range, compiled: bool
    ) -> Complexes:
        """Return h (B, M, T) on the links (M,)."""
        some = self.array[draws.start - self.first : draws.stop - self.first]
        pairs = some.reshape(len(some), -1, some.shape[3])
        return pairs.take(users + stations * some.shape[2], axis=1)


@dataclass(frozen=True, eq=False)
class HeldLinks:
    """The `Redrawn` of arrays for the draws from ``first`` on. One row may serve them all."""

    serving: Indices  # (R, L)
    masks: Flags  # (R, N, L)
    clusters: Indices | None  # (R, L, C)
    first: int

    @property
    def moves_users(self) -> bool:
        """Whether ``serving`` differs between draws."""
        return len(self.serving) > 1

    def one(self, channels: ChannelSource, draw: int) -> Drawn:
        """Return a draw's topology. Masks say nothing of sites."""
        (serving,), (mask,), clusters = self._rows(draw, draw + 1)
        if clusters is None:
            return Drawn(topology_of(serving, mask), channels, None)
        (members,) = clusters
        inside = (members == serving[:, None]).any(axis=1)
        plain = topology_of(np.where(inside, serving, members[:, 0]), mask)
        build = _small_joint if mask.size <= _FEW_PAIRS else _large_joint
        return Drawn(build(plain, members.tobytes(), channels.antennas), channels, None)

    def many(self, channels: ChannelSource, draws: range, compiled: bool) -> Geometries:
        """Return the arrays of some draws."""
        serving, masks, clusters = self._rows(draws.start, draws.stop)
        return Geometries.of(serving, masks, clusters, channels)

    def _rows(self, start: int, stop: int) -> list[Any]:
        rows, arrays = slice(start - self.first, stop - self.first), (self.serving, self.masks)
        return [x if x is None or len(x) == 1 else x[rows] for x in (*arrays, self.clusters)]


def linked(
    serving: Indices,
    mask: Flags,
    channels: ChannelSource,
    first: int = 0,
    clusters: Flags | None = None,
) -> tuple[Topology, HeldLinks | None]:
    """Return a network's ``topology`` and ``redrawn``. Each array may have an axis of draws."""
    if clusters is None and serving.ndim == 1 and mask.ndim == 2:
        return topology_of(serving, mask), None
    members = None if clusters is None else members_of(_by_draw(clusters, 2))
    links = HeldLinks(_by_draw(serving, 1), _by_draw(mask, 2), members, first)
    differ = any(x is not None and len(x) > 1 for x in (links.serving, links.masks, members))
    return links.one(channels, first).topology, links if differ else None


def _by_draw(values: Array, axes: int) -> Array:
    """Return a copy with an axis of draws, which is of length 1 if they are all alike."""
    values = values.reshape(-1, *values.shape[-axes:])
    return np.array(values if len(values) > 1 and (values != values[0]).any() else values[:1])


def topology_of(serving: Indices, mask: Flags) -> Topology:
    """Return the topology of a mask (N, L): the same object again, if it was asked for lately."""
    build = _small_topology if mask.size <= _FEW_PAIRS else _large_topology
    return build(serving.tobytes(), np.packbits(mask).tobytes(), mask.shape)


def _topology(serving: bytes, bits: bytes, shape: tuple[int, int]) -> Topology:
    mask = np.unpackbits(np.frombuffer(bits, np.uint8), count=shape[0] * shape[1])
    return Topology.from_mask(np.frombuffer(serving, np.int64).copy(), mask.reshape(shape) > 0)


def _joint(plain: Topology, members: bytes, antennas: int) -> Topology:
    topology = clustered(plain, np.frombuffer(members, np.int64).reshape(plain.users, -1).copy())
    check_joint_size(topology, antennas)
    return topology


_small_topology, _large_topology = lru_cache(64)(_topology), lru_cache(1)(_topology)
_small_joint, _large_joint = lru_cache(64)(_joint), lru_cache(1)(_joint)
