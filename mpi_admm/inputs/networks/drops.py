"""Networks whose users keep their places, or are dropped afresh in each draw."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...model.arrays import Indices, Reals
from ...model.fading import RayleighChannels
from ...model.network import Network, Sites
from ...model.streams import uniforms_from, uniforms_of
from ...model.topology import Topology
from .links import check_room, links_within

Uniforms = Callable[[int], Reals]  # gives that many numbers in [0, 1)
Drop = Callable[[Uniforms], Reals]  # gives the users' places (L, 2); it must pickle


def seed_uniforms(seed: int) -> Uniforms:
    """Return the source of the one drop that a seed's draws share."""
    return uniforms_from(np.random.PCG64(np.random.SeedSequence(seed)))


def placed_network(
    channels: RayleighChannels, serving: Indices, radius: float, redrop: Drop | None
) -> Network:
    """Link the channels' sites within ``radius``, with a noise of 1 and no goals yet.

    With ``redrop``, each draw has its own users, which keep their serving stations.
    """
    noise, sites = np.ones(len(serving)), channels.sites
    if redrop is None:
        check_room(sites.stations, sites.users, serving, radius, channels.antennas)
        return Network(links_within(sites, serving, radius), channels, noise, sites=sites)
    redrawn = _Redrawn(channels, serving, radius, redrop)
    topology, channels, sites = redrawn(0)
    return Network(topology, channels, noise, sites=sites, redrawn=redrawn)


@dataclass(frozen=True, eq=False)
class _Redrawn:
    """A ``Network.redrawn`` that depends on the seed and the draw's number alone."""

    channels: RayleighChannels
    serving: Indices
    radius: float
    drop: Drop

    def __call__(self, draw: int) -> tuple[Topology, RayleighChannels, Sites]:
        users = self.drop(uniforms_of(self.channels.seed, draw))
        sites = replace(self.channels.sites, users=users)
        if not draw:  # the later draws are much like it
            check_room(sites.stations, users, self.serving, self.radius, self.channels.antennas)
        topology = links_within(sites, self.serving, self.radius)
        return topology, replace(self.channels, sites=sites), sites
