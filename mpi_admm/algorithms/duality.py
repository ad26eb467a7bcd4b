"""The uplink-downlink fixed point for P1 over the backhaul, after Dahrouj and Yu (2010)."""

from ..bounds.certificates import Certificate
from ..formulations.min_power import MIN_POWER
from ..model.batches import either, filled, row_sums
from .batch import Batch
from .fixed_directions import polish
from .method import Evidence, Method, Point
from .power_search import PowerSearch


class UplinkDuality(Method):
    """Each station solves its own users' uplink powers lambda, given those of its victims.

    A station iterates to its own fixed point before it speaks, since that costs no backhaul.
    Downlink powers come from the same power control that the other algorithms use.
    """

    name = "duality"
    objectives = (MIN_POWER,)
    takes_limits = False
    takes_start = True

    def __init__(self, batch: Batch) -> None:
        super().__init__(batch)
        self._search, block = PowerSearch(batch), batch.cells.block
        victim_prices = filled((len(batch), block.outgoing), 0.0)
        if batch.start:
            (earlier,) = batch.send([], [batch.start.prices[:, block.in_user]])
            victim_prices = either(batch.start.known, earlier, victim_prices)
        # Interference at a victim costs lambda y^2, and incoming copies rest at 0.
        self._quadratic = filled((len(batch), len(block.links)), 1.0)
        self._quadratic[:, : block.outgoing] = victim_prices

    def round(self) -> Evidence:
        """Update lambda, whose sum rises to the optimal power, and send it to the interferers."""
        batch, block = self.batch, self.batch.cells.block
        answer = batch.solver.penalised(batch.goals, self._quadratic, 0 * self._quadratic)
        batch.solver.give_up(answer)
        (self._quadratic[:, : block.outgoing],) = batch.send([], [answer.prices[:, block.in_user]])
        return self._search.step(answer)[0]._replace(iterate=row_sums(answer.prices))

    @classmethod
    def polished(cls, batch: Batch, best: Point, certificate: Certificate) -> Point:
        """Put every SINR on its target."""
        return polish(batch, best, certificate.prices)
