"""Path loss with Rayleigh fading, drawn the same however the work is split."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from .arrays import Complexes, Indices, Reals
from .network import Sites
from .streams import PERIOD, Words, stream_of, words_at

_USER_STRIDE = 0x9E3779B97F4A7C15F39CC0605CEDC835  # the period over the golden ratio
_PHASE_BITS = 16


@dataclass(frozen=True, eq=False)
class RayleighChannels:
    """h = sqrt(gain) (d / d0)^(-eta / 2) c with c ~ CN(0, I), as in section 5.

    ``SeedSequence`` keys one stream to each (seed, station), and each (user, realization) has a
    fixed place in it. A channel therefore depends neither on the ranks, nor on the batch, nor
    on which other links are in the model, and a whole batch costs one call a link.
    """

    sites: Sites
    antennas: int
    seed: int
    exponent: float = 4.0  # eta
    gain: float = 1.0  # the power gain at d0 = 1 unit of length; nearer users get no more
    realizations: int | None = None

    def read(self, station: int, users: Indices, draws: range) -> Complexes:
        """Return h (B, n, T) from a station to some users."""
        stream = stream_of(self.seed, station)
        bits = np.empty((len(draws), len(users), self.antennas), np.uint64)
        count, position = len(draws) * self.antennas, 0
        for column, user in enumerate(users.tolist()):
            start = user * _USER_STRIDE + draws.start * self.antennas
            stream.advance((start - position) % PERIOD)
            bits[:, column] = stream.random_raw(count).reshape(-1, self.antennas)
            position = start + count
        return _coefficients(bits, self.mean_gain(station, users)[:, None])

    def read_across(self, stations: Indices, users: Indices, draws: Indices) -> Complexes:
        """Return h (T, n, S) from many stations to a few users (n,), each in its own draw (n,)."""
        pairs = zip(users.tolist(), draws.tolist(), strict=True)
        places = [user * _USER_STRIDE + draw * self.antennas for user, draw in pairs]
        bits = words_at(self.seed, stations, places, self.antennas)
        return _coefficients(bits, self.mean_gain(stations, users[:, None]))

    def mean_gain(self, stations: int | Indices, users: Indices) -> Reals:
        """Return the mean power gain of an antenna, for stations and users that broadcast."""
        apart = self.sites.users[users] - self.sites.stations[stations]
        distance = np.hypot(apart[..., 0], apart[..., 1])
        return self.gain * np.maximum(distance, 1.0) ** -self.exponent


def _coefficients(bits: Words, mean_power: Reals) -> Complexes:
    # Box-Muller spends exactly one word on a coefficient: 48 bits of modulus, 16 of phase.
    uniform = ((bits >> np.uint64(_PHASE_BITS)).view(np.int64) + 0.5) * 2.0**-48
    phase = _unit_circle().take(bits.view(np.int64) & ((1 << _PHASE_BITS) - 1))
    return np.sqrt(np.log(uniform) * -mean_power) * phase


@cache
def _unit_circle() -> Complexes:
    return np.exp(2j * np.pi * (np.arange(1 << _PHASE_BITS) + 0.5) / (1 << _PHASE_BITS))
