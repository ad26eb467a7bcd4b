"""The search of P1, for a feasible point and a lower bound, or a proof that there is no point."""

import math

import numpy as np

from ..bounds.certificates import Certificate, less_charge, lower_bound
from ..bounds.target_control import AtTargets, Stopping
from ..bounds.waves import Powers
from ..formulations.objective import SLACK
from ..local.outcome import Answer
from ..local.uplink import Gains
from ..model.arrays import Complexes, Flags, Reals
from ..model.batches import copied, either, filled, last_sums
from .batch import Batch
from .conflict import ConflictSearch, named_in
from .fixed_directions import POLISHED
from .limit_prices import LimitPrices
from .method import Evidence, Point
from .search import Restart, Search

_FIRST_ACCURACY, _LEAST_MARGIN = 0.005, 2e-15
_FIRST_PRICE = 3.0  # over the price of a user who hears no interference
_WELL_POSED = 10.0  # an elasticity
_LONGEST_SEARCH = 30  # steps, after which a draw without a point goes to the root
_WIDEST_MARGIN = 1e-3  # by which the loads aim inside the limits
_HIGHEST_DUAL = 2.0  # over the most cost, which is enough to prove that there is no point


class PowerSearch(Search):
    """After a step that did not halve the gap, the next one takes the filters of the best prices.

    With limits, power control minimises the cost of the beams at the limits' prices. A bound on
    that cost, less what the prices charge for the limits, bounds P1 within them.
    """

    def __init__(self, batch: Batch, exact: bool = False) -> None:
        super().__init__(batch, exact)
        draws, limits, start = len(batch), batch.limits, batch.start
        victim_prices = filled(batch.cells.cross.shape[:2], 0.0)
        self._powers = Powers(batch.goals, batch.cells.free_power(batch.goals), victim_prices)
        self._first_accuracy = filled((draws,), _FIRST_ACCURACY)
        # The least cost so far and the highest bound on it, at the present prices of the limits.
        self._least, self._bound = np.full(draws, np.inf), np.zeros(draws)
        self._elasticity = np.ones(draws)
        self._conflict, self._count = ConflictSearch(batch), 0
        self._limit_prices: LimitPrices | None = None
        if limits:
            costs = limits.weights
            if start:
                costs = np.where(start.known[:, None, None], start.costs, costs)
            self._limit_prices = LimitPrices(batch, costs, limits.weights, normalised=False)
            self._most_cost = limits.most_cost()
        if (
            exact or start or batch.cells.extras.variances is not None
        ):  # no local solve will come first, or be better
            steps = self._first_steps() + exact if batch.uplink.compiled and not limits else 0
            prices = self._estimate_prices(steps)
            self._filters = batch.uplink.directions(batch.cells, *prices, self._cell_costs)
            self._filters_first = start.known if start else self._filters_first

    def first_prices(self) -> tuple[Reals, Reals, Reals]:
        """Return the targets, and prices from a few steps of the uplink's fixed point."""
        return self._batch.goals, *self._estimate_prices(self._first_steps())

    def step(
        self, answer: Answer | None, restarting: bool = False
    ) -> tuple[Evidence, Restart | None]:
        """Meet the targets, move the limits' prices if there are any, and bound."""
        batch = self._batch
        if answer is None:
            self._filters_first = np.ones(len(batch), bool)
        beams, powers = self._directions(answer), Powers._make(map(copied, self._powers))
        gains = batch.uplink.gains(batch.cells, beams)
        if self._limit_prices:
            point, found = self._control_within_limits(self._limit_prices, beams, gains, powers)
        else:
            found = self._control(gains, powers)
            point = _point(beams, gains, powers, found)

        uplink = batch.uplink.receive(batch.cells, *powers[1:], self._cell_costs)
        proof = lower_bound(batch.backhaul, uplink, batch.goals, powers.prices, found.price_sum)
        evidence = self._conflict.step(
            Evidence(point, proof), gains, powers, found, self._cell_costs
        )
        assert evidence.certificate is not None
        improved = self._remember(found, evidence.certificate.bound, powers, uplink.directions)
        if self._limit_prices:
            return self._within_limits(self._limit_prices, evidence, evidence.certificate), None
        restart = Restart(improved & restarting, found.amplitudes, *self._powers[1:])
        self._filters_first = self._filters_first & ~restart.rows
        return evidence._replace(polished=self._exact & ~found.slow), restart

    @property
    def _cell_costs(self) -> Reals | None:
        return self._limit_prices.cell_costs if self._limit_prices else None

    def _first_steps(self) -> int:
        """Return the steps of the fixed point that pay. The worst of more users is further off."""
        return 2 + round(math.log10(self._batch.users))

    def _estimate_prices(self, steps: int) -> tuple[Reals, Reals]:
        """Take ``steps`` of the uplink's fixed point, which needs no power control.

        Under a light load, or after a start, the prices are then so good that one round may be
        enough. With both, one step is.
        """
        batch, start = self._batch, self._batch.start
        prices = first = _FIRST_PRICE * batch.cells.free_power(batch.goals)
        if start:
            prices = _stepped(batch, either(start.known, start.prices, first), min(steps, 1))
            heavy = ~start.known | (batch.backhaul.total(prices - first) > 0)
            if len(rows := heavy.nonzero()[0]):
                with batch.backhaul.ledger.only(rows):
                    prices = either(heavy, _stepped(batch, prices, steps - 1), prices)
            self._first_accuracy[start.known] = 0.0
        else:
            prices = _stepped(batch, prices, steps)
            if not self._limit_prices:
                self._first_accuracy[batch.backhaul.total(prices - first) < 0] = 0.0
        (victims,) = batch.send([], [prices[:, batch.cells.block.in_user]])
        self._powers = Powers(batch.goals, prices, victims)
        return prices, victims

    def _control(self, gains: Gains, powers: Powers) -> AtTargets:
        """Run power control to the digits that the next gap will need, and no more."""
        batch, conflict = self._batch, self._conflict
        floor: Reals | float = max(0.05 * batch.tolerance, 1e-10)
        gap = np.fmin(self._least / self._bound - 1, 1e9)
        accuracy = np.maximum(np.minimum(0.003 * gap, self._first_accuracy), floor)
        if not self._limit_prices:  # the last step may as well spare the polish its own waves
            last = (accuracy < 0.5 * batch.tolerance) & (self._elasticity < _WELL_POSED)
            accuracy[last] = min(floor, POLISHED)
        accuracy[self._at_root] = min(0.2 * floor, 1e-7)
        self._exact = accuracy == POLISHED
        if self._limit_prices:  # whose next step and whose margin need digits too
            inside = self._limit_prices.margin
            floor = np.minimum(0.02 * batch.tolerance, 0.1 * inside + (inside == 0))
            needed = np.maximum(0.003 * self._limit_prices.distance, np.maximum(floor, 1e-10))
            accuracy = np.where(conflict.searching, accuracy, np.minimum(accuracy, needed))
        margin = np.maximum(accuracy / self._elasticity, _LEAST_MARGIN)
        stopping = Stopping(accuracy, margin, *conflict.restraints())
        cap = conflict.power_cap * self._at_root
        return batch.control.meet_targets(gains.tables, batch.goals, stopping, powers, cap)

    def _control_within_limits(
        self, limit_prices: LimitPrices, beams: Complexes, gains: Gains, powers: Powers
    ) -> tuple[Point, AtTargets]:
        """Return the point if it keeps to the limits, and power control at their next prices."""
        batch, spending = self._batch, self._batch.spending(beams)
        batch.uplink.set_costs(gains, spending.costs(limit_prices.cell_costs))
        point = _point(beams, gains, powers, self._control(gains, powers))
        supported = point.objective < np.inf
        usage = spending.usage(np.where(supported[:, None], point.scale, 0.0))
        power = batch.backhaul.total(last_sums(batch.limits.weights * usage))
        peak = batch.limits.peak(usage)
        feasible = supported & (peak <= 1 + 0.2 * SLACK)

        # Where no point exists the prices would grow for ever, and their ratios never settle. So
        # the limits give way by as much as holds the dual at a multiple of the most cost.
        excess = (point.objective - power - _HIGHEST_DUAL * self._most_cost) / limit_prices.charge
        usage = usage / np.where(excess > 1, excess, 1.0)[:, None, None]
        moving = supported & ((limit_prices.charge > 0) | (peak * (1 + _WIDEST_MARGIN) > 1))
        limit_prices.find_curvature(powers, moving)
        limit_prices.update(usage, supported)
        batch.uplink.set_costs(gains, spending.costs(limit_prices.cell_costs))
        found = self._control(gains, powers)
        inside = 0.5 * (batch.tolerance or 1e-6) * power / limit_prices.charge
        np.fmin(inside, _WIDEST_MARGIN, out=limit_prices.margin)
        return point._replace(objective=np.where(feasible, power, np.nan)), found

    def _within_limits(
        self, limit_prices: LimitPrices, evidence: Evidence, on_cost: Certificate
    ) -> Evidence:
        """Charge for the limits. A bound past the most that they allow proves infeasibility."""
        self._least, self._bound = self._least + np.inf, 0 * self._bound  # the costs will move
        proof = less_charge(on_cost, limit_prices.prices, limit_prices.charge)
        infeasible = proof.bound > self._most_cost * (1 + SLACK)
        conflict = named_in(self._batch, proof, infeasible)
        return Evidence(evidence.point, proof, None, infeasible, infeasible, conflict)

    def _remember(
        self, found: AtTargets, bound: Reals, powers: Powers, filters: Complexes
    ) -> Flags:
        """Choose what the next step takes and where it starts; return the draws that improved."""
        searching, cost = self._conflict.searching, found.scale * found.cost
        gap, improved = self._least - self._bound, cost < self._least
        self._least, self._bound = np.fmin(self._least, cost), np.fmax(self._bound, bound)
        supported, broken = cost < np.inf, ~(found.price_sum < np.inf)
        # Filters of the best prices never do worse, even where the sum is too coarse to show it.
        trusted = self._filters_first & (supported | found.slow)
        kept = (improved | searching | trusted) & ~broken
        halved = self._least - self._bound < 0.5 * gap
        self._filters_first = searching | ~(self._filters_first | halved)
        elasticity = np.maximum(np.fmax(found.elasticity, 0.03 * self._elasticity), 1.0)
        self._filters = either(kept, filters, self._filters)
        self._elasticity = either(kept, elasticity, self._elasticity)
        self._powers = either(kept, powers, self._powers)
        self._count += 1
        lost = ~supported if self._count >= _LONGEST_SEARCH else searching & broken
        if (new := self._give_up_on_waves(found.slow & kept, lost)).any():
            self._conflict.start_afresh(new)
        return improved


def _stepped(batch: Batch, prices: Reals, steps: int) -> Reals:
    for _ in range(steps):
        (victims,) = batch.send([], [prices[:, batch.cells.block.in_user]])
        prices = batch.uplink.step_prices(batch.cells, prices, victims, batch.goals)
    return prices


def _point(beams: Complexes, gains: Gains, powers: Powers, found: AtTargets) -> Point:
    cost, scale = found.scale * found.cost, found.scale[:, None] * powers.signal / gains.signal
    return Point(np.where(cost < np.inf, cost, np.nan), beams, scale)
