"""What an algorithm is given for a batch, and how the round loop sees it."""

from abc import ABC, abstractmethod

import numpy as np

from ..bounds.control import PowerControl
from ..bounds.stations import Evidence, Stations
from ..local.mmse import Shape
from ..local.outcome import Tally
from ..local.station import LocalSolver
from ..local.uplink import Uplink
from ..model.arrays import PerDraw, Reals
from ..model.cells import Cells
from ..model.network import Network
from ..parallel.backhaul import Backhaul
from .parameters import Parameters


class Subnetwork:
    """One rank's place in a network: all that stays the same from batch to batch."""

    def __init__(self, backhaul: Backhaul, settings: Parameters, antennas: int) -> None:
        self.backhaul, self.settings, self.tally = backhaul, settings, Tally()
        shape = Shape.of(backhaul.block, antennas)
        self.uplink = Uplink(shape, settings.compiled)
        self.control = PowerControl(backhaul, shape, settings.compiled)
        self.exchanges = self.root_solves = 0  # of all the draws so far


class Batch(Stations):
    """One rank's share of a batch, with its local solver."""

    per_draw = (*Stations.per_draw, "solver")

    def __init__(self, subnetwork: Subnetwork, network: Network, cells: Cells) -> None:
        self.network, self.cells, self.settings, self.tally = (
            network,
            cells,
            subnetwork.settings,
            subnetwork.tally,
        )
        self.backhaul, self.uplink, self.control = (
            subnetwork.backhaul,
            subnetwork.uplink,
            subnetwork.control,
        )
        self.tolerance = self.settings.tolerance
        self.centralised = self.settings.algorithm == "central"
        self.solver = LocalSolver(cells, self.settings.solver, subnetwork.tally)
        goals = network.sinr_target if self.settings.problem == "power" else network.priorities
        self.targets = np.empty(cells.own.shape[:2])
        self.targets[:] = 1.0 if goals is None else goals[cells.block.users]
        budget = np.inf if network.max_power is None else network.max_power[cells.block.stations]
        self.budget = budget / cells.unit[:, None] + np.zeros(len(cells.block.stations))

    def swap(self, copies: Reals, *to_interferers: Reals) -> list[Reals]:
        """Swap ``copies`` (B, E) with the far ends, and send any more values (B, I) with them."""
        outgoing, incoming = np.split(copies, [self.cells.block.outgoing], axis=1)
        heard, *back = self.backhaul.exchange([outgoing], [incoming, *to_interferers])
        return [np.concatenate([back[0], heard], axis=1), *back[1:]]

    def on_root(self, values: Reals) -> Reals:
        """Return a rank's share of ``values`` (B,) that every rank knows."""
        return values * self.backhaul.communicator.is_root


class Method(PerDraw, ABC):
    """An algorithm, as the round loop sees it."""

    polished = False  # its feasible points come from sweeps of power control, which stop early

    @abstractmethod
    def step(self) -> Reals:
        """Run one round; return this rank's share (B,) of the iterate's objective."""

    @abstractmethod
    def check(self) -> Evidence:
        """Look for a feasible point and a bound near the last iterate."""
