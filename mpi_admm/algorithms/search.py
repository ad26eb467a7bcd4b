"""The search for prices that the optimising methods share. Each objective has its own kind.

A step takes some beam directions, and runs power control on them. That gives a feasible point and
the users' prices. The limits' prices then move toward those that the loads call for. The prices
prove a bound, and their MMSE filters are the next directions unless the method has better ones.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from ..local.outcome import SOLVED, Answer
from ..model.arrays import Complexes, Flags, Reals
from ..model.batches import PerDraw, either
from .batch import Batch
from .method import Evidence

_SLOW_STEPS = 5  # in which the waves ran out; after them a draw goes to the root


class Restart(NamedTuple):
    """The new best points of a step, for a consensus to go on from."""

    rows: Flags  # (B,) the draws that have one
    amplitudes: Reals  # (B, E) of the interference on each link
    prices: Reals  # (B, U)
    victim_prices: Reals  # (B, O)


class Search(PerDraw, ABC):
    """A search on a batch. If it is ``exact``, all its power control is done on the root."""

    def __init__(self, batch: Batch, exact: bool = False) -> None:
        self._batch = batch
        self._filters = batch.cells.own  # (B, U, R) the MMSE filters of the best prices
        self._filters_first = np.zeros(len(batch), bool)  # the next step passes over its answer
        self._at_root = np.full(len(batch), exact)
        self._slow_steps = np.zeros(len(batch), np.int64)

    @abstractmethod
    def first_prices(self) -> tuple[Reals, Reals, Reals]:
        """Return targets (B, U), prices (B, U) and victims' prices (B, O) for a first (22)."""

    @abstractmethod
    def step(
        self, answer: Answer | None, restarting: bool = False
    ) -> tuple[Evidence, Restart | None]:
        """Take a step from the beams of ``answer``, or where it has none from the filters.

        There is no restart if the limits' prices have moved. A method that is ``restarting`` will
        do no worse than the filters after a new best point, so its next answer is always taken.
        """

    def _directions(self, answer: Answer | None) -> Complexes:
        if answer is None:
            return self._filters
        beams, unsolved = answer.beams, answer.outcome != SOLVED
        if np.count_nonzero(unsolved):
            users = unsolved[:, self._batch.cells.block.user_station, None]
            beams = np.where(users, self._filters, beams)
        return either(self._filters_first, self._filters, beams)

    def _give_up_on_waves(self, slow: Flags, lost: Flags | bool = False) -> Flags:
        """Send the draws that are ``lost`` or often ``slow`` to the root; return the new ones."""
        self._slow_steps = self._slow_steps + slow
        new = (lost | (self._slow_steps >= _SLOW_STEPS)) & ~self._at_root
        self._at_root = self._at_root | new
        return new
