"""Exact power control on a group's root: gains come up from the stations, and answers go back.

`central` uses it in every round. The distributed algorithms use it only for a draw so near the edge
of feasibility that sweeps between neighbours do not settle.
"""

import numpy as np

from ..kernels.runner import runner
from ..model.arrays import Reals
from ..model.limits import check_size
from ..model.topology import Block, Topology
from ..parallel.backhaul import Backhaul
from .coupling import Coupling
from .exact_control import Control, balance, meet_targets
from .level_control import Budgets

_INTERPRETED_ENTRIES = 10_000  # larger factors would take longer in Python than the conic solves


def check_gains_fit(topology: Topology) -> None:
    """Refuse a network whose cells or tables of gains are past the limits."""
    served = np.bincount(topology.serving, minlength=topology.stations)
    heard = served + np.bincount(topology.link_station, minlength=topology.stations)
    mend = "Leave weak links out of the model, or serve fewer users a station."
    check_size("users that hear one station", int(heard.max()), "The network", mend)
    check_size("link gains", int(served @ heard), "The network", mend)


class Root:
    """The way to the root and back, planned once for a network."""

    def __init__(self, backhaul: Backhaul, compiled: bool) -> None:
        topology, self._backhaul = backhaul.topology, backhaul
        self._whole = whole = Block.of(topology, np.arange(topology.stations))
        served, disturbed = np.diff(whole.user_start), np.diff(whole.out_start)
        self._gains = backhaul.layout(np.repeat(whole.stations, served * (served + disturbed)))
        self._users, self._stations = map(backhaul.layout, (whole.user_station, whole.stations))
        if backhaul.communicator.is_root:
            self._coupling, self._scratch = Coupling.plan(whole), np.zeros((2, topology.users))
            self._compiled = compiled or len(self._coupling.values) > _INTERPRETED_ENTRIES
            self._everyone = np.array([0, topology.users])

    def meet_targets(
        self, gains: Reals, targets: Reals, power_cap: Reals, margin: Reals
    ) -> list[Reals]:
        """Return this rank's powers and prices (B, U) from `exact_control.meet_targets`."""
        gains, targets, result = self._hear(gains, targets, power_cap)
        if self._backhaul.communicator.is_root:
            runner(meet_targets, self._compiled)(
                self._coupling, gains, targets, margin, result, self._scratch, self._everyone
            )
        return [self._backhaul.scatter(values, self._users) for values in result[:2]]

    def balance(self, gains: Reals, budgets: Budgets, level: Reals) -> list[Reals]:
        """Return this rank's powers and prices (B, U), and the level (B,)."""
        backhaul, whole = self._backhaul, self._whole
        guess = np.where((level > 0) & (level < np.inf), 1 / level, 1.0)
        gains, priorities, result = self._hear(gains, budgets.priorities, guess)
        budget, weights = (backhaul.gather(x, self._stations) for x in budgets[1:3])
        level = np.full(len(level), -np.inf)
        if backhaul.communicator.is_root:
            pool = (weights * budget).sum(axis=1, keepdims=True)
            worth = (weights / pool if budgets.pooled else 1 / budget).take(whole.user_station, 1)
            groups = self._everyone if budgets.pooled else whole.user_start
            runner(balance, self._compiled)(
                self._coupling, gains, priorities, worth, groups, result, self._scratch
            )
            result.prices[:] *= pool / result.prices.sum(axis=1, keepdims=True)
            level = np.nan_to_num(1 / result.backoff)
        found = [backhaul.scatter(values, self._users) for values in result[:2]]
        return [*found, backhaul.reduce(level, "max")]

    def _hear(self, gains: Reals, goals: Reals, guess: Reals) -> tuple[Reals, Reals, Control]:
        self._backhaul.ledger.charge_root_solve()
        gains = self._backhaul.gather(gains, self._gains)
        goals = self._backhaul.gather(goals, self._users)
        return gains, goals, Control.allocate(goals.shape[1], guess)
