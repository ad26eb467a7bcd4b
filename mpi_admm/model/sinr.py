"""Signal and interference powers, measured on the channels just as the user gave them."""

import numpy as np

from .arrays import Complexes, Reals, segment_sums, squared_norms
from .cells import Scaling
from .network import Network
from .topology import Block

_DEEP_NULL = 1e15  # a beam that could be this far above the noise has nulls that doubles misjudge


def received_powers(scaling: Scaling, beamformers: Complexes) -> tuple[Reals, Reals, Reals]:
    """Return each user's signal and intra-cell interference (B, U), and each link's z^2 (B, O)."""
    power = segment_sums(squared_norms(beamformers), scaling.block.user_start)
    deep = power * scaling.top_gain > _DEEP_NULL
    block = scaling.block
    signal, within = np.zeros((2, *beamformers.shape[:2]))
    leaked = np.zeros((len(beamformers), block.outgoing))
    for cell, channels in enumerate(scaling.channels):
        own = block.own(cell)
        served = np.arange(own.stop - own.start)
        response = channels @ beamformers[:, own].conj().mT
        if (rows := deep[:, cell]).any():
            response[rows] = (
                channels[rows].astype(np.clongdouble) @ beamformers[rows, own].conj().mT
            )
        signal[:, own] = np.abs(response[:, served, served]) ** 2
        response[:, served, served] = 0
        within[:, own], leaked[:, block.out(cell)] = np.split(
            squared_norms(response), [len(served)], axis=1
        )
    return signal, within, leaked


def ignored_interference(
    network: Network, scaling: Scaling, draws: range, beamformers: Complexes
) -> Reals:
    """Return the power (B, L) that a block's stations put on users beyond the model's links."""
    block, users = scaling.block, np.arange(network.topology.users)
    power = np.zeros((len(draws), len(users)))
    for cell, station in enumerate(block.stations.tolist()):
        beyond = np.delete(users, block.heard(cell))
        channels = network.channels.read(station, beyond, draws)
        power[:, beyond] += squared_norms(channels @ beamformers[:, block.own(cell)].conj().mT)
    return power


def interference_free_power(network: Network, draw: int) -> float:
    """Return the sum power that P1's targets would take if no user disturbed another."""
    assert network.sinr_target is not None
    block = Block.of(network.topology, np.arange(network.topology.stations))
    needed, power = network.sinr_target * network.noise_power, 0.0
    for station in np.unique(network.topology.serving).tolist():
        users = block.users[block.own(station)]
        channels = network.channels.read(station, users, range(draw, draw + 1))
        power += float((needed[users] / squared_norms(channels[0])).sum())
    return power
