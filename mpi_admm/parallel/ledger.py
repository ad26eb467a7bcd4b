"""What each draw of a batch has cost the backhaul."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from ..model.arrays import Array, Indices


class Counts(NamedTuple):
    """Counts (B,) between the stations of the whole network, whatever the ranks."""

    scalars_algorithm: Indices
    scalars_proof: Indices  # for feasible points, bounds and the final check
    exchanges: Indices  # waves of messages between neighbours
    root_solves: Indices


class Ledger:
    """Charges traffic to the draws that it carried, so that none pays for its batch."""

    def __init__(self, batch: int) -> None:
        self.counts = Counts(*np.zeros((4, batch), np.int64))
        self._draws: Indices | slice = slice(None)
        self._scalars = self.counts.scalars_algorithm

    def proving(self, proof: bool) -> None:
        """Say whether what follows is for the proof, or for the algorithm itself."""
        self._scalars = self.counts.scalars_proof if proof else self.counts.scalars_algorithm

    def select(self, draws: Indices | slice) -> None:
        """Say which of the batch's draws the messages carry from now on."""
        self._draws = draws

    @contextmanager
    def only(self, rows: Array | slice) -> Iterator[None]:
        """Charge the block to some of the selected draws."""
        before = self._draws
        self._draws = np.arange(len(self._scalars))[before][rows]
        yield
        self._draws = before

    def charge(self, scalars: int | Indices, exchanges: int | Indices | None = None) -> None:
        """Enter traffic, the same for each selected draw or a value for each."""
        self._scalars[self._draws] += scalars
        if exchanges is not None:
            self.counts.exchanges[self._draws] += exchanges

    def charge_root_solve(self) -> None:
        """Enter an exact solve on the root."""
        self.counts.root_solves[self._draws] += 1
