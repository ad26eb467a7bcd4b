"""What each draw of a batch has cost the backhaul."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from ..model.arrays import Indices

_ALGORITHM, _PROOF, _EXCHANGES, _ROOT_SOLVES = range(4)


class Counts(NamedTuple):
    """Counts (B,) between the stations of the whole network, whatever the ranks."""

    scalars_algorithm: Indices
    scalars_proof: Indices  # for feasible points, bounds and the final check
    exchanges: Indices  # waves of messages between neighbours
    root_solves: Indices


class Ledger:
    """Charges traffic to the draws that it carried, so that none pays for its batch."""

    def __init__(self) -> None:
        self.open(0)

    def open(self, draws: int) -> None:
        """Start on a batch."""
        self._counts = np.zeros((len(Counts._fields), draws), np.int64)
        self._draws, self._scalars = np.arange(draws), _PROOF
        # Since the selection last changed: what each selected draw owes, and what all of them do.
        self._each, self._all = self._counts.copy(), [0] * len(self._counts)

    def counts(self) -> Counts:
        """Return all that has been charged."""
        self._select(self._draws)
        return Counts(*self._counts.copy())

    @contextmanager
    def of_algorithm(self) -> Iterator[None]:
        """Count the block's scalars as the algorithm's own, and not as the proof's."""
        outer, self._scalars = self._scalars, _ALGORITHM
        yield
        self._scalars = outer

    @contextmanager
    def only(self, rows: Indices) -> Iterator[None]:
        """Charge the block to some of the selected draws, or copies. It may `narrow` these."""
        outer = self._draws
        self.narrow(rows)
        yield
        if self._draws is not outer:
            self._select(outer)

    def narrow(self, rows: Indices) -> None:
        """Say that from now on the messages carry only some of the selected draws."""
        if len(rows) != len(self._draws):
            self._select(self._draws[rows])

    def charge(self, scalars: int, exchanges: int = 0, root_solves: int = 0) -> None:
        """Enter the same traffic for each selected draw."""
        self._all[self._scalars] += scalars
        self._all[_EXCHANGES] += exchanges
        self._all[_ROOT_SOLVES] += root_solves

    def account(self) -> tuple[Indices, Indices]:
        """Return each selected draw's scalars and exchanges, for a kernel to add to."""
        return self._each[self._scalars], self._each[_EXCHANGES]

    def _select(self, draws: Indices) -> None:
        for counts, each, everyone in zip(self._counts, self._each, self._all, strict=True):
            np.add.at(counts, self._draws, each + everyone)
        self._draws, self._all = draws, [0] * len(self._all)
        self._each = np.zeros((len(self._all), len(draws)), np.int64)
