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
        self._counts = np.zeros((len(Counts._fields), batch), np.int64)
        self._draws: Indices | slice = slice(None)
        self._proof = False
        # Since the selection last changed: what each selected draw owes, and what all of them do.
        self._each: Indices = np.zeros_like(self._counts)
        self._all = [0, 0, 0, 0]

    @property
    def counts(self) -> Counts:
        """All that has been charged."""
        self.select(self._draws)
        return Counts(*self._counts)

    def proving(self, proof: bool) -> None:
        """Say whether what follows is for the proof, or for the algorithm itself."""
        self._proof = proof

    def select(self, draws: Indices | slice) -> None:
        """Say which of the batch's draws the messages carry from now on."""
        self._counts[:, self._draws] += self._owed()
        self._draws, self._all = draws, [0, 0, 0, 0]
        self._each = np.zeros(self._counts[:, draws].shape, np.int64)

    @contextmanager
    def only(self, rows: Indices) -> Iterator[None]:
        """Charge the block to some of the selected draws."""
        if len(rows) == self._each.shape[1]:
            yield
            return
        each, everyone = self._each, self._all
        self._each, self._all = np.zeros((len(each), len(rows)), np.int64), [0, 0, 0, 0]
        yield
        each[:, rows] += self._owed()
        self._each, self._all = each, everyone

    def charge(self, scalars: int, exchanges: int = 0, root_solves: int = 0) -> None:
        """Enter the same traffic for each selected draw."""
        self._all[self._proof] += scalars
        self._all[2] += exchanges
        self._all[3] += root_solves

    def account(self) -> tuple[Indices, Indices]:
        """Return each selected draw's scalars and exchanges, for a kernel to add to."""
        return self._each[int(self._proof)], self._each[2]

    def _owed(self) -> Array:
        return self._each + np.array(self._all)[:, None]
