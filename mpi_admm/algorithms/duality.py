"""The uplink-downlink fixed point for P1 over the backhaul, after Dahrouj and Yu (2010)."""

from ..bounds.power import PowerProof
from ..bounds.stations import Evidence
from ..model.arrays import Reals
from ..model.batches import filled, row_sums
from .method import Batch, Method


class UplinkDuality(Method):
    """Each station solves its own users' uplink powers lambda, given those of its victims.

    A station iterates to its own fixed point before it speaks, since that costs no backhaul.
    Downlink powers come from the same power control that the other algorithms use.
    """

    per_draw = ("proof", "_quadratic")

    def __init__(self, batch: Batch) -> None:
        self._batch, self.proof = batch, PowerProof(batch)
        block = batch.cells.block
        # Interference at a victim costs lambda y^2, and incoming copies rest at 0.
        self._quadratic = filled((len(batch.cells), len(block.links)), 1.0)
        self._quadratic[:, : block.outgoing] = self.proof.powers.victim_prices

    def step(self) -> None:
        """Update lambda and send it to the interferers."""
        batch, block = self._batch, self._batch.cells.block
        self._answer = batch.solver.penalised(batch.targets, self._quadratic, 0 * self._quadratic)
        batch.solver.give_up(self._answer)
        (victim_prices,) = batch.backhaul.exchange([], [self._answer.prices[:, block.in_user]])
        self._quadratic[:, : block.outgoing] = victim_prices

    def objective(self) -> Reals:
        """Return the sum of the prices, which rises to the optimal power."""
        return row_sums(self._answer.prices)

    def check(self) -> Evidence:
        """Prove what can be proved from the MMSE directions."""
        return self.proof.examine(self._answer)
