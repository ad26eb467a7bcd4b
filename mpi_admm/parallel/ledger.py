"""What each draw of a batch has cost the backhaul."""

from contextlib import AbstractContextManager
from typing import NamedTuple

import numpy as np

from ..model.arrays import Indices

EXACT_BITS = 64  # of a scalar
_ALGORITHM, _PROOF, _ALONG, _, _EXCHANGES, _ROOT_SOLVES, _SPARED = _ACCOUNTS = range(7)


class Counts(NamedTuple):
    """Counts (B,) between the stations of the whole network, whatever the ranks."""

    scalars_algorithm: Indices
    scalars_proof: Indices  # for feasible points, bounds and the final check
    exchanges: Indices  # waves of messages between neighbours
    root_solves: Indices
    bits_algorithm: Indices


class Ledger:
    """Charges traffic to the draws that it carried, so that none pays for its batch.

    What goes along the links is counted for one link, since the draws may differ in how many
    they have.
    """

    def __init__(self) -> None:
        self.open(0)

    def open(self, draws: int) -> None:
        """Start on a batch."""
        self._counts = np.zeros((len(_ACCOUNTS), draws), np.int64)
        self._draws, self._scalars = np.arange(draws), _PROOF
        # Since the selection last changed: what each selected draw owes, and what all of them do.
        self._each, self._all = self._counts.copy(), [0] * len(_ACCOUNTS)

    def counts(self, links: Indices | int) -> Counts:
        """Return all that has been charged to draws with so many ``links``. All are selected."""
        owed = self._counts + self._each + np.array(self._all)[:, None]
        scalars = owed[:_ALONG] + links * owed[_ALONG:_EXCHANGES]
        bits = EXACT_BITS * scalars[_ALGORITHM] - links * owed[_SPARED]
        return Counts(
            scalars[_ALGORITHM], scalars[_PROOF], owed[_EXCHANGES], owed[_ROOT_SOLVES], bits
        )

    def of_algorithm(self) -> AbstractContextManager[None]:
        """Count the block's scalars as the algorithm's own, and not as the proof's."""
        return _Block(self, _ALGORITHM, None)

    def only(self, rows: Indices) -> AbstractContextManager[None]:
        """Charge the block to some of the selected draws, or copies. It may `narrow` these."""
        return _Block(self, self._scalars, rows)

    def narrow(self, rows: Indices) -> None:
        """Say that from now on the messages carry only some of the selected draws."""
        if len(rows) != len(self._draws) or (rows[1:] <= rows[:-1]).any():
            self._select(self._draws[rows])

    def charge(
        self, scalars: int, exchanges: int = 0, root_solves: int = 0, along: int = 0
    ) -> None:
        """Enter the same traffic for each selected draw, with some scalars ``along`` each link."""
        self._all[self._scalars] += scalars
        self._all[self._scalars + _ALONG] += along
        self._all[_EXCHANGES] += exchanges
        self._all[_ROOT_SOLVES] += root_solves

    def spare(self, bits: int) -> None:
        """Take off the ``bits`` that rounding has saved along each link."""
        self._all[_SPARED] += bits

    def charge_each(self, scalars: Indices, exchanges: int) -> None:
        """Enter the selected draws' own ``scalars`` (B,)."""
        self._each[self._scalars] += scalars
        self._all[_EXCHANGES] += exchanges

    def account(self) -> tuple[Indices, Indices, Indices]:
        """Return the selected draws' scalars, those a link and the exchanges, for a kernel."""
        each = self._each
        return each[self._scalars], each[self._scalars + _ALONG], each[_EXCHANGES]

    def _select(self, draws: Indices) -> None:
        for counts, each, everyone in zip(self._counts, self._each, self._all, strict=True):
            np.add.at(counts, self._draws, each + everyone)
        self._draws, self._all = draws, [0] * len(_ACCOUNTS)
        self._each = np.zeros((len(_ACCOUNTS), len(draws)), np.int64)


class _Block:
    """Puts a ledger's account and its selection back as they were."""

    def __init__(self, ledger: Ledger, scalars: int, rows: Indices | None) -> None:
        self._outer = ledger, ledger._scalars, ledger._draws
        ledger._scalars = scalars
        if rows is not None:
            ledger.narrow(rows)

    def __enter__(self) -> None:
        pass

    def __exit__(self, *_: object) -> None:
        ledger, scalars, draws = self._outer
        ledger._scalars = scalars
        if ledger._draws is not draws:
            ledger._select(draws)
