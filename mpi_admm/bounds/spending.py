"""What beams take of the real stations' antennas, what that costs, and whether it is allowed."""

from collections.abc import Mapping
from typing import Any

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
        self._powers = powers_by_group(beams, membership.members.shape[1] * groups)  # (B, U, C W)

    def usage(self, scale: Reals) -> Reals:
        """Return each group's power (B, S', W), with the beams' powers times ``scale`` (B, U)."""
        block = self._membership.block
        by_cell = segment_sums(self._powers * scale[:, :, None], block.user_start)
        return self._membership.collect(by_cell)

    def costs(self, cell_costs: Reals) -> Reals:
        """Return each beam's cost (B, U), from those (B, S, C W) of a unit of power."""
        return last_sums(self._powers * cell_costs[:, self._membership.block.user_station])


def judged(
    objective: Objective,
    limits: LimitSet,
    membership: Membership,
    beams: Complexes,
    sinr: Reals,
    goals: Reals,
    given: Mapping[str, Any],
) -> tuple[Reals, Measured]:
    """Return the objective (B,) of some beams with these SINRs, or NaN, and what it rests on."""
    usage = Spending(beams, membership, limits.groups).usage(np.ones_like(sinr))
    costs = limits.weights[:, :, 0]
    measured = Measured(sinr, goals, last_sums(usage), costs, given, membership.cells)
    value = objective.value(measured)
    return np.where(limits.peak(usage) <= 1 + SLACK, value, np.nan) if limits else value, measured
