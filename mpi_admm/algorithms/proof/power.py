"""For P1: a feasible point and a lower bound, or a proof that there is no feasible point."""

import numpy as np

from ...local.outcome import SOLVED, Answer
from ...model.arrays import Batched, Complexes, Flags, Reals, row_maxima, scale_vectors
from ...model.topology import Block
from ..job import Evidence, Job

_ROUNDING = 1e-12  # taken off every bound
_FIRST_REACH, _LAST_REACH = 30.0, 1e12
_QUIET = 1e-4  # a user whose uplink has less noise than this share is limited by interference
_LOUD = 1e22  # prices this far above the noise make the noise a rounding error


class PowerProof(Batched):
    """Checks a round's beam directions.

    After a round whose directions were no better than the best so far, the next round checks
    the MMSE filters of the best prices instead. Until something is feasible, the best prices are
    those that came nearest, and the search ends in a feasible point or in a proof of none.
    """

    def __init__(self, job: Job) -> None:
        self._job = job
        self._reach = np.full(len(job.cells), _FIRST_REACH)
        self._filters = job.cells.own.copy()  # (B, U, R) the MMSE filters of the best prices
        self._least = np.full(len(job.cells), np.inf)  # the best feasible power
        self._stalled = np.zeros(len(job.cells), bool)  # check the filters next
        self.improved = np.zeros(len(job.cells), bool)  # the last round gave the best point yet
        self.prices = np.zeros(job.targets.shape)  # (B, U) lambda
        self.victim_prices = np.zeros(job.cells.cross.shape[:2])  # (B, O)

    def examine(self, answer: Answer | None) -> Evidence:
        """Check the beams of ``answer``, or where it has none the best prices' MMSE filters."""
        job, cells = self._job, self._job.cells
        beams = beams_or(answer, self._filters, cells.block)
        if self._stalled.any():
            beams = np.where(self._stalled[:, None, None], self._filters, beams)
        directions, gains = job.uplink.gains(cells, beams)
        # One reduction settles the round. The root enters the power and the sum of the prices.
        # Each rank enters how far the prices must shrink, and its top noiseless SINR over target.
        verdict = np.full((len(cells), 4), -np.inf)
        reply = self._control(job.coordinator.hear(gains), verdict)
        signal, prices, victim_prices = job.coordinator.tell(len(cells), reply)

        self.prices, self.victim_prices = np.abs(prices), np.abs(victim_prices)
        filters, sinr, share = job.uplink.receive(cells, self.prices, self.victim_prices)
        verdict[:, 2] = row_maxima((1 - job.targets / sinr) / share)
        conflict = None
        if (signal < 0).any():
            loud = _LOUD * np.maximum(prices, 0), _LOUD * np.maximum(victim_prices, 0)
            verdict[:, 3] = row_maxima(job.uplink.receive(cells, *loud).sinr / job.targets)
            conflict = -signal * prices / job.targets > 1e-3

        power, earned, shrink, loudest = job.backhaul.reduce(verdict, "max").T
        # In a large network a conflict may have no sharp edge at which to cut the others off.
        hopeless = ((loudest > 0) & (loudest < 1)) | ((-power > 0.1 * _LAST_REACH) & (shrink <= 0))
        power = np.where(power > 0, power, np.inf)
        searching = self._remember(power, filters)
        bound = earned * (1 - np.clip(shrink, 0, 1) - _ROUNDING)
        return Evidence(
            np.where(np.isfinite(power), power, np.nan),
            scale_vectors(directions, np.sqrt(np.abs(signal))),
            np.where(np.isfinite(bound) & (bound > 0), bound, np.nan),
            self.prices * (1 - np.clip(shrink, 0, 1))[:, None],
            infeasible=searching & hopeless,
            conflict=conflict,
        )

    def _remember(self, power: Reals, filters: Complexes) -> Flags:
        """Choose what the next round checks; return where nothing has been feasible yet."""
        self.improved, self._least = power < self._least, np.minimum(power, self._least)
        searching = np.isinf(self._least)
        self._stalled = searching | ~(self.improved | self._stalled)
        stale = ~(self.improved | searching)
        filters[stale] = self._filters[stale]
        self._filters = filters
        self._reach = np.minimum(self._reach * _FIRST_REACH**searching, _LAST_REACH)
        return searching

    def _control(self, gains: Reals, verdict: Reals) -> list[Reals]:
        """On the root: find powers and prices, and enter their sums in the ``verdict``.

        Where the targets had to be eased, signs say so. The signals are negated, and so are the
        prices of users outside the conflict. In place of the power stands minus the reach attained.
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
            verdict[eased, 0] = np.nan_to_num(-verdict[eased, 1] / (costs[eased] @ targets))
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
