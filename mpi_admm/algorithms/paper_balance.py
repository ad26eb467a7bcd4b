"""Algorithms 2 and 3 of the paper, with the feasibility check of its section 4.3."""

from collections.abc import Callable
from itertools import count

import numpy as np

from ..declarations.option import Option
from ..declarations.values import number
from ..formulations.max_min_sinr import MAX_MIN_SINR
from ..local.outcome import INFEASIBLE, SOLVED, Answer
from ..model.arrays import Flags, Reals
from .batch import Batch
from .consensus import Consensus
from .decomposition import FAULTS, Decomposition, shared
from .method import Evidence, Point
from .paper_power import RHO

EPSILON = Option("epsilon", number(0), "X", "paper, P2: the width at which Algorithm 2 stops [0.1]")
ALPHA_MAX = Option("alpha_max", number(0), "X", "paper, P2: the top of its search [2 SNR]")
_GOLDEN = (np.sqrt(5) - 1) / 2
_LEAST_ALPHA = 1e-9  # of alpha_max; stands for 0, at which a target is undefined


def golden_section(
    value: Callable[[Reals, Flags], Reals], top: Reals, epsilon: float
) -> tuple[Reals, Reals]:
    """Run Algorithm 2 on many intervals [0, top] at once; return each one's final a and c.

    ``value(points, wanted)`` need only be right where ``wanted``.
    """
    a, b, live = np.zeros_like(top), top, np.ones_like(top, bool)
    c, d = (1 - _GOLDEN) * top, _GOLDEN * top
    at_c, at_d = value(c, live), value(d, live)
    while True:
        left = at_c <= at_d
        a, b = np.where(live & ~left, c, a), np.where(live & left, d, b)
        c, d = _GOLDEN * a + (1 - _GOLDEN) * b, (1 - _GOLDEN) * a + _GOLDEN * b
        live &= b - a >= np.maximum(epsilon, 1e-12 * b)
        if not live.any():
            return a, c
        fresh = value(np.where(left, c, d), live)
        at_c, at_d = np.where(left, fresh, at_d), np.where(left, at_c, fresh)


class PaperBalance(Decomposition):
    """P2 by consensus ADMM on the interference and on the SINR gamma."""

    name = "paper"
    objectives = (MAX_MIN_SINR,)
    options = FAULTS | {RHO: 0.5, EPSILON: 0.1, ALPHA_MAX: None}
    rounds = 50

    def __init__(self, batch: Batch) -> None:
        super().__init__(batch)
        self._rho, self._epsilon = batch.given["rho"], batch.given["epsilon"]
        self._budget = batch.limits.capacity()  # (B, S) p_n^max
        self._links, self._line = Consensus(batch, self._rho), batch.swapping_line(1)
        self._gamma = np.zeros(len(batch))
        self._dual = np.zeros_like(self._budget)  # (B, S) lambda_n, scaled
        self._cap = batch.given.get("alpha_max") or (batch.edge_snr and 2 * batch.edge_snr)
        self._top = self._dual + (self._cap or self._beyond_reach()[:, None])  # (B, S) alpha_max

    def _beyond_reach(self) -> Reals:
        """Return an alpha_max (B,) that cannot cap the answer, for channels with no cell edge.

        It is twice what the weakest station could reach if there were no interference at all.
        """
        return 2 / self.batch.backhaul.largest(self.batch.free_power() / self._budget)

    def round(self) -> Evidence:
        """Run steps 2 to 5, and solve (52) at gamma and z."""
        batch, links, stations = self.batch, self._links, self.batch.backhaul.topology.stations
        theta = self._gamma[:, None] - self._dual + 1 / (self._rho * stations)
        centre = links.agreed - links.dual / self._rho
        costs, trials = links.costs(), count(1)

        def solve(trial: int, alpha: Reals, wanted: Flags) -> Answer:
            targets = batch.goals * alpha[:, batch.cells.block.user_station]
            return batch.solver.budgeted(trial, targets, costs, self._budget, wanted)

        def value(alpha: Reals, wanted: Flags) -> Reals:
            """Return (58): infinite if alpha is infeasible, and its least if a solver fails."""
            answer = solve(next(trials), alpha, wanted)
            distance = batch.cells.block.sum_ends((answer.copies - centre) ** 2)
            distance[answer.outcome != SOLVED] = 0.0
            return np.where(answer.outcome == INFEASIBLE, np.inf, distance + (alpha - theta) ** 2)

        safe, alpha = golden_section(value, self._top, self._epsilon)
        answer = solve(0, alpha, np.ones_like(alpha, bool))
        mine = links.copies(answer)
        if (beyond := answer.outcome != SOLVED).any():
            # The last c was never tried, and can lie just past the feasible range.
            alpha = np.where(beyond, np.maximum(safe, _LEAST_ALPHA * self._top), alpha)
            retried = links.copies(solve(0, alpha, beyond))
            mine = np.where(beyond[:, batch.cells.block.end_station], retried, mine)

        links.update(mine, self._line.swap([mine])[0])
        with batch.backhaul.ledger.of_algorithm():
            self._gamma = batch.backhaul.total(alpha) / stations
        self._dual = self._dual + alpha - self._gamma[:, None]
        return self._check(self._gamma)

    def _check(self, gamma: Reals) -> Evidence:
        batch, pins = self.batch, shared(self.batch, self._links.agreed)
        answer = batch.solver.pinned(batch.goals * gamma[:, None], pins, self._budget)
        missing = batch.backhaul.largest(1.0 * (answer.outcome != SOLVED))
        point = Point(
            np.where(missing > 0, np.nan, gamma), answer.beams, np.ones_like(answer.prices)
        )
        capped = gamma > self._cap - self._epsilon if self._cap else None
        return Evidence(point, iterate=gamma * batch.backhaul.communicator.is_root, capped=capped)
