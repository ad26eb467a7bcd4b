"""What is to be solved, checked and frozen, in the user's units. Channels stay where they are."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from .arrays import Reals
from .sources import ChannelSource, JointChannels
from .topology import Topology


class Sizes(NamedTuple):
    """How many of each there are."""

    station: int  # N
    user: int  # L
    antenna: int  # T


@dataclass(frozen=True, eq=False)
class Sites:
    """Where the stations and the users stand."""

    stations: Reals  # (N, 2)
    users: Reals  # (L, 2)
    unit: str  # of length, for a map's axes


@dataclass(frozen=True, eq=False)
class Network:
    """A topology with its channels, its noise, and the arrays of the objectives and the limits."""

    topology: Topology
    channels: ChannelSource
    noise_power: Reals  # (L,) sigma_l^2
    arrays: Mapping[str, Reals] = field(default_factory=dict)  # by their declared names
    edge_snr: float | None = None  # (54) at R_BS, linear, if the budgets follow from it
    sites: Sites | None = None
    # Where the links change from draw to draw: a draw's own topology, channels and sites. Its
    # channels are still read at that draw's number. The fields above then describe draw 0.
    redrawn: Callable[[int], tuple[Topology, ChannelSource, Sites | None]] | None = None

    @property
    def sizes(self) -> Sizes:
        """N, L and T."""
        return Sizes(self.topology.stations, self.topology.users, self.channels.antennas)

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

    def with_arrays(self, arrays: Mapping[str, Reals]) -> "Network":
        """Return the network with some checked arrays added or replaced."""
        return replace(self, arrays={**self.arrays, **arrays})

    def of_draw(self, draw: int) -> "Network":
        """Return the network with the links of one draw."""
        if self.redrawn is None:
            return self
        topology, channels, sites = self.redrawn(draw)
        return replace(self, topology=topology, channels=channels, sites=sites, redrawn=None)
