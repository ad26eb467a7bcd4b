"""The local methods for the rates: the default, WMMSE, and linear beams with their powers."""

from functools import reduce

import numpy as np

from ...bounds.certificates import Certificate
from ...formulations import OBJECTIVES
from ...formulations.error_variance import ERROR_VARIANCE
from ...formulations.formulation import Formulation
from ...formulations.probes import PROBING
from ...formulations.sum_rate import FLOORS
from ...model.arrays import Complexes, Flags, Reals
from ...model.batches import either, powers_of, scaled
from ..batch import Batch
from ..combining import along
from ..conflict import named_in
from ..linear import ZeroForcing, budget_a_user, matched, regularised_zero_forcing, zero_forcing
from ..method import Evidence, Method, hear
from .ascent import Ascent
from .flips import try_flips
from .floors import Anchor, clear_floors, clearance
from .response import PricedLimits, Responder, WaterFilling, Wmmse

_FIRST_SEARCH = 5  # the round of the first trials of flips
_MOST_SEARCHES = 8  # rounds that have them
_FIRST_NULLS = 0.03  # of regularised zero-forcing's prices. Such beams lead to better optima


class Pricing(Method):
    """The default: `Ascent` from nearly matched beams, with a search past its first optimum."""

    name = "adaptive"
    objectives = tuple(x for x in OBJECTIVES.values() if x.of_rates)
    takes_start = takes_combiners = True
    takes_extras = (ERROR_VARIANCE, PROBING)
    conic = False

    def __init__(self, batch: Batch, first: Complexes | None = None) -> None:
        """Start from the ``first`` beams, if they are given, and else from the batch's start."""
        super().__init__(batch)
        batch.backhaul.effort.solvers.add("newton")
        fixed = self.fixed_directions()
        if fixed is not None and batch.lacks_combiners:
            self.batch = batch = along(batch, fixed)
        beams = _at_equal_power(batch, self.first_directions() if fixed is None else fixed)
        anchor = None
        self._refutation: Certificate | None = None
        if FLOORS.name in batch.given:
            cleared, self._refutation = clear_floors(batch, fixed)
            beams = scaled(cleared.directions, cleared.scale)
            beams[~(cleared.objective >= 1 - 1e-7)] = np.nan
            anchor = Anchor(beams, clearance(*hear(batch, beams), batch.goals))
        self._searches = np.full(len(batch), _MOST_SEARCHES)  # that are left
        if first is not None:
            beams = _within_limits(batch, first)
        elif batch.start:
            known = batch.start.known
            beams = either(known, _within_limits(batch, batch.start.beams), beams)
            self._searches[known] = 0
        self._ascent = Ascent(batch, beams, self.responder(batch), fixed, anchor)
        self._round, self._stationarity = 0, np.ones(len(batch))
        self._proposal = self._ascent.propose(self.accuracy())

    def fixed_directions(self) -> Complexes | None:
        """Return the directions (B, U, R) to keep to, if there are any."""
        return None

    def first_directions(self) -> Complexes:
        """Return the directions to start from."""
        return regularised_zero_forcing(self.batch, _FIRST_NULLS)

    def responder(self, batch: Batch) -> type[Responder]:
        """Return the kind of response."""
        return PricedLimits if batch.extended else WaterFilling

    def accuracy(self) -> Reals:
        """Return that (B,) of the limits' prices: a small part of what a step can gain."""
        return np.clip(0.03 * self._stationarity**2, 1e-10, 1e-3)

    def step(self) -> None:
        """Take the proposed step. After the first few, try flips while they help."""
        self._ascent.take(self._proposal)
        if self._round >= _FIRST_SEARCH and len(rows := np.flatnonzero(self._searches)):
            self._searches = (self._searches - 1) * try_flips(self._ascent, rows)

    def round(self) -> Evidence:
        """Take a step, and work out the next, which shows how stationary the point is."""
        batch, ascent = self.batch, self._ascent
        self._round += 1
        with batch.backhaul.ledger.of_algorithm():
            self.step()
            self._proposal = ascent.propose(self.accuracy())
        point, share = ascent.point()
        self._stationarity = np.maximum(ascent.stationarity(self._proposal), share)
        settled = (self._stationarity < batch.tolerance) & (share <= 0.03 * batch.tolerance)
        lost = np.isnan(ascent.position.value)
        stuck = (ascent.stride < 1e-6) & (batch.tolerance > 0)
        finished = lost | ((settled | stuck) & (self._searches == 0))
        evidence = Evidence(
            point,
            finished=finished,
            stationarity=self._stationarity,
            floor_shares=ascent.floor_shares(),
        )
        return evidence if self._refutation is None else _refuted(batch, evidence, self._refutation)


