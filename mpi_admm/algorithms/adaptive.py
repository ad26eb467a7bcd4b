"""The default algorithm: consensus ADMM whose penalties follow the interference prices.

Link (n, l) gets the penalty 2 lambda_l, which is the curvature of what the interference costs its
victim. That makes the rounds free of scale, so there is nothing to tune. Whenever power control
finds a new best point, the ADMM restarts from that point and its prices.
"""

import numpy as np

from ..bounds.balance import BalanceProof
from ..bounds.power import PowerProof
from ..bounds.stations import Evidence
from ..local.outcome import EXACT
from ..model.arrays import Flags, Reals
from ..model.batches import powers_of, row_sums
from .consensus import Consensus
from .method import Batch, Method

_POWER_RELAXATION, _BALANCE_RELAXATION = 1.9, 1.6
_PATIENCE = 3  # P2's weights overshoot, so a few rounds without progress say nothing
_FREEZE = 50  # from this round on P1 is plain ADMM, so that its convergence theorem holds


def _penalties(batch: Batch, victim_prices: Reals, prices: Reals) -> Reals:
    """Return 2 lambda_l for each end (B, E), from the victims' (B, O) and own users' (B, U)."""
    return 2 * np.concatenate([victim_prices, prices[:, batch.cells.block.in_user]], axis=1)


class AdaptivePower(Method):
    """P1."""

    per_draw = ("proof", "_links")

    def __init__(self, batch: Batch) -> None:
        self._batch, self.proof, self._round = batch, PowerProof(batch), 0
        prices, victim_prices = self.proof.estimate_prices(self.proof.first_steps)
        batch.solver.expect(np.ones(len(prices), bool), prices)
        self._links = Consensus(batch, _penalties(batch, victim_prices, prices))
        self._links.resume()

    def step(self) -> None:
        """Solve (22), and swap the copies with each victim's multiplier."""
        batch, links = self._batch, self._links
        self._round += 1
        # The gap is of second order in the directions, so half its digits are enough for them.
        accuracy = max(batch.settings.tolerance**0.5, EXACT)
        self._answer = answer = batch.solver.penalised(batch.targets, *links.costs(), accuracy)
        batch.solver.give_up(answer)
        self._mine = links.copies(answer)
        self._heard = batch.swap(self._mine, answer.prices[:, batch.cells.block.in_user])

    def objective(self) -> Reals:
        """Return the sum power of the local solutions."""
        return row_sums(powers_of(self._answer.beams))

    def check(self) -> Evidence:
        """Prove what can be proved. Then restart from a new best point, or else agree."""
        batch, links, proof = self._batch, self._links, self.proof
        evidence, adapting = proof.examine(self._answer), self._round < _FREEZE
        restarted, (theirs, victim_prices) = proof.improved & adapting, self._heard
        if not restarted.all():
            links.update(self._mine, theirs, _POWER_RELAXATION)
            if adapting:
                penalty = _penalties(batch, victim_prices, self._answer.prices)
                links.penalty = np.where(penalty > 0, penalty, links.penalty)
        if restarted.any():
            penalty = _penalties(batch, proof.powers.victim_prices, proof.powers.prices)
            links.restart(restarted, proof.amplitudes, penalty)
            batch.solver.expect(restarted, proof.powers.prices)
            proof.expect_progress(restarted)
        return evidence


class AdaptiveBalance(Method):
    """P2, as P1 with weighted station powers at a level that the pooled budget can afford.

    The level and the weights come from the last round's proof, so no search over alpha is needed.
    """

    per_draw = ("proof", "_links")

    def __init__(self, batch: Batch) -> None:
        self._batch, self.proof = batch, BalanceProof(batch)
        self.proof.examine(None)
        self._links = Consensus(batch, 1.0)
        self._restart(np.ones(len(batch.cells), bool), self._penalty())

    def step(self) -> None:
        """Solve (22) with the station's power weighted by nu, and swap the copies."""
        batch, links, proof = self._batch, self._links, self.proof
        weights = proof.weights[:, batch.cells.block.end_station]
        quadratic, linear = links.costs()
        accuracy = max(batch.settings.tolerance, EXACT)
        targets = batch.targets * proof.level[:, None]
        self._answer = batch.solver.penalised(
            targets, quadratic / weights, linear / weights, accuracy
        )
        self._mine = links.copies(self._answer)
        (self._theirs,) = batch.swap(self._mine)

    def objective(self) -> Reals:
        """Return the level that the round aimed at."""
        return self._batch.on_root(self.proof.level)

    def check(self) -> Evidence:
        """Prove what can be proved. Then restart while that makes progress, or else agree."""
        evidence = self.proof.examine(self._answer)
        progress, penalty = self.proof.idle < _PATIENCE, self._penalty()
        if not progress.all():
            self._links.update(self._mine, self._theirs, _BALANCE_RELAXATION)
            self._links.rescale(penalty)
        self._restart(progress, penalty)
        return evidence

    def _restart(self, rows: Flags, penalty: Reals) -> None:
        proof, block = self.proof, self._batch.cells.block
        self._links.restart(rows, proof.amplitudes, penalty)
        self._batch.solver.expect(rows, proof.powers.prices / proof.weights[:, block.user_station])

    def _penalty(self) -> Reals:
        powers = self.proof.powers
        return _penalties(self._batch, powers.victim_prices, powers.prices)
