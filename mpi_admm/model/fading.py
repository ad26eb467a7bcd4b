"""Path loss, shadowing and Rayleigh fading, drawn the same however the work is split."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from .arrays import Complexes, Indices, Reals
from .network import Sites
from .streams import PERIOD, Words, stream_of, words_at

_USER_STRIDE = 0x9E3779B97F4A7C15F39CC0605CEDC835  # the period over the golden ratio
_SHADOWING_PLACE = _USER_STRIDE >> 32  # past all of a user's fading, and short of the next user
_PHASE_BITS = 16
_NEPERS = math.log(10) / 10  # of power, in a dB


@dataclass(frozen=True, eq=False)
class RayleighChannels:
    """h = sqrt(gain s) (d / d0)^(-eta / 2) c with c ~ CN(0, I), as in section 5.

    ``SeedSequence`` keys one stream to each (seed, station), and each (user, realization) has a
    fixed place in it. A channel therefore depends neither on the ranks, nor on the batch, nor
    on which other links are in the model, and a whole batch costs one call a link.

    The shadowing s is log-normal with a median of 1, the same on all antennas of a link, and
    independent by link and by draw. It has places of its own, so it leaves c as it is.
    """

    sites: Sites
    antennas: int
    seed: int
    exponent: float = 4.0  # eta
    gain: float = 1.0  # the power gain at d0 = 1 unit of length; nearer users get no more
    realizations: int | None = None
    shadowing_db: float = 0.0  # the standard deviation of 10 log10(s)

    def read(self, station: int, users: Indices, draws: range) -> Complexes:
        """Return h (B, n, T) from a station to some users."""
        stream = stream_of(self.seed, station)
        places = [user * _USER_STRIDE + draws.start * self.antennas for user in users.tolist()]
        bits = _words(stream, places, len(draws), self.antennas)
        return _coefficients(bits, self._shadowed_gain(station, users, draws)[..., None])

    def read_across(self, stations: Indices, users: Indices, draws: Indices) -> Complexes:
        """Return h (T, n, S) from many stations to a few users (n,), each in its own draw (n,)."""
        pairs = list(zip(users.tolist(), draws.tolist(), strict=True))
        places = [user * _USER_STRIDE + draw * self.antennas for user, draw in pairs]
        bits = words_at(self.seed, stations, places, self.antennas)
        gain = self.mean_gain(stations, users[:, None])
        if self.shadowing_db:
            places = [user * _USER_STRIDE + _SHADOWING_PLACE + draw for user, draw in pairs]
            gain = gain * self._shadowing(words_at(self.seed, stations, places, 1)[0])
        return _coefficients(bits, gain)

    def mean_gain(self, stations: int | Indices, users: Indices) -> Reals:
        """Return an antenna's power gain by path loss, for stations and users that broadcast."""
        apart = self.sites.users[users] - self.sites.stations[stations]
        distance = np.hypot(apart[..., 0], apart[..., 1])
        return self.gain * np.maximum(distance, 1.0) ** -self.exponent

    def link_gains(self, stations: Indices, users: Indices, draws: range) -> Reals:
        """Return ``mean_gain`` times the shadowing (B, M) of the links ``stations, users`` (M,)."""
        if not self.shadowing_db:
            return np.broadcast_to(self.mean_gain(stations, users), (len(draws), len(users)))
        gains, order = np.empty((len(draws), len(users))), np.argsort(stations, kind="stable")
        distinct, starts = np.unique(stations[order], return_index=True)
        for station, links in zip(distinct.tolist(), np.split(order, starts[1:]), strict=False):
            gains[:, links] = self._shadowed_gain(station, users[links], draws)
        return gains

    def _shadowed_gain(self, station: int, users: Indices, draws: range) -> Reals:
        """Return the gain (B, n) before fading; (n,) where it is the same in every draw."""
        gain = self.mean_gain(station, users)
        if not self.shadowing_db:
            return gain
        places = [user * _USER_STRIDE + _SHADOWING_PLACE + draws.start for user in users.tolist()]
        bits = _words(stream_of(self.seed, station), places, len(draws), 1)
        return gain * self._shadowing(bits[..., 0])

    def _shadowing(self, bits: Words) -> Reals:
        normal = _coefficients(bits, np.array(2.0)).real
        return np.exp(_NEPERS * self.shadowing_db * normal)


def _words(stream: np.random.PCG64DXSM, places: list[int], draws: int, each: int) -> Words:
    """Return ``each`` words a draw from each of the places in a fresh stream, as (B, n, each)."""
    bits = np.empty((draws, len(places), each), np.uint64)
    count, position = draws * each, 0
    for column, start in enumerate(places):
        stream.advance((start - position) % PERIOD)
        bits[:, column] = stream.random_raw(count).reshape(-1, each)
        position = start + count
    return bits


def _coefficients(bits: Words, mean_power: Reals) -> Complexes:
    # Box-Muller spends exactly one word on a coefficient: 48 bits of modulus, 16 of phase.
    uniform = ((bits >> np.uint64(_PHASE_BITS)).view(np.int64) + 0.5) * 2.0**-48
    phase = _unit_circle().take(bits.view(np.int64) & ((1 << _PHASE_BITS) - 1))
    return np.sqrt(np.log(uniform) * -mean_power) * phase


@cache
def _unit_circle() -> Complexes:
    return np.exp(2j * np.pi * (np.arange(1 << _PHASE_BITS) + 0.5) / (1 << _PHASE_BITS))