class TextbookWmmse(Pricing):
    """Shi, Razaviyayn, Luo and He (2011), from matched beams at equal power."""

    name = "wmmse"
    rounds = 2000

    def __init__(self, batch: Batch) -> None:
        super().__init__(batch)
        self._searches[:] = 0

    def first_directions(self) -> Complexes:
        """Return matched beams."""
        return matched(self.batch)

    def responder(self, batch: Batch) -> type[Responder]:
        """Return the textbook's."""
        return Wmmse

    def accuracy(self) -> Reals:
        """Return one that leaves the iterates as the textbook has them."""
        return np.full(len(self.batch), 1e-9)

    def step(self) -> None:
        """Update the beams. Its guarantee of ascent does not cover floors, or a bent utility."""
        exact = self._refutation is None and self._ascent.slopes().bends is None
        self._ascent.take(self._proposal, in_any_case=exact)


class MatchedRates(Pricing):
    """Matched beams."""

    name = "mrt"
    takes_start = optimises = False

    def fixed_directions(self) -> Complexes:
        """Return matched beams."""
        return matched(self.batch)


class ZeroForcingRates(MatchedRates):
    """Zero-forcing beams."""

    name = "zf"

    def fixed_directions(self) -> Complexes:
        """Return those of `ZeroForcing`."""
        return zero_forcing(self.batch)

    @classmethod
    def obstacle(cls, formulation: Formulation) -> str:
        """Return that of `ZeroForcing`."""
        return ZeroForcing.obstacle(formulation)


class RegularisedRates(MatchedRates):
    """Regularised zero-forcing beams."""

    name = "rzf"

    def fixed_directions(self) -> Complexes:
        """Return those of `RegularisedZeroForcing`."""
        return regularised_zero_forcing(self.batch)


def _at_equal_power(batch: Batch, directions: Complexes) -> Complexes:
    """Share each station's power equally among its users, and scale that into the limits."""
    norms, power = powers_of(directions), budget_a_user(batch)[:, batch.cells.block.user_station]
    if batch.lacks_combiners:  # the budget is shared among the rows, and some hold no stream
        power = power * (batch.rows / batch.streams)
    beams, reached = (
        scaled(directions, power / norms),
        ((batch.cells.gains > 0) | (batch.rows > 1)) & (norms != 0),
    )
    return _within_limits(batch, np.where(reached[:, :, None], beams, 0.0))


def _within_limits(batch: Batch, beams: Complexes) -> Complexes:
    """Scale beams down into the limits, and turn each so that its signal has a phase of 0."""
    peak = batch.peak(beams)
    signal = reduce(np.add, (batch.cells.own.conj() * beams).T).T
    turn = np.where(signal == 0, 1.0, signal.conj() / np.abs(signal))
    return np.asfortranarray(beams * (turn / np.sqrt(np.maximum(peak, 1.0))[:, None])[:, :, None])


def _refuted(batch: Batch, evidence: Evidence, proof: Certificate) -> Evidence:
    """Add the proof that the floors cannot be met, in the draws that have one."""
    infeasible: Flags = np.isfinite(proof.bound)
    if not infeasible.any():
        return evidence
    return evidence._replace(
        certificate=proof, infeasible=infeasible, conflict=named_in(batch, proof, infeasible)
    )
