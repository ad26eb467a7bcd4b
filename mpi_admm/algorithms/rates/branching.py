"""The global optimum of the weighted sum rate, by branch and bound.

The default method finds the point. Each round then proves a bound some gap above it, and the gaps
shrink to the tolerance. So a run that is cut short keeps a true bound.
"""

from copy import copy

import numpy as np

from ...bounds.certificates import Certificate
from ...formulations.formulation import Formulation
from ...formulations.objective import Objective
from ...formulations.sum_rate import FLOORS, SUM_RATE, is_proportional
from ...model.arrays import Complexes, Flags, Indices, Reals
from ...model.batches import PerDraw, either, merged, of_draws, scaled
from ..batch import Batch
from ..loops import until_done
from ..method import Evidence, Method, Point
from .covering import MOST_BYTES, Covering, Reach
from .methods import Pricing

MOST_USERS = 16
_FINEST_GAP = 1e-6  # that the margin of a cut allows
_FEW_LEAVES = 30_000  # after so small a tree, the next gap is a quarter of the last, not half


class BranchAndBound(Method):
    """Its certificate is a tree of boxes, with prices at the leaves."""

    name = "global"
    objectives = (SUM_RATE,)
    takes_start = teamwork = True
    conic = distributed = takes_limits = side_by_side = False
    copies = 200  # a batch keeps every draw's tree
    shortfall = "feasible"

    def __init__(self, batch: Batch) -> None:
        super().__init__(batch)
        self._covering, self._reach = Covering(batch), Reach.of(batch)
        self._point, self._stationarity = _climbed(batch, None)
        self._bound = np.full(len(batch), np.inf)
        self._last_gap = max(0.98 * batch.tolerance, _FINEST_GAP)
        users = batch.goals.shape[1]
        self._gaps = np.full(len(batch), 0.0098 * 2.0 ** min(users - 4, 5))  # for the next proofs

    @classmethod
    def tolerance(cls, objective: Objective, solver: str) -> float:
        """Return 1%."""
        return 1e-2

    @classmethod
    def refusal(cls, formulation: Formulation) -> str | None:
        """Take the weighted sum alone, for a few users."""
        network, mend = formulation.network, 'Use `algorithm="adaptive"`'
        if is_proportional(formulation.options) or FLOORS.name in network.arrays:
            return f"proves the weighted sum alone, without `utility` or `{FLOORS.name}`. {mend}."
        if (users := network.topology.users) > MOST_USERS:
            return (
                f"takes at most {MOST_USERS} users, since each one multiplies its time by 5 to 10, "
                f"and here are {users:,}. {mend}, or fewer users."
            )
        return None

    @classmethod
    def obstacle(cls, formulation: Formulation) -> str:
        """Name what ends a search early."""
        return (
            "The search stopped short of its tolerance, at its `time_limit` or `rounds`, or at the "
            f"{MOST_BYTES >> 20} MB that a certificate may take. Its bound is true. Allow more "
            "time, a larger `tolerance`, or fewer users."
        )

    def round(self) -> Evidence:
        """Prove each draw's next bound, or find a better point. The first bound needs no search."""
        batch, values = self.batch, self._point.objective
        plain = np.isinf(self._bound)
        gaps = np.minimum(self._gaps, (self._bound / values - 1) / 1.5)
        gaps = np.where(gaps < 1.5 * self._last_gap, self._last_gap, gaps)
        targets = np.where(plain, self._reach.highest.sum(axis=1) * (1 + 1e-8), values * (1 + gaps))
        trees, better = np.full(len(batch), None), {}
        proved = np.zeros(len(batch), bool)
        for row, (value, target) in enumerate(zip(values.tolist(), targets.tolist(), strict=True)):
            if not plain[row] and batch.heartbeat():
                break
            leaves, tree, beams = self._covering.search(batch, row, self._reach, value, target)
            proved[row], trees[row] = leaves > 0, tree and tree._asdict()
            if beams is not None:
                better[row] = beams
            elif not plain[row]:
                self._gaps[row] = gaps[row] / (4 if leaves < _FEW_LEAVES else 2)
        gained = np.zeros(len(batch), bool)
        if better:
            gained = self._move_to(np.array(list(better)), np.array(list(better.values())))
        self._bound = np.where(proved, targets, self._bound)
        finest = self._bound <= self._point.objective * (1 + self._last_gap)
        no_prices = {limit: np.nan * most for limit, most in batch.limits.most.items()}
        return Evidence(
            self._point,
            Certificate(self._bound, np.nan * batch.goals, no_prices),
            finished=finest | ~(proved | gained),
            stationarity=self._stationarity,
            trees=trees,
        )

    def _move_to(self, rows: Indices, found: Reals) -> Flags:
        """Climb from the beams that some searches have found. Return where (B,) that gains."""
        users, every = self.batch.goals.shape[1], np.arange(len(self.batch))
        prices, signals, costs = np.split(np.asfortranarray(found), [users, 2 * users], axis=1)
        old = self._point, self._stationarity
        with self.batch.backhaul.ledger.only(rows):
            some = of_draws(self.batch, rows)
            victims = prices[:, self._victims()]
            directions = some.uplink.directions(some.cells, prices, victims, costs[:, :, None])
            beams = np.where(signals[:, :, None] > 0, scaled(directions, signals), 0.0)
            new = merged([(every, old), (rows, _climbed(some, beams))])
        gained = new[0].objective > old[0].objective
        self._point, self._stationarity = either(gained, new, old)
        return gained

    def _victims(self) -> Indices:
        block = self.batch.cells.block
        return np.argsort(block.users)[block.victims]


def _climbed(batch: Batch, beams: Complexes | None) -> tuple[Point, Reals]:
    """Return the default method's points and their stationarity, as the team's root has them."""
    found, batch = None, copy(batch)
    batch.tolerance = batch.objective.tolerance
    if batch.team.is_root:
        found = until_done(_Climb(Pricing(batch, beams)), batch)
    return batch.team.share(found)  # type: ignore[return-value]


class _Climb(PerDraw):
    def __init__(self, method: Pricing) -> None:
        self._method, self._left = method, method.rounds

    def advance(self) -> tuple[tuple[Point, Reals], Flags]:
        evidence, self._left = self._method.round(), self._left - 1
        assert evidence.stationarity is not None and evidence.finished is not None
        return (evidence.point, evidence.stationarity), evidence.finished | (self._left == 0)
