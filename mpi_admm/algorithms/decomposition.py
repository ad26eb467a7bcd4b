"""What the methods with one exchange a round share: a line that may fail, and section 3.3."""

from typing import Any

import numpy as np

from ..declarations.option import Option
from ..declarations.values import chance, whole
from ..local.outcome import SOLVED, Answer
from ..model.arrays import Reals
from ..model.batches import PerDraw, filled, row_sums
from ..parallel.ledger import EXACT_BITS
from .batch import Batch
from .method import Evidence, Method, Point
from .power_search import PowerSearch

FAULTS: dict[Option, Any] = dict.fromkeys(
    (
        Option("loss", chance, "P", "the chance that a station's message is lost [0]"),
        Option("delay", whole(0, 1000), "D", "each message comes 0 to D rounds late [0]"),
        Option("bits", whole(1, EXACT_BITS), "B", "of each number in a message [64]"),
    )
)
_MOST_POWER = 1e4  # (28) counts as infeasible once it needs this many times the iterate's power


class Decomposition(Method):
    """A method for the paper's problems whose own messages go over a `Line`."""

    options = FAULTS
    takes_limits = False


def beta(batch: Batch) -> Reals:
    """Return (55) for each draw (B,): the largest interference-free power of a station."""
    return batch.backhaul.largest(batch.free_power())


def shared(batch: Batch, values: Reals) -> Reals:
    """Return a value (B, E) that both ends of each link hold.

    After faults the ends may differ. The proof then sends an exact message, and takes the mean.
    """
    if batch.faults.harmless:
        return values
    split = batch.cells.block.outgoing
    theirs = batch.backhaul.exchange([values[:, :split]], [values[:, split:]])
    return 0.5 * (values + np.concatenate(theirs[::-1], axis=1))


class PinnedCheck(PerDraw):
    """Section 3.3: hold every copy at its agreed value, and solve (28) at each station.

    The paper has no bound. One is sought only to stop on, so a tolerance of 0 sends nothing for it.
    """

    def __init__(self, batch: Batch) -> None:
        self._batch = batch
        self._search = PowerSearch(batch) if batch.tolerance > 0 else None

    def examine(self, iterate: Answer, agreed: Reals | None) -> Evidence:
        """Return the solution of (28) wherever every station has one; by default the iterate."""
        batch, cells, answer = self._batch, self._batch.cells, iterate
        iterate_power = cells.power(iterate.beams)
        if agreed is not None:
            pins = np.maximum(shared(batch, agreed), 0.0)
            answer = batch.solver.pinned(batch.goals, pins, _MOST_POWER * iterate_power)
        power = np.where(answer.outcome == SOLVED, cells.power(answer.beams), np.inf)
        total = batch.backhaul.reduce(row_sums(power), "sum")
        ones = filled(answer.prices.shape, 1.0)
        point = Point(np.where(np.isfinite(total), total, np.nan), answer.beams, ones)
        evidence = self._search.step(iterate)[0] if self._search else Evidence(point)
        return evidence._replace(point=point, iterate=row_sums(iterate_power))
