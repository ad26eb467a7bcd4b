"""For P2 with per-antenna limits or clusters: one pooled budget, with a price on each limit."""

import numpy as np

from ..local.outcome import Answer
from ..model.arrays import Complexes, Flags, Reals, row_maxima
from ..model.batches import PerDraw
from .level_control import Balanced, Budgets
from .limit_prices import LimitPrices
from .polish import ACCURACY, chosen, leeway
from .stations import Evidence, Stations
from .sweeps import Powers

_ROUNDING = 1e-13  # added to the prices, and ten times over to the bound
_SLOW_ROUNDS = 5  # after which a draw goes to the root
_CHANGES = 8  # of the limit that binds, in the search for the level of fixed directions


class LimitedBalanceProof(PerDraw):
    """Like `BalanceProof`, with a cost for each antenna in place of a weight for each station."""

    per_draw = (
        *("powers", "level", "directions", "_prices", "_costs", "_floor"),
        *("_reached", "_bound", "_slow_rounds", "_at_root"),
    )

    def __init__(self, stations: Stations) -> None:
        limits, batch = stations.limits, len(stations.cells)
        assert limits is not None
        self._stations, self._limits = stations, limits
        most = limits.most()[:, :, None] + np.zeros(limits.groups)
        self._count = limits.membership.count
        costs = 1 / (self._count * most)
        self._floor = 0.05 * (stations.tolerance or 1e-6) * costs  # keeps the filters well posed
        self.level = np.ones(batch)
        self.powers = stations.equal_prices()
        if start := stations.start:
            known = start.known
            costs[known] = start.limit_prices[known]
            charge = stations.backhaul.total(limits.prices(costs)[2])[0][:, None]
            costs, self.level[known] = (
                np.maximum(costs / charge[:, :, None], self._floor),
                start.level[known],
            )
            for ours, theirs in zip(self.powers[1:], start[2:4], strict=True):
                ours[known] = (theirs / charge)[known]
        self._prices = LimitPrices(limits, costs)
        self._costs = limits.membership.spread(costs)  # (B, S, C, W) as the cells know them
        self.directions = stations.uplink.directions(stations.cells, *self.powers[1:], self._costs)
        self._reached, self._bound = np.zeros(batch), np.full(batch, np.inf)
        self._slow_rounds = np.zeros(batch, np.int64)
        self._at_root = np.full(batch, stations.centralised)

    def examine(self, answer: Answer | None) -> Evidence:
        """Check the beams of ``answer``, or else the last prices' filters, and move the prices."""
        stations, limits, powers, backhaul = (
            self._stations,
            self._limits,
            self.powers,
            self._stations.backhaul,
        )
        beams = stations.beams_or(answer, self.directions)
        (gains, given), spent = stations.uplink.gains(stations.cells, beams), limits.by_group(beams)
        first = self._balance(gains, limits.priced(spent, self._costs) / given)
        usage = limits.usage(spent, powers.signal / given)
        peak = limits.peak(usage)[:, None]
        reached, boost = _level(stations, powers, first, peak), powers.signal / (given * peak)

        # A station with little weight aims inside its limits, so that it need not settle exactly.
        prices, tolerance = self._prices, stations.tolerance or 1e-6
        shares = (usage * prices.costs).sum(axis=2)
        usage = usage / backhaul.total(shares)[0][:, None, None]
        margin = np.fmin(0.25 * tolerance / (self._count * limits.prices(prices.costs)[2]), 0.3)
        prices.update(usage, reached > 0, margin[:, :, None], self._floor)
        prices.costs = (
            prices.costs / backhaul.total(limits.prices(prices.costs)[2])[0][:, None, None]
        )
        self._costs = limits.membership.spread(prices.costs)
        second = self._balance(gains, limits.priced(spent, self._costs) / given)
        for values in powers[1:]:
            values /= second.earned[:, None]
        self.directions, *parts = stations.uplink.receive(stations.cells, *powers[1:], self._costs)
        bound = backhaul.reduce(row_maxima((parts[0] + parts[1]) / stations.targets), "max")
        self._reached, self._bound = np.fmax(self._reached, reached), np.fmin(self._bound, bound)
        self._slow_rounds += first.slow | second.slow | ~(bound < np.inf)
        self._at_root = self._at_root | (self._slow_rounds >= _SLOW_ROUNDS)
        return Evidence(
            np.where(reached > 0, reached, np.nan),
            beams,
            boost,
            np.where(bound < np.inf, bound * (1 + 10 * _ROUNDING), np.nan),
            powers.prices * (1 + _ROUNDING),
            *limits.prices(prices.costs)[:2],
        )

    def polished(self, whole: Stations, found: Evidence) -> tuple[Reals, Reals]:
        """Return the level and the boost of the best points, with every SINR on that level."""
        level, boost = highest_level(whole, found.directions, found.boost, found.objective, None)
        better = level >= found.objective * (1 - 0.9 * leeway(whole.tolerance))
        return chosen(better, level, boost, found)

    def _balance(self, gains: Reals, costs: Reals) -> Balanced:
        gap = np.fmin(self._bound / self._reached - 1, self._prices.miss)
        accuracy = np.maximum(0.003 * gap, max(0.01 * self._stations.tolerance, 1e-10))
        found = _pooled(
            self._stations, (gains, costs), accuracy, (self.level, self.powers), self._at_root
        )
        self.level = found.level
        return found


