"""What P1's search does while no directions support the targets.

The prices then grow on the users that interference limits. That ends in a feasible point, or in
prices on those users alone that prove a huge bound. Sizes are multiples of the interference-free
power.
"""

import numpy as np

from ..bounds.certificates import Certificate, lower_bound
from ..bounds.target_control import AtTargets
from ..bounds.waves import Powers
from ..local.uplink import Gains
from ..model.arrays import Flags, Reals
from ..model.batches import PerDraw, either, merged, of_draws
from .batch import Batch
from .method import Evidence

INFEASIBLE_RATIO = 1e11  # a bound this large proves infeasibility
_BEYOND_DOUBLES = 1e20  # and past this no beams could be written down that meet the targets
_CAP_GROWTH, _LAST_CAP = 30.0, 1e22  # of the power that the root may spend
_MOST_GROWTH = 200.0  # of a price in one step, so that the filters keep up
_HIGHEST_PRICE = 1e12  # where a growing price is held
_DAMPING = 0.25
_NOISE_SHARE = 1e-4  # a user whose uplink has less noise than this share is limited by interference
_REPAIRS = 3


class ConflictSearch(PerDraw):
    """Follows the draws that have had no feasible point."""

    def __init__(self, batch: Batch) -> None:
        self._batch = batch
        self.searching = np.ones(len(batch), bool)
        self.power_cap = np.full(len(batch), _CAP_GROWTH)
        self._free = np.full(len(batch), np.nan)  # the interference-free power, once it is needed
        self._bound = np.zeros(len(batch))

    def restraints(self) -> tuple[Reals, Reals]:
        """Return the growth and the damping (B,) for power control's `Stopping`."""
        growth = np.minimum(np.where(self.searching, self.power_cap, np.inf), _MOST_GROWTH)
        return growth, np.where(self.searching & (self.power_cap > 1e4), _DAMPING, 0.0)

    def start_afresh(self, rows: Flags) -> None:
        """Let the power of some draws grow from the start."""
        self.power_cap = np.where(rows, _CAP_GROWTH, self.power_cap)

    def step(
        self,
        evidence: Evidence,
        gains: Gains,
        powers: Powers,
        found: AtTargets,
        costs: Reals | None,
    ) -> Evidence:
        """Add what the interference-limited users prove, and hold down the growing ``powers``."""
        self.searching = self.searching & ~(found.scale * found.cost < np.inf)
        if not np.count_nonzero(self.searching):
            return evidence
        assert evidence.certificate is not None
        self._bound = np.fmax(self._bound, evidence.certificate.bound)
        tried = self.searching & ~(found.elasticity < 0.1 / _NOISE_SHARE)
        if tried.any():
            evidence = self._try(tried, evidence, evidence.certificate, gains, powers, costs)
        growth = np.where(self._bound > INFEASIBLE_RATIO * self._free, 1e4, _CAP_GROWTH)
        self.power_cap = np.minimum(self.power_cap * growth**self.searching, 2 * _LAST_CAP)
        return evidence

    def _try(
        self,
        tried: Flags,
        evidence: Evidence,
        proof: Certificate,
        gains: Gains,
        powers: Powers,
        costs: Reals | None,
    ) -> Evidence:
        batch, rows = self._batch, np.flatnonzero(tried)
        conflict = np.zeros(batch.goals.shape, bool)
        with batch.backhaul.ledger.only(rows):
            some = of_draws((batch, powers, batch.uplink.costs(gains), costs), rows)
            found, conflict[rows] = _certify(*some)
            self._free[rows] = batch.backhaul.total(some[0].cells.free_power(some[0].goals))
        powers.prices[rows] = np.minimum(
            powers.prices[rows], _HIGHEST_PRICE * self._free[rows, None]
        )
        powers.signal[rows] = np.minimum(powers.signal[rows], _HIGHEST_PRICE * batch.goals[rows])
        found = merged([(np.arange(len(batch)), proof), (rows, found)])
        proof = either(~(proof.bound >= found.bound) & (found.bound > 0), found, proof)
        self._bound = np.fmax(self._bound, proof.bound)
        ratio = self._bound / self._free
        infeasible = tried & (ratio > INFEASIBLE_RATIO * (1 + 1e-9))
        finished = infeasible & ((ratio > _BEYOND_DOUBLES) | (self.power_cap > _LAST_CAP))
        return Evidence(evidence.point, proof, None, finished, infeasible, conflict)


def _certify(
    batch: Batch, powers: Powers, beam_costs: Reals, costs: Reals | None
) -> tuple[Certificate, Flags]:
    """Return the bound of the interference-limited users' prices, and the users (B, U) it needs.

    Prices that the new filters show to be too high are lowered. A user who can escape the
    interference is dropped, since its noise would hold the bound down.
    """
    backhaul, targets = batch.backhaul, batch.goals
    prices = powers.prices
    cut = 1.0 * (targets * beam_costs < _NOISE_SHARE * prices)
    for _ in range(_REPAIRS):
        prices = prices * cut
        (victim_prices,) = backhaul.exchange([], [prices[:, batch.cells.block.in_user]])
        uplink = batch.uplink.receive(batch.cells, prices, victim_prices, costs)
        excess = (uplink.by_noise + uplink.by_interference) / targets
        cut = np.where(excess < 1, 1.0, 0.98 * excess**-1.5) * (uplink.by_noise < 0.01 * targets)
    proof = lower_bound(backhaul, uplink, targets, prices, backhaul.total(prices))
    weight = powers.signal * powers.prices / targets * (prices > 0)
    return proof, weight > 1e-6 * backhaul.largest(weight)[:, None]


def named_in(batch: Batch, proof: Certificate, rows: Flags) -> Flags:
    """Mark the users (B, U) whose prices weigh in the certificates of some draws."""
    named = np.zeros(proof.prices.shape, bool)
    if rows.any():
        with batch.backhaul.ledger.only(np.flatnonzero(rows)):
            largest = batch.backhaul.largest(proof.prices[rows])
        named[rows] = proof.prices[rows] > 1e-3 * largest[:, None]
    return named
