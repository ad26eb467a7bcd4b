"""Floors on the SINRs: a point that clears them or a proof that none does, and their penalty.

The ascent maximises an augmented Lagrangian, and so meets the floors only in the limit. But with
each signal's phase fixed, the beams that meet the floors and the limits form a convex set. So any
beams within the limits meet the floors somewhere on their way to a point that clears them.
"""

from copy import copy
from typing import NamedTuple

import numpy as np

from ...bounds.certificates import Certificate
from ...model.arrays import Complexes, Flags, Reals
from ...model.batches import PerDraw, either
from ..batch import Batch
from ..fixed_directions import highest_level
from ..level_search import LevelSearch
from ..loops import until_done
from ..method import Point

_MOST_STEPS, _TOLERANCE = 300, 1e-6
_STIFFNESS = 2.0  # over the multiplier and the user's own worth
_LOWEST_OFFSET = 0.6  # of a signal, which leaves water-filling room to meet a budget
_PROVED = 1 - 1e-8  # a bound on the level under this proves that the floors cannot be met


class Anchor(NamedTuple):
    """Beams that clear the floors."""

    beams: Complexes  # (B, U, R)
    clearance: Reals  # (B, U) see `clearance`


class Penalty(NamedTuple):
    """``max(0, multiplier - stiffness log(SINR / floor))^2 / (2 stiffness)``, for each user."""

    multipliers: Reals  # (B, U)
    stiffness: Reals  # (B, U)

    def pressure(self, levels: Reals) -> Reals:
        """Return minus its slope in the logarithm of the ``levels``, SINR over floor."""
        return np.maximum(self.multipliers - self.stiffness * np.log(levels), 0.0)

    def value(self, levels: Reals) -> Reals:
        """Return each user's."""
        return self.pressure(levels) ** 2 / (2 * self.stiffness)

    def added(
        self, levels: Reals, signal: Reals, value: Reals, offset: Reals
    ) -> tuple[Reals, Reals]:
        """Return an `Offer`'s value and offset, with this penalty's slope and curvature added."""
        pressure, curvature = self.pressure(levels), value / (signal + offset)
        curvature += np.where(pressure > 0, (pressure + self.stiffness) / signal**2, 0.0)
        value = value + np.where(pressure > 0, pressure / signal, 0.0)
        stiffer = np.maximum(value / curvature - signal, -_LOWEST_OFFSET * signal)
        return value, np.where(value > 0, stiffer, offset)

    def residual(self, levels: Reals) -> Reals:
        """Return what moving each multiplier to the pressure would add to the penalty."""
        return (self.pressure(levels) - self.multipliers) ** 2 / (2 * self.stiffness)

    @classmethod
    def of(cls, multipliers: Reals, worth: Reals) -> "Penalty":
        """Scale it by what a relative gain in SINR is ``worth`` (B, U) at the floor."""
        return cls(multipliers, _STIFFNESS * (multipliers + worth))


def clearance(signal: Reals, rest: Reals, floors: Reals) -> Reals:
    """Return ``sqrt(signal / floor) - sqrt(noise and interference)``: concave in the beams."""
    return np.sqrt(signal / floors) - np.sqrt(rest)


def share_of_anchor(batch: Batch, anchor: Anchor, signal: Reals, rest: Reals) -> Reals:
    """Return how much (B,) of the anchor some beams need, to meet every floor."""
    short = np.where(batch.levels(signal / rest) < 1, -clearance(signal, rest, batch.goals), 0.0)
    shares = np.where(short > 0, short / (short + np.maximum(anchor.clearance, 0.0)), 0.0)
    return np.minimum(batch.backhaul.largest(shares), 1.0)


def clear_floors(batch: Batch, fixed: Complexes | None) -> tuple[Point, Certificate | None]:
    """Solve P2 with the floors as priorities, as far as is needed. Its level is the objective.

    Return the point, and a certificate whose bound is NaN unless it proves the floors infeasible.
    """
    batch = copy(batch)
    batch.limits, batch.start = batch.limits.at_price(np.zeros(len(batch))), None
    batch.tolerance = _TOLERANCE
    if fixed is not None:
        ones = np.ones_like(batch.goals)
        return highest_level(batch, Point(np.ones(len(batch)), fixed, ones), ones, True), None
    point, proof = until_done(_Clearing(batch), batch)
    proved = np.where(proof.bound < _PROVED, 1.0, np.nan)
    limit_prices = {x: prices * proved[:, None, None] for x, prices in proof.limit_prices.items()}
    return point, Certificate(proof.bound * proved, proof.prices * proved[:, None], limit_prices)


class _Clearing(PerDraw):
    def __init__(self, batch: Batch) -> None:
        self._search, self._left = LevelSearch(batch), _MOST_STEPS
        self._best: Point | None = None

    def advance(self) -> tuple[tuple[Point, Certificate], Flags]:
        evidence, self._left = self._search.step(None)[0], self._left - 1
        point, proof = evidence.point, evidence.certificate
        assert proof is not None
        if self._best:
            point = either(self._best.objective > point.objective, self._best, point)
        self._best, level = point, point.objective
        clear = (level > 1) & (level**1.5 > proof.bound)  # most of the way that any point can be
        done = clear | (proof.bound < _PROVED) | (proof.bound < level * (1 + _TOLERANCE))
        return (point, proof), done | (self._left == 0)
