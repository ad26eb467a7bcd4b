"""That ADMM for P2, as P1 at a common level with a cost nu on each station's power.

A station raises its cost while it is fuller than the others. One Allreduce a round gives a damped
Newton step toward the level at which the priced power is that of the budgets.
"""

import numpy as np

from ..formulations.max_min_sinr import MAX_MIN_SINR
from ..local.outcome import SOLVED, Answer
from ..model.arrays import Indices, Reals, segment_sums
from ..model.batches import scaled
from .admm import Links, first_prices
from .batch import Batch
from .decomposition import Decomposition, shared
from .level_search import LevelSearch
from .method import Evidence, Point

_LEVEL_GAIN, _LEVEL_STEP = 0.22, 0.7  # the consensus must keep up with the level,
_COST_GAIN, _COST_STEP = 0.5, 0.1  # and with the costs. The steps are the longest, in logarithms
_PRICE_GAIN, _SHARE = 0.6, 0.7  # of the way that a penalty and a centre move in a round
_LEAD = 0.5  # of the change of the Newton step, which damps an interference-limited network
_FLOOR_DECAY = 1.5  # a cost is at least the mean over the round to this power
_GRID, _LARGEST = 2.0**-30, 1e3  # of the terms of a sum, which is then exact on any split
_TRIALS = 2  # of (52) in a round


class AdmmBalance(Decomposition):
    """The costs are held times the budgets, so that they sum to 1."""

    name = "admm"
    objectives = (MAX_MIN_SINR,)

    def __init__(self, batch: Batch) -> None:
        super().__init__(batch)
        largest, self._budget = batch.backhaul.largest, batch.limits.capacity()  # (B, S)
        self._level = np.minimum(
            0.5 / largest(batch.free_power() / self._budget), 1 / largest(batch.goals)
        )
        self._shares = 1 / batch.backhaul.topology.stations + 0 * self._budget
        self._unit = largest(self._shares / self._budget)[:, None]  # of the costs and the prices
        self._links = Links(batch, *first_prices(batch, batch.goals * self._level[:, None]))
        self._miss = np.full(len(batch), np.nan)  # the last Newton step
        self._search, self._round = LevelSearch(batch) if batch.tolerance > 0 else None, 0

    def round(self) -> Evidence:
        """Solve (22) at each station, exchange, move the level and the costs, and solve (52)."""
        batch, block, links, level = self.batch, self.batch.cells.block, self._links, self._level
        targets, costs = batch.goals * level[:, None], self._shares / (self._budget * self._unit)
        quadratic, linear = (x / costs[:, block.end_station] for x in links.costs())
        answer = batch.solver.penalised(targets, quadratic, linear)
        prices = answer.prices * costs[:, block.user_station]
        agreed = links.exchange(
            answer, prices**_PRICE_GAIN * links.prices ** (1 - _PRICE_GAIN), _SHARE
        )
        self._move(
            answer, self._unit * prices * batch.uplink.heard(batch.cells, answer.beams)[0] / targets
        )
        point = self._pinned(np.maximum(shared(batch, agreed), 0.0), level)
        evidence = self._search.step(None)[0] if self._search else Evidence(point)
        return evidence._replace(point=point, iterate=level * batch.backhaul.communicator.is_root)

    def _move(self, answer: Answer, slopes: Reals) -> None:
        """Take the steps, given each user's slope (B, U) of the priced power in the level's log."""
        batch, shares, self._round = self.batch, self._shares, self._round + 1
        loads = batch.cells.power(answer.beams) / self._budget
        slopes = segment_sums(slopes, batch.cells.block.user_start)
        terms = np.minimum([shares, shares * loads, slopes, answer.outcome != SOLVED], _LARGEST)
        with batch.backhaul.ledger.of_algorithm():
            sums = (np.ceil(terms / _GRID) * _GRID).sum(axis=2).T
            allowed, spent, slope, failures = batch.backhaul.reduce(sums, "sum").T
        before, self._miss = self._miss, np.log(allowed / spent) * spent / slope
        step = _LEVEL_GAIN * self._miss + _LEAD * np.nan_to_num(self._miss - before)
        step = np.clip(step, -_LEVEL_STEP, _LEVEL_STEP)
        growth = np.exp(np.where(failures > 0, -_LEVEL_STEP, step))
        self._level = self._level * growth
        self._links.stretch(np.sqrt(growth))
        moves = np.clip(
            _COST_GAIN * np.log(loads * (allowed / spent)[:, None]), -_COST_STEP, _COST_STEP
        )
        shares = shares * np.exp(np.where(failures[:, None] > 0, 0.0, moves)) / allowed[:, None]
        self._shares = np.maximum(
            shares, self._round**-_FLOOR_DECAY / batch.backhaul.topology.stations
        )

    def _pinned(self, copies: Reals, level: Reals) -> Point:
        """Let each station try for its highest level within its budget, with the copies held."""
        batch, block = self.batch, self.batch.cells.block
        noise = 1 + segment_sums(copies[:, block.outgoing :] ** 2, block.in_start)
        trial = level[:, None] + 0 * self._budget
        best, beams = 0 * trial, 0 * batch.cells.own
        for _ in range(_TRIALS):
            answer = batch.solver.pinned(
                batch.goals * trial[:, block.user_station], copies, 100 * self._budget
            )
            loads = batch.cells.power(answer.beams) / self._budget
            found = scaled(answer.beams, 1 / np.maximum(loads, 1.0)[:, block.user_station])
            signal, others = batch.uplink.heard(batch.cells, found)
            reached = _least(
                batch.levels(signal / (noise + others[:, : len(block.users)])), block.user_start
            )
            better = (reached > best) & (answer.outcome == SOLVED)
            best = np.where(better, reached, best)
            beams = np.where(better[:, block.user_station, None], found, beams)
            trial = np.where(
                answer.outcome == SOLVED, np.sqrt(np.minimum(reached, trial) * trial), 0.8 * trial
            )
        least = batch.backhaul.least(best)
        return Point(np.where(least > 0, least, np.nan), beams, 1 + 0 * batch.goals)


def _least(values: Reals, start: Indices) -> Reals:
    """Return the least (B, S) of each station's users' ``values``; infinity if it has none."""
    padded = np.column_stack([values, np.full(len(values), np.inf)])
    return np.where(np.diff(start) > 0, np.minimum.reduceat(padded, start[:-1], axis=1), np.inf)
