"""The geometry of the ignored links: which are shortest, and what they carry to a few users."""

import numpy as np

from .arrays import Complexes, Indices, Reals, offsets
from .cells import Scaling
from .fading import RayleighChannels
from .geometry import Sites
from .sinr import Listeners, heard_powers
from .topology import Topology

_NEAREST = 4  # the ignored stations that stand for all of a user's
_CHUNK = 12_000  # (station, user) pairs drawn at once, to stay in the cache


def shortest_ignored(
    sites: Sites, topology: Topology, users: Indices
) -> tuple[Indices, Indices, Reals]:
    """Return the station, the user and the length of each user's few shortest ignored links.

    What is found for one user does not depend on which other ``users`` are asked for.
    """
    count, asked = topology.stations, np.zeros(topology.users, bool)
    asked[users] = True
    links = asked[topology.link_user]
    modelled = np.sort(topology.link_user[links] * count + topology.link_station[links])
    modelled = np.append(modelled, topology.users * count)  # so that every search ends inside
    wanted = np.minimum(count - 1 - np.bincount(modelled // count, minlength=len(asked)), _NEAREST)
    some = slice(None, None, 1 + topology.users // 1000)
    served = np.hypot(*(sites.users[some] - sites.stations[topology.serving[some]]).T)
    reach = max(4 * float(np.median(served)), 1.0)
    found = [(users[:0], users[:0], np.empty(0))]
    pending = users[wanted[users] > 0]
    while len(pending):
        row, station, length = _within(sites.users[pending], sites.stations, reach)
        user = pending[row]
        pair = user * count + station
        heard = modelled[np.searchsorted(modelled, pair)] == pair
        kept = np.flatnonzero(~heard & (station != topology.serving[user]))
        kept = kept[np.argsort(user[kept] + length[kept] / (2 * reach), kind="stable")]
        enough = np.bincount(row[kept], minlength=len(pending)) >= wanted[pending]
        place = np.arange(len(kept)) - np.searchsorted(user[kept], user[kept])
        kept = kept[(place < _NEAREST) & enough[row[kept]]]
        found.append((station[kept], user[kept], length[kept]))
        pending, reach = pending[~enough], 1.5 * reach
    station, user, length = map(np.concatenate, zip(*found, strict=True))
    return station, user, length


def sampled_interference(
    channels: RayleighChannels,
    scaling: Scaling,
    draws: range,
    beamformers: Complexes,
    sample: Indices,
) -> Reals:
    """Return the power (B, K) that a block puts on a ``sample`` (B, K) beyond the model's links."""
    block, count, compiled = scaling.block, len(scaling.block.stations), scaling.compiled
    users, rows = sample.ravel(), np.repeat(np.arange(len(draws)), sample.shape[1])
    power, step = np.empty(len(users)), max(1, _CHUNK // count)
    for first in range(0, len(users), step):
        some, later = users[first : first + step], rows[first : first + step].repeat(count)
        cells = np.tile(np.arange(count), len(some))
        drawn = channels.read_links(
            block.stations[cells], some.repeat(count), draws[:1], compiled, later
        )
        leaked = heard_powers(drawn, Listeners.of(block, cells, later), beamformers, 0, compiled)[1]
        leaked = leaked.reshape(len(some), count)
        place, end = np.nonzero(some[:, None] == block.heard_users)
        leaked[place, block.heard_cells[end]] = 0
        power[first : first + step] = leaked.sum(axis=1)
    return power.reshape(sample.shape)


def _within(centres: Reals, points: Reals, reach: float) -> tuple[Indices, Indices, Reals]:
    """Return the (centre, point) pairs within ``reach``, and their distances, by a grid."""

    def square(places: Reals) -> Complexes:  # complex numbers sort by column, and then by row
        return np.floor(places[:, 0] / reach) + 1j * np.floor(places[:, 1] / reach)

    order = np.argsort(squares := square(points), kind="stable")
    columns = (square(centres)[:, None] + [-1, 0, 1]).ravel()
    first = np.searchsorted(squares[order], columns - 1j)
    counts = np.searchsorted(squares[order], columns + 1j, side="right") - first
    point = order[np.repeat(first - offsets(counts)[:-1], counts) + np.arange(counts.sum())]
    centre = np.repeat(np.arange(len(columns)) // 3, counts)
    east, north = (points[:, axis].take(point) - centres[:, axis].take(centre) for axis in (0, 1))
    distance = np.sqrt(east**2 + north**2)
    near = distance < reach
    return centre[near], point[near], distance[near]
