"""What a method is given: one rank's stations for a batch of draws, in the solvers' units."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..bounds.control import PowerControl
from ..bounds.curvature import Curvature
from ..bounds.price_step import PriceStep
from ..bounds.spending import Spending
from ..formulations.limit_set import LimitSet
from ..formulations.objective import Measured, Objective, levels_of
from ..local.combining import Combining
from ..local.station import LocalSolver
from ..local.uplink import Uplink
from ..model.arrays import Complexes, Flags, Indices, Reals, segment_sums
from ..model.batches import PerDraw
from ..model.cells import Cells
from ..model.receivers import joint_sinr
from ..parallel.backhaul import Backhaul
from ..parallel.communicator import Communicator
from ..parallel.line import Faults, Line
from ..parallel.membership import Membership

Heartbeat = Callable[[], bool]  # tells a run that it goes on, and returns whether its time is up


class Start(NamedTuple):
    """An earlier answer. What it lacks is filled in with something to start from."""

    known: Flags  # (B,) the draws that have one
    objective: Reals  # (B,)
    beams: Complexes  # (B, U, R)
    prices: Reals  # (B, U) lambda
    costs: Reals  # (B, S', W) under its prices of the limits


@dataclass(eq=False)
class Batch(PerDraw):
    """The problem, and the tools that a rank has for it."""

    objective: Objective
    cells: Cells
    goals: Reals  # (B, U) gamma_l for P1, and for P2 the priorities, which the level multiplies
    limits: LimitSet
    extended: bool  # the limits are more than a budget for each cell
    relaxed: bool  # see `Formulation.relaxed`
    error_shape: tuple[int, int, int] | None  # likewise
    edge_snr: float | None  # (54) at R_BS, where the network has a cell edge
    users: int  # L M rows; the cells may have more seats than that
    rows: int  # M, of each user
    streams: int  # D
    has_combiners: bool  # the cells' rows are streams behind fixed combiners, and not antennas
    start: Start | None

    tolerance: float
    faults: Faults
    draws: Indices  # (B,) their numbers
    given: Mapping[str, Any]  # the method's options, and what `Measured` gives the objective

    solver: LocalSolver
    uplink: Uplink
    combining: Combining
    control: PowerControl
    price_step: PriceStep
    curvature: Curvature
    backhaul: Backhaul
    membership: Membership
    team: Communicator  # the ranks that work on these draws
    heartbeat: Heartbeat  # for all of them to call together, within a long round

    def __len__(self) -> int:
        return len(self.cells)

    @property
    def lacks_combiners(self) -> bool:
        """Whether the users have several antennas, and it is for the method to combine them."""
        return self.rows > 1 and not self.has_combiners

    def send(self, to_victims: list[Reals], to_interferers: list[Reals]) -> list[Reals]:
        """Exchange the algorithm's own messages, as `Backhaul.exchange` does those of a proof."""
        with self.backhaul.ledger.of_algorithm():
            return self.backhaul.exchange(to_victims, to_interferers)

    def swap(self, copies: Reals, *to_interferers: Reals) -> list[Reals]:
        """Swap ``copies`` (B, E) with the far ends, and send any more values (B, I) with them."""
        split = self.cells.block.outgoing
        heard, *back = self.send([copies[:, :split]], [copies[:, split:], *to_interferers])
        return [np.concatenate([back[0], heard], axis=1), *back[1:]]

    def line(self, incoming: list[Reals], outgoing: list[Reals], first_round: int = 0) -> Line:
        """Open a `Line` for the algorithm's own messages, which have the batch's faults."""
        return Line(self.backhaul, self.faults, self.draws, incoming, outgoing, first_round)

    def swapping_line(self, count: int) -> Line:
        """Open one to `Line.swap` so many arrays, which are 0 until they are heard of."""
        zeros = np.zeros((len(self), len(self.cells.block.links)))
        outgoing, incoming = np.split(zeros, [self.cells.block.outgoing], axis=1)
        return self.line([incoming] * count, [outgoing] * count)

    def levels(self, sinr: Reals) -> Reals:
        """Return each SINR over its goal (B, U); infinite for a user that is absent."""
        return levels_of(sinr, self.goals, self.cells.absent)

    def measured(self, sinr: Reals, power: Reals) -> Measured:
        """Describe, to the objective, some SINRs (B, U) and the stations' powers (B, S')."""
        costs, goals, absent = self.limits.weights[:, :, 0], self.goals, self.cells.absent
        if (rows := self.rows) > 1:  # it counts users
            sinr = joint_sinr(sinr.T.reshape(-1, rows, len(sinr)).transpose(2, 0, 1))
            goals, absent = goals[:, ::rows], absent if absent is None else absent[:, ::rows]
        return Measured(sinr, goals, absent, power, costs, self.given, self.backhaul)

    def spending(self, beams: Complexes) -> Spending:
        """Return what ``beams`` (B, U, R) take of the stations' antennas."""
        return Spending(beams, self.membership, self.limits.groups)

    def probe_loads(self, beams: Complexes) -> Reals:
        """Return the share (B, Q) of its cap that each probe hears of ``beams`` (B, U, R)."""
        probes = self.cells.extras.probes
        assert probes is not None
        return probes.heard(self.cells.block, beams, self.backhaul.total) / probes.caps

    def peak(self, beams: Complexes) -> Reals:
        """Return the largest share (B,) that some beams take of any limit, or of a probe's cap."""
        peak = self.limits.peak(self.spending(beams).usage())
        if self.cells.extras.probes is None:
            return peak
        return np.maximum(peak, self.probe_loads(beams).max(axis=1))

    def blank_errors(self) -> Complexes | None:
        """Return NaN in the shape of a certificate's errors, if there are balls."""
        if self.error_shape is None:
            return None
        return np.full(
            (len(self), len(self.cells.block.stations), *self.error_shape), complex(np.nan)
        )

    def free_power(self) -> Reals:
        """Return the power (B, S) that each cell's goals would take with no interference."""
        return segment_sums(self.cells.free_power(self.goals), self.cells.block.user_start)
