"""Anyone's beamformers, measured on a network's channels a station at a time."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..model.arrays import Array, Complexes, Indices, Reals, rates_of, squared_norms
from ..model.network import Network
from ..model.receivers import arrivals, mmse_sinrs, mode_sinrs, stream_sinrs
from ..model.sources import with_every_link
from ..model.topology import Block
from .loads import power_by_antenna

_COEFFICIENTS = 2_000_000  # that are held at once
_DEEP_NULL = 1e15  # a beam that could be this far above the noise has nulls that doubles misjudge


class Evaluation:
    """What some beamformers achieve. Each array has their leading axes, and is linear.

    Attributes
    ----------
    sinr : (..., L), or (..., L, D) for several streams
        Over the links in the model.
    rates : (..., L)
        In bit/s/Hz: ``log2(1 + sinr)``, or for a user with several antennas the log determinant.
    power : (..., N)
        What each station sends.
    antenna_power : (..., N, T)
        What each antenna sends.
    """

    def __init__(
        self, network: Network, draws: range, beamformers: Complexes, combiners: Array | None = None
    ) -> None:
        """Measure beamformers (..., R, L, D, C, T). One draw needs no R."""
        self._network, self._draws, self._leading = network, draws, beamformers.shape[:-4]
        sets = math.prod(self._leading) // len(draws)
        self._beamformers = beamformers.reshape(sets, len(draws), *beamformers.shape[-4:])
        self._combiners = combiners
        self.sinr, self.rates = self._measured(all_links=False)
        self.antenna_power = self._antenna_power()
        self.power = self.antenna_power.sum(axis=-1)

    @cached_property
    def sinr_all_links(self) -> Reals:
        """The ``sinr`` with the links beyond the model too. It is worked out on first use."""
        if self._network.redrawn is None and not self._network.topology.ignores_links:
            return self.sinr.copy()
        return self._measured(all_links=True)[0]

    def __repr__(self) -> str:
        return f"Evaluation(sinr {self.sinr.shape}, power {self.power.shape})"

    def _antenna_power(self) -> Reals:
        stations, _, antennas = self._network.sizes
        power = np.zeros((*self._beamformers.shape[:2], stations, antennas))
        for network, rows in self._batches():
            sent = (abs(self._beamformers[:, rows]) ** 2).sum(axis=3)
            power[:, rows] = power_by_antenna(sent, network.topology.members, stations)
        return power.reshape(*self._leading, stations, antennas)

    def _measured(self, all_links: bool) -> tuple[Reals, Reals]:
        """Return the SINRs and the rates."""
        *outer, streams, _, _ = self._beamformers.shape
        size, shape = self._network.rows, (*self._leading, outer[-1])
        signals: Array = np.zeros((*outer, size, streams), complex)
        noise = self._network.of_draws(self._draws).noise_power[..., None, None] * np.eye(size)
        covariance: Array = np.zeros((*outer, size, size), complex) + noise
        for network, rows, station, own, heard in self._cells(all_links):
            channels = network.channels.read(station, heard, self._draws[rows])
            beams = self._beamformers[:, rows][:, :, own]
            found = _arrivals(channels, beams, network.noise_power[heard])
            signals[:, rows, own] = found[0]
            covariance[:, rows, heard] += found[1]
        signals, covariance = (x.reshape(*shape, *x.shape[-2:]) for x in (signals, covariance))
        if size == streams == 1:
            sinr = abs(signals[..., 0, 0]) ** 2 / covariance[..., 0, 0].real
            return sinr, rates_of(sinr)
        unknown = 0 * abs(signals.sum(axis=(-2, -1)) + covariance.sum(axis=(-2, -1)))[..., None]
        if self._combiners is None:
            sinr = mmse_sinrs(signals, covariance) + unknown
        else:
            sinr = stream_sinrs(signals, covariance, self._combiners)
        rates = rates_of(mode_sinrs(signals, covariance) + unknown).sum(axis=-1)
        return sinr if streams > 1 else sinr[..., 0], rates

    def _cells(self, all_links: bool) -> Iterator[tuple[Network, slice, int, Indices, Indices]]:
        """Yield each cell of some draws, with its users, and those who hear it after them."""
        for real, rows in self._batches():
            network = real.virtual  # a cluster sends as one station
            if all_links:
                network = replace(network, channels=with_every_link(network.channels))
            topology = network.topology
            block = Block.of(topology, np.arange(topology.stations))
            for station in np.unique(topology.serving).tolist():
                own, heard = block.users[block.own(station)], block.heard(station)
                if all_links:
                    heard = np.concatenate([own, np.delete(np.arange(topology.users), own)])
                yield network, rows, station, own, heard

    def _batches(self) -> Iterator[tuple[Network, slice]]:
        """Yield runs of draws that have the same links, and few enough for the memory."""
        network, (sets, count, *one) = self._network, self._beamformers.shape
        step = 1 if network.redrawn else max(_COEFFICIENTS // max(sets * math.prod(one), 1), 1)
        for first in range(0, count, step):
            yield network.of_draw(self._draws[first]), slice(first, first + step)


def _arrivals(channels: Complexes, beams: Complexes, noise: Reals) -> tuple[Complexes, Complexes]:
    """Return the `arrivals` of a cell's beams (sets, B, K, D, C, T) at users (B, n, C M T)."""
    members, antennas = beams.shape[-2:]
    beams = beams.reshape(*beams.shape[:-2], members * antennas)
    deep = (squared_norms(beams) * (squared_norms(channels) / noise).max() > _DEEP_NULL).any()
    parts = channels.reshape(*channels.shape[:2], members, -1, antennas).swapaxes(2, 3)
    rows = parts.reshape(*parts.shape[:3], -1).astype(np.clongdouble if deep else complex)
    return arrivals(rows, beams, np.arange(beams.shape[2]))
