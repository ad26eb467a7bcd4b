"""Algorithm 1 of the paper, with the feasible solution of its section 3.3."""

import numpy as np

from ..bounds.power import PowerProof
from ..bounds.stations import Evidence
from ..local.outcome import SOLVED, Answer
from ..model.arrays import Reals, segment_sums
from ..model.batches import PerDraw, filled, powers_of, row_sums
from .consensus import Consensus
from .method import Batch, Method

_DEAREST = 1e4  # (28) counts as infeasible once it needs this many times the iterate's power


def beta(batch: Batch) -> Reals:
    """Return (55) for each realization (B,): the largest interference-free power of a station."""
    power = segment_sums(batch.cells.free_power(batch.targets), batch.cells.block.user_start)
    return batch.backhaul.reduce(power.max(axis=1), "max")


class PinnedCheck(PerDraw):
    """Section 3.3: hold every copy at its agreed value, and solve (28) at each station.

    The paper has no bound. One is sought only to stop on, so a tolerance of 0 sends nothing for it.
    """

    per_draw = ("_proof",)

    def __init__(self, batch: Batch) -> None:
        self._batch = batch
        self._proof = PowerProof(batch) if batch.settings.tolerance > 0 else None

    def examine(self, iterate: Answer, agreed: Reals) -> Evidence:
        """Return the solution of (28) wherever every station has one."""
        batch, cells = self._batch, self._batch.cells
        answer = batch.solver.pinned(batch.targets, agreed, _DEAREST * cells.power(iterate.beams))
        power = np.where(answer.outcome == SOLVED, cells.power(answer.beams), np.inf)
        total = batch.backhaul.reduce(row_sums(power), "sum")
        evidence = Evidence(
            np.where(np.isfinite(total), total, np.nan),
            answer.beams,
            filled(answer.prices.shape, 1.0),
        )
        if self._proof is None:
            return evidence
        return self._proof.examine(iterate)._replace(
            objective=evidence.objective, directions=answer.beams, boost=evidence.boost
        )


class PaperPower(Method):
    """P1 by consensus ADMM with one fixed penalty."""

    per_draw = ("_check", "_links")

    def __init__(self, batch: Batch) -> None:
        self._batch, self._check = batch, PinnedCheck(batch)
        rho, factor = batch.settings.rho, batch.settings.rho_factor or 0.0
        penalty = rho / batch.cells.unit if rho else factor * beta(batch)
        self._links = Consensus(batch, penalty[:, None])

    def step(self) -> None:
        """Run steps 2 to 5."""
        batch, links = self._batch, self._links
        self._answer = batch.solver.penalised(batch.targets, *links.costs())
        mine = links.copies(self._answer)
        links.update(mine, batch.swap(mine)[0])

    def objective(self) -> Reals:
        """Return the sum power of the local solutions."""
        return row_sums(powers_of(self._answer.beams))

    def check(self) -> Evidence:
        """Solve (28) at z."""
        return self._check.examine(self._answer, self._links.agreed)
