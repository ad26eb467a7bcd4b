"""The default algorithm: consensus ADMM whose penalties follow the interference prices.

Link (n, l) gets the penalty 2 lambda_l, which is the curvature of what the interference costs its
victim. That makes the rounds free of scale, so there is nothing to tune.
"""

import numpy as np

from ..bounds.balance import BalanceProof
from ..bounds.power import PowerProof
from ..bounds.stations import Evidence
from ..local.outcome import EXACT
from ..model.arrays import Reals
from ..model.batches import either, powers_of, row_sums
from .consensus import Consensus
from .method import Batch, Method

_POWER_RELAXATION, _BALANCE_RELAXATION = 1.9, 1.6
_TRUST = 3.0  # the most by which the proof's prices may correct a penalty in one round
_FREEZE = 50  # from this round on P1's penalties are fixed, so ADMM's convergence theorem holds


def _penalties(batch: Batch, victim_prices: Reals, prices: Reals) -> Reals:
    """Return 2 lambda_l for each end (B, E), from the victims' (B, O) and own users' (B, U)."""
    return 2 * np.concatenate([victim_prices, prices[:, batch.cells.block.in_user]], axis=1)


class AdaptivePower(Method):
    """P1."""

    per_draw = ("proof", "_links")

    def __init__(self, batch: Batch) -> None:
        self._batch, self.proof, self._round = batch, PowerProof(batch), 0
        prices = 2 * batch.cells.free_power(batch.targets)  # as if interference equalled the noise
        if start := batch.start:
            prices[start.known] = start.prices[start.known]
        (victim_prices,) = batch.backhaul.exchange([], [prices[:, batch.cells.block.in_user]])
        self._links = Consensus(batch, _penalties(batch, victim_prices, prices))
        self._links.resume()

    def step(self) -> None:
        """Solve (22), swap the copies with each victim's multiplier, and agree."""
        batch, links = self._batch, self._links
        if 0 < self._round < _FREEZE:
            self._correct_penalties()
        self._round += 1
        # The gap is of second order in the directions, so half its digits are enough for them.
        accuracy = max(0.5 * batch.settings.tolerance**0.5, EXACT)
        self._answer = answer = batch.solver.penalised(batch.targets, *links.costs(), accuracy)
        batch.solver.give_up(answer)
        mine = links.copies(answer)
        theirs, victim_prices = batch.swap(mine, answer.prices[:, batch.cells.block.in_user])
        links.update(mine, theirs, _POWER_RELAXATION)
        if self._round < _FREEZE:
            penalty = _penalties(batch, victim_prices, answer.prices)
            links.penalty = np.where(penalty > 0, penalty, links.penalty)

    def objective(self) -> Reals:
        """Return the sum power of the local solutions."""
        return row_sums(powers_of(self._answer.beams))

    def check(self) -> Evidence:
        """Prove what can be proved."""
        return self.proof.examine(self._answer)

    def _correct_penalties(self) -> None:
        """Move the penalties toward the prices of a new best point."""
        proof, old = self.proof, self._links.penalty
        penalty = _penalties(self._batch, proof.powers.victim_prices, proof.powers.prices)
        penalty = np.minimum(np.maximum(penalty, old / _TRUST), old * _TRUST)
        self._links.rescale(either(proof.improved, penalty, old))


class AdaptiveBalance(Method):
    """P2, as P1 with weighted station powers at a level that the pooled budget can afford.

    The level and the weights come from the last round's proof, so no search over alpha is needed.
    """

    per_draw = ("proof", "_links")

    def __init__(self, batch: Batch) -> None:
        self._batch, self.proof = batch, BalanceProof(batch)
        self.proof.examine(None)
        self._links = Consensus(batch, self._penalty())
        self._links.resume()

    def step(self) -> None:
        """Solve (22) with the station's power weighted by nu, swap the copies, and agree."""
        batch, links, proof = self._batch, self._links, self.proof
        weights = proof.weights[:, batch.cells.block.end_station]
        quadratic, linear = links.costs()
        accuracy = max(batch.settings.tolerance, EXACT)
        targets = batch.targets * proof.level[:, None]
        self._answer = batch.solver.penalised(
            targets, quadratic / weights, linear / weights, accuracy
        )
        mine = links.copies(self._answer)
        links.update(mine, batch.swap(mine)[0], _BALANCE_RELAXATION)

    def objective(self) -> Reals:
        """Return the level that the round aimed at."""
        return self._batch.on_root(self.proof.level)

    def check(self) -> Evidence:
        """Prove what can be proved, and take the new prices as penalties."""
        evidence = self.proof.examine(self._answer)
        self._links.rescale(self._penalty())
        return evidence

    def _penalty(self) -> Reals:
        powers = self.proof.powers
        return _penalties(self._batch, powers.victim_prices, powers.prices)
