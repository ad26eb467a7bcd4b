"""The uplink-downlink fixed point over the backhaul, after the paper's references 11 and 20."""

import numpy as np

from ..bounds.certificates import Certificate
from ..formulations.max_min_sinr import MAX_MIN_SINR
from ..formulations.min_power import MIN_POWER
from ..local.outcome import Answer
from ..model.arrays import Flags, Reals
from ..model.batches import PerDraw, either, filled, row_sums
from .batch import Batch
from .fixed_directions import polish
from .level_search import LevelSearch
from .loops import until_done
from .method import Evidence, Method, Point
from .power_search import PowerSearch

_INNER_STEPS, _SETTLED = 20, 3e-3


class UplinkDuality(Method):
    """Each station solves its own users' uplink powers lambda, given those of its victims.

    A station iterates to its own fixed point before it speaks, since that costs no backhaul.
    Downlink powers come from the same power control that the other algorithms use.
    """

    name = "duality"
    objectives = (MIN_POWER,)
    takes_limits = False
    takes_start = True

    def __init__(self, batch: Batch) -> None:
        super().__init__(batch)
        self._search, block = PowerSearch(batch), batch.cells.block
        victim_prices = filled((len(batch), block.outgoing), 0.0)
        if batch.start:
            (earlier,) = batch.send([], [batch.start.prices[:, block.in_user]])
            victim_prices = either(batch.start.known, earlier, victim_prices)
        # Interference at a victim costs lambda y^2, and incoming copies rest at 0.
        self._quadratic = filled((len(batch), len(block.links)), 1.0)
        self._quadratic[:, : block.outgoing] = victim_prices

    def round(self) -> Evidence:
        """Update lambda, whose sum rises to the optimal power, and send it to the interferers."""
        batch, block = self.batch, self.batch.cells.block
        answer = batch.solver.penalised(batch.goals, self._quadratic, 0 * self._quadratic)
        batch.solver.give_up(answer)
        (self._quadratic[:, : block.outgoing],) = batch.send([], [answer.prices[:, block.in_user]])
        return self._search.step(answer)[0]._replace(iterate=row_sums(answer.prices))

    @classmethod
    def polished(cls, batch: Batch, best: Point, certificate: Certificate) -> Point:
        """Put every SINR on its target."""
        return polish(batch, best, certificate.prices)


class _FixedPoint(PerDraw):
    """The inner iteration of P2, under some ``costs`` (B, E) of power at each end's station."""

    def __init__(self, batch: Batch, level: Reals, costs: Reals, victim_prices: Reals) -> None:
        self._batch, self._targets, self._costs = batch, batch.goals * level[:, None], costs
        self._victim_prices, self._left = victim_prices, _INNER_STEPS

    def advance(self) -> tuple[tuple[Answer, Reals], Flags]:
        batch, block, before = self._batch, self._batch.cells.block, self._victim_prices
        quadratic, (theirs, ours) = 1 + 0 * self._costs, np.split(self._costs, [block.outgoing], 1)
        quadratic[:, : block.outgoing] = before / theirs
        answer = batch.solver.penalised(self._targets, quadratic, 0 * quadratic)
        (prices,) = batch.send([], [answer.prices[:, block.in_user] * ours])
        self._victim_prices, self._left = np.where(prices > 0, prices, before), self._left - 1
        change = batch.backhaul.largest(abs(np.log(self._victim_prices / before)))
        return (answer, self._victim_prices), (change < _SETTLED) | (self._left == 0)


class DualityBisection(Method):
    """P2 by bisection on the level, around that fixed point. This is a reconstruction.

    The uplink's noise at a station is the price of its budget. A trial level stands until a point
    reaches it or a bound falls under it.
    """

    name = "duality"
    objectives = (MAX_MIN_SINR,)
    takes_limits = False

    def __init__(self, batch: Batch) -> None:
        super().__init__(batch)
        self._search = LevelSearch(batch)
        targets, _, victim_prices = self._search.first_prices()
        self._level = batch.backhaul.largest(targets / batch.goals)
        self._low, self._high = 0 * self._level, np.inf + self._level
        self._victim_prices = victim_prices * self._costs()[:, : batch.cells.block.outgoing]

    def round(self) -> Evidence:
        """Run the fixed point at the trial level, and narrow the bracket."""
        batch = self.batch
        inner = _FixedPoint(batch, self._level, self._costs(), self._victim_prices)
        answer, self._victim_prices = until_done(inner, batch)
        evidence, level = self._search.step(answer)[0], self._level
        assert evidence.certificate is not None
        self._low = np.fmax(self._low, evidence.point.objective)
        self._high = np.fmin(self._high, evidence.certificate.bound)
        middle, decided = (
            np.sqrt(self._low * self._high),
            (self._low >= level) | (self._high <= level),
        )
        self._level = np.where(decided & (middle > 0) & (middle < np.inf), middle, level)
        return evidence._replace(iterate=level * batch.backhaul.communicator.is_root)

    def _costs(self) -> Reals:
        """Return that of power at each link end's station (B, E)."""
        return self._search.cell_costs[:, self.batch.cells.block.end_station, 0]

    @classmethod
    def polished(cls, batch: Batch, best: Point, certificate: Certificate) -> Point:
        """Put every SINR on the common level."""
        return polish(batch, best, certificate.prices)
