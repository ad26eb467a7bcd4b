"""Channels and links that are held in memory as dense arrays."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from .arrays import Complexes, Flags, Indices
from .clusters import check_joint_size, clustered, members_of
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
    """A ``Network.redrawn`` from a mask for each of the draws from ``first`` on."""

    serving: Indices  # (L,)
    masks: Flags  # (R, N, L)
    channels: ChannelSource
    first: int = 0
    clusters: Flags | None = None  # (R, N, L)
    width: int = 0  # C, the largest cluster of any draw

    def __call__(self, draw: int) -> tuple[Topology, ChannelSource, None]:
        """Return a draw's topology and channels. Masks say nothing of sites."""
        row = draw - self.first
        mask = self.masks[row]
        if self.clusters is None:
            return topology_of(self.serving, mask), self.channels, None
        members = members_of(self.clusters[row], self.width)
        inside = (members == self.serving[:, None]).any(axis=1)
        plain = topology_of(np.where(inside, self.serving, members[:, 0]), mask)
        build = _small_joint if mask.size <= _FEW_PAIRS else _large_joint
        return build(plain, members.tobytes(), self.channels.antennas), self.channels, None


def linked(
    serving: Indices,
    mask: Flags,
    channels: ChannelSource,
    first: int = 0,
    clusters: Flags | None = None,
) -> tuple[Topology, HeldLinks | None]:
    """Return a network's ``topology`` and ``redrawn``, from masks (N, L) or (R, N, L)."""
    if clusters is not None:
        differ = any(x.ndim == 3 and (x != x[0]).any() for x in (mask, clusters))
        width = int(clusters.sum(axis=-2).max())
        mask, clusters = np.broadcast_arrays(mask.reshape(-1, *mask.shape[-2:]), clusters)
        joint = HeldLinks(serving, mask, channels, first, clusters, width)
        return joint(first)[0], joint if differ else None
    if mask.ndim == 2:
        return topology_of(serving, mask), None
    differ = (mask != mask[0]).any()
    links = HeldLinks(serving, mask, channels, first) if differ else None
    return topology_of(serving, mask[0]), links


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
