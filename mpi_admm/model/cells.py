"""One rank's channels for a batch of draws, scaled once for the solvers."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce

import numpy as np

from .arrays import Complexes, Flags, Indices, Reals, segment_sums
from .batches import PerDraw, filled, powers_of, scaled
from .extras import Extras
from .network import Network
from .sources import read_links
from .topology import Block

SILENT = 1e-60  # the power that a unit of signal takes for a user without a channel
FEW_ANTENNAS = 8  # up to here a change of basis costs more than it saves


@dataclass(frozen=True, eq=False)
class Cells(PerDraw):
    """B draws of a block's cells, with a noise of 1 and powers near 1.

    A station's optimal beams lie in the span of its K + J channels. Where it has more antennas
    than that, channels and beams are held in an orthonormal basis of the span, padded with
    zeros to the R coordinates of the block's widest cell.

    A user without a channel is *silent*. Its beam is 0, and power control acts as if it had an
    antenna of its own, which nobody else hears and whose power is next to nothing.
    """

    block: Block
    antennas: int
    own: Complexes  # (B, U, R) h_ll, to the block's users
    cross: Complexes  # (B, O, R) to the victims of the outgoing links
    gains: Reals  # (B, U) ||h_ll||^2, over all of a user's rows; 0 for a silent user
    unit: Reals  # (B,) the user's power that counts as 1 here
    absent: Flags | None = None  # (B, U) the silent users that are no part of their draw
    extras: Extras = Extras()  # noqa: RUF009

    def __len__(self) -> int:
        return len(self.unit)

    def power(self, beams: Complexes) -> Reals:
        """Return each station's power (B, S) under ``beams`` (B, U, R)."""
        return segment_sums(powers_of(beams), self.block.user_start)

    def free_power(self, targets: Reals) -> Reals:
        """Return the power (B, U) that each target would take with no interference."""
        gains = self.gains if self.absent is None else np.where(self.absent, 1 / SILENT, self.gains)
        return targets / gains

    def costs(self, own: Reals, victims: Reals, costs: Reals | None) -> Reals | None:
        """Return the antennas' ``costs`` (B, S, C W) plus what some prices charge for errors."""
        if self.extras.variances is None:
            return costs
        added = self.extras.error_costs(self.block, own, victims)
        return (
            1 + added
            if costs is None
            else costs + added.repeat(costs.shape[2] // added.shape[2], 2)
        )

    def served(self) -> Reals:
        """Return how many users with a channel each cell has (B, S)."""
        return segment_sums(np.sign(self.gains), self.block.user_start)


def dimensions(block: Block, antennas: int, spanned: bool = True) -> Indices:
    """Return the number of coordinates (S,) that each of the block's cells uses.

    Prices on antennas turn the beams out of the channels' span, so such cells are not ``spanned``.
    """
    if not spanned:
        return np.full(len(block.stations), antennas)
    heard = np.diff(block.user_start) + np.diff(block.out_start)
    return np.minimum(antennas, np.maximum(heard, FEW_ANTENNAS))


def channel_error(block: Block, antennas: int, spanned: bool = True) -> Reals:
    """Return the relative error (S,) with which each cell holds its channels.

    Scaling costs a few roundings. Householder's QR adds a backward error in each column that grows
    with the number of reflections times their length.
    """
    heard = np.diff(block.user_start) + np.diff(block.out_start)
    in_span = dimensions(block, antennas, spanned) < antennas
    return 2.0**-53 * (8 + 2 * antennas * heard * in_span)


@dataclass(frozen=True, eq=False)
class Scaling:
    """The way between the user's channels and units, and the solvers' ``Cells``."""

    block: Block
    channels: Complexes  # (B, U + O, T) to the block's ``heard_users``, as the source gave them
    bases: dict[int, Complexes]  # (B, T, K + J) for each cell that is held in its span
    unit: Reals  # (B,)
    top_gain: Reals  # (B,) the largest gain of these channels, over the noise
    compiled: bool
    weights: Reals | None  # (B or 1, S, T) of each antenna's power, which the cells have absorbed
    silent: bool  # some user, of any block and draw, has no direct channel

    @classmethod
    def apply(
        cls,
        network: Network,
        block: Block,
        draws: range,
        largest: Callable[[Reals], Reals],
        compiled: bool = False,
        weights: Reals | None = None,
        spanned: bool = True,
        rows: int = 1,
    ) -> tuple["Scaling", Cells]:
        """Read and scale a block's channels; ``largest`` takes (B, U) to the network's (B,)."""
        antennas, users = network.channels.antennas, len(block.users)
        noise = network.noise_power[..., block.heard_users]
        channels = np.asfortranarray(
            read_links(network.channels, block.heard_stations, block.heard_users, draws, compiled)
        )
        gains = powers_of(channels) / noise
        weighted = channels
        if weights is not None:
            weighted = channels / np.sqrt(weights)[:, block.heard_cells]
        direct = _of_users(gains[:, :users], rows)
        unit = largest(1 / direct)
        if silent := bool(unit.max() == np.inf):
            unit = largest(np.where(direct > 0, 1 / direct, 0.0))
            unit[unit == 0] = 1.0
        both = scaled(weighted, np.divide(unit[:, None], noise, order="F"))
        own, cross = both[:, :users], both[:, users:]
        bases: dict[int, Complexes] = {}
        if spanned and antennas > FEW_ANTENNAS:
            own, cross = _in_span(block, own, cross, bases)
        top_gain = np.maximum.reduce(gains, 1, initial=0.0)
        direct = direct * unit[:, None] if weights is None else _of_users(powers_of(own), rows)
        scaling = cls(block, channels, bases, unit, top_gain, compiled, weights, silent)
        return scaling, Cells(block, antennas, own, cross, direct, unit)

    def redo(self, beamformers: Complexes, size: int) -> Complexes:
        """Turn the user's beams into the solvers' (B, U, ``size``). No user hears what is lost."""
        beams = beamformers / np.sqrt(self.unit)[:, None, None]
        if self.weights is not None:
            beams *= np.sqrt(self.weights)[:, self.block.user_station]
        for cell, basis in self.bases.items():
            own = self.block.own(cell)
            inside, beams[:, own] = beams[:, own] @ basis.conj(), 0.0
            beams[:, own, : basis.shape[2]] = inside
        return np.asfortranarray(beams[:, :, :size])

    def undo(self, directions: Complexes, scale: Reals) -> Complexes:
        """Turn the solvers' beams (B, U, R), times ``scale`` in power, into the user's own."""
        beamformers = beams = scaled(directions, scale * self.unit[:, None])
        if self.bases or beams.shape[2] < self.channels.shape[2]:
            beamformers = filled((*beams.shape[:2], self.channels.shape[2]), 0j)
            beamformers[:, :, : beams.shape[2]] = beams
        for cell, basis in self.bases.items():
            own = self.block.own(cell)
            beamformers[:, own] = beams[:, own, : basis.shape[2]] @ basis.mT
        if self.weights is not None:
            beamformers /= np.sqrt(self.weights)[:, self.block.user_station]
        return beamformers


def _of_users(gains: Reals, rows: int) -> Reals:
    """Give each of a user's ``rows`` the sum of their ``gains`` (B, U)."""
    if rows == 1:
        return gains
    return reduce(np.add, (gains.T[row::rows] for row in range(rows))).repeat(rows, axis=0).T


def _in_span(
    block: Block, own: Complexes, cross: Complexes, bases: dict[int, Complexes]
) -> tuple[Complexes, Complexes]:
    """Change to the span of each cell that has antennas to spare, and enter its basis."""
    sizes = dimensions(block, own.shape[2])
    for cell in np.flatnonzero(sizes < own.shape[2]).tolist():
        parts = own[:, block.own(cell)], cross[:, block.out(cell)]
        if heard := parts[0].shape[1] + parts[1].shape[1]:
            bases[cell], triangle = np.linalg.qr(np.concatenate(parts, axis=1).mT)
            for part, rows in zip(
                parts, np.split(triangle.mT, [parts[0].shape[1]], 1), strict=True
            ):
                part[:, :, :heard], part[:, :, heard:] = rows, 0.0
    return own[:, :, : sizes.max()].copy("F"), cross[:, :, : sizes.max()].copy("F")
