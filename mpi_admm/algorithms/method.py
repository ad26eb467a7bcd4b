"""What a method declares, and what its rounds give back."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ..bounds.certificates import Certificate
from ..bounds.spending import judged
from ..declarations.option import Option
from ..formulations.extra import Extra
from ..formulations.formulation import Formulation
from ..formulations.objective import Objective
from ..model.arrays import Array, Complexes, Flags, Reals
from ..model.batches import PerDraw, last_sums
from .batch import Batch


class Point(NamedTuple):
    """Beams, and what they achieve."""

    objective: Reals  # (B,) NaN where they are not feasible
    directions: Complexes  # (B, U, R) the beams,
    scale: Reals  # (B, U) with their powers multiplied by this


def hear(batch: Batch, beams: Complexes) -> tuple[Reals, Reals]:
    """Return each user's signal (B, U) under some ``beams``, and its noise and interference."""
    signal, others = batch.uplink.heard(batch.cells, beams)
    return signal, 1 + batch.backhaul.interference(others)


def point_of(batch: Batch, beams: Complexes) -> Point:
    """Measure ``beams`` as they are, for a method that has no power control."""
    sinr = np.divide(*hear(batch, beams))
    usage = batch.spending(beams).usage()
    value = judged(batch.objective, batch.limits, usage, batch.measured(sinr, last_sums(usage)))
    return Point(value, beams, np.ones_like(sinr))


class Evidence(NamedTuple):
    """What a round has shown. Values (B,) are the same on every rank."""

    point: Point
    certificate: Certificate | None = None
    iterate: Reals | None = None  # (B,) this rank's share of the objective of an infeasible iterate
    finished: Flags | None = None  # (B,) more rounds would be of no use, whatever the gap
    infeasible: Flags | None = None  # (B,) the certificate proves it,
    conflict: Flags | None = None  # (B, U) and rests on these users
    capped: Flags | None = None  # (B,) alpha_max is holding gamma down
    stationarity: Reals | None = None  # (B,) the relative residual of the first-order conditions
    polished: Flags | None = None  # (B,) `Method.polished` has nothing to add to the point
    conditional: Certificate | None = None  # a bound that holds behind the point's combiners alone
    floor_shares: Reals | None = None  # (B, U) minus d log(objective) / d log(floor)
    trees: Array | None = None  # (B,) objects: a certificate of branch and bound


class Method(PerDraw, ABC):
    """An algorithm. Every array that an instance keeps has a leading axis of draws."""

    name: ClassVar[str]  # the value of the option `algorithm`
    objectives: ClassVar[tuple[Objective, ...]]  # that it solves
    options: ClassVar[Mapping[Option, Any]] = {}  # of its own, with their defaults or None
    rounds: ClassVar[int] = 200  # the default; if that is 1, it never runs more
    takes_limits: ClassVar[bool] = True  # beyond those of the paper's problems
    takes_combiners: ClassVar[bool] = False  # for users with several antennas
    takes_extras: ClassVar[tuple[Extra, ...]] = ()
    takes_start: ClassVar[bool] = False
    optimises: ClassVar[bool] = True  # or its directions are fixed, with no solver and no prices
    conic: ClassVar[bool] = True  # or it has no use for a conic solver, and is always compiled
    distributed: ClassVar[bool] = True  # or a rank holds the whole network,
    teamwork: ClassVar[bool] = False  # and then the ranks of ``batch.team`` may share its work
    side_by_side: ClassVar[bool] = True  # it gains by taking draws that differ as one batch
    copies: ClassVar[int] = 1  # of each draw that it may hold at once, roughly
    shortfall: ClassVar[str] = "unsolved"  # the status that `obstacle` explains

    def __init__(self, batch: Batch) -> None:
        self.batch = batch

    @classmethod
    def begin(cls, batch: Batch) -> "Method":
        """Return what runs a batch: this method, or another that is built on it."""
        return cls(batch)

    @abstractmethod
    def round(self) -> Evidence:
        """Run one round."""

    @classmethod
    def polished(cls, batch: Batch, best: Point, certificate: Certificate) -> Point:
        """Return the points to report, once every draw has ended."""
        return best

    @classmethod
    def tolerance(cls, objective: Objective, solver: str) -> float:
        """Return the default tolerance."""
        return objective.tolerance

    @classmethod
    def refusal(cls, formulation: Formulation) -> str | None:
        """Say what else of a problem it cannot take, and what to do."""
        return None

    @classmethod
    def obstacle(cls, formulation: Formulation) -> str | None:
        """Say why a draw may have fallen short, if the method can tell."""
        return None
