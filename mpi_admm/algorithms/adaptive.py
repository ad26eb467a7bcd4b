"""The default algorithm: local solves at the interference prices, and a search that moves these.

Link (n, l) gets the penalty 2 lambda_l, which is the curvature of what the interference costs its
victim. That makes the rounds free of scale, so there is nothing to tune. Power control then turns
the stations' beams into a feasible point, new prices and a bound, and the consensus restarts from
each new best point.

Where limits have prices, these move in every round, and the consensus would trail behind. The
stations' beams are then the MMSE filters of the prices, from the second round on. So they are
from the first round, after a start from an earlier answer, or if the channels have a variance.
"""

import numpy as np

from ..bounds.certificates import Certificate
from ..formulations import EXTRAS
from ..formulations.max_min_sinr import MAX_MIN_SINR
from ..formulations.min_power import MIN_POWER
from ..formulations.objective import Objective
from ..local.outcome import EXACT, Answer
from ..model.arrays import Reals
from ..model.batches import powers_of, row_sums
from .alternating import Alternating
from .batch import Batch
from .consensus import Consensus
from .fixed_directions import polish
from .level_search import LevelSearch
from .method import Evidence, Method, Point
from .power_search import PowerSearch
from .relaxed.consensus import RelaxedConsensus
from .relaxed.relaxation import Relaxation
from .search import Restart, Search

_RELAXATION = 1.9
_LAST_RESTART = 50  # from this round on it is plain ADMM, so that its convergence theorem holds
_SEARCHES: dict[Objective, type[Search]] = {MIN_POWER: PowerSearch, MAX_MIN_SINR: LevelSearch}


class Adaptive(Method):
    """P1 and P2, with or without limits."""

    name = "adaptive"
    objectives = tuple(_SEARCHES)
    takes_start = takes_combiners = True
    takes_extras = EXTRAS

    def __init__(self, batch: Batch) -> None:
        super().__init__(batch)
        self._search = _SEARCHES[batch.objective](batch)
        self._links: Consensus | None = None
        self._unagreed: tuple[Answer, Restart] | None = None
        self._round = 0
        if not batch.start and batch.cells.extras.variances is None:
            self._targets, prices, victim_prices = self._search.first_prices()
            batch.solver.expect(None, prices)
            self._links = Consensus(batch, self._penalties(prices, victim_prices))
        elif batch.uplink.compiled or not batch.start:
            batch.backhaul.effort.solvers.add("newton")

    @classmethod
    def begin(cls, batch: Batch) -> Method:
        """Alternate with the users' combiners if they have any, or solve a relaxation."""
        if batch.relaxed:
            return Relaxation(batch) if batch.uplink.compiled else RelaxedConsensus.begin(batch)
        return Alternating(batch, cls) if batch.lacks_combiners else cls(batch)

    def round(self) -> Evidence:
        """Restart or agree, solve (22) at each station, and prove what can be proved."""
        batch, links = self.batch, self._links
        if links is None:
            return self._search.step(None)[0]
        if self._unagreed:
            self._agree(links, *self._unagreed)
        self._round += 1
        # The gap is of second order in the directions, so half its digits are enough for them.
        accuracy = max(batch.tolerance**0.5, EXACT)
        answer = batch.solver.penalised(self._targets, *links.costs(), accuracy)
        evidence, restart = self._search.step(answer, restarting=self._round < _LAST_RESTART)
        if restart is None:
            self._links = None
            return evidence
        self._unagreed = answer, restart
        return evidence._replace(iterate=row_sums(powers_of(answer.beams)))

    @classmethod
    def polished(cls, batch: Batch, best: Point, certificate: Certificate) -> Point:
        """Put every SINR on its target, or on the common level."""
        return polish(batch, best, certificate.prices)

    def _agree(self, links: Consensus, answer: Answer, restart: Restart) -> None:
        """Swap the copies with each victim's multiplier. Average them, except in a restart."""
        batch, mine = self.batch, links.copies(answer)
        batch.solver.give_up(answer)
        theirs, victim_prices = batch.swap(mine, answer.prices[:, batch.cells.block.in_user])
        if not restart.rows.all():
            links.update(mine, theirs, _RELAXATION)
            if self._round < _LAST_RESTART:
                penalty = self._penalties(answer.prices, victim_prices)
                links.penalty = np.where(penalty > 0, penalty, links.penalty)
        if restart.rows.any():
            penalty = self._penalties(restart.prices, restart.victim_prices)
            links.restart(restart.rows, restart.amplitudes, penalty)
            batch.solver.expect(restart.rows, restart.prices)

    def _penalties(self, prices: Reals, victim_prices: Reals) -> Reals:
        """Return 2 lambda_l for each end (B, E), from the own users' (B, U) and victims' (B, O)."""
        incoming = prices[:, self.batch.cells.block.in_user]
        return 2 * np.concatenate([victim_prices, incoming], axis=1)
