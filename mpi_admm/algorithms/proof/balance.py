"""For P2: a feasible point, an upper bound, and the station weights that tighten the bound."""

import numpy as np

from ...local.outcome import Answer
from ...model.arrays import Batched, Complexes, Reals, row_maxima, scale_vectors, segment_sums
from ..job import Evidence, Job
from .power import beams_or

_ROUNDING = 1e-12  # added to every bound
_LONGEST_STEP = 2.0  # in the logarithm of a weight


class BalanceProof(Batched):
    """Checks a round's beam directions.

    Pooling the stations' budgets with weights nu relaxes P2. Its optimum bounds P2's from above,
    and meets it at the best weights, which are found as the rounds go.
    """

    def __init__(self, job: Job) -> None:
        self._job, self._round = job, 0
        batch, stations = len(job.cells), job.backhaul.topology.stations
        if job.coordinator.is_root:
            self._share = np.full((batch, stations), 1 / stations)  # nu_n P_n, summing to 1
            self._pace, self._excess = np.ones((batch, stations)), np.zeros((batch, stations))
            self._easing = np.ones((batch, 2))  # under the true budgets and the pooled one
        self.weights = 1 / (stations * job.budget)  # (B, S) nu
        # Equal prices make the first directions regularised zero-forcing.
        block, users = job.cells.block, job.backhaul.topology.users
        self.prices = np.full(job.targets.shape, 1 / users)  # (B, U) lambda
        self.victim_prices = np.full((batch, block.outgoing), 1 / users)  # (B, O)
        self.level = np.ones(batch)  # the least SINR under the pooled budget
        self.directions = self._receive()[0]  # (B, U, R) the MMSE filters of the last prices

    def examine(self, answer: Answer | None) -> Evidence:
        """Check the beams of ``answer``, or where it has none the last prices' MMSE filters."""
        job, cells = self._job, self._job.cells
        beams = beams_or(answer, self.directions, cells.block)
        directions, gains = job.uplink.gains(cells, beams)
        verdict = np.full((len(cells), 3), -np.inf)
        reply = self._control(job.coordinator.hear(gains), verdict)
        signal, self.prices, self.victim_prices, self.weights = job.coordinator.tell(
            len(cells), reply, weighted=True
        )
        self.directions, sinr = self._receive()
        verdict[:, 2] = row_maxima(sinr / job.targets)
        reached, self.level, bound = job.backhaul.reduce(verdict, "max").T
        return Evidence(
            np.where(reached > 0, reached, np.nan),
            scale_vectors(directions, np.sqrt(signal)),
            np.where(np.isfinite(bound), bound * (1 + _ROUNDING), np.nan),
            self.prices * (1 + 0.1 * _ROUNDING),
            self.weights,
        )

    def _receive(self) -> tuple[Complexes, Reals]:
        job, block = self._job, self._job.cells.block
        own = self.prices / self.weights[:, block.user_station]
        victims = self.victim_prices / self.weights[:, block.end_station[: block.outgoing]]
        directions, by_noise, by_interference = job.uplink.receive(job.cells, own, victims)
        return directions, by_noise + by_interference

    def _control(self, gains: Reals, verdict: Reals) -> list[Reals]:
        """On the root: balance under the true budgets, reweigh, then under the pooled one."""
        job, coordinator = self._job, self._job.coordinator
        if not coordinator.is_root:
            return []
        priorities, budget = job.all_targets, job.all_budgets
        true = coordinator.balance(gains, priorities, 1 / budget, self._easing[:, 0], False)
        pooled = coordinator.balance(
            gains, priorities, self._share / budget, self._easing[:, 1], True
        )
        power = segment_sums(pooled.signal * coordinator.costs(gains), coordinator.whole.user_start)
        self._reweigh(power / budget)
        pooled = coordinator.balance(gains, priorities, self._share / budget, pooled.easing, True)
        self._easing = np.stack([true.easing, pooled.easing], axis=1)
        verdict[:, :2] = np.nan_to_num(1 / self._easing)
        prices = pooled.prices / pooled.prices.sum(axis=1, keepdims=True)
        return [true.signal, prices, self._share / budget]

    def _reweigh(self, load: Reals) -> None:
        """Shift weight to the stations that overspend, each at a pace that grows until it turns.

        A station with power to spare tends to a weight of 0. The floor keeps its subproblem well
        posed, and the margin keeps it inside its budget without settling exactly. Together they
        loosen the bound by at most a third of the tolerance.
        """
        tolerance, stations = self._job.settings.tolerance or 1e-6, load.shape[1]
        margin = np.minimum(0.25 * tolerance / stations / self._share, 0.3)
        excess = np.log(np.fmax(load, 1e-30) * (1 + margin))
        self._round += 1
        growth = 1 + min(0.5, 4 / self._round)  # it fades, or many stations would hunt for ever
        trend = np.sign(excess * self._excess)
        pace = self._pace * np.where(trend < 0, 0.5, growth**trend)
        fastest = np.minimum(_LONGEST_STEP / np.abs(excess), 0.1 / tolerance + 1)
        self._pace, self._excess = np.minimum(np.maximum(pace, 0.05), fastest), excess
        share = self._share * np.exp(self._pace * excess)
        share = np.maximum(share / share.sum(axis=1, keepdims=True), 0.05 * tolerance / stations)
        self._share = share / share.sum(axis=1, keepdims=True)
