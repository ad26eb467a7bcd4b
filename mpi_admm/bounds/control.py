"""Power control as the algorithms call it: between neighbours, and on the root as a last resort."""

from collections.abc import Callable
from functools import cached_property
from time import perf_counter

import numpy as np

from ..kernels.lanes import WIDTH
from ..local.shape import Shape
from ..model.arrays import Flags, Reals
from ..model.batches import blank
from ..model.topology import Topology
from ..parallel.backhaul import Backhaul
from ..parallel.wires import Wires
from .anderson import count_products
from .level_control import AtLevel, balance
from .root import Root
from .target_control import AtTargets, Stopping, meet_targets
from .waves import MIXED, Pattern, Powers

MOST_WAVES = 90  # in one call; a slower draw goes on in the next round, with better directions
_INTERPRETED_GAINS = 5_000  # with more on a rank, Python would take longer than the conic solves
_LARGE_GAINS, _FEW_DRAWS = 20_000, 3
_CACHED_GAINS = 400_000  # of all the draws that share a wave; each takes about 40 bytes


def _gains(topology: Topology) -> float:
    return (topology.users + topology.links) * topology.users / topology.stations


def is_large(topology: Topology, ranks: int = 1) -> bool:
    """Whether a rank's system is so large that a few draws should not take a vector's memory."""
    return _gains(topology) / ranks > _LARGE_GAINS


class PowerControl:
    """Finds the powers and the prices of fixed directions, for one rank's block.

    The root's exact answer is only a better place to start: one wave between neighbours then
    measures it, as it does any other.
    """

    def __init__(
        self, backhaul: Backhaul, shape: Shape, compiled: bool, echoes: bool = False
    ) -> None:
        topology, ranks = backhaul.topology, backhaul.communicator.size
        self._backhaul, self._echoes = backhaul, echoes
        self.compiled = compiled or _gains(topology) > _INTERPRETED_GAINS
        # Up to this many draws run as plain numbers, which gives the same bits as lanes do.
        self.few_draws = _FEW_DRAWS * is_large(topology, ranks)
        # Ranks put many draws in one wave, to spare messages. A lone one has none to spare.
        self.together = int(_CACHED_GAINS * ranks / _gains(topology)) if ranks > 1 else 0
        terms = count_products(MIXED), len(backhaul.block.stations)
        self._wires = Wires(backhaul, terms, Pattern.of(backhaul.block, shape).scratch)

    @cached_property
    def _root(self) -> Root:
        return Root(self._backhaul, self.compiled, self._echoes)

    def meet_targets(
        self, gains: Reals, targets: Reals, stopping: Stopping, powers: Powers, power_cap: Reals
    ) -> AtTargets:
        """Move ``powers`` to those of the targets (B, U).

        A draw whose ``power_cap`` (B,) is above 0 goes to the root, which takes it as in
        `exact_control.meet_targets`.
        """
        draws, at_root = len(gains), power_cap > 0
        amplitudes = blank(draws, len(self._backhaul.block.links))
        found = AtTargets._make([*np.empty((4, draws)), *np.empty((2, draws), bool), amplitudes])
        started = self._clock()
        if len(rows := at_root.nonzero()[0]):
            part = slice(None) if len(rows) == draws else rows
            with self._backhaul.ledger.only(rows):
                powers.signal[part], powers.prices[part] = self._root.meet_targets(
                    gains[part], targets[part], power_cap[part], stopping.margin[part]
                )
        self._send_waves(meet_targets, at_root, gains, targets, stopping, powers, found)
        self._backhaul.effort.control_seconds += self._clock() - started
        return found

    def balance(
        self,
        gains: Reals,
        priorities: Reals,
        accuracy: Reals,
        powers: Powers,
        level: Reals,
        at_root: Flags,
    ) -> AtLevel:
        """Move ``powers`` to those of the highest level at a cost of 1, given a guess at it."""
        draws, started = len(gains), self._clock()
        slow, interference = np.empty(draws, bool), blank(*priorities.shape)
        found = AtLevel(level.copy(), np.empty(draws), np.empty(draws), slow, interference)
        if len(rows := at_root.nonzero()[0]):
            with self._backhaul.ledger.only(rows):
                exact = self._root.balance(gains[rows], priorities[rows], level[rows])
            powers.signal[rows], powers.prices[rows], found.level[rows] = exact
        self._send_waves(balance, at_root, gains, priorities, accuracy, powers, found)
        self._backhaul.effort.control_seconds += self._clock() - started
        return found

    def _clock(self) -> float:
        """Return a time that stands still in messages and in waiting."""
        effort = self._backhaul.effort
        return perf_counter() - effort.message_seconds - effort.waiting_seconds

    def _send_waves(self, kernel: Callable[..., None], at_root: Flags, *arguments: object) -> None:
        for chosen, waves in ((~at_root, MOST_WAVES), (at_root, 1)):
            if len(rows := chosen.nonzero()[0]):
                wide = self.compiled and len(rows) > self.few_draws
                groups = max(self.together // (WIDTH if wide else 1), 1)
                self._wires.run(kernel, self.compiled, wide, groups, rows, waves, *arguments)
