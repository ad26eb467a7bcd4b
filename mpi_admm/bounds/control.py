"""Power control as the proofs call it: between neighbours, and on the root as a last resort."""

from collections.abc import Callable
from functools import cached_property
from time import perf_counter
from typing import Any

import numpy as np

from ..kernels.lanes import WIDTH, first_rows, in_lanes
from ..kernels.runner import Bundle, runner
from ..local.shape import Shape
from ..model.arrays import Flags, Indices, Reals
from ..model.batches import blank
from ..model.topology import Topology
from ..parallel.backhaul import Backhaul
from ..parallel.relay import Relay
from ..parallel.wire import Calls
from .anderson import History
from .level_control import Balanced, Budgets, balance
from .root import Root
from .sweeps import Pattern, Powers, System
from .target_control import Aim, Met, meet_targets

MOST_WAVES = 90  # in one call; slower sweeps go on in the next round, with better directions
_INTERPRETED_GAINS = 5_000  # with more on a rank, Python would take longer than the conic solves
_LARGE_GAINS, _FEW_DRAWS = 20_000, 3
_CACHED_GAINS = 400_000  # of all the draws that are swept together; each takes about 40 bytes


def _gains(topology: Topology) -> float:
    return (topology.users + topology.links) * topology.users / topology.stations


def is_large(topology: Topology, ranks: int = 1) -> bool:
    """Whether a rank's system is so large that a few draws should not take a vector's memory."""
    return _gains(topology) / ranks > _LARGE_GAINS


class PowerControl:
    """Serves one rank's block, from batch to batch.

    The root's exact answer is only a better place to start: one wave between neighbours then
    measures it, as it does any other.
    """

    def __init__(self, backhaul: Backhaul, shape: Shape, compiled: bool) -> None:
        self._backhaul, self._pattern = backhaul, Pattern.of(backhaul.block, shape)
        topology, ranks = backhaul.topology, backhaul.communicator.size
        self._compiled = compiled or _gains(topology) > _INTERPRETED_GAINS
        # Up to this many draws run as plain numbers, which gives the same bits as lanes do.
        self.few_draws = _FEW_DRAWS * is_large(topology, ranks)
        # Ranks sweep many draws together, to spare messages. A lone one has none to spare.
        self.together = int(_CACHED_GAINS * ranks / _gains(topology)) if ranks > 1 else 0
        self._rooms: dict[bool, tuple[Relay, Bundle]] = {}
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
        met = Met._make([*np.empty((4, len(gains))), np.empty(len(gains), bool), self._ends(gains)])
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
                self._ends(gains),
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

    def _ends(self, gains: Reals) -> Reals:
        return blank(len(gains), len(self._backhaul.block.links))

    def _clock(self) -> float:
        traffic = self._backhaul.traffic
        return perf_counter() - traffic.message_seconds - traffic.waiting_seconds

    def _sweep(
        self, kernel: Callable[..., None], at_root: Flags | None, gains: Reals, *arguments: Any
    ) -> None:
        parts: list[tuple[Indices | None, int]] = [(None, MOST_WAVES)]
        if at_root is not None and at_root.all():
            parts = [(None, 1)]
        elif at_root is not None and at_root.any():
            parts = [(np.flatnonzero(~at_root), MOST_WAVES), (np.flatnonzero(at_root), 1)]
        account = self._backhaul.ledger.account()
        assert len(account[0]) == len(gains)  # a kernel would write past its end
        for rows, waves in parts:
            count = len(gains if rows is None else rows)
            wide = self._compiled and count > self.few_draws
            lanes = first_rows(wide, count) if rows is None else in_lanes(wide, rows)
            calls = Calls(lanes, count, *account)
            work = self._room(wide, len(lanes))
            runner(kernel, self._compiled)(work, calls, waves, gains, *arguments)

    def _room(self, wide: bool, groups: int) -> Bundle:
        """Return the `Work` space for as many of the ``groups`` as should be swept together."""
        groups = min(groups, max(self.together // (WIDTH if wide else 1), 1))
        if wide not in self._rooms or len(self._rooms[wide][0].wire.rows) < groups:
            relay, pattern = Relay(self._backhaul, groups, wide), self._pattern
            history = History.allocate(len(pattern.own_place), groups, wide)
            z = System.allocate(pattern, groups, wide)
            self._rooms[wide] = relay, Bundle((pattern, z, history, relay.wire))
        return self._rooms[wide][1]