def highest_level(
    stations: Stations, beams: Complexes, boost: Reals, level: Reals, at_root: Flags | None
) -> tuple[Reals, Reals]:
    """Return the level (B,) at which fixed directions meet their first limit, and their boost.

    The limit that a point overloads most is made to bind, until that is the one that does.
    """
    limits, batch = stations.limits, len(beams)
    assert limits is not None
    (gains, given), spent = stations.uplink.gains(stations.cells, beams), limits.by_group(beams)
    powers = Powers(given * boost, 0 * given, np.zeros((batch, stations.cells.block.outgoing)))
    usage, live, reached = limits.usage(spent, boost), np.arange(batch), np.full(batch, np.nan)
    level, boost, peak = level.copy(), boost.copy(), limits.peak(usage)
    for _ in range(_CHANGES):
        with stations.backhaul.ledger.only(live):
            part = stations.select(live)
            assert part.limits is not None
            binding = 1e-9 + (part.limits.loads(usage) >= peak[:, None, None])
            costs = (
                binding
                * (peak / part.backhaul.total((binding * usage).sum(axis=2))[0])[:, None, None]
            )
            costs = (
                part.limits.priced(spent[live], part.limits.membership.spread(costs)) / given[live]
            )
            some = Powers._make(values[live] for values in powers)
            root = None if at_root is None else at_root[live]
            found = _pooled(
                part, (gains[live], costs), np.full(len(live), ACCURACY), (level[live], some), root
            )
            usage = part.limits.usage(spent[live], some.signal / given[live])
            peak = part.limits.peak(usage)
            reached[live], level[live] = _level(part, some, found, peak[:, None]), found.level
        powers.signal[live], boost[live] = some.signal, some.signal / (given[live] * peak[:, None])
        if not (again := abs(peak - 1) > 4 * ACCURACY).any():
            break
        live, usage, peak = live[again], usage[again], peak[again]
    return reached, boost


def _pooled(
    stations: Stations,
    tables: tuple[Reals, Reals],
    accuracy: Reals,
    start: tuple[Reals, Powers],
    at_root: Flags | None,
) -> Balanced:
    """Balance under a budget of 1, given the gains and each user's cost."""
    stations.uplink.set_costs(*tables)
    ones = np.ones((len(accuracy), len(stations.cells.block.stations)))
    budgets = Budgets(
        stations.targets, ones / stations.backhaul.topology.stations, ones, accuracy, True
    )
    return stations.control.balance(tables[0], budgets, *start, at_root)


def _level(stations: Stations, powers: Powers, found: Balanced, peak: Reals) -> Reals:
    """Return the least SINR over priority (B,) of the powers over ``peak`` (B, 1)."""
    levels = powers.signal / ((peak + found.interference) * stations.targets)
    return -stations.backhaul.reduce(row_maxima(-levels), "max")
