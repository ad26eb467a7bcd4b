"""What is to be solved, checked and frozen, in the user's units. Channels stay where they are."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from .arrays import Indices, Reals, runs_of
from .geometry import Geometries, Redrawn, Sites
from .sources import ChannelSource, JointChannels
from .topology import Topology

_DENSE_PAIRS = 1 << 20  # (station, user) pairs, of all the draws whose geometry is made at once


class Sizes(NamedTuple):
    """How many of each there are."""

    station: int  # N
    user: int  # L
    antenna: int  # T


class Service(NamedTuple):
    """Who serves each user in some draws."""

    serving: Indices  # (B, L)
    clusters: Indices | None  # (B, L, C)


@dataclass(frozen=True, eq=False)
class Network:
    """A topology with its channels, its noise, and the arrays of the objectives and the limits.

    What differs between draws is in ``redrawn`` and ``by_draw``. The other fields then describe
    the first draw.
    """

    topology: Topology
    channels: ChannelSource
    noise_power: Reals  # (L,) sigma_l^2
    arrays: Mapping[str, Reals] = field(default_factory=dict)  # by their declared names
    edge_snr: float | None = None  # (54) at R_BS, linear, if the budgets follow from it
    snr_loss: float | None = None  # the path loss at which that SNR is taken, if there is one
    sites: Sites | None = None
    redrawn: Redrawn | None = None
    by_draw: Mapping[str, Reals] = field(default_factory=dict)  # (R, ...) the noise or arrays
    draws: range = range(2**62)  # for which those two are known
    user_antennas: int | None = None  # M, if the arrays have that axis; a channel is then (M T,)
    skip_blocked: bool = False  # a user without a channel is left out of its draw
    seed: int = 0  # of the backhaul's faults

    @property
    def rows(self) -> int:
        """A user's antennas."""
        return self.user_antennas or 1

    @property
    def sizes(self) -> Sizes:
        """N, L and T."""
        return Sizes(
            self.topology.stations, self.topology.users, self.channels.antennas // self.rows
        )

    @property
    def virtual(self) -> "Network":
        """The network that the solvers see, whose stations are the clusters if there are any."""
        if (joint := self.topology.joint) is None:
            return self
        sites = self.sites and replace(
            self.sites, stations=self.sites.stations[joint.members[:, 0]]
        )
        channels = JointChannels(self.channels, joint)
        return Network(joint.topology, channels, self.noise_power, sites=sites)

    def beam_shape(self, streams: int = 1) -> tuple[int, ...]:
        """Return that of a draw's beamformers: (L, D, C, T), less the axes that it lacks."""
        users, size = self.topology.members.shape
        axes = [streams] * bool(self.user_antennas) + [size] * (self.topology.clusters is not None)
        return users, *axes, self.sizes.antenna

    def with_arrays(self, arrays: Mapping[str, Reals]) -> "Network":
        """Return the network with some checked arrays added or replaced."""
        by_draw = {name: x for name, x in self.by_draw.items() if name not in arrays}
        return replace(self, arrays={**self.arrays, **arrays}, by_draw=by_draw)

    def of_draw(self, draw: int) -> "Network":
        """Return the network of one draw."""
        network = self._with_rows(draw - self.draws.start)
        if self.redrawn is None:
            return network
        return replace(network, **self.redrawn.one(self.channels, draw)._asdict(), redrawn=None)

    def of_draws(self, draws: range) -> "Network":
        """Return the network in which each array of ``by_draw`` has these draws as a first axis."""
        first = draws.start - self.draws.start
        return self._with_rows(slice(first, first + len(draws)))

    def geometries(self, draws: range, compiled: bool) -> Iterator[tuple[range, Geometries]]:
        """Yield those of some draws, in runs that take little memory."""
        if self.redrawn is None:
            yield draws, Geometries.alike(self.topology, self.channels)
            return
        step = _DENSE_PAIRS // (self.topology.stations * self.topology.users)
        for some in runs_of(draws, max(step, 1)):
            if step:
                yield some, self.redrawn.many(self.channels, some, compiled)
            else:
                yield some, Geometries.alike(*self.redrawn.one(self.channels, some.start)[:2])

    def channels_of(self, draws: range, compiled: bool) -> ChannelSource:
        """Return channels that can be read at these draws."""
        if self.redrawn is None or len(draws) == 1:
            return self.of_draw(draws.start).channels
        return self.redrawn.many(self.channels, draws, compiled).channels

    def service(self, draws: range, compiled: bool) -> Service:
        """Return who serves whom in some draws."""
        if self.redrawn and self.topology.stations * self.topology.users <= _DENSE_PAIRS:
            parts = [(len(x), y.serving, y.clusters) for x, y in self.geometries(draws, compiled)]
        else:
            topologies = (self.of_draw(draw).topology for draw in draws)
            parts = [(1, each.serving, each.clusters) for each in topologies]
        users, size = self.topology.members.shape
        serving = np.concatenate([np.broadcast_to(x, (count, users)) for count, x, _ in parts])
        clusters = [np.broadcast_to(x, (n, users, size)) for n, _, x in parts if x is not None]
        return Service(serving, np.concatenate(clusters) if clusters else None)

    def _with_rows(self, rows: int | slice) -> "Network":
        if not self.by_draw:
            return self
        arrays = {**self.arrays, **{name: x[rows, ...] for name, x in self.by_draw.items()}}
        noise = arrays.pop("noise_power", self.noise_power)
        return replace(self, noise_power=noise, arrays=arrays, by_draw={})
