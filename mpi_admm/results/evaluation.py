"""Anyone's beamformers, measured on a network's channels a station at a time."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ..model.arrays import Complexes, Indices, Reals, squared_norms
from ..model.network import Network
from ..model.topology import Block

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
    """

    def __init__(self, network: Network, draws: range, beamformers: Complexes) -> None:
        """Measure beamformers (..., R, L, T), or (..., L, T) if there is one draw."""
        self._network, self._draws, self._leading = network, draws, beamformers.shape[:-2]
        sets = math.prod(self._leading) // len(draws)
        self._beamformers = beamformers.reshape(sets, len(draws), *beamformers.shape[-2:])
        self.sinr, self.power = self._measure(all_links=False)

    @cached_property
    def sinr_all_links(self) -> Reals:
        """(..., L) with the links beyond the model too. It is worked out on first use."""
        if self._network.redrawn is None and not self._network.topology.ignores_links:
            return self.sinr.copy()
        return self._measure(all_links=True)[0]

    def __repr__(self) -> str:
        return f"Evaluation(sinr {self.sinr.shape}, power {self.power.shape})"

    def _measure(self, all_links: bool) -> tuple[Reals, Reals]:
        topology, sets = self._network.topology, self._beamformers.shape[:2]
        signal, interference = np.zeros((2, *sets, topology.users))
        power = np.zeros((*sets, topology.stations))
        for network, rows in self._batches():
            block = Block.of(network.topology, np.arange(topology.stations))
            for station in np.unique(network.topology.serving).tolist():
                own, heard = block.users[block.own(station)], block.heard(station)
                if all_links:
                    heard = np.concatenate([own, np.delete(np.arange(topology.users), own)])
                beams, served = self._beamformers[:, rows][:, :, own], np.arange(len(own))
                received = _received(network, station, heard, self._draws[rows], beams)
                signal[:, rows, own] = received[..., served, served]
                received[..., served, served] = 0
                interference[:, rows, heard] += received.sum(axis=-1)
                power[:, rows, station] = squared_norms(beams).sum(axis=-1)
        sinr = signal / (self._network.noise_power + interference)
        users, stations = (*self._leading, topology.users), (*self._leading, topology.stations)
        return sinr.reshape(users), power.reshape(stations)

    def _batches(self) -> Iterator[tuple[Network, slice]]:
        """Yield runs of draws that have the same links, and few enough for the memory."""
        network, (sets, count, users, antennas) = self._network, self._beamformers.shape
        step = 1 if network.redrawn else max(_COEFFICIENTS // max(sets * users * antennas, 1), 1)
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
