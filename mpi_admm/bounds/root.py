"""Exact power control on a group's root: gains come up from the stations, and answers go back.

`central` uses it in every round. The distributed algorithms use it only for a draw so near the edge
of feasibility that waves between neighbours do not settle.
"""

from collections.abc import Callable

import numpy as np

from ..kernels.lanes import first_rows
from ..kernels.runner import runner
from ..model.arrays import Array, Reals
from ..model.batches import blank, row_sums
from ..model.sizes import check_size
from ..model.topology import Block, Topology
from ..parallel.backhaul import Backhaul
from .coupling import Coupling, Factors
from .exact_control import Control, balance, meet_targets

_INTERPRETED_ENTRIES = 10_000  # larger factors would take longer in Python than the conic solves
_WIDE_ENTRIES = 30_000  # and larger ones than these would leave the cache, in lanes


def check_gains_fit(topology: Topology) -> None:
    """Refuse a network whose cells or tables of gains are past the limits."""
    served, heard = topology.served, topology.listeners
    mend = "Leave weak links out of the model, or serve fewer users a station."
    check_size("users that hear one station", int(heard.max()), "The network", mend)
    check_size("link gains", int(served @ heard), "The network", mend)


class Root:
    """The way to the root and back, planned once for a network."""

    def __init__(self, backhaul: Backhaul, compiled: bool, echoes: bool) -> None:
        topology, self._backhaul = backhaul.topology, backhaul
        whole = Block.of(topology, np.arange(topology.stations))
        served, disturbed = np.diff(whole.user_start), np.diff(whole.out_start)
        self._gains = np.repeat(whole.stations, served * (served + disturbed))  # their stations
        self._users = whole.user_station
        self._gains = np.concatenate([self._gains, self._users]) if echoes else self._gains
        if backhaul.communicator.is_root:
            self._coupling = Coupling.plan(whole)
            entries = len(self._coupling.column)
            self._compiled = compiled or entries > _INTERPRETED_ENTRIES
            self._wide = self._compiled and entries < _WIDE_ENTRIES
            self._factors = Factors.allocate(self._coupling, self._wide)

    def meet_targets(self, gains: Reals, targets: Reals, cap: Reals, margin: Reals) -> list[Reals]:
        """Return this rank's powers and prices (B, U) from `exact_control.meet_targets`."""
        gains, targets, result = self._hear(gains, targets, cap)
        if self._backhaul.communicator.is_root:
            self._run(meet_targets, (gains, targets, margin, cap), result)
        return [self._backhaul.scatter(values, self._users) for values in result[:2]]

    def balance(self, gains: Reals, priorities: Reals, level: Reals) -> list[Reals]:
        """Return this rank's powers and prices (B, U), and the level (B,)."""
        backhaul = self._backhaul
        guess = np.where((level > 0) & (level < np.inf), 1 / level, 1.0)
        gains, priorities, result = self._hear(gains, priorities, guess)
        level = np.full(len(level), -np.inf)
        if backhaul.communicator.is_root:
            self._run(balance, (gains, priorities), result)
            result.prices[:] /= row_sums(result.prices)[:, None]
            level = np.where(result.backoff > 0, 1 / result.backoff, 0.0)
        found = [backhaul.scatter(values, self._users) for values in result[:2]]
        return [*found, backhaul.reduce(level, "max")]

    def _hear(self, gains: Reals, goals: Reals, guess: Reals) -> tuple[Reals, Reals, Control]:
        self._backhaul.ledger.charge(0, root_solves=1)
        gains = self._backhaul.gather(gains, self._gains)
        goals = self._backhaul.gather(goals, self._users)
        return gains, goals, Control(blank(*goals.shape), blank(*goals.shape), guess)

    def _run(self, kernel: Callable[..., None], given: tuple[Array, ...], result: Control) -> None:
        rows = first_rows(self._wide, len(result.backoff))
        runner(kernel, self._compiled)(self._coupling, self._factors, rows, given, result)
