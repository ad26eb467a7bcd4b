"""The default algorithm where power limits have prices of their own, as with clusters in P2."""

import numpy as np

from ..bounds.limited_balance import LimitedBalanceProof
from ..bounds.limited_power import LimitedPowerProof
from ..bounds.stations import Evidence
from ..local.outcome import SKIPPED, Answer
from ..model.arrays import Reals
from .method import Batch, Method


class AdaptiveLimited(Method):
    """The stations' local solves give the first directions, and the prices' filters the rest.

    The limits' prices move every round, and consensus on the links would trail behind them. So each
    later round is an uplink-downlink step at the new prices, between neighbours.
    """

    per_draw = ("proof",)

    def __init__(self, batch: Batch) -> None:
        minimising = batch.settings.problem == "power"
        self._batch, self._first = batch, True
        self.proof = LimitedPowerProof(batch) if minimising else LimitedBalanceProof(batch)

    def step(self) -> None:
        """Run one round."""
        answer = self._solve_locally() if self._first else None
        self._batch.backhaul.ledger.proving(True)
        self._evidence, self._first = self.proof.examine(answer), False

    def objective(self) -> Reals:
        """Return the round's feasible objective."""
        return self._batch.on_root(self._evidence.objective)

    def check(self) -> Evidence:
        """Return what the round showed."""
        return self._evidence

    def _solve_locally(self) -> Answer:
        """Solve each cell alone, with its victims' prices as if interference equalled noise."""
        batch, block = self._batch, self._batch.cells.block
        prices = 2 * batch.cells.free_power(batch.targets)
        (victims,) = batch.backhaul.exchange([], [prices[:, block.in_user]])
        quadratic = np.concatenate([victims, prices[:, block.in_user]], axis=1)
        answer = batch.solver.penalised(batch.targets, quadratic, 0 * quadratic, 1e-2)
        if batch.start:  # whose filters are better
            answer.outcome[batch.start.known] = SKIPPED
        return answer
