"""Anyone's beamformers, measured on a network's channels a station at a time."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..errors import InputError
from ..formulations.error_ball import ERROR_BALL
from ..formulations.formulation import counted_extras
from ..formulations.probes import CHANNELS as PROBES
from ..formulations.probes import PROBING
from ..model.arrays import Array, Complexes, Indices, Reals, rates_of, squared_norms
from ..model.extras import Extras, Hearers
from ..model.network import Network
from ..model.receivers import arrivals, mmse_sinrs, mode_sinrs, stream_sinrs
from ..model.sources import with_every_link
from ..model.topology import Block
from ..model.worst_case import Reach
from .loads import power_by_antenna

_COEFFICIENTS = 2_000_000  # that are held at once
_DEEP_NULL = 1e15  # a beam that could be this far above the noise has nulls that doubles misjudge


class Evaluation:
    """What some beamformers achieve. Each array has their leading axes, and is linear.

    Attributes
    ----------
    sinr : (..., L), or (..., L, D) for several streams
        Over the links in the model. The problem's errors count: a variance as noise, and under
        ``error_radius`` each SINR is the worst of the balls.
    rates : (..., L)
        In bit/s/Hz: ``log2(1 + sinr)``, or for a user with several antennas the log determinant.
    power : (..., N)
        What each station sends.
    antenna_power : (..., N, T)
        What each antenna sends.
    probe_power : (..., Q)
        What each probe hears; None without ``probe_channels``.
    """

    def __init__(
        self, network: Network, draws: range, beamformers: Complexes, combiners: Array | None = None
    ) -> None:
        """Measure beamformers (..., R, L, D, C, T). One draw needs no R."""
        self._network, self._draws, self._leading = network, draws, beamformers.shape[:-4]
        sets = math.prod(self._leading) // len(draws)
        self._beamformers = beamformers.reshape(sets, len(draws), *beamformers.shape[-4:])
        self._combiners = combiners
        self._errors = [x for x in counted_extras(network) if x is not PROBING]
        if ERROR_BALL in self._errors and (
            obstacle := ERROR_BALL.obstacle_in(network)
            or (beamformers.shape[-3] > 1 and "several streams")
        ):
            raise InputError(f"Worst-case errors cannot go with {obstacle}. Drop `error_radius`.")
        self.sinr, self.rates = self._measured(all_links=False)
        self.probe_power = self._probe_power()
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

    def _probe_power(self) -> Reals | None:
        if PROBES.name not in self._network.arrays:
            return None
        parts = []
        for network, rows in self._batches():
            probes, members = self._arrays(rows)[PROBES.name], network.topology.members
            channels = probes.reshape(-1, *probes.shape[-3:])[:, members].conj()
            heard = np.einsum("...lcqt,...ldct->...ldq", channels, self._beamformers[:, rows])
            parts.append((abs(heard) ** 2).sum(axis=(2, 3)))
        return np.concatenate(parts, axis=1).reshape(*self._leading, -1)

    def _arrays(self, rows: slice) -> Mapping[str, Array]:
        return self._network.of_draws(self._draws[rows]).arrays

    def _extras(
        self,
        real: Network,
        rows: slice,
        cell: int,
        heard: Indices,
        channels: Complexes,
        all_links: bool,
    ) -> Extras:
        """Return the errors of the links from a cell to some users."""
        joint, extras = real.topology.joint, Extras()
        members = np.array([[[cell]]]) if joint is None else joint.members[None, [cell]]
        in_model = (lambda *_: True) if all_links else real.topology.in_model
        hearers = Hearers(channels, 0 * heard, members, heard[None], 1, in_model)
        for kind in self._errors:
            extras = kind.added(extras, self._arrays(rows), hearers)
        return extras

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
        balls = []
        for real, network, rows, station, own, heard in self._cells(all_links):
            channels = network.channels.read(station, heard, self._draws[rows])
            beams = self._beamformers[:, rows][:, :, own]
            found = _arrivals(channels, beams, network.noise_power[heard])
            signals[:, rows, own] = found[0]
            variances, radii, _ = self._extras(real, rows, station, heard, channels, all_links)
            if variances is not None:
                sent = (abs(beams) ** 2).sum(axis=(2, 3, 5))[:, :, None]
                covariance[:, rows, heard] += (variances * sent).sum(axis=3)[
                    ..., None, None
                ] * np.eye(size)
            if radii is None:
                covariance[:, rows, heard] += found[1]
            else:
                reach = Reach.of(channels, radii, beams[:, :, :, 0, 0])
                leaks = (
                    reach.part(slice(len(own), None)).leaks()
                    + 0 * found[1].real[:, :, len(own) :, 0, 0]
                )
                covariance[:, rows, heard[len(own) :], 0, 0] += leaks
                balls.append((rows, own, reach.part(slice(len(own)))))
        for rows, own, reach in balls:  # its SINRs are then those of the worst channels
            rest = covariance[:, rows, own, 0, 0].real
            signals[:, rows, own, 0, 0] = (
                np.sqrt(reach.sinrs(rest) * rest) + 0 * signals[:, rows, own, 0, 0]
            )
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

    def _cells(
        self, all_links: bool
    ) -> Iterator[tuple[Network, Network, slice, int, Indices, Indices]]:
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
                yield real, network, rows, station, own, heard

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
