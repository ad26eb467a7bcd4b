"""For P1: a feasible point and a lower bound, or a proof that there is no feasible point."""

import math

import numpy as np

from ..local.outcome import Answer
from ..local.uplink import Reception
from ..model.arrays import Complexes, Flags, Reals, row_maxima
from ..model.batches import PerDraw, copied, either, filled
from .polish import polish
from .stations import Evidence, Stations
from .sweeps import Powers
from .target_control import Aim, Met

INFEASIBLE_RATIO = 1e11  # a bound this far above the interference-free power proves infeasibility
_BEYOND_DOUBLES = 1e20  # and past this ratio no beams could be written down that meet the targets
_ROUNDING = 1e-13  # taken off every bound
_FIRST_ACCURACY, _LEAST_MARGIN = 0.005, 2e-15
_FIRST_PRICE = 3.0  # over the price of a user who hears no interference
_SLOW_ROUNDS, _LONGEST_SEARCH = 5, 30  # after which a draw goes to the root

# The search for a feasible point. Its sizes are multiples of the interference-free power.
_GROWTH, _LAST_CAP = 30.0, 1e22  # of the power that the root's search may spend
_MOST_GROWTH = 200.0  # of a price in one round, so that the filters keep up
_HIGHEST_PRICE = 1e12  # where a growing price is held
_DAMPING = 0.25
_NOISE_SHARE = 1e-4  # a user whose uplink has less noise than this share is limited by interference
_REPAIRS = 3


