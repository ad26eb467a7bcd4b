"""The best that the rounds have found for each draw, in the solvers' units."""

from typing import NamedTuple

import numpy as np

from ..algorithms.batch import Batch
from ..algorithms.method import Evidence, Point
from ..bounds.certificates import Certificate
from ..model.arrays import Array, Flags, Indices, Reals
from ..model.batches import either, filled


class Record(NamedTuple):
    """It shares arrays with the evidence that it was given, and so never writes into them."""

    point: Point  # its objective is NaN until one is feasible
    certificate: Certificate
    infeasible: Flags  # (B,)
    conflict: Flags  # (B, U)
    capped: Flags  # (B,)
    rounds: Indices  # (B,)
    stationarity: Reals  # (B,)
    polished: Flags  # (B,) the point's powers need no more work
    trees: Array | None = None  # (B,) objects

    @classmethod
    def blank(cls, batch: Batch) -> "Record":
        """Return the record before the first round."""
        nothing, no = filled((len(batch),), np.nan), np.zeros(len(batch), bool)
        for_users = np.nan * batch.goals
        for_limits = {limit: np.nan * most for limit, most in batch.limits.most.items()}
        return cls(
            point=Point(nothing, batch.cells.own, for_users),
            certificate=Certificate(nothing, for_users, for_limits),
            infeasible=no,
            conflict=filled(batch.goals.shape, False),
            capped=no,
            rounds=np.zeros(len(batch), np.int64),
            stationarity=nothing,
            polished=no,
        )

    @property
    def gap(self) -> Reals:
        """See `relative_gap`."""
        return relative_gap(self.point.objective, self.certificate.bound)

    def after(self, evidence: Evidence, minimising: bool) -> "Record":
        """Return the record with whatever is better in a round's evidence."""
        point, certificate, infeasible, conflict, capped, rounds, stationarity, polished, trees = (
            self
        )
        no_better = np.greater_equal if minimising else np.less_equal
        objective = evidence.point.objective
        better = np.isfinite(objective) & ~no_better(objective, point.objective)
        point = either(better, evidence.point, point)
        if evidence.polished is not None:
            polished = either(better, evidence.polished, polished)
        if proof := evidence.certificate:
            tighter = np.isfinite(proof.bound) & ~no_better(certificate.bound, proof.bound)
            certificate = either(tighter, proof, certificate)
            if evidence.trees is not None:
                trees = either(tighter, evidence.trees, evidence.trees if trees is None else trees)
            if evidence.infeasible is not None and evidence.conflict is not None:
                named = evidence.infeasible & (tighter | ~infeasible)
                conflict = either(named, evidence.conflict, conflict)
                infeasible = infeasible | evidence.infeasible
        capped = capped if evidence.capped is None else evidence.capped
        stationarity = stationarity if evidence.stationarity is None else evidence.stationarity
        return Record(
            point,
            certificate,
            infeasible,
            conflict,
            capped,
            rounds + 1,
            stationarity,
            polished,
            trees,
        )


def relative_gap(objective: Reals, bound: Reals) -> Reals:
    """Return how far the optimum can be from the objective, as a share of the smaller."""
    return np.where(objective == bound, 0.0, abs(objective - bound) / np.minimum(objective, bound))
