"""Path loss, shadowing and Rayleigh fading, drawn the same however the work is split."""

import math
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from ..kernels.lanes import lane_numbers
from ..kernels.runner import runner
from .arrays import Complexes, Indices, Reals
from .batches import blank
from .box_muller import PHASES, Places, draw_words, join_parts, split_word
from .network import Sites
from .sectors import Sectors
from .streams import PERIOD, jumps_by, starts_of, stream_of

_USER_STRIDE = 0x9E3779B97F4A7C15F39CC0605CEDC835  # the period over the golden ratio
_SHADOWING_PLACE = _USER_STRIDE >> 32  # past all of a user's fading, and short of the next user
_NEPERS = math.log(10) / 10  # of power, in a dB


@dataclass(frozen=True, eq=False)
class RayleighChannels:
    """h = sqrt(gain s) (d / d0)^(-eta / 2) c with c ~ CN(0, I), as in section 5.

    ``SeedSequence`` keys one stream to each (seed, station), and each (user, draw) has a fixed
    place in it. A channel therefore depends neither on the ranks, nor on the batch, nor on which
    other links are in the model.

    The shadowing s is log-normal with a median of 1, the same on all antennas of a link, and
    independent by link and by draw. It has places of its own, so it leaves c as it is. The
    sectors of one mast share it, since their paths to a user are the same.
    """

    sites: Sites
    antennas: int
    seed: int
    exponent: float = 4.0  # eta
    gain: float = 1.0  # the power gain at d0 = 1 unit of length; nearer users get no more
    realizations: int | None = None
    shadowing_db: float = 0.0  # the standard deviation of 10 log10(s)
    sectors: Sectors | None = None

    def read(self, station: int, users: Indices, draws: range) -> Complexes:
        """Return h (B, n, T) from a station to some users."""
        return self.read_links(np.full(len(users), station), users, draws, False)

    def read_links(
        self,
        stations: Indices,
        users: Indices,
        draws: range,
        compiled: bool,
        later: Indices | None = None,
    ) -> Complexes:
        """Return h (B, M, T) on the links (M,). Each link may be some draws ``later`` (M,)."""
        first = np.full(len(users), draws.start) + (0 if later is None else later)
        gains = self.link_gains(stations, users, draws, compiled, later)
        return self._normals(Places(stations, users, first, 0), gains, self.antennas, compiled)

    def mean_gain(self, stations: int | Indices, users: Indices) -> Reals:
        """Return an antenna's mean power gain, for stations and users that broadcast."""
        apart = self.sites.users[users] - self.sites.stations[stations]
        distance = np.hypot(apart[..., 0], apart[..., 1])
        gain = self.gain * np.maximum(distance, 1.0) ** -self.exponent
        if self.sectors is None:
            return gain
        return gain * np.exp(-_NEPERS * self.sectors.loss_db(stations, apart))

    def link_gains(
        self,
        stations: Indices,
        users: Indices,
        draws: range,
        compiled: bool = False,
        later: Indices | None = None,
    ) -> Reals:
        """Return ``mean_gain`` times the shadowing (B, M) of the links ``stations, users`` (M,)."""
        gains = blank(len(draws), len(users))
        if not self.shadowing_db:
            gains[:] = self.mean_gain(stations, users)
            return gains
        gains[:], first = 2.0, np.full(len(users), draws.start) + (0 if later is None else later)
        masts = stations if self.sectors is None else self.sectors.masts[stations]
        normal = self._normals(Places(masts, users, first, 1), gains, 1, compiled)[..., 0].real
        return self.mean_gain(stations, users) * np.exp(_NEPERS * self.shadowing_db * normal)

    def _normals(self, places: Places, power: Reals, each: int, compiled: bool) -> Complexes:
        """Return ``each`` complex normal numbers of the mean ``power`` (B, M) for each link."""
        shape = *power.shape, each
        if not compiled:
            uniform, phase = split_word(self._words(places, shape))
            return np.sqrt(np.log(uniform) * -power[..., None]) * _unit_circle().take(phase)
        # The logarithm stays numpy's, so that both ways give the same bits.
        uniform, phase = parts = blank(*shape), blank(*shape, dtype=np.uint16)
        jumps = jumps_by(_USER_STRIDE), jumps_by(each), jumps_by(_SHADOWING_PLACE)
        starts = starts_of(self.seed, len(self.sites.stations), places.stations)
        runner(draw_words, True)(places, starts, jumps, parts)
        np.log(uniform, out=uniform)
        normals = blank(*shape, dtype=complex)
        runner(join_parts, True)(lane_numbers(True), parts, power, _unit_circle(), normals)
        return normals

    def _words(self, places: Places, shape: tuple[int, ...]) -> np.ndarray:
        """Return the words (B, M, each) from numpy's own generator, at two calls a link."""
        words, (draws, _, each) = np.empty(shape, np.uint64), shape
        streams: dict[int, list[Any]] = {
            station: [stream_of(self.seed, station), 0] for station in set(places.stations.tolist())
        }
        for link, (station, user, draw) in enumerate(
            zip(*(x.tolist() for x in places[:3]), strict=True)
        ):
            stream, position = streams[station]
            start = user * _USER_STRIDE + places.shadowing * _SHADOWING_PLACE + draw * each
            stream.advance((start - position) % PERIOD)
            words[:, link] = stream.random_raw(draws * each).reshape(-1, each)
            streams[station][1] = start + draws * each
        return words


@cache
def _unit_circle() -> Complexes:
    return np.exp(2j * np.pi * (np.arange(PHASES) + 0.5) / PHASES)
