"""Picking the users who are likely to be worst off once the ignored links are counted."""

from contextlib import closing
from functools import lru_cache

import numpy as np

from ..model.arrays import Indices, Reals, segment_sums
from ..model.exposure import shortest_ignored
from ..model.fading import RayleighChannels
from ..model.network import Network
from ..model.topology import Topology
from ..parallel.backhaul import Backhaul
from ..parallel.partition import assign_stations


def expected_interference(
    backhaul: Backhaul,
    network: Network,
    channels: RayleighChannels,
    power: Reals,
    draws: range,
    compiled: bool,
) -> Reals:
    """Return the mean power (B, U) on each user's shortest ignored links.

    Each station sends its ``power`` (B, S) in this draw along those links, times the path gain.
    """
    links, owner, alone = _short_links(backhaul, network, channels)
    with closing(alone or backhaul.beside(links, owner)) as beyond:
        block = beyond.block
        cells = block.end_station[: block.outgoing]
        gains = channels.link_gains(block.stations[cells], block.victims, draws, compiled)
        (arriving,) = beyond.exchange([power[:, cells] * gains], [])
    return segment_sums(arriving, block.in_start)


@lru_cache(maxsize=1)
def _short_links(
    backhaul: Backhaul, network: Network, channels: RayleighChannels
) -> tuple[Topology, Indices, Backhaul | None]:
    """Return the shortest ignored links in and around a rank's block, and each station's rank."""
    sites, topology, block = channels.sites, network.topology, backhaul.block
    station, user, length = shortest_ignored(sites, topology, block.users)
    # No user further than the longest of all such links can have one from this block.
    margin = 1.001 * backhaul.reduce(np.array([length.max(initial=0.0)]), "max")[0]
    ours = sites.stations[block.stations]
    low, high = ours.min(axis=0) - margin, ours.max(axis=0) + margin
    around = ((sites.users >= low) & (sites.users <= high)).all(axis=1)
    around[block.users] = False
    more = shortest_ignored(sites, topology, np.flatnonzero(around))
    pairs = np.append(station, more[0]) * topology.users + np.append(user, more[1])
    station, user = np.divmod(np.sort(pairs), topology.users)
    links = Topology(topology.stations, topology.serving, station, user)
    owner = assign_stations(network, backhaul.communicator.size)
    # A lone rank's backhaul holds nothing of MPI's, so it can be kept.
    alone = backhaul.beside(links, owner) if backhaul.communicator.size == 1 else None
    return links, owner, alone
