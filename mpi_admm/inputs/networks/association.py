"""Generated networks whose users go to the strongest stations of each draw."""

from dataclasses import dataclass, replace

import numpy as np

from ...model.arrays import Indices, runs_of
from ...model.batches import powers_of
from ...model.clusters import check_fits, check_joint_size, clustered, strongest_of
from ...model.fading import RayleighChannels
from ...model.geometry import Drawn, Geometries, Redrawn
from ...model.network import Network
from ...model.sizes import check_size
from ...model.sources import ChannelSource
from ...model.topology import Topology

_AT_ONCE = 1 << 18  # channel coefficients
_INTERPRETED_PAIRS = 100_000  # more would take numpy's generator longer than loading numba


def with_strongest(network: Network, size: int | None, fading: bool) -> Network:
    """Serve each user from its strongest station, or from a cluster of that ``size``.

    Without the ``fading``, a station's strength is its path gain with the shadowing.
    """
    stations, users, antennas = network.sizes
    check_fits(size or 1, stations, users, antennas)
    source, mend = "The search for each draw's strongest stations", "Use a smaller network."
    check_size("links", stations * users, source, mend)
    redrawn = _Strongest(network.redrawn, network.topology, size, fading)
    topology = redrawn.one(network.channels, 0).topology
    check_joint_size(topology, antennas)
    return replace(network, topology=topology, redrawn=redrawn)


@dataclass(frozen=True, eq=False)
class _Strongest:
    """A `Redrawn` on top of another, or of one topology. A user still hears its former station."""

    inner: Redrawn | None
    topology: Topology
    size: int | None
    fading: bool
    moves_users = True

    def one(self, channels: ChannelSource, draw: int) -> Drawn:
        assert isinstance(channels, RayleighChannels)
        drawn = Drawn(self.topology, channels, channels.sites if channels.sites.unit else None)
        drawn = self.inner.one(channels, draw) if self.inner else drawn
        compiled = self.topology.stations * self.topology.users > _INTERPRETED_PAIRS
        (members,) = self._members(drawn.channels, range(draw, draw + 1), compiled)
        topology = clustered(drawn.topology, members)
        return drawn._replace(topology=topology if self.size else replace(topology, clusters=None))

    def many(self, channels: ChannelSource, draws: range, compiled: bool) -> Geometries:
        if self.inner:
            found = self.inner.many(channels, draws, compiled)
        else:
            found = Geometries.alike(self.topology, channels)
        members = self._members(found.channels, draws, compiled)
        found = Geometries.of(found.serving, found.heard, members, found.channels)
        return found if self.size else found._replace(clusters=None)

    def _members(self, channels: ChannelSource, draws: range, compiled: bool) -> Indices:
        """Return each user's stations (B, L, C), in ascending order."""
        assert isinstance(channels, RayleighChannels)
        count, users, gains = self.topology.stations, self.topology.users, []
        step = max(_AT_ONCE // (len(draws) * channels.antennas), 1)
        for pairs in runs_of(range(count * users), step):
            links = *np.divmod(np.arange(pairs.start, pairs.stop), users), draws, compiled
            if self.fading:
                gains.append(powers_of(channels.read_links(*links)))
            else:
                gains.append(channels.link_gains(*links))
        whole = np.concatenate(gains, axis=1).reshape(len(draws), count, users)
        return np.sort(strongest_of(whole, self.size or 1), axis=2)
