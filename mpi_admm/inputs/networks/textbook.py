"""The two networks that most papers use: equal Rayleigh channels, and cell-free on a square."""

from dataclasses import dataclass, replace

import numpy as np

from ...model.fading import RayleighChannels
from ...model.geometry import Drawn, Geometries, Sites
from ...model.network import Network
from ...model.sources import ChannelSource
from ...model.topology import Topology
from ...model.uniforms import Uniforms

CELL_FREE_DEFAULTS = {"shadowing_db": 4.0, "noise_power": ["-94dBm"], "max_power": ["200mW"]}
CELL_FREE_CLUSTER = 4
ANTENNAS = 4

_SIDE, _HEIGHT = 1000.0, 10.0  # metres
_GAIN_DB, _EXPONENT = -30.5, 3.67


def rayleigh(stations: int, users: int, antennas: int, seed: int, shadowing_db: float) -> Network:
    """Return channels of unit variance on every link, with the users dealt evenly to stations."""
    nowhere = Sites(np.zeros((stations, 2)), np.zeros((users, 2)), "")
    channels = RayleighChannels(nowhere, antennas, seed, shadowing_db=shadowing_db)
    serving = np.arange(users) * stations // users
    topology = Topology.from_mask(serving, np.ones((stations, users), bool))
    return Network(topology, channels, np.ones(users), snr_loss=1.0)


def cell_free(stations: int, users: int, antennas: int, seed: int, shadowing_db: float) -> Network:
    """Return stations and users that each draw drops afresh. Its clusters are yet to be chosen."""
    plain = rayleigh(stations, users, antennas, seed, shadowing_db)
    assert isinstance(plain.channels, RayleighChannels)
    gain, redrawn = 10 ** (_GAIN_DB / 10), _DroppedOnSquare(plain.topology)
    channels = replace(plain.channels, exponent=_EXPONENT, gain=gain, wrap=_SIDE, height=_HEIGHT)
    first = redrawn.one(channels, 0)._asdict()
    return Network(noise_power=plain.noise_power, redrawn=redrawn, **first)


@dataclass(frozen=True, eq=False)
class _DroppedOnSquare:
    """A `Redrawn` in which every user hears every station."""

    topology: Topology
    moves_users = False

    def one(self, channels: ChannelSource, draw: int) -> Drawn:
        assert isinstance(channels, RayleighChannels)
        dropped = self._sites(Uniforms.of_draws(channels.seed, range(draw, draw + 1), False))
        sites = replace(dropped, stations=dropped.stations[0], users=dropped.users[0])
        return Drawn(self.topology, replace(channels, sites=sites), sites)

    def many(self, channels: ChannelSource, draws: range, compiled: bool) -> Geometries:
        assert isinstance(channels, RayleighChannels)
        sites = self._sites(Uniforms.of_draws(channels.seed, draws, compiled))
        return Geometries.alike(self.topology, channels.on_sites(sites, draws, compiled))

    def _sites(self, uniforms: Uniforms) -> Sites:
        counts = self.topology.stations, self.topology.users
        stations, users = (_SIDE * uniforms.take(2 * n).reshape(-1, n, 2) for n in counts)
        return Sites(stations, users, "m")
