"""For P1: a feasible point and a lower bound, or a proof that there is no feasible point."""

import numpy as np

from ...local.outcome import SOLVED, Answer
from ...model.arrays import Batched, Complexes, Reals, row_maxima
from ...model.topology import Block
from ..job import Evidence, Job

_ROUNDING = 1e-12  # taken off every bound
_FIRST_REACH, _LAST_REACH = 30.0, 1e12
_QUIET = 1e-4  # a user whose uplink has less noise than this share is limited by interference
_LOUD = 1e22  # prices this far above the noise make the noise a rounding error


class PowerProof(Batched):
    """Checks a round's beam directions.

    While directions fail to support the targets, the next round checks the MMSE filters of the
    prices that came nearest instead. That search ends in a feasible point or in a proof.
    """

    def __init__(self, job: Job) -> None:
        self._job = job
        self._reach = np.full(len(job.cells), _FIRST_REACH)
        self.directions = job.cells.own.copy()  # (B, U, R) the MMSE filters of the last prices
        self.searching = np.zeros(len(job.cells), bool)  # the last directions failed
        self.prices = np.zeros(job.targets.shape)  # (B, U) lambda
        self.victim_prices = np.zeros(job.cells.cross.shape[:2])  # (B, O)

    def examine(self, answer: Answer | None) -> Evidence:
        """Check the beams of ``answer``, or where it has none the last prices' MMSE filters."""
        job, cells = self._job, self._job.cells
        beams = beams_or(answer, self.directions, cells.block)
        if self.searching.any():
            beams = np.where(self.searching[:, None, None], self.directions, beams)
        directions, gains = job.uplink.gains(cells, beams)
        verdict = np.full((len(cells), 4), -np.inf)
        reply = self._control(job.coordinator.hear(gains), verdict)
        signal, prices, victim_prices = job.coordinator.tell(len(cells), reply)

        self.prices, self.victim_prices = np.abs(prices), np.abs(victim_prices)
        self.directions, sinr, share = job.uplink.receive(cells, self.prices, self.victim_prices)
        verdict[:, 2] = row_maxima((1 - job.targets / sinr) / share)
        conflict = None
        if (signal < 0).any():
            loud = _LOUD * np.maximum(prices, 0), _LOUD * np.maximum(victim_prices, 0)
            verdict[:, 3] = row_maxima(job.uplink.receive(cells, *loud).sinr / job.targets)
            conflict = -signal * prices / job.targets > 1e-3

        power, earned, shrink, loudest = job.backhaul.reduce(verdict, "max").T
        self.searching = ~np.isfinite(power)
        self._reach = np.minimum(self._reach * _FIRST_REACH**self.searching, _LAST_REACH)
        with np.errstate(invalid="ignore"):
            bound = np.abs(earned) * (1 - np.clip(shrink, 0, 1) - _ROUNDING)
        return Evidence(
            np.where(self.searching, np.nan, power),
            directions * np.sqrt(np.abs(signal))[:, :, None],
            np.where(np.isfinite(bound) & (bound > 0), bound, np.nan),
            self.searching & (earned < 0) & (loudest > 0) & (loudest < 1),
            conflict,
        )

    def _control(self, gains: Reals, verdict: Reals) -> list[Reals]:
        """On the root: find powers and prices, and enter their sums in the ``verdict``.

        Where the targets had to be eased the signals are negated, and so are the prices of the
        users that are no part of the conflict; the sum of prices is, if any user is part of it.
        """
        coordinator = self._job.coordinator
        if not coordinator.is_root:
            return []
        targets, costs = self._job.all_targets, coordinator.costs(gains)
        signal, prices, easing = coordinator.meet_targets(gains, targets, self._reach)
        verdict[:, 0] = np.nan_to_num((signal * costs).sum(axis=1), nan=np.inf, posinf=np.inf)
        verdict[:, 1] = np.nan_to_num(prices.sum(axis=1))
        if (eased := easing != 1).any():
            involved = targets * costs[eased] < _QUIET * prices[eased]
            weight = (signal[eased] * prices[eased] / targets).max(axis=1, keepdims=True)
            verdict[eased, 0] = np.inf
            verdict[eased, 1] *= np.where(involved.any(axis=1), -1, 1)
            signal[eased] /= -weight
            prices[eased] *= np.where(involved, 1, -1)
        return [signal, prices]


def beams_or(answer: Answer | None, directions: Complexes, block: Block) -> Complexes:
    """Return the beams of the cells that were solved, and ``directions`` for the others."""
    if answer is None:
        return directions
    solved = answer.outcome == SOLVED
    if solved.all():
        return answer.beams
    return np.where(solved[:, block.user_station, None], answer.beams, directions)
