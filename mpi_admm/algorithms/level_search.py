"""The search of P2, for a feasible level and an upper bound.

Prices pool the limits into one budget: the priced power may be what they charge for the limits.
That relaxes P2 to a problem which power control solves. Its optimum bounds P2's from above, and
meets it at the best prices.
"""

import numpy as np

from ..bounds.certificates import upper_bound
from ..bounds.level_control import AtLevel
from ..bounds.spending import Spending
from ..bounds.waves import Powers
from ..local.outcome import Answer
from ..local.uplink import Gains
from ..model.arrays import Reals
from ..model.batches import either, filled
from .batch import Batch
from .fixed_directions import scaled_into_limits
from .limit_prices import LimitPrices
from .method import Evidence
from .search import Search

_FLOORS, _LOADS, _USERS = 0.05, 0.55, 0.2  # their shares of the tolerance
_WIDEST_LOAD_MARGIN, _WIDEST_USER_MARGIN = 0.5, 0.05


class LevelSearch(Search):
    """A station with power to spare tends to a cost of 0.

    A floor keeps its filters well posed. The worst station sets the point's level and the worst
    user sets the bound, however little they count in the dual. So each gets a margin, which is
    wider the less it counts, and need not settle exactly. Together these take at most 80% of the
    tolerance.
    """

    def __init__(self, batch: Batch, exact: bool = False) -> None:
        super().__init__(batch, exact)
        block, stations = batch.cells.block, batch.membership.count
        tolerance = batch.tolerance or 1e-6
        self._user_allowance = _USERS * tolerance / batch.backhaul.topology.users
        costs = 1 / (stations * batch.limits.capacity()[:, :, None])
        floor = _FLOORS * tolerance * costs
        price = 1 / batch.backhaul.topology.users  # its filters are regularised zero-forcing
        prices = (filled((len(batch), n), price) for n in (len(block.users), block.outgoing))
        self._powers = Powers(0 * batch.goals, *prices)
        self._level = np.ones(len(batch))  # under the pooled budget
        if start := batch.start:
            own = start.prices / batch.backhaul.total(start.prices)[:, None]
            earlier = Powers(self._powers.signal, own, *batch.send([], [own[:, block.in_user]]))
            self._powers = either(start.known, earlier, self._powers)
            self._level = either(start.known, start.objective, self._level)
            costs = np.where(start.known[:, None, None], start.costs, costs)
            self._filters_first = start.known
        allowance = _LOADS * tolerance / (stations * batch.limits.groups)
        self._limit_prices = LimitPrices(batch, costs, floor, normalised=True, allowance=allowance)
        self._limit_prices.margin[:] = _WIDEST_LOAD_MARGIN
        costs = self._limit_prices.cell_costs
        self._filters = batch.uplink.directions(batch.cells, *self._powers[1:], costs)
        self._best, self._bound = np.zeros(len(batch)), np.full(len(batch), np.inf)

    @property
    def cell_costs(self) -> Reals:
        """(B, S, C W) of a unit of power, at the limits' present prices."""
        return self._limit_prices.cell_costs

    def first_prices(self) -> tuple[Reals, Reals, Reals]:
        """Return the level of the first filters, and its prices over the cells' costs."""
        batch, block = self._batch, self._batch.cells.block
        gains = batch.uplink.gains(batch.cells, self._filters)
        self._balance(gains, batch.spending(self._filters), batch.goals)
        costs = self._limit_prices.cell_costs[:, :, 0]
        return (
            batch.goals * self._level[:, None],
            self._powers.prices / costs[:, block.user_station],
            self._powers.victim_prices / costs[:, block.end_station[: block.outgoing]],
        )

    def step(self, answer: Answer | None, restarting: bool = False) -> tuple[Evidence, None]:
        """Balance, scale into the limits, move their prices, balance again, and bound."""
        batch, powers, limit_prices = self._batch, self._powers, self._limit_prices
        beams = self._directions(answer)
        gains, spending = batch.uplink.gains(batch.cells, beams), batch.spending(beams)
        before = self._balance(gains, spending, batch.goals)
        usage = spending.usage(powers.signal / gains.signal)
        peak = batch.limits.peak(usage)
        point = scaled_into_limits(batch, beams, gains, powers, before, peak)

        known = point.objective > 0
        limit_prices.find_curvature(powers, known)
        limit_prices.update(usage, known)
        # A user's margin raises the level by at most itself times this weight.
        weights = powers.prices * powers.signal / (before.level[:, None] * batch.goals)
        margins = np.fmin(self._user_allowance / weights, _WIDEST_USER_MARGIN)
        after = self._balance(gains, spending, batch.goals / (1 + margins))
        for prices in powers[1:]:
            prices /= after.price_sum[:, None]

        uplink = batch.uplink.receive(batch.cells, *powers[1:], limit_prices.cell_costs)
        proof = upper_bound(batch.backhaul, uplink, batch.goals, powers.prices, limit_prices.prices)
        self._filters = uplink.directions
        self._best = np.fmax(self._best, point.objective)
        self._bound = np.fmin(self._bound, proof.bound)
        self._give_up_on_waves(before.slow | after.slow | np.isnan(proof.bound))
        return Evidence(point, proof), None

    def _balance(self, gains: Gains, spending: Spending, priorities: Reals) -> AtLevel:
        """Run power control at the present costs, to the digits that the next step needs."""
        batch, limit_prices = self._batch, self._limit_prices
        gap = np.fmin(self._bound / self._best - 1, limit_prices.distance)
        accuracy = np.maximum(0.05 * gap, max(0.05 * batch.tolerance, 1e-10))
        batch.uplink.set_costs(gains, spending.costs(limit_prices.cell_costs))
        found = batch.control.balance(
            gains.tables, priorities, accuracy, self._powers, self._level, self._at_root
        )
        self._level = found.level
        return found
