"""What is to be solved, in the user's units, with the channels left where they are."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from .arrays import Complexes, Indices, Reals
from .topology import Topology


class ChannelSource(Protocol):
    """Channels that can be had a station at a time, so that no rank needs them all."""

    @property
    def antennas(self) -> int:
        """T."""

    @property
    def realizations(self) -> int | None:
        """How many realizations there are; None if they are drawn without end."""

    def read(self, station: int, users: Indices, draws: range) -> Complexes:
        """Return h (B, n, T) from a station to some users; a user hears ``h.conj() @ m``."""


def read_links(
    source: ChannelSource, stations: Indices, users: Indices, draws: range, compiled: bool
) -> Complexes:
    """Return h (B, M, T) on the links (M,): at once if the source can, or a station at a time."""
    if at_once := getattr(source, "read_links", None):
        return at_once(stations, users, draws, compiled)
    channels = np.empty((len(draws), len(users), source.antennas), complex)
    order = np.argsort(stations, kind="stable")
    distinct, starts = np.unique(stations[order], return_index=True)
    for station, links in zip(distinct.tolist(), np.split(order, starts[1:]), strict=False):
        channels[:, links] = source.read(station, users[links], draws)
    return channels


@dataclass(frozen=True, eq=False)
class Sites:
    """Where the stations and the users stand."""

    stations: Reals  # (N, 2)
    users: Reals  # (L, 2)
    unit: str  # of length, for a map's axes


@dataclass(frozen=True, eq=False)
class Network:
    """A topology with its channels, noise, targets and budgets."""

    topology: Topology
    channels: ChannelSource
    noise_power: Reals  # (L,) sigma_l^2
    sinr_target: Reals | None = None  # (L,) gamma_l, linear; P1 needs it
    max_power: Reals | None = None  # (N,) p_n^max; P2 needs it
    priorities: Reals | None = None  # (L,) P2 holds the SINRs in these ratios
    edge_snr: float | None = None  # (54) at R_BS, linear, where the network has a cell edge
    sites: Sites | None = None
    power_weights: Reals | None = None  # (N,) of the stations' powers in P1's objective
    max_antenna_power: Reals | None = None  # (N, T)
    # Where the links change from draw to draw: a draw's own topology, channels and sites. Its
    # channels are still read at that draw's number. The fields above then describe draw 0.
    redrawn: Callable[[int], tuple[Topology, ChannelSource, Sites | None]] | None = None

    def of_draw(self, draw: int) -> "Network":
        """Return the network with the links of one draw."""
        if self.redrawn is None:
            return self
        topology, channels, sites = self.redrawn(draw)
        return replace(self, topology=topology, channels=channels, sites=sites, redrawn=None)
