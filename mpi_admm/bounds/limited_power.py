"""For P1 within power limits: plain P1 with a price on each limit."""

import numpy as np

from ..local.outcome import Answer
from ..model.arrays import Reals, row_maxima
from ..model.batches import copied
from .limit_prices import LimitPrices
from .polish import chosen, leeway, polish
from .power import PowerProof
from .stations import Evidence, Stations
from .sweeps import Powers
from .target_control import Aim

_ROUNDING = 1e-13
_SLACK = 2e-7  # by which a point may pass a limit; the final check allows five times that


class LimitedPowerProof(PowerProof):
    """Antenna t of station n costs ``weight_n + nu_n + alpha_nt``.

    A bound on plain P1 at these costs, less what the prices charge for the limits, bounds P1 within
    them. It proves infeasibility once it passes the most that the limits allow to be spent.
    """

    _costs: Reals

    per_draw = (*PowerProof.per_draw, "_prices", "_costs", "_most", "_margin")  # type: ignore[assignment]

    def __init__(self, stations: Stations) -> None:
        assert stations.limits is not None
        self._limits, batch = stations.limits, len(stations.cells)
        costs = np.empty((batch, len(self._limits.weights), self._limits.groups))
        costs[:] = self._limits.weights[:, None]
        if start := stations.start:
            costs[start.known] += start.limit_prices[start.known]
        self._prices = LimitPrices(self._limits, costs)
        self._costs = self._limits.membership.spread(costs)  # (B, S, C, W) as the cells know them
        self._most = stations.backhaul.total(self._limits.weights * self._limits.most())[0]
        self._margin = np.zeros(batch)  # the loads aim this far inside the limits
        super().__init__(stations)

    def examine(self, answer: Answer | None) -> Evidence:
        """Check the beams of ``answer``, or else the last prices' filters, and move the prices."""
        stations, limits, backhaul = self._stations, self._limits, self._stations.backhaul
        self._stalled[:] = True
        beams = stations.beams_or(answer, self._filters)
        (gains, given), spent = stations.uplink.gains(stations.cells, beams), limits.by_group(beams)
        powers, cap = Powers._make(map(copied, self.powers)), self._power_cap * self._at_root
        stations.uplink.set_costs(gains, limits.priced(spent, self._costs) / given)
        met = stations.control.meet_targets(gains, stations.targets, self._aim(), powers, cap)
        boost, supported = met.scale[:, None] * powers.signal / given, met.scale < np.inf
        usage = limits.usage(spent, np.where(supported[:, None], boost, 0.0))
        (power,) = backhaul.total(limits.weights * usage.sum(axis=2))
        objective = np.where(supported & (limits.peak(usage) <= 1 + _SLACK), power, np.nan)

        self._prices.update(usage, supported, self._margin[:, None, None], limits.weights[:, None])
        self._costs = limits.membership.spread(self._prices.costs)
        stations.uplink.set_costs(gains, limits.priced(spent, self._costs) / given)
        met = stations.control.meet_targets(gains, stations.targets, self._aim(), powers, cap)
        priced, filters = self._bound_from(
            Evidence(met.scale * met.power, beams, boost), met, powers, gains
        )
        searching = np.isinf(self._least) & ~supported
        self._least, self._bound = np.where(searching, np.inf, 1e300), 0 * self._bound
        self._remember(priced, searching, met, powers, filters)

        nu, alpha, charges = limits.prices(self._prices.costs)
        (charge,) = backhaul.total(charges)
        self._margin = np.fmin(0.3 * (stations.tolerance or 1e-6) * power / charge, 1e-3)
        assert priced.bound is not None and priced.prices is not None
        bound = priced.bound - charge * (1 + _ROUNDING)
        infeasible, conflict = bound > self._most * (1 + 1e-6), priced.conflict
        if infeasible.any():
            with backhaul.ledger.only(np.flatnonzero(infeasible)):
                largest = backhaul.reduce(row_maxima(priced.prices[infeasible]), "max")
            conflict = np.zeros(given.shape, bool) if conflict is None else conflict
            conflict[infeasible] = priced.prices[infeasible] > 1e-3 * largest[:, None]
        bound = np.where(bound > 0, bound, np.nan)
        return Evidence(
            objective,
            beams,
            boost,
            bound,
            priced.prices,
            nu,
            alpha,
            infeasible,
            infeasible,
            conflict,
        )

    def polished(self, whole: Stations, found: Evidence) -> tuple[Reals, Reals]:
        """Return the objective and the boost of the best points, with every SINR on its target."""
        limits = whole.limits
        assert limits is not None and found.prices is not None
        spent = limits.by_group(found.directions)
        objective, boost = polish(whole, found, limits.weighted(spent))
        within = limits.peak(limits.usage(spent, boost)) <= 1 + _SLACK + 0.5 * leeway(1.0)
        return chosen(within, objective, boost, found)

    def _aim(self) -> Aim:
        """Ask for powers that are good to a hundredth of the prices' next step."""
        aim = super()._aim()
        floor = np.maximum(
            np.minimum(0.02 * self._stations.tolerance, 0.1 * self._margin + (self._margin == 0)),
            1e-10,
        )
        accuracy = np.minimum(aim.accuracy, np.maximum(0.003 * self._prices.miss, floor))
        accuracy = np.where(np.isinf(self._least), aim.accuracy, accuracy)
        return aim._replace(
            accuracy=accuracy, margin=np.maximum(accuracy / self._elasticity, 2e-15)
        )
