"""The round loop. Every algorithm, solver and batch size runs through it."""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, field

import numpy as np

from ..algorithms.method import Batch, Method
from ..bounds.polish import leeway, polish
from ..bounds.stations import Evidence
from ..model.arrays import Complexes, Flags, Indices, Reals


@dataclass(eq=False)
class Record:
    """The best that the rounds have found for each draw, in the solvers' units."""

    sense: float  # 1 to minimise, -1 to maximise
    objective: Reals  # (B,) NaN until a point is feasible
    bound: Reals  # (B,)
    beams: Complexes  # (B, U, R)
    prices: Reals  # (B, U) lambda, which prove the bound
    power_prices: Reals  # (B, S) nu; NaN for P1
    infeasible: Flags  # (B,)
    conflict: Flags  # (B, U)
    capped: Flags  # (B,)
    rounds: Indices  # (B,)
    trace: list[Reals] = field(default_factory=list)  # (B, 3) iterate, objective and bound

    @classmethod
    def blank(cls, batch: Batch) -> "Record":
        """Return the record before the first round."""
        draws = len(batch.cells)
        objective, bound = np.full((2, draws), np.nan)
        infeasible, capped = np.zeros((2, draws), bool)
        return cls(
            sense=1.0 if batch.settings.problem == "power" else -1.0,
            objective=objective,
            bound=bound,
            beams=np.zeros(batch.cells.own.shape, complex),
            prices=np.full(batch.targets.shape, np.nan),
            power_prices=np.full(batch.budget.shape, np.nan),
            infeasible=infeasible,
            conflict=np.zeros(batch.targets.shape, bool),
            capped=capped,
            rounds=np.zeros(draws, np.int64),
        )

    def enter(self, live: Indices, evidence: Evidence) -> None:
        """Keep whatever is better in a round's evidence about the ``live`` draws."""
        no_better = self.sense * evidence.objective >= self.sense * self.objective[live]
        better = np.isfinite(evidence.objective) & ~no_better
        self.objective[live[better]] = evidence.objective[better]
        self.beams[live[better]] = evidence.beams if better.all() else evidence.beams[better]
        if evidence.bound is not None:
            no_tighter = self.sense * evidence.bound <= self.sense * self.bound[live]
            tighter = np.isfinite(evidence.bound) & ~no_tighter
            self.bound[live[tighter]] = evidence.bound[tighter]
            if evidence.prices is not None:
                self.prices[live[tighter]] = evidence.prices[tighter]
            if evidence.power_prices is not None:
                self.power_prices[live[tighter]] = evidence.power_prices[tighter]
            if evidence.conflict is not None:
                self.conflict[live[tighter]] = evidence.conflict[tighter]
        if evidence.infeasible is not None:
            self.infeasible[live] |= evidence.infeasible
        if evidence.capped is not None:
            self.capped[live] = evidence.capped


def relative_gap(objective: Reals, bound: Reals) -> Reals:
    """Return how far the optimum can be from the objective, as a share of the smaller."""
    return np.abs(objective - bound) / np.minimum(objective, bound)


def run_rounds(
    batch: Batch, start: Callable[[Batch], Method], traced: bool, each_round: Callable[[], None]
) -> Record:
    """Run an algorithm until each draw is proved, or the rounds are used up."""
    ledger, settings, whole = batch.backhaul.ledger, batch.settings, copy(batch)
    record, live = Record.blank(batch), np.arange(len(batch.cells))
    method = start(batch)
    goal = settings.tolerance - method.polished * leeway(settings.tolerance)
    for _ in range(settings.rounds):
        ledger.proving(False)
        iterate = method.step()
        ledger.proving(True)
        evidence = method.check()
        record.enter(live, evidence)
        record.rounds[live] += 1
        objective, bound = record.objective[live], record.bound[live]
        if traced:
            record.trace.append(np.full((len(record.rounds), 3), np.nan))
            record.trace[-1][live] = np.stack([iterate, objective, bound], axis=1)
        done = relative_gap(objective, bound) < goal
        if evidence.exhausted is not None:
            done |= evidence.exhausted & np.isnan(objective)
        if done.all():
            break
        if done.any():
            live = live[~done]
            batch.keep(~done)
            method.keep(~done)
            ledger.select(live)
        each_round()
    ledger.select(slice(None))
    if method.polished:
        weights = None if record.sense > 0 else record.power_prices
        polish(whole, record.beams, record.objective, record.prices, weights)
    return record
