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
    owner = np.empty(count, np.int64)
    share = np.arange(ranks + 1) * count // ranks

    def bisect(stations: Indices, first: int, last: int) -> None:
        if last - first == 1:
            owner[stations] = first
            return
        longest = np.ptp(places[stations], axis=0).argmax()
        stations = stations[np.argsort(places[stations, longest], kind="stable")]
        middle = (first + last) // 2
        bisect(stations[: share[middle] - share[first]], first, middle)
        bisect(stations[share[middle] - share[first] :], middle, last)

    bisect(np.arange(count), 0, ranks)
    return owner


def _places_on_graph(topology: Topology) -> Reals:
    """Lay stations without coordinates along a line on which neighbours are close."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    ends = topology.link_station, topology.serving[topology.link_user]
    graph = csr_array((np.ones(topology.links), ends), shape=(topology.stations,) * 2)
    return np.argsort(reverse_cuthill_mckee(graph))[:, None].astype(float)
