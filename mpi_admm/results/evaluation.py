"""Anyone's beamformers, measured on a network's channels a station at a time."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..model.arrays import Complexes, Indices, Reals, rates_of, squared_norms
from ..model.network import Network
from ..model.sources import with_every_link
from ..model.topology import Block
from .loads import power_by_antenna

_COEFFICIENTS = 2_000_000  # that are held at once
_DEEP_NULL = 1e15  # a beam that could be this far above the noise has nulls that doubles misjudge


class Evaluation:
    """What some beamformers achieve. Each array has their leading axes, and is linear.

    Attributes
    ----------
    sinr : (..., L)
        Over the links in the model.
    power : (..., N)
        What each station sends.
    antenna_power : (..., N, T)
        What each antenna sends.
    """

    def __init__(self, network: Network, draws: range, beamformers: Complexes) -> None:
        """Measure beamformers (..., R, L, C, T). C is 1 without clusters; one draw needs no R."""
        self._network, self._draws, self._leading = network, draws, beamformers.shape[:-3]
        sets = math.prod(self._leading) // len(draws)
        self._beamformers = beamformers.reshape(sets, len(draws), *beamformers.shape[-3:])
        self.sinr, self.antenna_power = self._sinr(all_links=False), self._antenna_power()
        self.power = self.antenna_power.sum(axis=-1)

    @cached_property
    def sinr_all_links(self) -> Reals:
        """(..., L) with the links beyond the model too. It is worked out on first use."""
        if self._network.redrawn is None and not self._network.topology.ignores_links:
            return self.sinr.copy()
        return self._sinr(all_links=True)

    @property
    def rates(self) -> Reals:
        """(..., L) each user's ``log2(1 + sinr)``, in bit/s/Hz."""
        return rates_of(self.sinr)

    def __repr__(self) -> str:
        return f"Evaluation(sinr {self.sinr.shape}, power {self.power.shape})"

    def _antenna_power(self) -> Reals:
        stations, (*sets, _, _, antennas) = self._network.topology.stations, self._beamformers.shape
        power = np.zeros((*sets, stations, antennas))
        for network, rows in self._batches():
            members = network.topology.members
            power[:, rows] = power_by_antenna(self._beamformers[:, rows], members, stations)
        return power.reshape(*self._leading, stations, antennas)

    def _sinr(self, all_links: bool) -> Reals:
        topology, shape = self._network.topology, self._beamformers.shape
        signal, interference = np.zeros((2, *shape[:3]))
        stacked = self._beamformers.reshape(*shape[:3], shape[3] * shape[4])
        for real, rows in self._batches():
            network = real.virtual  # a cluster sends as one station
            if all_links:
                network = replace(network, channels=with_every_link(network.channels))
            block = Block.of(network.topology, np.arange(network.topology.stations))
            for station in np.unique(network.topology.serving).tolist():
                own, heard = block.users[block.own(station)], block.heard(station)
                if all_links:
                    heard = np.concatenate([own, np.delete(np.arange(topology.users), own)])
                beams, served = stacked[:, rows][:, :, own], np.arange(len(own))
                received = _received(network, station, heard, self._draws[rows], beams)
                signal[:, rows, own] = received[..., served, served]
                received[..., served, served] = 0
                interference[:, rows, heard] += received.sum(axis=-1)
        sinr = signal / (self._network.of_draws(self._draws).noise_power + interference)
        return sinr.reshape(*self._leading, topology.users)

    def _batches(self) -> Iterator[tuple[Network, slice]]:
        """Yield runs of draws that have the same links, and few enough for the memory."""
        network, (sets, count, *one) = self._network, self._beamformers.shape
        step = 1 if network.redrawn else max(_COEFFICIENTS // max(sets * math.prod(one), 1), 1)
        for first in range(0, count, step):
            yield network.of_draw(self._draws[first]), slice(first, first + step)


def _received(
    network: Network, station: int, users: Indices, draws: range, beams: Complexes
) -> Reals:
    """Return the power (sets, B, n, K) that n users get of a station's beams (sets, B, K, T)."""
    channels = network.channels.read(station, users, draws)
    gain = (squared_norms(channels) / network.noise_power[users]).max()
    deep = (squared_norms(beams) * gain > _DEEP_NULL).any()
    response = channels.astype(np.clongdouble if deep else complex).conj() @ beams.mT
    return (response.real**2 + response.imag**2).astype(float)
