"""Station budgets and per-antenna limits, and what beams take of them."""

from dataclasses import dataclass

import numpy as np

from ..model.arrays import Complexes, Reals, row_maxima, segment_sums
from ..model.batches import PerDraw, powers_of
from ..parallel.backhaul import Backhaul
from ..parallel.membership import Membership


@dataclass(eq=False)
class Limits(PerDraw):
    """The limits of a rank's S' real stations, in the solvers' units.

    A station's antennas form W groups that cost alike: T if they have limits, or else one.
    """

    per_draw = ("budget", "antenna")

    backhaul: Backhaul
    membership: Membership
    weights: Reals  # (S',) of the power in the objective; 0 for P2
    budget: Reals | None  # (B, S')
    antenna: Reals | None  # (B, S', T)

    @property
    def groups(self) -> int:
        """W."""
        return 1 if self.antenna is None else self.antenna.shape[2]

    def by_group(self, beams: Complexes) -> Reals:
        """Return the power (B, U, C, W) that each beam puts on each group of each member."""
        members, groups = self.membership.members.shape[1], self.groups
        if members == groups == 1:
            return powers_of(beams)[:, :, None, None]
        each = 2 * beams.shape[2] // (members * groups)
        parts = (
            np.ascontiguousarray(beams).view(float).reshape(*beams.shape[:2], members, groups, each)
        )
        return np.einsum("...i,...i->...", parts, parts)

    def usage(self, spent: Reals, boost: Reals) -> Reals:
        """Return each group's power (B, S', W), from `by_group` and the ``boost`` (B, U)."""
        by_cell = segment_sums(spent * boost[:, :, None, None], self.backhaul.block.user_start)
        return self.membership.collect(by_cell)

    def loads(self, usage: Reals) -> Reals:
        """Return the share (B, S', W) of the tighter of its limits that each group is under."""
        loads = np.zeros(usage.shape) if self.antenna is None else usage / self.antenna
        if self.budget is not None:
            loads = np.maximum(loads, (usage.sum(axis=2) / self.budget)[:, :, None])
        return loads

    def peak(self, usage: Reals) -> Reals:
        """Return the largest share (B,) of any limit in the network."""
        return self.largest(self.loads(usage))

    def largest(self, values: Reals) -> Reals:
        """Return the network's largest (B,) of every rank's ``values`` (B, S', W)."""
        flat = values.reshape(len(values), values.shape[1] * values.shape[2])
        return self.backhaul.reduce(row_maxima(flat), "max")

    def most(self) -> Reals:
        """Return the most (B, S') that each station's limits let it send."""
        by_antennas = np.inf if self.antenna is None else self.antenna.sum(axis=2)
        return np.minimum(np.inf if self.budget is None else self.budget, by_antennas)

    def prices(self, costs: Reals) -> tuple[Reals | None, Reals | None, Reals]:
        """Split ``costs`` (B, S', W) into weight + nu + alpha, at the least charge for the limits.

        Return nu (B, S'), alpha (B, S', T), and each station's charge (B, S').
        """
        extra, charge = np.maximum(costs - self.weights[:, None], 0.0), np.zeros(costs.shape[:2])
        nu = alpha = None
        if self.budget is not None:
            nu = extra.min(axis=2) * (self.budget <= self.most())
            charge, extra = nu * self.budget, extra - nu[:, :, None]
        if self.antenna is not None:
            alpha, charge = extra, charge + (extra * self.antenna).sum(axis=2)
        return nu, alpha, charge

    def weighted(self, spent: Reals) -> Reals:
        """Return each beam's part (B, U) of the objective, from `by_group`."""
        costs = self.weights[:, None] + np.zeros((len(spent), 1, self.groups))
        return self.priced(spent, self.membership.spread(costs))

    def priced(self, spent: Reals, costs: Reals) -> Reals:
        """Return each beam's cost (B, U), from `by_group` and the cells' ``costs`` (B, S, C, W)."""
        return np.einsum("bucw,bucw->bu", spent, costs[:, self.backhaul.block.user_station])
