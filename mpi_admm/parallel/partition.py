"""Which rank owns which station."""

import numpy as np

from ..model.arrays import Indices, Reals
from ..model.network import Network
from ..model.topology import Topology


def assign_stations(network: Network, ranks: int) -> Indices:
    """Return each station's rank (N,), in compact blocks whose sizes differ by at most one."""
    count = network.topology.stations
    if ranks in (1, count):
        return np.arange(count) % ranks
    places = network.sites.stations if network.sites else _places_on_graph(network.topology)
    share = np.arange(ranks + 1) * count // ranks
    # Each pass halves every set of ranks, and sorts the set's stations along their longest side.
    order, edges = np.arange(count), np.array([0, ranks])
    while len(edges) <= ranks:
        start, sorted_places = share[edges[:-1]], places[order]
        sides = np.maximum.reduceat(sorted_places, start) - np.minimum.reduceat(
            sorted_places, start
        )
        sets = np.repeat(np.arange(len(start)), np.diff(share[edges]))
        along = sorted_places[np.arange(count), sides.argmax(axis=1)[sets]]
        order = order[np.lexsort((along, sets))]
        edges = np.union1d(edges, (edges[:-1] + edges[1:]) // 2)
    owner = np.empty(count, np.int64)
    owner[order] = np.repeat(np.arange(ranks), np.diff(share))
    return owner


def _places_on_graph(topology: Topology) -> Reals:
    """Lay stations without coordinates along a line on which neighbours are close."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    ends = topology.link_station, topology.serving[topology.link_user]
    graph = csr_array((np.ones(topology.links), ends), shape=(topology.stations,) * 2)
    return np.argsort(reverse_cuthill_mckee(graph))[:, None].astype(float)
