"""One rank's channels for a batch of realizations, scaled once for the solvers."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .arrays import Array, Complexes, Indices, Reals, scale_vectors, segment_sums, squared_norms
from .network import Network
from .topology import Block

_FEW_ANTENNAS = 8  # up to here a change of basis costs more than it saves


@dataclass(frozen=True, eq=False)
class Cells:
    """B realizations of a block's cells, with a noise of 1 and powers near 1.

    A station's optimal beams lie in the span of its K + J channels. Where it has more antennas
    than that, channels and beams are held in an orthonormal basis of the span, padded with
    zeros to the R coordinates of the block's widest cell.
    """

    block: Block
    antennas: int
    own: Complexes  # (B, U, R) h_ll, to the block's users
    cross: Complexes  # (B, O, R) to the victims of the outgoing links
    unit: Reals  # (B,) the user's power that counts as 1 here

    def __len__(self) -> int:
        return len(self.unit)

    def __getitem__(self, rows: Array) -> "Cells":
        return Cells(self.block, self.antennas, self.own[rows], self.cross[rows], self.unit[rows])

    def power(self, beams: Complexes) -> Reals:
        """Return each station's power (B, S) under ``beams`` (B, U, R)."""
        return segment_sums(squared_norms(beams), self.block.user_start)

    def free_power(self, targets: Reals) -> Reals:
        """Return the power (B, U) that each target would take with no interference."""
        return targets / squared_norms(self.own)


def dimensions(block: Block, antennas: int) -> Indices:
    """Return the number of coordinates (S,) that each of the block's cells uses."""
    heard = np.diff(block.user_start) + np.diff(block.out_start)
    return np.minimum(antennas, np.maximum(heard, _FEW_ANTENNAS))


def blur(block: Block, antennas: int) -> Reals:
    """Return the relative error (S,) with which each cell holds its channels.

    Scaling costs a few roundings. Householder's QR adds a backward error in each column that grows
    with the number of reflections times their length.
    """
    heard = np.diff(block.user_start) + np.diff(block.out_start)
    in_span = dimensions(block, antennas) < antennas
    return 2.0**-53 * (6 + 2 * antennas * heard * in_span)


@dataclass(frozen=True, eq=False)
class Scaling:
    """The way between the user's channels and units, and the solvers' ``Cells``."""

    block: Block
    channels: list[Complexes]  # S of (B, K + J, T), just as the source gave them
    bases: dict[int, Complexes]  # (B, T, K + J) for each cell that is held in its span
    unit: Reals  # (B,)
    top_gain: Reals  # (B, S) the largest gain of a station's channels, over the noise

    @classmethod
    def apply(
        cls, network: Network, block: Block, draws: range, largest: Callable[[Reals], Reals]
    ) -> tuple["Scaling", Cells]:
        """Read and scale a block's channels; ``largest`` takes (B,) maxima over all blocks."""
        antennas = network.channels.antennas
        sizes = dimensions(block, antennas)
        own = np.zeros((len(draws), len(block.users), sizes.max()), complex)
        cross = np.zeros((len(draws), block.outgoing, sizes.max()), complex)
        channels, bases, top_gain = [], {}, np.zeros((len(draws), len(sizes)))
        for cell, station in enumerate(block.stations.tolist()):
            heard = block.heard(cell)
            channels.append(network.channels.read(station, heard, draws))
            scaled = channels[-1] * network.noise_power[heard, None] ** -0.5
            top_gain[:, cell] = squared_norms(scaled).max(axis=1, initial=0.0)
            if sizes[cell] < antennas and len(heard):
                bases[cell], triangle = np.linalg.qr(scaled.mT)
                scaled = triangle.mT
            served, width = block.user_start[cell + 1] - block.user_start[cell], scaled.shape[2]
            own[:, block.own(cell), :width] = scaled[:, :served]
            cross[:, block.out(cell), :width] = scaled[:, served:]
        unit = largest((1 / squared_norms(own)).max(axis=1, initial=0.0))
        own, cross = (scale_vectors(channels, np.sqrt(unit)[:, None]) for channels in (own, cross))
        return cls(block, channels, bases, unit, top_gain), Cells(block, antennas, own, cross, unit)

    def undo(self, beams: Complexes) -> Complexes:
        """Turn the solvers' ``beams`` (B, U, R) into the user's beamformers (B, U, T)."""
        antennas = self.channels[0].shape[2]
        beamformers = np.zeros((*beams.shape[:2], antennas), complex)
        beamformers[:, :, : beams.shape[2]] = beams
        for cell, basis in self.bases.items():
            own = self.block.own(cell)
            beamformers[:, own] = beams[:, own, : basis.shape[2]] @ basis.mT
        return scale_vectors(beamformers, np.sqrt(self.unit)[:, None])
