"""Path loss, shadowing and Rayleigh fading, drawn the same however the work is split."""

import math
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

import numpy as np

from ..kernels.lanes import lane_numbers
from ..kernels.runner import runner
from .arrays import Complexes, Indices, Reals
from .batches import blank, filled
from .box_muller import PHASES, Places, draw_words, join_parts, split_word
from .geometry import Sites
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
    wrap: float = 0.0  # the side of a square whose opposite edges meet; 0 for a plane
    height: float = 0.0  # of the stations above the users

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
        return self._paths(stations, users)[1]

    def on_sites(self, sites: Sites, draws: range, compiled: bool) -> "MovedChannels":
        """Return the channels of some draws, each with its own users' places (B, L, 2)."""
        moved, shape = replace(self, sites=sites), (sites.stations.shape[-2], sites.users.shape[1])
        stations, users = np.indices(shape).reshape(2, -1)
        distances, gains = moved._paths(stations, users)
        gains = gains * moved._shadowing(stations, users, draws, compiled, None)
        distances = distances.reshape(-1, *shape)
        return MovedChannels(**vars(moved), distances=distances, gains=gains, first=draws.start)

    def link_gains(
        self,
        stations: Indices,
        users: Indices,
        draws: range,
        compiled: bool = False,
        later: Indices | None = None,
    ) -> Reals:
        """Return ``mean_gain`` times the shadowing (B, M) of the links ``stations, users`` (M,)."""
        shadowing = self._shadowing(stations, users, draws, compiled, later)
        gains = blank(len(draws), len(users))
        return np.multiply(self.mean_gain(stations, users), shadowing, out=gains)

    def _paths(self, stations: int | Indices, users: Indices) -> tuple[Reals, Reals]:
        """Return the links' lengths and mean gains, (M,), or (B, M) if the sites are by draw."""
        east, north = (
            self.sites.users[..., users, axis] - self.sites.stations[..., stations, axis]
            for axis in (0, 1)
        )
        if self.wrap:
            east, north = (x - self.wrap * np.rint(x / self.wrap) for x in (east, north))
            distance = np.sqrt(east**2 + north**2 + self.height**2)
        else:
            distance = np.hypot(east, north)
        gain = self.gain * np.maximum(distance, 1.0) ** -self.exponent
        if self.sectors is not None:
            loss = self.sectors.loss_db(stations, np.stack([east, north], axis=-1))
            gain = gain * np.exp(-_NEPERS * loss)
        return distance, gain

    def _shadowing(
        self, stations: Indices, users: Indices, draws: range, compiled: bool, later: Indices | None
    ) -> Reals | float:
        """Return s (B, M), or 1."""
        if not self.shadowing_db:
            return 1.0
        first = np.full(len(users), draws.start) + (0 if later is None else later)
        masts = stations if self.sectors is None else self.sectors.masts[stations]
        power = filled((len(draws), len(users)), 2.0)
        normal = self._normals(Places(masts, users, first, 1), power, 1, compiled)[..., 0].real
        return np.exp(_NEPERS * self.shadowing_db * normal)

    def _normals(self, places: Places, power: Reals, each: int, compiled: bool) -> Complexes:
        """Return ``each`` complex normal numbers of the mean ``power`` (B, M) for each link."""
        shape = *power.shape, each
        if not compiled:
            uniform, phase = split_word(self._words(places, shape))
            return np.sqrt(np.log(uniform) * -power[..., None]) * _unit_circle().take(phase)
        # The logarithm stays numpy's, so that both ways give the same bits.
        uniform, phase = parts = blank(*shape), blank(*shape, dtype=np.uint16)
        jumps = jumps_by(_USER_STRIDE), jumps_by(each), jumps_by(_SHADOWING_PLACE)
        starts = starts_of(self.seed, self.sites.stations.shape[-2], places.stations)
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


@dataclass(frozen=True, eq=False)
class MovedChannels(RayleighChannels):
    """The channels of the draws from ``first`` on, whose sites differ."""

    distances: Reals = field(kw_only=True)  # (B, N, L)
    gains: Reals = field(kw_only=True)  # (B, N L) with the shadowing
    first: int = field(kw_only=True)

    def link_gains(
        self,
        stations: Indices,
        users: Indices,
        draws: range,
        compiled: bool = False,
        later: Indices | None = None,
    ) -> Reals:
        """Look them up."""
        some = self.gains[draws.start - self.first : draws.stop - self.first]
        return some.T[stations * self.distances.shape[2] + users].T


@cache
def _unit_circle() -> Complexes:
    return np.exp(2j * np.pi * (np.arange(PHASES) + 0.5) / PHASES)
