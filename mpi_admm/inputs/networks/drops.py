"""Networks whose users keep their places, or are dropped afresh in each draw."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...model.arrays import Flags, Indices, Reals
from ...model.fading import RayleighChannels
from ...model.geometry import Drawn, Geometries
from ...model.network import Network
from ...model.sources import ChannelSource
from ...model.uniforms import Uniforms
from .links import check_room, links_within

Drop = Callable[[Uniforms], Reals]  # gives the users' places (B, L, 2) in each draw; it must pickle
Judge = Callable[[int, Indices, Reals, Reals], Flags]  # see `drop_in_discs`

_ATTEMPTS = 1000


def seed_drop(drop: Drop, seed: int) -> Reals:
    """Return the places (L, 2) that a seed's draws share."""
    return drop(Uniforms.of_streams([np.random.PCG64(np.random.SeedSequence(seed))]))[0]


def drop_in_discs(
    homes: Reals, radius: Callable[[int], float], misplaced: Judge, uniforms: Uniforms
) -> Reals:
    """Drop a user (B, L, 2) uniformly in a disc around each home, whose radius is by attempt.

    ``misplaced(attempt, users, places, distances)`` marks those that are to be dropped again.
    """
    users = np.tile(homes, (uniforms.draws, 1))
    waiting = np.arange(len(users))
    for attempt in range(_ATTEMPTS):
        draw, user = np.divmod(waiting, len(homes))
        counts = np.bincount(draw, minlength=uniforms.draws)
        distance = radius(attempt) * np.sqrt(uniforms.take(counts))
        angle = 2 * np.pi * uniforms.take(counts)
        users[waiting] = places = homes[user] + (distance * [np.cos(angle), np.sin(angle)]).T
        if not len(waiting := waiting[misplaced(attempt, user, places, distance)]):
            break
    return users.reshape(-1, *homes.shape)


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
    redrawn = _DroppedUsers(serving, radius, redrop)
    return Network(noise_power=noise, redrawn=redrawn, **redrawn.one(channels, 0)._asdict())


@dataclass(frozen=True, eq=False)
class _DroppedUsers:
    """A `Redrawn` that depends on the seed and the draw's number alone."""

    serving: Indices
    radius: float
    drop: Drop
    moves_users = False

    def one(self, channels: ChannelSource, draw: int) -> Drawn:
        assert isinstance(channels, RayleighChannels)
        (users,) = self.drop(Uniforms.of_draws(channels.seed, range(draw, draw + 1), False))
        sites = replace(channels.sites, users=users)
        if not draw:  # the later draws are much like it
            check_room(sites.stations, users, self.serving, self.radius, channels.antennas)
        topology = links_within(sites, self.serving, self.radius)
        return Drawn(topology, replace(channels, sites=sites), sites)

    def many(self, channels: ChannelSource, draws: range, compiled: bool) -> Geometries:
        assert isinstance(channels, RayleighChannels)
        users = self.drop(Uniforms.of_draws(channels.seed, draws, compiled))
        moved = channels.on_sites(replace(channels.sites, users=users), draws, compiled)
        return Geometries.of(self.serving[None], moved.distances < self.radius, None, moved)
