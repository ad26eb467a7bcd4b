"""Power control as the proofs call it: between neighbours, and on the root as a last resort."""

from collections.abc import Callable
from functools import cached_property
from time import perf_counter
from typing import Any

import numpy as np

from ..kernels.lanes import WIDTH, first_rows, in_lanes
from ..kernels.runner import runner
from ..local.shape import Shape
from ..model.arrays import Flags, Indices, Reals
from ..model.batches import blank
from ..parallel.backhaul import Backhaul
from ..parallel.relay import Relay
from .anderson import History
from .level_control import Balanced, Budgets, balance
from .root import Root
from .sweeps import Powers, System
from .target_control import Aim, Met, meet_targets

MOST_WAVES = 90  # in one call; slower sweeps go on in the next round, with better directions
_INTERPRETED_GAINS = 5_000  # with more on a rank, Python would take longer than the conic solves


class PowerControl:
    """Serves one rank's block, from batch to batch.

    The root's exact answer is only a better place to start: one wave between neighbours then
    measures it, as it does any other.
    """

    def __init__(self, backhaul: Backhaul, shape: Shape, compiled: bool) -> None:
        self._backhaul, self._shape, self._capacity = backhaul, shape, 0
        topology = backhaul.topology
        gains = (topology.users + topology.links) * topology.users / topology.stations
        self._compiled = compiled or gains > _INTERPRETED_GAINS
        self.seconds = 0.0  # less those in messages and in waiting

    @cached_property
    def _root(self) -> Root:
        return Root(self._backhaul, self._compiled)

    def meet_targets(
        self, gains: Reals, targets: Reals, aim: Aim, powers: Powers, power_cap: Reals | None = None
    ) -> Met:
        """Move ``powers`` to those of the targets (B, U).

        A draw whose ``power_cap`` (B,) is above 0 goes to the root, which takes it as in
        `exact_control.meet_targets`.
        """
        started = self._clock()
        met = Met._make([*np.empty((4, len(gains))), np.empty(len(gains), bool)])
        at_root = power_cap > 0 if power_cap is not None and power_cap.any() else None
        if at_root is not None and power_cap is not None:
            rows = np.flatnonzero(at_root)
            part = slice(None) if len(rows) == len(gains) else rows
            with self._backhaul.ledger.only(rows):
                powers.signal[part], powers.prices[part] = self._root.meet_targets(
                    gains[part], targets[part], power_cap[part], aim.margin[part]
                )
        self._sweep(meet_targets, at_root, gains, targets, aim, powers, met)
        self.seconds += self._clock() - started
        return met

    def balance(
        self,
        gains: Reals,
        budgets: Budgets,
        level: Reals,
        powers: Powers,
        at_root: Flags | None = None,
    ) -> Balanced:
        """Move ``powers`` to those of the highest level, given a guess (B,) at it."""
        started, batch = self._clock(), len(gains)
        found = Balanced._make(
            [
                level.copy(),
                *np.empty((4, batch)),
                blank(*budgets.budget.shape),
                blank(*budgets.priorities.shape),
                np.empty(batch, bool),
            ]
        )
        if at_root is not None and len(rows := np.flatnonzero(at_root)):
            with self._backhaul.ledger.only(rows):
                some = Budgets._make([*(array[rows] for array in budgets[:-1]), budgets.pooled])
                powers.signal[rows], powers.prices[rows], found.level[rows] = self._root.balance(
                    gains[rows], some, level[rows]
                )
        self._sweep(balance, at_root, gains, budgets, powers, found)
        self.seconds += self._clock() - started
        return found

    def _clock(self) -> float:
        traffic = self._backhaul.traffic
        return perf_counter() - traffic.message_seconds - traffic.waiting_seconds

    def _sweep(
        self, kernel: Callable[..., None], at_root: Flags | None, gains: Reals, *arguments: Any
    ) -> None:
        self._make_room(len(gains))
        parts: list[tuple[Indices, int]] = [(np.arange(len(gains)), MOST_WAVES)]
        if at_root is not None and at_root.any():
            parts = [(np.flatnonzero(~at_root), MOST_WAVES), (np.flatnonzero(at_root), 1)]
        for rows, waves in parts:
            if len(rows):
                whole = len(rows) == len(gains)
                lanes = (
                    first_rows(self._compiled, len(rows))
                    if whole
                    else in_lanes(self._compiled, rows)
                )
                given = lanes, len(rows), waves
                runner(kernel, self._compiled)(self._shape, self._work, given, gains, *arguments)
                self._relay.settle_account(rows)

    def _make_room(self, draws: int) -> None:
        if draws <= self._capacity:
            return
        wide, users = self._compiled, len(self._backhaul.block.users)
        self._relay = relay = Relay(self._backhaul, draws, wide)
        self._capacity = relay.groups * (WIDTH if wide else 1)
        self._work = (
            System.allocate(self._shape, relay.groups, wide),
            History.allocate(users, relay.groups, wide),
            relay.wire,
            in_lanes(wide, np.arange(self._capacity)),
        )
