"""One rank's part of a network: all that stays the same from batch to batch."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ..algorithms.batch import Batch, Heartbeat
from ..bounds.control import PowerControl
from ..bounds.price_step import PriceStep
from ..formulations.formulation import Formulation
from ..formulations.limit_set import LimitSet
from ..local.shape import Shape
from ..local.station import LocalSolver, engine_for
from ..local.uplink import Uplink
from ..model.arrays import Reals
from ..model.batches import blank
from ..model.cells import Cells, Scaling
from ..model.effort import Effort
from ..model.network import Network
from ..parallel.backhaul import Backhaul
from ..parallel.communicator import Communicator
from ..parallel.membership import Membership
from ..parallel.partition import assign_stations
from .settings import Settings

# Planning takes longer than solving a small draw, so a lone rank keeps its last few plans. They are
# taken out while in use, so that threads never share one. They hold nothing of any answer.
_idle: dict[object, "Subnetwork"] = {}
_MOST_KEPT, _KEPT_LINKS = 4, 100_000


class Subnetwork:
    """A rank's stations, with their backhaul and their solvers."""

    def __init__(
        self, network: Network, uniform: bool, settings: Settings, communicator: Communicator
    ) -> None:
        """Plan for cells whose antennas cost alike if ``uniform``: they may work in their span."""
        virtual, self.team = network.virtual, communicator
        if not settings.method.distributed:  # each rank of the team holds all
            communicator = Communicator()
        owner = assign_stations(virtual, communicator.size)
        members = 0 if virtual is network else network.topology.stations
        self.settings, self.effort = settings, Effort(ranks=1)
        self.backhaul = Backhaul(virtual.topology, owner, communicator, self.effort, members)
        self.membership = Membership(network.topology, self.backhaul)
        shape = Shape.of(self.backhaul.block, virtual.channels.antennas, uniform)
        self.engine = engine_for(shape, settings.solver)
        self.uplink = Uplink(shape, settings.compiled)
        self.control = PowerControl(self.backhaul, shape, settings.compiled)
        self.price_step = PriceStep(self.membership, uniform, self.control.compiled)

    def scale(self, formulation: Formulation, draws: range) -> tuple[Scaling, Cells]:
        """Read this rank's channels, and put them in the solvers' units.

        Where no limit adds a price to the objective's weights, the channels absorb them.
        """
        network, backhaul = formulation.network, self.backhaul
        weights = None if formulation.limits else formulation.objective.power_costs(network)
        if weights is not None:
            weights = weights[self.membership.members].repeat(network.channels.antennas, axis=1)
        with backhaul.ledger.of_algorithm():
            if joint := network.topology.joint:
                backhaul.ledger.charge(joint.shared * network.channels.antennas, 2)
            return Scaling.apply(
                network.virtual,
                backhaul.block,
                draws,
                backhaul.largest,
                self.settings.compiled,
                weights,
                formulation.uniform_cells,
            )

    def limits(self, formulation: Formulation, weights: Reals | None, unit: Reals) -> LimitSet:
        """Return the limits on this rank's real stations, with ``unit`` (B,) as a power of 1."""
        weights = np.ones(self.membership.count) if weights is None else weights
        return LimitSet(formulation.limits, weights, self.membership.stations, unit, self.backhaul)

    def goals(self, formulation: Formulation, draws: int) -> Reals:
        """Return those of this rank's users (B, U)."""
        goals = blank(draws, len(users := self.backhaul.block.users))
        goals[:] = formulation.objective.goals_of(formulation.network)[users]
        return goals

    def given(self, formulation: Formulation, unit: Reals) -> dict[str, Any]:
        """Return the options, and the objective's arrays for users (B, U) or the network (B,)."""
        given, arrays = dict(formulation.options), formulation.network.arrays
        for spec in formulation.objective.arrays:
            if spec.name in arrays and "station" not in spec.axes:
                values = arrays[spec.name]
                values = values[self.backhaul.block.users] if spec.axes else values
                given[spec.name] = np.multiply.outer(
                    values, 1 / unit if spec.unit == "W" else np.ones_like(unit)
                ).T
        return given

    def batch(
        self, formulation: Formulation, cells: Cells, heartbeat: Heartbeat = lambda: False
    ) -> Batch:
        """Return what a method is given for some draws."""
        objective, network, settings = formulation.objective, formulation.network, self.settings
        weights = objective.power_costs(network) if formulation.limits else None
        return Batch(
            objective=objective,
            cells=cells,
            goals=self.goals(formulation, len(cells)),
            limits=self.limits(formulation, weights, cells.unit),
            extended=formulation.extension is not None,
            edge_snr=network.edge_snr,
            start=None,
            tolerance=settings.tolerance,
            given=self.given(formulation, cells.unit),
            solver=LocalSolver(cells, self.engine, settings.solver, self.effort),
            uplink=self.uplink,
            control=self.control,
            price_step=self.price_step,
            backhaul=self.backhaul,
            membership=self.membership,
            team=self.team,
            heartbeat=heartbeat,
        )


@contextmanager
def open_subnetwork(
    network: Network, settings: Settings, communicator: Communicator
) -> Iterator[Subnetwork]:
    """Share the stations among at most ``useful_ranks`` ranks, and wire up their backhaul."""
    topology, uniform = network.topology, settings.formulation(network).uniform_cells
    key, lone = (
        (topology, network.channels.antennas, settings.solver, uniform),
        communicator.size == 1,
    )
    if lone and (subnetwork := _idle.pop(key, None)):
        subnetwork.settings = settings
        subnetwork.effort.become(Effort(ranks=1))
    else:
        subnetwork = Subnetwork(network, uniform, settings, communicator)
    yield subnetwork
    subnetwork.backhaul.close()
    subnetwork.membership.close()
    if lone and topology.links + topology.users < _KEPT_LINKS:
        _idle[key] = subnetwork
        for oldest in list(_idle)[:-_MOST_KEPT]:
            _idle.pop(oldest, None)
