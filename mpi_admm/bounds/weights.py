"""The search for P2's station weights. Each station moves its own, by its own load."""

import numpy as np

from ..model.arrays import Reals
from ..model.batches import PerDraw, filled

_LONGEST_STEP = 2.0  # in the logarithm of a weight
_MOMENTUM, _FIRST_MOMENTUM_ROUND = 0.55, 16


class StationWeights(PerDraw):
    """Shifts weight to the stations that overspend, each at a pace from its own secant.

    A station with power to spare tends to a weight of 0. The floor keeps its subproblem well posed,
    and the margin keeps it inside its budget without settling exactly. Together they loosen the
    bound by at most a third of the tolerance.

    In a large network, weight must also pass between distant bottlenecks, whose stations can only
    move together. Momentum in the later rounds speeds that up.
    """

    per_draw = ("share", "_pace", "_excess", "_step")

    def __init__(self, shape: tuple[int, ...], stations: int, tolerance: float) -> None:
        self._stations, self._tolerance, self._round = stations, tolerance or 1e-6, 0
        self.share = filled(shape, 1 / stations)  # (B, S) nu_n P_n; the network's sum to 1
        self._pace, self._excess, self._step = (filled(shape, x) for x in (1.0, 0.0, 0.0))

    def update(self, load: Reals) -> None:
        """Take a step on each station's share (B, S) of its budget. The sum drifts from 1."""
        allowance = self._tolerance / self._stations
        margin = np.minimum(0.25 * allowance / self.share, 0.3)
        excess = np.log(np.fmin(np.fmax(load, 1e-30), 1e30) * (1 + margin))
        self._round += 1
        left = excess / self._excess  # of the last excess
        growth = 1 + min(2, 8 / self._round)  # it fades, or many stations would hunt for ever
        secant = np.minimum(np.maximum(1 / np.maximum(1 - left, 1e-9), 0.3), growth)
        pace = self._pace * np.where((left < 1.5) & (self._round > 1), secant, 1.0)
        fastest = np.minimum(_LONGEST_STEP / np.abs(excess), 0.1 / self._tolerance + 1)
        self._pace, self._excess = np.minimum(np.maximum(pace, 0.05), fastest), excess
        step = self._pace * excess
        if self._round >= _FIRST_MOMENTUM_ROUND:
            step = np.clip(step + _MOMENTUM * self._step, -_LONGEST_STEP, _LONGEST_STEP)
        self._step, self.share = step, np.maximum(self.share * np.exp(step), 0.05 * allowance)
