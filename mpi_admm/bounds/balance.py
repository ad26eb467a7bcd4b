"""For P2: a feasible point, an upper bound, and the station weights that tighten the bound."""

import numpy as np

from ..local.outcome import Answer
from ..model.arrays import Complexes, Flags, Reals, row_maxima
from ..model.batches import PerDraw, copied
from .level_control import Balanced, Budgets
from .polish import polish_level
from .stations import Evidence, Start, Stations
from .sweeps import Powers
from .weights import StationWeights

_ROUNDING = 1e-13  # added to the prices, and ten times over to the bound
_SLOW_ROUNDS = 5  # after which a draw goes to the root


class BalanceProof(PerDraw):
    """Checks a round's beam directions.

    Pooling the stations' budgets with weights nu relaxes P2. Its optimum bounds P2's from above,
    and meets it at the best weights, which are found as the rounds go.
    """

    amplitudes: Reals  # (B, E) of the interference under its pooled powers

    per_draw = (
        *("powers", "level", "directions", "weights", "idle", "_search"),
        *("_reached", "_bound", "_slow_rounds", "_at_root"),
    )

    def __init__(self, stations: Stations) -> None:
        self._stations, batch, topology = stations, len(stations.cells), stations.backhaul.topology
        self._search = StationWeights(stations.budget.shape, topology.stations, stations.tolerance)
        self.weights = self._search.share / stations.budget  # (B, S) nu
        self.powers = stations.equal_prices()
        self.level = np.ones(batch)  # the least SINR under the pooled budget
        if start := stations.start:
            self._resume(start)
        self.directions = self._receive()[0]  # (B, U, R) the MMSE filters of the last prices
        self._reached, self._bound = np.zeros(batch), np.full(batch, np.inf)
        self.idle = np.zeros(batch, np.int64)  # the rounds since the best point or bound improved
        self._slow_rounds = np.zeros(batch, np.int64)
        self._at_root = np.full(batch, stations.centralised)

    def examine(self, answer: Answer | None) -> Evidence:
        """Check the beams of ``answer``, or where it has none the last prices' MMSE filters."""
        stations, powers = self._stations, self.powers
        beams = stations.beams_or(answer, self.directions)
        gains, given = stations.uplink.gains(stations.cells, beams)
        point = pooled = self._balance(gains, powers, True)
        signal = powers.signal
        if stations.centralised:
            exact = Powers._make(map(copied, powers))
            point, signal = self._balance(gains, exact, False), exact.signal
        boost = signal / (given * point.peak[:, None])
        self.level, slow = pooled.level, pooled.slow

        self._search.update(pooled.load)
        self.weights = self._search.share / stations.budget
        pooled = self._balance(gains, powers, True)
        self.level, self.amplitudes = pooled.level, pooled.amplitudes
        for values in (self.weights, self._search.share):
            values /= pooled.pool[:, None]
        for values in powers[1:]:
            values /= pooled.earned[:, None]
        self.directions, sinr = self._receive()
        bound = stations.backhaul.reduce(row_maxima(sinr / stations.targets), "max")
        self._remember(point.reached, bound, slow | pooled.slow)
        return Evidence(
            np.where(point.reached > 0, point.reached, np.nan),
            beams,
            boost,
            np.where(bound < np.inf, bound * (1 + 10 * _ROUNDING), np.nan),
            powers.prices * (1 + _ROUNDING),
            self.weights,
        )

    def polished(self, whole: Stations, found: Evidence) -> tuple[Reals, Reals]:
        """Return the level and the boost of the best points, with every SINR on that level."""
        return polish_level(whole, found)

    def _resume(self, start: Start) -> None:
        stations = self._stations
        known = start.known & (stations.backhaul.total(start.weights)[0] > 0)
        share = np.where(known[:, None], start.weights * stations.budget, self._search.share)
        pool = stations.backhaul.total(share)[0][:, None]
        self._search.share = share / pool
        self.weights, self.level[known] = self._search.share / stations.budget, start.level[known]
        earlier = start.signal, start.prices / pool, start.victim_prices / pool
        for ours, theirs in zip(self.powers, earlier, strict=True):
            ours[known] = theirs[known]

    def _balance(self, gains: Reals, powers: Powers, pooled: bool) -> Balanced:
        stations = self._stations
        gap = np.fmin(self._bound / self._reached - 1, 1.0)
        accuracy = np.maximum(0.05 * gap, max(0.1 * stations.tolerance, 1e-10))
        budgets = Budgets(stations.targets, stations.budget, self.weights, accuracy, pooled)
        return stations.control.balance(gains, budgets, self.level, powers, self._at_root)

    def _receive(self) -> tuple[Complexes, Reals]:
        stations, block = self._stations, self._stations.cells.block
        own = self.powers.prices / self.weights[:, block.user_station]
        victims = self.powers.victim_prices / self.weights[:, block.end_station[: block.outgoing]]
        directions, *parts = stations.uplink.receive(stations.cells, own, victims)
        return directions, parts[0] + parts[1]

    def _remember(self, reached: Reals, bound: Reals, slow: Flags) -> None:
        self.idle = (self.idle + 1) * ~((reached > self._reached) | (bound < self._bound))
        self._reached, self._bound = np.fmax(self._reached, reached), np.fmin(self._bound, bound)
        self._slow_rounds += slow | ~(bound < np.inf)
        self._at_root = self._at_root | (self._slow_rounds >= _SLOW_ROUNDS)
