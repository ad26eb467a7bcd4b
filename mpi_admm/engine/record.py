"""The best that the rounds have found for each draw, in the solvers' units."""

from copy import copy
from dataclasses import dataclass, fields

import numpy as np

from ..algorithms.method import Batch
from ..bounds.stations import Evidence
from ..model.arrays import Complexes, Flags, Indices, Reals
from ..model.batches import PerDraw, copied, either, filled


@dataclass(eq=False)
class Record(PerDraw):
    """It shares arrays with the evidence that it was given, and so never writes into them."""

    objective: Reals  # (B,) NaN until a point is feasible
    directions: Complexes  # (B, U, R) that point's beams,
    boost: Reals  # (B, U) with their powers multiplied by this
    bound: Reals  # (B,)
    prices: Reals  # (B, U) lambda, which prove the bound
    power_prices: Reals  # (B, S') nu; NaN where budgets do not count
    antenna_prices: Reals  # (B, S', T) alpha; T is 0 where antennas have no limits
    conflict: Flags  # (B, U)
    infeasible: Flags  # (B,)
    capped: Flags  # (B,)
    rounds: Indices  # (B,)

    @classmethod
    def blank(cls, batch: Batch) -> "Record":
        """Return the record before the first round."""
        (draws, users), nothing = batch.targets.shape, np.nan * batch.targets
        stations, antennas = len(batch.membership.stations), 0
        if batch.limits and batch.limits.antenna is not None:
            antennas = batch.limits.groups
        return cls(
            objective=np.full(draws, np.nan),
            directions=batch.cells.own,
            boost=nothing,
            bound=np.full(draws, np.nan),
            prices=nothing,
            power_prices=filled((draws, stations), np.nan),
            antenna_prices=np.full((draws, stations, antennas), np.nan),
            conflict=filled((draws, users), False),
            infeasible=np.zeros(draws, bool),
            capped=np.zeros(draws, bool),
            rounds=np.zeros(draws, np.int64),
        )

    @classmethod
    def joined(cls, parts: list[tuple[Indices, "Record"]]) -> "Record":
        """Write records over the first, which has every draw. Each has its draws' numbers."""
        if len(parts) == 1:
            return parts[0][1]
        whole = {name: copied(values) for name, values in vars(parts[0][1]).items()}
        for draws, record in parts[1:]:
            for name, values in whole.items():
                values.T[..., draws] = getattr(record, name).T
        return cls(**whole)

    def of(self, rows: Flags) -> "Record":
        """Return the record of some draws."""
        some = copy(self)
        some.keep(np.flatnonzero(rows))
        return some

    def enter(self, evidence: Evidence, minimising: bool) -> None:
        """Keep whatever is better in a round's evidence."""
        no_better = np.greater_equal if minimising else np.less_equal
        better = np.isfinite(evidence.objective) & ~no_better(evidence.objective, self.objective)
        self._take(better, evidence, "objective", "directions", "boost")
        if evidence.bound is not None:
            tighter = np.isfinite(evidence.bound) & ~no_better(self.bound, evidence.bound)
            self._take(
                tighter, evidence, "bound", "prices", "power_prices", "antenna_prices", "conflict"
            )
        if evidence.infeasible is not None:
            self.infeasible = self.infeasible | evidence.infeasible
        if evidence.capped is not None:
            self.capped = evidence.capped
        self.rounds = self.rounds + 1

    def _take(self, rows: Flags, evidence: Evidence, *names: str) -> None:
        for name in names:
            if (values := getattr(evidence, name)) is not None:
                setattr(self, name, either(rows, values, getattr(self, name)))


Record.per_draw = tuple(field.name for field in fields(Record))
