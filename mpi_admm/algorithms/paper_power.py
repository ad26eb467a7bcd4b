"""Algorithm 1 of the paper, with the feasible solution of its section 3.3."""

from ..declarations.option import Option
from ..declarations.values import number
from ..formulations.min_power import MIN_POWER
from .batch import Batch
from .consensus import Consensus
from .decomposition import FAULTS, Decomposition, PinnedCheck, beta
from .method import Evidence

_ROLE = "set the penalty"
RHO = Option("rho", number(0), "X", "paper: the penalty [0.5 for P2]", role=_ROLE)
RHO_FACTOR = Option(
    "rho_factor", number(0), "X", "paper, P1: the penalty over beta [2]", role=_ROLE
)


class PaperPower(Decomposition):
    """P1 by consensus ADMM with one fixed penalty."""

    name = "paper"
    objectives = (MIN_POWER,)
    options = FAULTS | {RHO: None, RHO_FACTOR: 2.0}
    rounds = 50

    def __init__(self, batch: Batch) -> None:
        super().__init__(batch)
        rho = batch.given.get("rho")
        penalty = rho / batch.cells.unit if rho else batch.given["rho_factor"] * beta(batch)
        self._links = Consensus(batch, penalty[:, None])
        self._check, self._line = PinnedCheck(batch), batch.swapping_line(1)

    def round(self) -> Evidence:
        """Run steps 2 to 5, and solve (28) at z."""
        batch, links = self.batch, self._links
        answer = batch.solver.penalised(batch.goals, *links.costs())
        mine = links.copies(answer)
        links.update(mine, self._line.swap([mine])[0])
        return self._check.examine(answer, links.agreed)
