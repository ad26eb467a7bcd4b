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
        self._due = [0, 0, 0, 0]  # from each selected draw, until the selection changes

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
        if any(self._due):
            self._counts[:, self._draws] += np.array(self._due)[:, None]
        self._draws, self._due = draws, [0, 0, 0, 0]

    @contextmanager
    def only(self, rows: Array) -> Iterator[None]:
        """Charge the block to some of the selected draws."""
        before = self._draws
        self.select(self._among(rows))
        yield
        self.select(before)

    def charge(self, scalars: int, exchanges: int = 0, root_solves: int = 0) -> None:
        """Enter the same traffic for each selected draw."""
        self._due[self._proof] += scalars
        self._due[2] += exchanges
        self._due[3] += root_solves

    def charge_each(self, rows: Indices, scalars: Indices, exchanges: Indices) -> None:
        """Enter traffic that differs between some of the selected draws."""
        draws = self._among(rows)
        self._counts[int(self._proof)][draws] += scalars
        self._counts[2][draws] += exchanges

    def _among(self, rows: Array) -> Indices:
        everyone = isinstance(self._draws, slice)
        return (np.arange(self._counts.shape[1]) if everyone else self._draws)[rows]  # type: ignore[index]
