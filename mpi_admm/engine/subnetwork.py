"""One rank's part of a network: all that stays the same from batch to batch."""

from collections.abc import Iterator
from contextlib import contextmanager

from ..bounds.control import PowerControl
from ..bounds.curvature import Curvature
from ..bounds.price_step import PriceStep
from ..formulations.error_variance import ERROR_VARIANCE
from ..local.combining import Combining
from ..local.shape import Shape
from ..local.station import engine_for
from ..local.uplink import Uplink
from ..model.effort import Effort
from ..model.frame import Frame
from ..model.network import Network
from ..parallel.backhaul import Backhaul
from ..parallel.communicator import Communicator
from ..parallel.membership import DrawnClusters, FixedClusters, Membership
from ..parallel.partition import assign_stations
from .settings import Settings

# Planning takes longer than solving a small draw, so a lone rank keeps its last few plans. They are
# taken out while in use, so that threads never share one. They hold nothing of any answer.
_idle: dict[object, "Subnetwork"] = {}
_MOST_KEPT, _KEPT_LINKS = 4, 100_000


class Subnetwork:
    """A rank's stations, with their backhaul and their solvers."""

    def __init__(
        self,
        frame: Frame,
        uniform: bool,
        echoes: bool,
        settings: Settings,
        communicator: Communicator,
    ) -> None:
        """Plan for cells whose antennas cost alike if ``uniform``: they may work in their span.

        Their `Gains` have ``echoes`` if the channels have a variance.
        """
        cells, real, self.team = frame.cells, frame.network.topology, communicator
        if not settings.method.distributed or cells.topology.stations < communicator.size:
            communicator = Communicator()  # each rank of the team holds all
        owner = assign_stations(cells, communicator.size)
        members = 0 if real.clusters is None else real.stations
        self.settings, self.effort = settings, Effort(ranks=1)
        self.backhaul = Backhaul(cells.topology, owner, communicator, self.effort, members)
        self.membership = Membership(self.backhaul, real.stations)
        if members and frame.seating:
            self.membership = DrawnClusters(self.backhaul, members)
        elif real.joint:
            self.membership = FixedClusters(self.backhaul, members, real.joint.members)
        shape = Shape.of(self.backhaul.block, cells.channels.antennas, uniform)
        self.engine = engine_for(shape, settings.solver)
        self.uplink = Uplink(shape, settings.compiled)
        self.combining = Combining(shape, frame.network.rows, settings.compiled)
        self.control = PowerControl(self.backhaul, shape, settings.compiled, echoes)
        self.price_step = PriceStep(self.membership, uniform, self.control.compiled)
        self.curvature = Curvature(shape, self.backhaul, self.control.compiled)


@contextmanager
def open_subnetwork(
    network: Network, settings: Settings, communicator: Communicator, frame: Frame | None = None
) -> Iterator[Subnetwork]:
    """Share the cells of a network, or of a ``frame`` of it, among ranks, and wire them up."""
    frame = frame or Frame.of(network, network.draws)
    topology, formulation = frame.cells.topology, settings.formulation(network)
    kind = formulation.uniform_cells, ERROR_VARIANCE in formulation.extras
    seated = frame.seating and (network.topology.stations, network.topology.clusters is None)
    key = topology, frame.cells.channels.antennas, network.rows, seated, settings.solver, kind
    lone = communicator.size == 1
    if lone and (subnetwork := _idle.pop(key, None)):
        subnetwork.settings = settings
        subnetwork.effort.become(Effort(ranks=1))
    else:
        subnetwork = Subnetwork(frame, *kind, settings, communicator)
    yield subnetwork
    subnetwork.backhaul.close()
    subnetwork.membership.close()
    if lone and topology.links + topology.users < _KEPT_LINKS:
        _idle[key] = subnetwork
        for oldest in list(_idle)[:-_MOST_KEPT]:
            _idle.pop(oldest, None)
