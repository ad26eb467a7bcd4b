"""Consensus ADMM with nothing to tune, and one exchange a round.

Link (n, l) has the penalty 2 lambda_l, the curvature of what the interference costs its victim. In
the Douglas-Rachford form an end keeps one number, the centre c of its cost ``lambda (x - c)^2``.
That changes only when a message comes, so lost and late messages leave the fixed point where it is.
"""

import numpy as np

from ..formulations.min_power import MIN_POWER
from ..local.outcome import SOLVED, Answer
from ..model.arrays import Reals, segment_sums
from ..model.batches import PerDraw, filled
from .batch import Batch
from .decomposition import Decomposition, PinnedCheck
from .method import Evidence

_SHARE = 0.9
_FIRST_PRICE, _FIRST_STEPS = 3.0, 3
_TUNED_ROUNDS = 50  # after these the penalties stay, so that the convergence theorem holds


class Links(PerDraw):
    """A rank's link ends. They all start from their victims' ``prices`` (B, U) and (B, O)."""

    def __init__(self, batch: Batch, prices: Reals, victim_prices: Reals) -> None:
        self._batch, block = batch, batch.cells.block
        self._centres = self._far_centres = filled((len(batch), len(block.links)), 0.0)
        self.prices, self._victim_prices = prices, victim_prices
        incoming, outgoing = self._centres[:, block.outgoing :], 0 * victim_prices
        self._line = batch.line([incoming], [outgoing, np.log(victim_prices)])

    def costs(self) -> tuple[Reals, Reals]:
        """Return the quadratic and the linear term (B, E) of each copy's cost."""
        incoming = self.prices[:, self._batch.cells.block.in_user]
        quadratic = np.concatenate([self._victim_prices, incoming], axis=1)
        return quadratic, -2 * quadratic * self._centres

    def exchange(self, answer: Answer, prices: Reals, share: float) -> Reals:
        """Send each copy's reflection, and the new ``prices`` (B, U); return the agreed copies z.

        A centre goes a ``share`` of the way, which is half of ADMM's over-relaxation. A price of 0
        keeps the old one. Each end follows the far end's centre, to know z.
        """
        block, centres, far = self._batch.cells.block, self._centres, self._far_centres
        solved = (answer.outcome == SOLVED)[:, block.end_station]
        mine = np.where(solved, 2 * answer.copies - centres, far)
        self.prices = np.where(prices > 0, prices, self.prices)
        theirs, logs = self._line.swap([mine], np.log(self.prices)[:, block.in_user])
        self._victim_prices = np.exp(logs)
        self._centres = centres + share * self._line.fresh * (theirs - centres)
        self._far_centres = far + share * (mine - far)
        return 0.5 * (self._centres + self._far_centres)

    def stretch(self, factors: Reals) -> None:
        """Expect all amplitudes to grow by some ``factors`` (B,)."""
        self._centres = self._centres * factors[:, None]
        self._far_centres = self._far_centres * factors[:, None]


class AdmmPower(Decomposition):
    """P1, from the prices of a few steps of the uplink's fixed point."""

    name = "admm"
    objectives = (MIN_POWER,)

    def __init__(self, batch: Batch) -> None:
        super().__init__(batch)
        self._links = Links(batch, *first_prices(batch, batch.goals))
        self._check, self._round = PinnedCheck(batch), 0

    def round(self) -> Evidence:
        """Solve (22) at each station, exchange, and solve (28)."""
        batch, self._round = self.batch, self._round + 1
        answer = batch.solver.penalised(batch.goals, *self._links.costs())
        batch.solver.give_up(answer)
        agreed = self._links.exchange(answer, answer.prices * (self._round < _TUNED_ROUNDS), _SHARE)
        return self._check.examine(answer, agreed)


def first_prices(batch: Batch, targets: Reals) -> tuple[Reals, Reals]:
    """Return the users' prices and the victims', for one exchange.

    Each station runs the uplink's fixed point alone, as if its victims were like its own users.
    """
    cells, block = batch.cells, batch.cells.block
    prices = _FIRST_PRICE * cells.free_power(targets)
    for _ in range(_FIRST_STEPS):
        means = segment_sums(prices, block.user_start) / np.maximum(cells.served(), 1)
        victims = means[:, block.end_station[: block.outgoing]]
        prices = batch.uplink.step_prices(cells, prices, victims, targets)
    batch.solver.expect(None, prices)
    line = batch.line([], [np.log(np.where(victims > 0, victims, 1.0))], first_round=-1)
    return prices, np.exp(line.send([], [np.log(prices)[:, block.in_user]])[0])
