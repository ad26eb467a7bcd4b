"""One rank's part of a network: all that stays the same from batch to batch."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ..algorithms.method import Batch
from ..bounds.control import PowerControl
from ..bounds.limits import Limits
from ..bounds.stations import Start
from ..local.outcome import Tally
from ..local.shape import Shape
from ..local.station import Engines, LocalSolver
from ..local.uplink import Uplink
from ..model.arrays import Reals
from ..model.batches import blank
from ..model.cells import Cells
from ..model.joint import as_virtual
from ..model.network import Network
from ..parallel.backhaul import Backhaul, Traffic
from ..parallel.communicator import Communicator
from ..parallel.membership import Membership
from ..parallel.partition import assign_stations
from .settings import Settings

_MOST_KEPT, _KEPT_LINKS = 4, 100_000  # so that idle plans never hold much memory
_idle: dict[object, "Subnetwork"] = {}


class Subnetwork:
    """A rank's stations, with their backhaul, their solvers and their meters."""

    def __init__(self, network: Network, settings: Settings, communicator: Communicator) -> None:
        virtual, self.spanned = as_virtual(network), not settings.prices_limits(network)
        owner = assign_stations(virtual, communicator.size)
        members = 0 if virtual is network else network.topology.stations
        self.backhaul = Backhaul(virtual.topology, owner, communicator, members)
        self.membership = Membership(network.topology, self.backhaul)
        shape = Shape.of(self.backhaul.block, virtual.channels.antennas, self.spanned)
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

    def limits(self, network: Network, unit: Reals) -> Limits:
        """Return the limits that the run obeys, with ``unit`` (B,) as a power of 1."""
        stations, budget = self.membership.stations, self.settings.budgets_of(network)
        weights = np.full(len(stations), float(self.settings.problem == "power"))
        if network.power_weights is not None:
            weights *= network.power_weights[stations]
        antenna = network.max_antenna_power
        return Limits(
            self.backhaul,
            self.membership,
            weights,
            None if budget is None else budget[stations] / unit[:, None],
            None if antenna is None else antenna[stations] / unit[:, None, None],
        )

    def absorbed_weights(self, network: Network) -> Reals | None:
        """Return the weights (S, C T) of the cells' antennas, if no prices are added to them."""
        if network.power_weights is None or self.settings.problem != "power" or not self.spanned:
            return None
        return network.power_weights[self.membership.members].repeat(
            network.channels.antennas, axis=1
        )

    def batch(self, network: Network, cells: Cells, start: Start | None = None) -> Batch:
        """Return what an algorithm is given for some draws."""
        settings, block = self.settings, cells.block
        goals = network.sinr_target if settings.problem == "power" else network.priorities
        targets, budget = blank(*cells.own.shape[:2]), blank(len(cells), len(block.stations))
        targets[:] = 1.0 if goals is None else goals[block.users]
        plain = network.max_power is not None and network.topology.clusters is None
        budget[:] = network.max_power[block.stations] if plain else np.inf  # type: ignore[index]
        return Batch(
            cells=cells,
            targets=targets,
            budget=budget / cells.unit[:, None],
            backhaul=self.backhaul,
            uplink=self.uplink,
            control=self.control,
            tolerance=settings.tolerance,
            centralised=settings.algorithm == "central",
            limits=None if self.spanned else self.limits(network, cells.unit),
            membership=self.membership,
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
    key = topology, network.channels.antennas, settings.solver, settings.prices_limits(network)
    lone = communicator.size == 1
    subnetwork = (_idle.pop(key, None) if lone else None) or Subnetwork(
        network, settings, communicator
    )
    subnetwork.reset(settings)
    yield subnetwork
    subnetwork.backhaul.close()
    subnetwork.membership.close()
    if lone and topology.links + topology.users < _KEPT_LINKS:
        _idle[key] = subnetwork
        for oldest in list(_idle)[:-_MOST_KEPT]:
            _idle.pop(oldest, None)
