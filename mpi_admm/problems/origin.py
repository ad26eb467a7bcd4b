"""Where a generated or loaded problem came from, and its dense arrays on demand."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..model.arrays import Array, Complexes, Flags
from ..model.clusters import mask_of
from ..model.network import Network
from ..model.sizes import check_size

_PIECE = 1 << 21  # channel coefficients that are made at once
_WHOLE = "values in an array that is read whole"


@dataclass(frozen=True, eq=False)
class Origin:
    """Some draws of a network, with the options that give that network again."""

    name: str
    network: Network  # with its sites, and the goals of both problems
    draws: range
    batch: bool  # whether the arrays have an axis of draws
    options: dict[str, Any]  # of the network and of the goals that were given; none of a solver
    power_unit: str  # W, or nothing if the powers came without a unit
    digest: str  # of the data that came from files
    notes: tuple[str, ...]

    @property
    def shape(self) -> tuple[int, ...]:
        """That of the dense channels: (N, L, T), or (R, N, L, T) for a batch."""
        topology = self.network.topology
        one = topology.stations, topology.users, self.network.channels.antennas
        return (len(self.draws), *one) if self.batch else one

    def part(self, rows: int | slice) -> "Origin":
        """Return one of the draws, or a run of them."""
        if isinstance(rows, slice):
            return replace(self, draws=self.draws[rows])
        draw = self.draws[rows]
        network = self.network.of_draw(draw)
        return replace(self, network=network, draws=range(draw, draw + 1), batch=False)

    def small_arrays(self) -> dict[str, Array]:
        """Return the arrays of a problem that have no axis of links."""
        network = self.network
        return {
            "serving": network.topology.serving,
            "noise_power": network.noise_power,
            **network.arrays,
        }

    def channels(self) -> Complexes:
        """Return every channel, also those of the links beyond the model."""
        count = len(self.draws) * int(np.prod(self.shape[-3:]))
        check_size(_WHOLE, count, f"channels of {self.name}", "Take fewer draws at a time.")
        array = np.empty((len(self.draws), *self.shape[-3:]), complex)
        for place, piece in self.pieces():
            array[place] = piece
        return array.reshape(self.shape)

    def pieces(self) -> Iterator[tuple[tuple[slice, slice], Complexes]]:
        """Yield the channels (R, N, L, T) in the order of memory, each piece with its place."""
        stations, users, antennas = self.shape[-3:]
        width = min(stations, max(1, _PIECE // (users * antennas)))
        step = 1 if self.network.redrawn else max(1, _PIECE // (stations * users * antennas))
        everyone = np.arange(users)
        for row in range(0, len(self.draws), step):
            draws = self.draws[row : row + step]
            source = self.network.of_draw(draws.start).channels
            for first in range(0, stations, width):
                some = range(first, min(first + width, stations))
                piece = np.stack([source.read(n, everyone, draws) for n in some], axis=1)
                yield (slice(row, row + len(draws)), slice(some.start, some.stop)), piece

    def clusters(self) -> Flags | None:
        """Return who serves whom, if there are clusters: (N, L), or (R, N, L) as for the links."""
        if self.network.topology.clusters is None:
            return None
        draws, masks = self._empty_masks("clusters")
        for mask, draw in zip(masks, draws, strict=True):
            members = self.network.of_draw(draw).topology.clusters
            assert members is not None
            mask[:] = mask_of(members, len(mask))
        return masks if self.network.redrawn else masks[0]

    def interferes(self) -> Flags:
        """Return the links in the model: (N, L), or (R, N, L) where they differ by draw."""
        draws, masks = self._empty_masks("interferes")
        for mask, draw in zip(masks, draws, strict=True):
            topology = self.network.of_draw(draw).topology
            mask[topology.link_station, topology.link_user] = True
            mask[topology.serving, np.arange(topology.users)] = True
        return masks if self.network.redrawn else masks[0]

    def _empty_masks(self, name: str) -> tuple[range, Flags]:
        """Return the draws that have links of their own, and a mask (N, L) for each."""
        draws = self.draws if self.network.redrawn else self.draws[:1]
        stations, users, _ = self.shape[-3:]
        count = len(draws) * stations * users
        check_size(_WHOLE, count, f"{name} of {self.name}", "Take fewer draws at a time.")
        return draws, np.zeros((len(draws), stations, users), bool)
