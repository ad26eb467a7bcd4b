"""Consensus ADMM on the interference amplitudes: (20), (22) and (27)."""

import numpy as np

from ..local.outcome import SOLVED, Answer
from ..model.arrays import Flags, Reals
from ..model.batches import PerDraw, either, filled
from .batch import Batch


class Consensus(PerDraw):
    """Each link end's agreed amplitude z, unscaled dual variable u and penalty rho, all (B, E)."""

    def __init__(self, batch: Batch, penalty: Reals | float) -> None:
        self._block = batch.cells.block
        self.agreed = filled((len(batch), len(self._block.links)), 0.0)
        self.dual = 0 * self.agreed
        self.penalty = penalty + self.dual

    def restart(self, rows: Flags, amplitudes: Reals, penalty: Reals) -> None:
        """Agree on the ``amplitudes`` in some draws, at a ``penalty`` of 2 lambda.

        The interferer then pays the victim's marginal cost, u = 2 lambda z.
        """
        dual = penalty * amplitudes
        dual[:, self._block.outgoing :] *= -1
        self.agreed = either(rows, amplitudes, self.agreed)
        self.dual = either(rows, dual, self.dual)
        self.penalty = either(rows, penalty, self.penalty)

    def costs(self) -> tuple[Reals, Reals]:
        """Return u (x - z) + rho / 2 (x - z)^2 as its quadratic and linear terms in x."""
        return 0.5 * self.penalty, self.dual - self.penalty * self.agreed

    def copies(self, answer: Answer) -> Reals:
        """Return the local copies x. A cell that could not be solved repeats z."""
        solved = answer.outcome == SOLVED
        if solved.all():
            return answer.copies
        return np.where(solved[:, self._block.end_station], answer.copies, self.agreed)

    def update(self, mine: Reals, theirs: Reals, relaxation: float = 1.0) -> None:
        """Average the two copies of each link, and charge this end for its distance."""
        self.agreed = (0.5 * relaxation) * (mine + theirs) + (1 - relaxation) * self.agreed
        self.dual = self.dual + (0.5 * relaxation) * self.penalty * (mine - theirs)
