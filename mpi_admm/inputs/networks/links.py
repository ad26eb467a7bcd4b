"""The links of a network whose stations and users have positions."""

import numpy as np

from ...model.arrays import Indices, Reals, offsets
from ...model.geometry import Sites
from ...model.sizes import check_size
from ...model.topology import Topology

_SQUARES = 1 << 20  # the most along a side of the grid that finds the links
_CANDIDATES = 1 << 16  # (station, user) pairs that are measured at once
_FEW_PAIRS = 4096  # up to here, measuring every pair is faster than the grid
_CHEAP_PAIRS = 1 << 20  # up to here, a network may as well be built before it is refused
_COUNTED = 128  # stations whose users are counted at once
_MEND = "Lower `interference_radius`, or use fewer users."


def check_room(
    stations: Reals, places: Reals, serving: Indices, radius: float, antennas: int
) -> None:
    """Refuse a large network that is sure to be past a limit, by counting and without its links.

    The users stand at the ``places``, equally many at each.
    """
    if len(stations) * len(serving) <= _CHEAP_PAIRS:
        return
    from scipy.spatial import KDTree

    tree = KDTree(places, leafsize=64, balanced_tree=False, compact_nodes=False)
    served, each = np.bincount(serving, minlength=len(stations)), len(serving) // len(places)
    source, links, gains = "A part of the network alone", 0, 0
    order = np.argsort(stations[:, 0])  # neighbours in turn, whose users are still in the cache
    for some in np.array_split(order, 1 + len(order) // _COUNTED):
        near = tree.query_ball_point(stations[some], radius * (1 - 1e-9), return_length=True)
        heard = np.maximum(near * each * (radius > 0), served[some])
        links, gains = links + int((heard - served[some]).sum()), gains + int(heard @ served[some])
        check_size("links", links, source, _MEND)
        check_size("users that hear one station", int(heard.max()), source, _MEND)
        check_size("link gains", gains, source, _MEND)
        size = (len(serving) + links) * antennas
        check_size("channel coefficients in one realization", size, source, "Make it smaller.")


def links_within(sites: Sites, serving: Indices, radius: float) -> Topology:
    """Link each station to the other cells' users within ``radius``, with no large dense array."""
    count, users = len(sites.stations), len(sites.users)
    if count * users <= _FEW_PAIRS:
        apart = sites.users - sites.stations[:, None]
        return Topology.from_mask(serving, np.hypot(apart[..., 0], apart[..., 1]) < radius)
    # A station's users lie in the 3 by 3 squares around it, which are 3 runs of the sorted users.
    places = np.concatenate([sites.stations, sites.users])
    places = places - places.min(axis=0)
    side = max(1.001 * radius, places.max() / _SQUARES) or 1.0
    squares = np.floor(places / side).astype(np.int64) @ [2 * _SQUARES, 1]
    order = np.argsort(squares[count:], kind="stable")
    ranked, columns = (
        squares[count:][order],
        squares[:count, None] + [-2 * _SQUARES, 0, 2 * _SQUARES],
    )
    first = np.searchsorted(ranked, columns - 1)
    lengths = np.searchsorted(ranked, columns + 1, side="right") - first
    cuts = np.flatnonzero(np.diff(lengths.sum(axis=1).cumsum() // _CANDIDATES)) + 1
    pairs, total = [], 0
    for some in np.split(np.arange(count), cuts):
        runs = lengths[some].ravel()
        user = order[
            np.repeat(first[some].ravel() - offsets(runs)[:-1], runs) + np.arange(runs.sum())
        ]
        station = np.repeat(some, lengths[some].sum(axis=1))
        apart = sites.users.take(user, axis=0) - sites.stations.take(station, axis=0)
        near = (np.hypot(*apart.T) < radius) & (serving[user] != station)
        total += int(near.sum())
        check_size("links", total, "The network", _MEND)
        pairs.append(np.sort((station * users + user)[near]))
    return Topology(count, serving, *np.divmod(np.concatenate(pairs), users))
