"""P1 and P2 for users with several antennas and one stream each.

A round solves the convex problem behind the users' combiners, from the last round's prices, and
then takes the MMSE combiners of the new beams. Neither step can lose. The solve's certificate
belongs to the beams before it, and shows how much they could still gain behind their combiners.
"""

from copy import copy

import numpy as np

from ..bounds.certificates import Certificate
from ..formulations.total_power import TOTAL_POWER
from ..model.arrays import Complexes, Flags
from ..model.batches import PerDraw, either, filled, scaled
from .batch import Batch, Start
from .combining import behind, listen, modes
from .level_search import LevelSearch
from .loops import until_done
from .method import Evidence, Method, Point
from .record import Record, relative_gap

_INNER_ROUNDS, _INNER_SHARE = 60, 0.2  # of a convex solve, and its part of the tolerance
_OPENING_STEPS, _STEPS_A_TURN = 600, 3
_AMPLE = 1e6  # times the interference-free power: the budget of an opening that has no other
_ROUNDING = 1e-7  # given up of a bound, since the final check works the combiners out again


class Alternating(Method):
    """Wraps a ``convex`` method. It finds local optima, so it proves no bound on the optimum."""

    def __init__(self, batch: Batch, convex: type[Method]) -> None:
        super().__init__(batch)
        self._convex = convex
        beams, start = modes(batch), batch.start
        if start:
            beams = either(start.known, start.beams, beams)
        self._combiners = listen(batch, beams).combiners if start else _matched(batch, beams)
        if batch.objective.minimises:
            self._combiners = until_done(_Opening(batch, self._combiners), batch)
        self._last = self._solved(start)

    def round(self) -> Evidence:
        """Turn the combiners toward the last beams, and solve again."""
        batch, (objective, directions, scale) = self.batch, self._last.point
        known, proof = np.isfinite(objective), self._last.certificate
        heard = listen(batch, scaled(directions, scale))
        self._combiners = either(known, heard.combiners, self._combiners)
        if not batch.objective.minimises:  # the level gains by the combiners alone
            sinr = batch.measured(heard.signal / heard.rest, objective)
            objective = np.where(known, batch.objective.value(sinr), np.nan)
        costs = batch.limits.costs(proof.limit_prices)
        priced = known & np.isfinite(proof.bound)
        self._last = self._solved(Start(priced, objective, directions, proof.prices, costs))
        proof, found = self._last.certificate, self._last.point.objective
        margin = 1 - _ROUNDING if batch.objective.minimises else 1 + _ROUNDING
        gained = found < objective if batch.objective.minimises else found > objective
        return Evidence(
            Point(objective, directions, scale),
            finished=~gained | (relative_gap(objective, proof.bound) < 0.98 * batch.tolerance),
            conditional=_eased(proof, margin, batch.objective.minimises),
        )

    def _solved(self, start: Start | None) -> Record:
        inner = behind(self.batch, self._combiners)
        if start:
            free, absent = inner.cells.free_power(inner.goals), inner.cells.gains == 0
            start = start._replace(prices=np.where(absent, free, start.prices))
        inner.start, inner.tolerance = start, _INNER_SHARE * (inner.tolerance or 1e-7)
        return until_done(_Solving(self._convex(inner)), inner)


def _matched(batch: Batch, directions: Complexes) -> Complexes:
    """Return the combiners of users who hear nothing but their own ``directions``."""
    own, _ = batch.combining.arrivals(batch.cells, directions, 1)
    return batch.combining.listen(own, filled(own.shape, 0.0)).combiners


def _eased(proof: Certificate, margin: float, minimising: bool) -> Certificate:
    if not minimising:
        return proof._replace(bound=proof.bound * margin)
    limit_prices = {limit: prices * margin for limit, prices in proof.limit_prices.items()}
    return Certificate(proof.bound * margin, proof.prices * margin, limit_prices)


class _Solving(PerDraw):
    """The rounds of a convex method, to its tolerance."""

    def __init__(self, method: Method) -> None:
        self._method, self._record = method, Record.blank(method.batch)

    def advance(self) -> tuple[Record, Flags]:
        batch, evidence = self._method.batch, self._method.round()
        self._record = record = self._record.after(evidence, batch.objective.minimises)
        done = (record.gap < batch.tolerance) | record.infeasible | (record.rounds == _INNER_ROUNDS)
        return record, done if evidence.finished is None else done | evidence.finished


class _Opening(PerDraw):
    """Seeks combiners behind which P1 is feasible, by alternating on P2 with the targets."""

    def __init__(self, batch: Batch, combiners: Complexes) -> None:
        self._batch = batch = copy(batch)
        if not batch.limits:
            ample = _AMPLE * batch.backhaul.total(batch.cells.free_power(batch.goals))
            batch.limits = copy(batch.limits)
            batch.limits.most = {TOTAL_POWER: ample[:, None, None]}
        batch.limits, batch.start = batch.limits.at_price(np.zeros(len(batch))), None
        batch.tolerance, self._combiners, self._steps = 1e-5, combiners, 0
        self._search = LevelSearch(behind(batch, combiners))
        self._best = self._before = np.zeros(len(batch))

    def advance(self) -> tuple[Complexes, Flags]:
        evidence, self._steps = self._search.step(None)[0], self._steps + 1
        (level, directions, scale), proof = evidence.point, evidence.certificate
        assert proof is not None
        batch, combiners, done = self._batch, self._combiners, level > 1 + 1e-4
        self._best = np.fmax(self._best, level)
        if self._steps % (20 * _STEPS_A_TURN) == 0:  # at this pace, the steps would not be enough
            done |= self._best * (self._best / self._before) ** 10 < 1
            self._before = self._best
        if self._steps % _STEPS_A_TURN == 0:
            turned = listen(batch, scaled(directions, scale)).combiners
            self._combiners = either(level > 0, turned, combiners)
            inner, costs = behind(batch, self._combiners), batch.limits.costs(proof.limit_prices)
            inner.start = Start(
                np.isfinite(level + proof.bound), level, directions, proof.prices, costs
            )
            self._search = LevelSearch(inner)
        return combiners, done | (self._steps == _OPENING_STEPS)
