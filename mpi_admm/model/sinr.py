"""Signal and interference powers, measured on the channels just as the user gave them.

This is the final check, so it shares no arithmetic with the solvers.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..kernels.lanes import ELEMENTS, WIDTH, LaneArray, abs2, lane_numbers, only, some, where
from ..kernels.pairs import pairs, turns
from ..kernels.runner import runner
from .arrays import Array, Complexes, Indices, Reals, squared_norms
from .batches import blank, filled, row_sums
from .cells import Scaling
from .network import Network
from .sources import read_links
from .topology import Block

_DEEP_NULL = 1e15  # a beam that could be this far above the noise has nulls that doubles misjudge
_AT_ONCE = 150_000  # channel coefficients of ignored links, to stay in the cache
_INTERPRETED_PRODUCTS = 1_000_000  # more would take longer in Python than loading numba


class Listeners(NamedTuple):
    """M links, each with the beams of its station."""

    first: Indices  # (M,) its station's first user in the block
    last: Indices  # (M,) and one past its last
    row: Indices  # (M,) added to the draw of the channels, to give that of the beams

    @classmethod
    def of(cls, block: Block, cells: Indices, row: Indices | None = None) -> "Listeners":
        """Describe links from the block's stations ``cells`` (M,)."""
        start = block.user_start
        return cls(start[cells], start[cells + 1], 0 * cells if row is None else row)


def heard_powers(
    channels: Complexes, links: Listeners, beams: Complexes, direct: int, compiled: bool
) -> tuple[Reals, Reals]:
    """Return the signal (B, direct) and the other power (B, M) on each link of ``channels``.

    The first ``direct`` links go to the block's own users, in order.
    """
    signal, others = blank(len(channels), direct), blank(*channels.shape[:2])
    compiled = channels.dtype == complex and (
        compiled
        or channels.size * (links.last - links.first).max(initial=0) > _INTERPRETED_PRODUCTS
    )
    antennas = channels.shape[2]
    channel = np.empty(antennas, ELEMENTS["complex"] if compiled else channels.dtype)
    runner(_listen, compiled)(
        (lane_numbers(compiled), channel), channels, links, beams, (signal, others)
    )
    return signal, others


def _listen(
    work: tuple[LaneArray, LaneArray],
    channels: Complexes,
    links: Listeners,
    beams: Complexes,
    found: tuple[Reals, Reals],
) -> None:
    (lanes, channel), (signal, others), (draws, count, antennas) = work, found, channels.shape
    for turn in range(turns(lanes, draws, count)):
        draw, link = pairs(lanes, draws, count, turn)
        user, row, last = links.first[link], draw + links.row[link], links.last[link]
        direct, own, total = link < signal.shape[1], 0.0, 0.0
        for antenna in range(antennas):
            channel[antenna] = np.conj(channels[draw, link, antenna])
        while some(user < last):
            beam, response = only(user < last, user), 0j
            for antenna in range(antennas):
                response += channel[antenna] * beams[row, beam, antenna]
            wanted = direct & (user == link) & (user < last)
            own, total = (
                where(wanted, abs2(response), own),
                total + where(wanted, 0.0, abs2(response)),
            )
            user += 1
        others[draw, link] = total
        if some(direct):
            signal[draw, only(direct, link)] = own


def received_powers(scaling: Scaling, beamformers: Complexes, powers: Reals) -> tuple[Reals, Reals]:
    """Return each user's signal (B, U), and the other power at each listener (B, U + O).

    The beams' ``powers`` (B, ...) show which draws have deep nulls, and need more digits.
    """
    block, users, channels = scaling.block, len(scaling.block.users), scaling.channels
    links = _listeners(block)
    signal, others = heard_powers(channels, links, beamformers, users, scaling.compiled)
    deep = row_sums(powers.reshape(len(powers), -1)) * scaling.top_gain > _DEEP_NULL
    if np.count_nonzero(deep):
        longer: Array = channels[deep].astype(np.clongdouble)
        signal[deep], others[deep] = heard_powers(longer, links, beamformers[deep], users, False)
    return signal, others


@lru_cache(maxsize=4)
def _listeners(block: Block) -> Listeners:
    return Listeners.of(block, block.heard_cells)


def ignored_interference(
    network: Network, scaling: Scaling, draws: range, beamformers: Complexes
) -> Reals:
    """Return the power (B, L) that a block's stations put on users beyond the model's links."""
    block, users = scaling.block, network.topology.users
    power, each = filled((len(draws), users), 0.0), users * network.channels.antennas
    vector = min(len(draws), WIDTH)
    width = min(max(_AT_ONCE // (each * vector), 1), len(block.stations))
    length = max(_AT_ONCE // (each * vector * width), 1) * vector
    for first in range(0, len(block.stations), width):
        stations, victims, links, (distinct, starts) = _ignored_links(block, users, first, width)
        for row in range(0, len(draws) if len(victims) else 0, length):
            rows, compiled = slice(row, row + length), scaling.compiled
            channels = read_links(network.channels, stations, victims, draws[rows], compiled)
            leaked = heard_powers(channels, links, beamformers[rows], 0, compiled)[1]
            power[rows].T[distinct] += np.add.reduceat(leaked, starts, axis=1).T
    return power


@lru_cache(maxsize=16)
def _ignored_links(
    block: Block, users: int, first: int, count: int
) -> tuple[Indices, Indices, Listeners, tuple[Indices, Indices]]:
    """List what some stations send beyond the model, by user, and where each user's links start."""
    ignored = np.ones((min(count, len(block.stations) - first), users), bool)
    heard = (block.heard_cells >= first) & (block.heard_cells < first + count)
    ignored[block.heard_cells[heard] - first, block.heard_users[heard]] = False
    victims, cells = map(np.ascontiguousarray, ignored.T.nonzero())
    starts = np.unique(victims, return_index=True)
    return block.stations[cells + first], victims, Listeners.of(block, cells + first), starts


def interference_free_power(
    network: Network, targets: Reals, weights: Reals | None, draw: int
) -> float:
    """Return the weighted power that ``targets`` (L,) would take if no user disturbed another."""
    virtual, topology, draws = network.virtual, network.topology, range(draw, draw + 1)
    links = virtual.topology.serving, np.arange(topology.users)
    members = topology.members
    channels = read_links(virtual.channels, *links, draws, False)
    gains = squared_norms(channels.reshape(*members.shape, -1))
    if weights is not None:
        gains /= weights[members]
    reached = gains.any(axis=1)
    return float(((targets * network.noise_power)[reached] / gains[reached].sum(axis=1)).sum())
