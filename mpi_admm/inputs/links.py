"""The links of a network whose stations and users have positions."""

import numpy as np

from ..model.arrays import Indices, offsets
from ..model.limits import check_size
from ..model.network import Sites
from ..model.topology import Topology

_SQUARES = 1 << 20  # the most along a side of the grid that finds the links
_CANDIDATES = 1 << 16  # (station, user) pairs that are measured at once
_FEW_PAIRS = 4096  # up to here, measuring every pair is faster than the grid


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
        near = np.hypot(*apart.T) < radius
        total += int(near.sum())
        check_size("links", total, "The network", "Lower `interference_radius`.")
        pairs.append(np.sort((station * users + user)[near & (serving[user] != station)]))
    return Topology(count, serving, *np.divmod(np.concatenate(pairs), users))
