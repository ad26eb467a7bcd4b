"""Where a generated or loaded problem came from, and its dense arrays on demand."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..model.arrays import Array, Complexes, Flags, Indices, runs_of
from ..model.clusters import mask_of
from ..model.network import Network
from ..model.sizes import check_size

_PIECE = 1 << 21  # channel coefficients that are made at once
_INTERPRETED_DRAWS = 20_000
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

    @classmethod
    def of(cls, network: Network, draws: range, power_unit: str = "") -> "Origin":
        """Return a batch of draws that no options describe."""
        return cls("the Problem", network, draws, True, {}, power_unit, "", ())

    @property
    def shape(self) -> tuple[int, ...]:
        """That of the dense channels, (N, L, M T), with an axis of R before it for a batch."""
        topology = self.network.topology
        one = topology.stations, topology.users, self.network.channels.antennas
        return (len(self.draws), *one) if self.batch else one

    def unfolded(self, shape: tuple[int, ...]) -> tuple[int, ...]:
        """Return the shape of some of these channels, with any axis of the users' antennas."""
        rows = self.network.user_antennas
        return (*shape[:-1], rows, shape[-1] // rows) if rows else shape

    def part(self, rows: int | slice) -> "Origin":
        """Return one of the draws, or a run of them."""
        if isinstance(rows, slice):
            return replace(self, draws=self.draws[rows])
        draw = self.draws[rows]
        network = self.network.of_draw(draw)
        return replace(self, network=network, draws=range(draw, draw + 1), batch=False)

    def small_arrays(self) -> dict[str, Array]:
        """Return the noise, and the arrays of the objectives and the limits."""
        network = self.network.of_draws(self.draws)
        arrays = {"noise_power": network.noise_power, **network.arrays}
        flat = (name for name in self.network.by_draw if arrays[name].ndim == 1)
        return arrays | {name: arrays[name][:, None] for name in flat}

    def serving(self) -> Indices:
        """Return each user's station: (L,), or (R, L) where that differs by draw."""
        if self.network.redrawn and self.network.redrawn.moves_users:
            return self.network.service(self.draws, self._compiled).serving
        return self.network.topology.serving

    def channels(self) -> Complexes:
        """Return every channel, also those of the links beyond the model."""
        count = len(self.draws) * int(np.prod(self.shape[-3:]))
        check_size(_WHOLE, count, f"channels of {self.name}", "Take fewer draws at a time.")
        array = np.empty((len(self.draws), *self.shape[-3:]), complex)
        for place, piece in self.pieces():
            array[place] = piece
        return array.reshape(self.unfolded(self.shape))

    def pieces(self) -> Iterator[tuple[tuple[slice, slice], Complexes]]:
        """Yield the channels (R, N, L, T) in the order of memory, each piece with its place."""
        stations, users, antennas = self.shape[-3:]
        width = min(stations, max(1, _PIECE // (users * antennas)))
        everyone = np.arange(users)
        for draws in runs_of(self.draws, max(1, _PIECE // (stations * users * antennas))):
            source = self.network.channels_of(draws, self._compiled)
            rows = slice(draws.start - self.draws.start, draws.stop - self.draws.start)
            for some in runs_of(range(stations), width):
                piece = np.stack([source.read(n, everyone, draws) for n in some], axis=1)
                yield (rows, slice(some.start, some.stop)), piece

    def clusters(self) -> Flags | None:
        """Return who serves whom, if there are clusters: (N, L), or (R, N, L) as for the links."""
        if self.network.topology.clusters is None:
            return None
        members = self.network.service(self._own_draws("clusters"), self._compiled).clusters
        assert members is not None
        masks = mask_of(members, self.network.topology.stations)
        return masks if self.network.redrawn else masks[0]

    def interferes(self) -> Flags:
        """Return the links in the model: (N, L), or (R, N, L) where they differ by draw."""
        draws = self._own_draws("interferes")
        masks = np.empty((len(draws), *self.shape[-3:-1]), bool)
        for some, found in self.network.geometries(draws, self._compiled):
            masks[some.start - draws.start : some.stop - draws.start] = found.heard
        return masks if self.network.redrawn else masks[0]

    @property
    def _compiled(self) -> bool:
        """Whether the geometry of so many draws is worth loading numba for."""
        return len(self.draws) > _INTERPRETED_DRAWS

    def _own_draws(self, name: str) -> range:
        """Return the draws that have links of their own, if a mask for each fits the limit."""
        draws = self.draws if self.network.redrawn else self.draws[:1]
        stations, users, _ = self.shape[-3:]
        count = len(draws) * stations * users
        check_size(_WHOLE, count, f"{name} of {self.name}", "Take fewer draws at a time.")
        return draws
