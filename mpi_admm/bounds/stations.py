"""What a proof is given for a batch, and what it gives back each round."""

from copy import copy
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from ..local.outcome import SOLVED, Answer
from ..local.uplink import Uplink
from ..model.arrays import Complexes, Flags, Indices, Reals
from ..model.batches import PerDraw, either, filled
from ..model.cells import Cells
from ..parallel.backhaul import Backhaul
from .control import PowerControl
from .limits import Limits
from .sweeps import Powers


class Start(NamedTuple):
    """An earlier answer, measured on the present channels."""

    known: Flags  # (B,) the draws that have one
    signal: Reals  # (B, U) p
    prices: Reals  # (B, U) lambda
    victim_prices: Reals  # (B, O)
    amplitudes: Reals  # (B, E) of the interference on each link
    weights: Reals  # (B, S) nu
    level: Reals  # (B,) for P2
    limit_prices: Reals  # (B, S', W) nu + alpha, where limits have prices


@dataclass(eq=False)
class Stations(PerDraw):
    """One rank's stations for a batch of draws, in the solvers' units."""

    per_draw = ("cells", "targets", "budget", "limits")

    cells: Cells
    targets: Reals  # (B, U) gamma_l for P1, and for P2 the priorities, which the level multiplies
    budget: Reals  # (B, S) P_n; infinite where there is none
    backhaul: Backhaul
    uplink: Uplink
    control: PowerControl
    tolerance: float
    centralised: bool  # power control is exact, on the root, in every round
    limits: Limits | None  # where each has a price
    start: Start | None  # for the whole batch, as it was before the first round

    def select(self, rows: Indices) -> "Stations":
        """Return some of the draws, and leave these as they are."""
        some = Stations(*(getattr(self, field.name) for field in fields(Stations)))
        some.limits = copy(self.limits)
        some.keep(rows)
        return some

    def equal_prices(self) -> Powers:
        """Return P2's start, whose filters are regularised zero-forcing."""
        price = 1 / self.backhaul.topology.users
        return Powers(
            filled(self.targets.shape, 0.0),
            filled(self.targets.shape, price),
            filled((len(self.cells), self.cells.block.outgoing), price),
        )

    def beams_or(
        self, answer: Answer | None, filters: Complexes, rather: Flags | None = None
    ) -> Complexes:
        """Return the solved cells' beams, and ``filters`` elsewhere and for draws ``rather``."""
        if answer is None:
            return filters
        beams, unsolved = answer.beams, answer.outcome != SOLVED
        if unsolved.any():
            beams = np.where(unsolved[:, self.cells.block.user_station, None], filters, beams)
        return beams if rather is None else either(rather, filters, beams)


class Evidence(NamedTuple):
    """What a round has shown. Values (B,) are the same on every rank."""

    objective: Reals  # (B,) of a feasible point, or NaN
    directions: Complexes  # (B, U, R) that point's beams,
    boost: Reals  # (B, U) with their powers multiplied by this
    bound: Reals | None = None  # (B,) on the optimum, or NaN
    prices: Reals | None = None  # (B, U) lambda, which prove the bound
    power_prices: Reals | None = None  # (B, S) nu, where budgets count
    antenna_prices: Reals | None = None  # (B, S, T) alpha, where antennas have limits
    infeasible: Flags | None = None  # (B,) the bound proves it
    exhausted: Flags | None = None  # (B,) and the search for a feasible point is over
    conflict: Flags | None = None  # (B, U) the users that the proof rests on
    capped: Flags | None = None  # (B,) alpha_max is holding gamma down
