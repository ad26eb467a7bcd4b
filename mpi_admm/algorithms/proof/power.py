"""For P1: a feasible point and a lower bound, or a proof that there is no feasible point."""

import numpy as np

from ...local.outcome import SOLVED, Answer
from ...local.uplink import Reception
from ...model.arrays import Batched, Complexes, Flags, Reals, row_maxima, scale_vectors
from ...model.topology import Block
from ..job import Evidence, Job

INFEASIBLE_RATIO = 1e11  # a bound this far above the interference-free power proves infeasibility
_BEYOND_DOUBLES = 1e20  # and past this ratio no beams could be written down that meet the targets
_ROUNDING = 1e-13  # taken off every bound
_FIRST_REACH, _LAST_REACH = 30.0, 1e22
_QUIET = 1e-4  # a user whose uplink has less noise than this share is limited by interference


class PowerProof(Batched):
    """Checks a round's beam directions.

    After a round that did not halve the gap, the next round checks the MMSE filters of the best
    prices instead. Until something is feasible, the best prices are those that came nearest, and
    the search ends in a feasible point or in a proof of none.
    """

    def __init__(self, job: Job) -> None:
        self._job, batch = job, len(job.cells)
        self._reach = np.full(batch, _FIRST_REACH)
        self._filters = job.cells.own.copy()  # (B, U, R) the MMSE filters of the best prices
        self._least = np.full(batch, np.inf)  # the best feasible power
        self._bound = np.zeros(batch)
        self._stalled = np.zeros(batch, bool)  # check the filters next
        self._free = job.backhaul.reduce(job.cells.free_power(job.targets).sum(axis=1), "sum")
        self.improved = np.zeros(batch, bool)  # the last round gave the best point yet
        self.prices = np.zeros(job.targets.shape)  # (B, U) lambda
        self.victim_prices = np.zeros(job.cells.cross.shape[:2])  # (B, O)

    def examine(self, answer: Answer | None) -> Evidence:
        """Check the beams of ``answer``, or where it has none the best prices' MMSE filters."""
        job, cells = self._job, self._job.cells
        beams = beams_or(answer, self._filters, cells.block)
        self._stalled |= answer is None
        if self._stalled.any():
            beams = np.where(self._stalled[:, None, None], self._filters, beams)
        directions, gains = job.uplink.gains(cells, beams)
        verdict = np.full((len(cells), 5), -np.inf)
        reply = self._control(job.coordinator.hear(gains), verdict)
        signal, prices, victim_prices = job.coordinator.tell(len(cells), reply)

        self.prices, self.victim_prices = np.abs(prices), np.abs(victim_prices)
        reception = job.uplink.receive(cells, self.prices, self.victim_prices)
        verdict[:, 3] = -self._room(reception)
        conflict, loud = None, np.maximum(prices, 0)
        if (signal < 0).any():
            verdict[:, 4] = -self._room(
                job.uplink.receive(cells, loud, np.maximum(victim_prices, 0))
            )
            conflict = -signal * prices / job.targets > 1e-3

        power, earned, earned_loud, *scales = job.backhaul.reduce(verdict, "max").T
        bounds = np.nan_to_num(-np.stack(scales) * np.maximum([earned, earned_loud], 0), posinf=0.0)
        bound = bounds.max(axis=0) * (1 - _ROUNDING)
        proving = np.where(
            (bounds[1] > bounds[0])[:, None],
            -scales[1][:, None] * loud,
            -scales[0][:, None] * self.prices,
        )
        hopeless = self._remember(power, bound, reception.directions)
        return Evidence(
            np.where(np.isfinite(power), power, np.nan),
            scale_vectors(directions, np.sqrt(np.abs(signal))),
            np.where(bound > 0, bound, np.nan),
            proving,
            infeasible=hopeless,
            conflict=conflict,
        )

    def _room(self, reception: Reception) -> Reals:
        spare = self._job.targets - reception.by_interference
        return -row_maxima(-spare / reception.by_noise)

    def _remember(self, power: Reals, bound: Reals, filters: Complexes) -> Flags:
        """Choose what the next round checks; return where infeasibility is proved."""
        gap = self._least - self._bound
        self.improved, self._least = power < self._least, np.minimum(power, self._least)
        self._bound = np.maximum(bound, self._bound)
        searching = np.isinf(self._least)
        # Filters of the best prices never do worse, even where the sum is too coarse to show it.
        stale = ~(self.improved | searching | (self._stalled & np.isfinite(power)))
        self._stalled = searching | ~(self._stalled | (self._least - self._bound < 0.5 * gap))
        filters[stale] = self._filters[stale]
        self._filters = filters
        proved = searching & (self._bound > INFEASIBLE_RATIO * (1 + 1e-9) * self._free)
        hopeless = proved & (
            (self._bound > _BEYOND_DOUBLES * self._free) | (self._reach > _LAST_REACH)
        )
        self._reach = np.minimum(
            self._reach * np.where(proved, 1e4, _FIRST_REACH**searching), 2 * _LAST_REACH
        )
        return hopeless

    def _control(self, gains: Reals, verdict: Reals) -> list[Reals]:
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
            verdict[eased, 2] = np.nan_to_num((prices[eased] * involved).sum(axis=1))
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
