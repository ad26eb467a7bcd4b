"""One rank's part of a network: all that stays the same from batch to batch."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ..algorithms.method import Batch
from ..bounds.control import PowerControl
from ..bounds.stations import Start
from ..local.outcome import Tally
from ..local.shape import Shape
from ..local.station import Engines, LocalSolver
from ..local.uplink import Uplink
from ..model.cells import Cells
from ..model.network import Network
from ..parallel.backhaul import Backhaul, Traffic
from ..parallel.communicator import Communicator
from ..parallel.partition import assign_stations
from .settings import Settings

_MOST_KEPT, _KEPT_LINKS = 4, 100_000  # so that idle plans never hold much memory
_idle: dict[object, "Subnetwork"] = {}


class Subnetwork:
    """A rank's stations, with their backhaul, their solvers and their meters."""

    def __init__(self, network: Network, settings: Settings, communicator: Communicator) -> None:
        owner = assign_stations(network, communicator.size)
        self.backhaul = Backhaul(network.topology, owner, communicator)
        shape = Shape.of(self.backhaul.block, network.channels.antennas)
        self.engines = Engines(shape, settings.solver)
        self.uplink = Uplink(shape, settings.compiled)
        self.control = PowerControl(self.backhaul, shape, settings.compiled)
        self.reset(settings)

    def reset(self, settings: Settings) -> None:
        """Start a run, with the meters at 0."""
        self.settings, self.backhaul.traffic, self.control.seconds = settings, Traffic(), 0.0
        self.tally = self.engines.tally = Tally()
        self.exchanges = self.root_solves = 0  # of all draws so far, counted on the root

    def absorb_meters(self, other: "Subnetwork") -> None:
        """Count another's work as this one's."""
        for ours, theirs in (
            (self.tally, other.tally),
            (self.backhaul.traffic, other.backhaul.traffic),
        ):
            for name, value in vars(theirs).items():
                total = getattr(ours, name)
                setattr(ours, name, total | value if isinstance(value, set) else total + value)
        self.control.seconds += other.control.seconds
        self.exchanges += other.exchanges
        self.root_solves += other.root_solves

    def batch(self, network: Network, cells: Cells, start: Start | None = None) -> Batch:
        """Return what an algorithm is given for some draws."""
        settings, block = self.settings, cells.block
        goals = network.sinr_target if settings.problem == "power" else network.priorities
        targets, budget = np.empty(cells.own.shape[:2]), np.empty((len(cells), len(block.stations)))
        targets[:] = 1.0 if goals is None else goals[block.users]
        budget[:] = np.inf if network.max_power is None else network.max_power[block.stations]
        return Batch(
            cells=cells,
            targets=targets,
            budget=budget / cells.unit[:, None],
            backhaul=self.backhaul,
            uplink=self.uplink,
            control=self.control,
            tolerance=settings.tolerance,
            centralised=settings.algorithm == "central",
            start=start,
            network=network,
            settings=settings,
            solver=LocalSolver(cells, self.engines),
            tally=self.tally,
        )


@contextmanager
def open_subnetwork(
    network: Network, settings: Settings, communicator: Communicator
) -> Iterator[Subnetwork]:
    """Share the stations among at most ``useful_ranks`` ranks, and wire up their backhaul.

    A lone rank keeps its last few, since planning takes longer than solving a small draw. One that
    is in use is out of the store, so threads never share it.
    """
    topology = network.topology
    key = topology, network.channels.antennas, settings.solver
    lone = communicator.size == 1
    subnetwork = (_idle.pop(key, None) if lone else None) or Subnetwork(
        network, settings, communicator
    )
    subnetwork.reset(settings)
    yield subnetwork
    subnetwork.backhaul.close()
    if lone and topology.links + topology.users < _KEPT_LINKS:
        _idle[key] = subnetwork
        for oldest in list(_idle)[:-_MOST_KEPT]:
            _idle.pop(oldest, None)
