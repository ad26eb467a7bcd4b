"""The channels' errors and the probes, as a rank holds them for a batch of draws."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .arrays import Array, Complexes, Flags, Indices, Reals, segment_sums
from .batches import last_sums, powers_by_group
from .topology import Block


class Probes(NamedTuple):
    """Receivers that are not users."""

    channels: Complexes  # (B, S, Q, R) from each cell
    caps: Reals  # (B, Q) infinite for none
    floors: Reals  # (B, Q) 0 for none

    def gains(self, block: Block, beams: Complexes) -> Reals:
        """Return what each probe hears (B, U, Q) of each of the ``beams`` (B, U, R)."""
        channels = self.channels[:, block.user_station].conj()
        return abs(np.einsum("buqr,bur->buq", channels, beams)) ** 2

    def heard(self, block: Block, beams: Complexes, total: Callable[[Reals], Reals]) -> Reals:
        """Return all that each probe hears (B, Q), given the network's ``total`` of (B, U)."""
        return np.array([total(each.T) for each in self.gains(block, beams).T]).T


class Extras(NamedTuple):
    """None stands for what a problem lacks. A link's place is that of its listener."""

    variances: Reals | None = None  # (B, U + O, C) from each member of a cell
    radii: Reals | None = None  # (B, U + O)
    probes: Probes | None = None

    def error_noise(self, block: Block, beams: Complexes) -> Reals | float:
        """Return what the variances add (B, U + O) to the interference of ``beams`` (B, U, R)."""
        if self.variances is None:
            return 0.0
        sent = segment_sums(powers_by_group(beams, self.variances.shape[2]), block.user_start)
        return last_sums(self.variances * sent[:, block.heard_cells])

    def error_costs(self, block: Block, own: Reals, victims: Reals) -> Reals:
        """Return what they add (B, S, C) to the cost of power, at the listeners' prices."""
        assert self.variances is not None
        users = own.shape[1]
        near = segment_sums(self.variances[:, :users] * own[:, :, None], block.user_start)
        return near + segment_sums(self.variances[:, users:] * victims[:, :, None], block.out_start)

    def scaled(self, block: Block, unit: Reals, noise: Reals, weights: Reals | None) -> "Extras":
        """Return them with the ``unit`` (B,) as a power of 1, and the listeners' ``noise`` too.

        The ``weights`` (B or 1, S, C T) of the antennas' power are absorbed, as by the channels.
        """
        (variances, radii, probes), gain = self, (unit[:, None] / noise)[:, :, None]
        if weights is not None:
            members = 1 if variances is None else variances.shape[2]
            gain = gain / weights[:, block.heard_cells, :: weights.shape[2] // members]
        if probes:
            each = unit[:, None, None] / (1.0 if weights is None else weights)
            probes = probes._replace(channels=probes.channels * np.sqrt(each)[:, :, None])
        return Extras(
            None if variances is None else np.asfortranarray(variances * gain),
            None if radii is None else radii * np.sqrt(gain[:, :, 0]),
            probes,
        )


class Hearers(NamedTuple):
    """Some links from cells to users, by which an array of real links is read."""

    channels: Complexes  # (B, n, C T)
    cells: Indices  # (n,) into ``members``
    members: Indices  # (B or 1, S, C) each cell's real stations, and then -1
    users: Indices  # (B or 1, n) the real users, or -1
    rows: int  # M: so many links in a row go to the antennas of one user
    in_model: Callable[[Indices, Indices], Flags | bool]  # of stations and users (B or 1, n, C)

    def by_link(self, values: Reals) -> Reals:
        """Return (B, n, C) from ``values`` (N, L) or (B, N, L), with 0 beyond the model."""
        stations, users = self.members[:, self.cells], self.users[:, :, None]
        there = (stations >= 0) & (users >= 0) & self.in_model(stations, users)
        return self._by_draw(values, 2)[self._draws(), stations, users] * there

    def by_cell(self, channels: Complexes) -> Complexes:
        """Return (B, S, Q, C T) from ``channels`` (N, Q, T) or (B, N, Q, T)."""
        parts = self._by_draw(channels, 3)[self._draws(), self.members]
        parts = (parts * (self.members >= 0)[:, :, :, None, None]).swapaxes(2, 3)
        return parts.reshape(*parts.shape[:3], -1)

    def mean_squares(self) -> Reals:
        """Return each real link's mean squared entry (B, n, C)."""
        (draws, _, size), members = self.channels.shape, self.members.shape[2]
        squares = powers_by_group(self.channels, members) * (members / size)
        if self.rows == 1:
            return squares
        return squares.reshape(draws, -1, self.rows, members).mean(axis=2).repeat(self.rows, axis=1)

    def _draws(self) -> Indices:
        return np.arange(len(self.channels))[:, None, None]

    def _by_draw(self, values: Array, axes: int) -> Array:
        return np.broadcast_to(values, (len(self.channels), *values.shape[-axes:]))
