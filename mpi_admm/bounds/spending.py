"""What beams take of the real stations' antennas, what that costs, and whether it is allowed."""

import numpy as np

from ..formulations.limit_set import LimitSet
from ..formulations.objective import SLACK, Measured, Objective
from ..model.arrays import Complexes, Reals, segment_sums
from ..model.batches import PerDraw, last_sums, powers_by_group
from ..parallel.membership import Membership


class Spending(PerDraw):
    """The power that each beam puts on each of the W groups of each of its C stations."""

    def __init__(self, beams: Complexes, membership: Membership, groups: int) -> None:
        self._membership = membership
        self.powers = powers_by_group(beams, membership.members.shape[-1] * groups)  # (B, U, C W)

    def usage(self, scale: Reals | None = None) -> Reals:
        """Return each group's power (B, S', W), with the beams' powers times ``scale`` (B, U)."""
        powers = self.powers if scale is None else self.powers * scale[:, :, None]
        return self._membership.collect(segment_sums(powers, self._membership.block.user_start))

    def costs(self, cell_costs: Reals) -> Reals:
        """Return each beam's cost (B, U), from those (B, S, C W) of a unit of power."""
        return last_sums(self.powers * cell_costs[:, self._membership.block.user_station])


def judged(objective: Objective, limits: LimitSet, usage: Reals, measured: Measured) -> Reals:
    """Return the objective (B,) of some beams, or NaN if they are not feasible."""
    value = objective.value(measured)
    return np.where(limits.peak(usage) <= 1 + SLACK, value, np.nan) if limits else value
