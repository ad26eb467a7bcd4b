"""The best that the rounds have found for each draw, in the solvers' units."""

from typing import NamedTuple

import numpy as np

from ..bounds.certificates import Certificate
from ..model.arrays import Array, Flags, Indices, Reals
from ..model.batches import either, filled
from .batch import Batch
from .method import Evidence, Point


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
    conditional: Certificate  # that came with the point
    floor_shares: Reals  # (B, U)
    trees: Array | None = None  # (B,) objects

    @classmethod
    def blank(cls, batch: Batch) -> "Record":
        """Return the record before the first round."""
        nothing, no = filled((len(batch),), np.nan), np.zeros(len(batch), bool)
        for_users = np.nan * batch.goals
        for_limits = {limit: np.nan * most for limit, most in batch.limits.most.items()}
        unproved = Certificate(nothing, for_users, for_limits)
        if batch.relaxed:
            probes = batch.cells.extras.probes
            prices = np.nan * probes.caps if probes else None
            unproved = unproved._replace(probe_prices=prices, errors=batch.blank_errors())
        return cls(
            point=Point(nothing, batch.cells.own, for_users),
            certificate=unproved,
            infeasible=no,
            conflict=filled(batch.goals.shape, False),
            capped=no,
            rounds=np.zeros(len(batch), np.int64),
            stationarity=nothing,
            polished=no,
            conditional=unproved,
            floor_shares=for_users,
        )

    @property
    def gap(self) -> Reals:
        """See `relative_gap`."""
        return relative_gap(self.point.objective, self.certificate.bound)

    def after(self, evidence: Evidence, minimising: bool) -> "Record":
        """Return the record with whatever is better in a round's evidence."""
        no_better, found = np.greater_equal if minimising else np.less_equal, {}
        objective = evidence.point.objective
        better = np.isfinite(objective) & ~no_better(objective, self.point.objective)
        for name in ("point", "polished", "conditional"):
            if (value := getattr(evidence, name)) is not None:
                found[name] = either(better, value, getattr(self, name))
        for name in ("capped", "stationarity", "floor_shares"):
            if (value := getattr(evidence, name)) is not None:
                found[name] = value
        if proof := evidence.certificate:
            tighter = np.isfinite(proof.bound) & ~no_better(self.certificate.bound, proof.bound)
            found["certificate"] = either(tighter, proof, self.certificate)
            if (trees := evidence.trees) is not None:
                found["trees"] = either(tighter, trees, trees if self.trees is None else self.trees)
            if evidence.infeasible is not None and evidence.conflict is not None:
                named = evidence.infeasible & (tighter | ~self.infeasible)
                found["conflict"] = either(named, evidence.conflict, self.conflict)
                found["infeasible"] = self.infeasible | evidence.infeasible
        return self._replace(rounds=self.rounds + 1, **found)


def relative_gap(objective: Reals, bound: Reals) -> Reals:
    """Return how far the optimum can be from the objective, as a share of the smaller."""
    return np.where(objective == bound, 0.0, abs(objective - bound) / np.minimum(objective, bound))
