"""Algorithm 1 of the paper, with the feasible solution of its section 3.3."""

import numpy as np

from ..declarations.option import Option
from ..declarations.values import number
from ..formulations.min_power import MIN_POWER
from ..local.outcome import SOLVED, Answer
from ..model.arrays import Reals
from ..model.batches import PerDraw, filled, row_sums
from .batch import Batch
from .consensus import Consensus
from .method import Evidence, Method, Point
from .power_search import PowerSearch

_ROLE = "set the penalty"
RHO = Option("rho", number(0), "X", "paper: the penalty [0.5 for P2]", role=_ROLE)
RHO_FACTOR = Option(
    "rho_factor", number(0), "X", "paper, P1: the penalty over beta [2]", role=_ROLE
)
_MOST_POWER = 1e4  # (28) counts as infeasible once it needs this many times the iterate's power


def beta(batch: Batch) -> Reals:
    """Return (55) for each draw (B,): the largest interference-free power of a station."""
    return batch.backhaul.largest(batch.free_power())


class PinnedCheck(PerDraw):
    """Section 3.3: hold every copy at its agreed value, and solve (28) at each station.

    The paper has no bound. One is sought only to stop on, so a tolerance of 0 sends nothing for it.
    """

    def __init__(self, batch: Batch) -> None:
        self._batch = batch
        self._search = PowerSearch(batch) if batch.tolerance > 0 else None

    def examine(self, iterate: Answer, agreed: Reals) -> Evidence:
        """Return the solution of (28) wherever every station has one."""
        batch, cells = self._batch, self._batch.cells
        iterate_power = cells.power(iterate.beams)
        answer = batch.solver.pinned(batch.goals, agreed, _MOST_POWER * iterate_power)
        power = np.where(answer.outcome == SOLVED, cells.power(answer.beams), np.inf)
        total = batch.backhaul.reduce(row_sums(power), "sum")
        ones = filled(answer.prices.shape, 1.0)
        point = Point(np.where(np.isfinite(total), total, np.nan), answer.beams, ones)
        evidence = self._search.step(iterate)[0] if self._search else Evidence(point)
        return evidence._replace(point=point, iterate=row_sums(iterate_power))


class PaperPower(Method):
    """P1 by consensus ADMM with one fixed penalty."""

    name = "paper"
    objectives = (MIN_POWER,)
    options = {RHO: None, RHO_FACTOR: 2.0}  # noqa: RUF012
    rounds = 50
    takes_limits = False

    def __init__(self, batch: Batch) -> None:
        super().__init__(batch)
        rho = batch.given.get("rho")
        penalty = rho / batch.cells.unit if rho else batch.given["rho_factor"] * beta(batch)
        self._links = Consensus(batch, penalty[:, None])
        self._check = PinnedCheck(batch)

    def round(self) -> Evidence:
        """Run steps 2 to 5, and solve (28) at z."""
        batch, links = self.batch, self._links
        answer = batch.solver.penalised(batch.goals, *links.costs())
        mine = links.copies(answer)
        links.update(mine, batch.swap(mine)[0])
        return self._check.examine(answer, links.agreed)