class PowerProof(PerDraw):
    """Checks a round's beam directions.

    After a round that did not halve the gap, the next round checks the MMSE filters of the best
    prices instead. Until something is feasible, the prices grow where interference is the trouble,
    and the search ends in a feasible point or in a proof of none.
    """

    improved: Flags  # (B,) the last check gave the best point yet
    amplitudes: Reals  # (B, E) of the interference under its powers
    _costs: Reals | None = None  # (B, S, C, W) of the antennas, where limits have prices

    per_draw = (
        *("powers", "_filters", "_stalled", "_least", "_bound", "_free"),
        *("_elasticity", "_power_cap", "_slow_rounds", "_at_root", "_first_accuracy"),
    )

    def __init__(self, stations: Stations) -> None:
        self._stations, cells, batch = stations, stations.cells, len(stations.cells)
        free = cells.free_power(stations.targets)
        self.powers = Powers(copied(stations.targets), free, filled(cells.cross.shape[:2], 0.0))
        self._filters = cells.own  # (B, U, R) the MMSE filters of the best prices
        self._stalled = np.zeros(batch, bool)  # check the filters next
        self._least, self._bound = np.full(batch, np.inf), np.zeros(batch)
        self._free = np.full(batch, np.nan)  # the interference-free power, once it is needed
        self._elasticity = np.ones(batch)
        self._power_cap = np.full(batch, _GROWTH)  # of the root's search, over the free power
        self._slow_rounds, self._round = np.zeros(batch, np.int64), 0
        self._at_root = np.full(batch, stations.centralised)
        self._first_accuracy = np.full(batch, _FIRST_ACCURACY)
        if start := stations.start:
            for ours, theirs in zip(self.powers, start[1:4], strict=True):
                ours[start.known] = theirs[start.known]
            self._first_accuracy[start.known] = 0.0
        if stations.centralised or (start and stations.limits):  # no local solve will come first
            steps = (self.first_steps + 1) * (stations.uplink.compiled and not stations.limits)
            self._filters = stations.uplink.directions(
                cells, *self.estimate_prices(steps), self._costs
            )

    @property
    def first_steps(self) -> int:
        """The steps that `estimate_prices` is worth.

        The worst of more users is further off. After an earlier answer, one more can save a round.
        """
        users, resumed = self._stations.backhaul.topology.users, self._stations.start is not None
        return 1 + round(math.log10(users)) + resumed

    def estimate_prices(self, steps: int) -> tuple[Reals, Reals]:
        """Return prices (B, U) and victims' prices (B, O) for the first directions.

        They come from the earlier answer, or from the channels' strength, and then take some
        ``steps`` of the uplink's fixed point, which needs no power control.
        """
        stations, prices = self._stations, _FIRST_PRICE * self.powers.prices
        if start := stations.start:
            prices = either(start.known, start.prices, prices)
        for step in range(steps + 1):
            (victims,) = stations.backhaul.exchange([], [prices[:, stations.cells.block.in_user]])
            if step < steps:
                prices = stations.uplink.step_prices(
                    stations.cells, prices, victims, stations.targets
                )
        return prices, victims

    def examine(self, answer: Answer | None) -> Evidence:
        """Check the beams of ``answer``, or where it has none the best prices' MMSE filters."""
        stations, cells = self._stations, self._stations.cells
        if answer is None:
            self._stalled[:] = True
        beams = stations.beams_or(answer, self._filters, self._stalled)
        gains, given = stations.uplink.gains(cells, beams)
        powers = Powers._make(map(copied, self.powers))
        met = stations.control.meet_targets(
            gains, stations.targets, self._aim(), powers, self._power_cap * self._at_root
        )
        point = Evidence(met.scale * met.power, beams, met.scale[:, None] * powers.signal / given)
        evidence, filters = self._bound_from(point, met, powers, gains)
        searching = np.isinf(self._least) & np.isnan(evidence.objective)
        self._remember(evidence, searching, met, powers, filters)
        return evidence

    def expect_progress(self, rows: Flags) -> None:
        """Check these draws' next beams in any case: they will do no worse than the filters."""
        self._stalled &= ~rows

    def polished(self, whole: Stations, found: Evidence) -> tuple[Reals, Reals]:
        """Return the objective and the boost of the best points, with every SINR on its target."""
        return polish(whole, found)

    def _bound_from(
        self, point: Evidence, met: Met, powers: Powers, gains: Reals
    ) -> tuple[Evidence, Complexes]:
        """Add the bound of power control's prices to its point; return their filters too."""
        reception = self._receive(None, powers.prices, powers.victim_prices)
        room = self._minimum(_room(reception, self._stations.targets))
        feasible = point.objective < np.inf
        evidence = Evidence(
            np.where(feasible, point.objective, np.nan),
            point.directions,
            point.boost,
            _positive(room * met.earned * (1 - _ROUNDING)),
            room[:, None] * powers.prices,
        )
        if (
            rows := np.isinf(self._least) & ~(feasible | (met.elasticity < 0.1 / _NOISE_SHARE))
        ).any():
            evidence = self._search(rows, evidence, powers, gains)
        return evidence, reception.directions

    def _receive(self, rows: Flags | None, prices: Reals, victim_prices: Reals) -> Reception:
        cells, costs = self._stations.cells, self._costs
        if rows is not None:
            cells, costs = cells[np.flatnonzero(rows)], None if costs is None else costs[rows]
        return self._stations.uplink.receive(cells, prices, victim_prices, costs)

    def _aim(self) -> Aim:
        """Ask of power control what the next gap will need, and no more."""
        floor = max(0.05 * self._stations.tolerance, 1e-10)
        gap = np.fmin(self._least / self._bound - 1, 1e9)
        accuracy = np.maximum(np.minimum(0.003 * gap, self._first_accuracy), floor)
        accuracy[self._at_root] = min(0.2 * floor, 1e-7)
        margin = np.maximum(accuracy / self._elasticity, _LEAST_MARGIN)
        searching = np.isinf(self._least)
        growth = np.minimum(np.where(searching, self._power_cap, np.inf), _MOST_GROWTH)
        return Aim(accuracy, margin, growth, _DAMPING * (searching & (self._power_cap > 1e4)))

    def _minimum(self, values: Reals) -> Reals:
        return -self._stations.backhaul.reduce(row_maxima(-values), "max")

    def _conflict_prices(self, rows: Flags, prices: Reals) -> tuple[Reals, Reals]:
        """Lower the prices that the new filters show to be too high; return them and their room.

        A user who can escape the interference is dropped, since noise would limit the room.
        """
        stations, backhaul = self._stations, self._stations.backhaul
        block, targets = stations.cells.block, stations.targets[rows]
        cut = np.ones(prices.shape)
        for _ in range(_REPAIRS):
            prices = prices * cut
            (victim_prices,) = backhaul.exchange([], [prices[:, block.in_user]])
            heard = self._receive(rows, prices, victim_prices)
            excess = (heard.by_noise + heard.by_interference) / targets
            cut = np.where(excess < 1, 1.0, 0.98 * excess**-1.5) * (heard.by_noise < 0.01 * targets)
        return prices, self._minimum(_room(heard, targets))

    def _search(self, rows: Flags, evidence: Evidence, powers: Powers, gains: Reals) -> Evidence:
        """Try the prices of the interference-limited users alone, which can grow without end."""
        stations, backhaul = self._stations, self._stations.backhaul
        targets, prices = stations.targets[rows], powers.prices[rows]
        stake = powers.signal[rows] * prices / targets
        involved = targets * stations.uplink.costs(gains[rows]) < _NOISE_SHARE * prices
        with backhaul.ledger.only(np.flatnonzero(rows)):
            prices, room = self._conflict_prices(rows, prices * involved)
            self._free[rows], earned = backhaul.total(
                stations.cells.free_power(stations.targets)[rows], prices
            )
            stake *= prices > 0
            largest = -self._minimum(-stake)
        powers.prices[rows] = np.minimum(
            powers.prices[rows], _HIGHEST_PRICE * self._free[rows, None]
        )
        powers.signal[rows] = np.minimum(powers.signal[rows], _HIGHEST_PRICE * targets)
        assert evidence.bound is not None and evidence.prices is not None
        bound = _positive(room * earned * (1 - _ROUNDING))
        higher = ~(evidence.bound[rows] >= bound) & (bound > 0)
        chosen = np.flatnonzero(rows)[higher]
        evidence.bound[chosen], evidence.prices[chosen] = bound[higher], (room * prices.T).T[higher]
        conflict = np.zeros(stations.targets.shape, bool)
        conflict[rows] = stake > 1e-6 * largest[:, None]
        ratio = np.fmax(self._bound, evidence.bound) / self._free
        infeasible = rows & (ratio > INFEASIBLE_RATIO * (1 + 1e-9))
        exhausted = infeasible & ((ratio > _BEYOND_DOUBLES) | (self._power_cap > _LAST_CAP))
        return evidence._replace(infeasible=infeasible, exhausted=exhausted, conflict=conflict)

    def _remember(
        self, evidence: Evidence, searching: Flags, met: Met, powers: Powers, filters: Complexes
    ) -> None:
        """Choose what the next round checks, and where its power control starts."""
        gap, power = self._least - self._bound, evidence.objective
        self.improved, self._least = power < self._least, np.fmin(power, self._least)
        self._bound = np.fmax(self._bound, evidence.bound)  # type: ignore[arg-type]
        # Filters of the best prices never do worse, even where the sum is too coarse to show it.
        stale = ~(self.improved | searching | (self._stalled & ((power > 0) | met.slow)))
        self._stalled = searching | ~(self._stalled | (self._least - self._bound < 0.5 * gap))
        broken = ~(met.earned < np.inf)
        stale |= broken
        elasticity = np.fmax(met.elasticity, 0.03 * self._elasticity)
        self._filters = either(stale, self._filters, filters)
        self._elasticity = np.maximum(either(stale, self._elasticity, elasticity), 1.0)
        self.powers = Powers._make(either(stale, *x) for x in zip(self.powers, powers, strict=True))
        if searching.any():
            proved = self._bound > INFEASIBLE_RATIO * self._free
            growth = np.where(proved, 1e4, _GROWTH) ** searching
            self._power_cap = np.minimum(self._power_cap * growth, 2 * _LAST_CAP)
        self._round, self.amplitudes = self._round + 1, met.amplitudes
        self._slow_rounds += met.slow & ~stale
        lost = ~(power < np.inf) if self._round >= _LONGEST_SEARCH else searching & broken
        lost = lost | (self._slow_rounds >= _SLOW_ROUNDS)
        if (lost := lost & ~self._at_root).any():
            self._power_cap[lost], self._at_root = _GROWTH, self._at_root | lost


def _room(reception: Reception, targets: Reals) -> Reals:
    """Return the factor (B, U) by which all prices may grow before a user passes its target."""
    return (targets - reception.by_interference) / reception.by_noise


def _positive(values: Reals) -> Reals:
    return np.where((values > 0) & (values < np.inf), values, np.nan)
