"""The paper's ADMM for balls, with an SDP at each station in place of (22) and (46).

The copies are the links' worst interference powers, as in the paper's reference 15. A link's
penalty is its victim's price over the interference on it, which leaves nothing to tune. For P2
the stations also average a shift of the level. A draw goes to the interior-point method if a local
SDP has no solution, or if the rounds have not proved it in time.
"""

from typing import TYPE_CHECKING

import numpy as np

from ...local.conic.backends import Backends
from ...model.arrays import Reals, segment_sums
from ..batch import Batch
from ..consensus import Consensus
from ..method import Method
from .interior import Task
from .program import Guess
from .relaxation import Relaxation

if TYPE_CHECKING:
    from .conic import LocalSdp

_MOST_ROUNDS, _TUNED_ROUNDS, _RELAXATION = 80, 30, 1.5
_PENALTY, _FAINT = 1.5, 0.02  # a copy counts as at least this share of all that its victim hears
_SLOWEST_FALL = 0.3  # of a penalty in one round
_SHIFT_PENALTY, _LONGEST_SHIFT = 2.0, 1.0
_INSIDE = 0.2  # of the tolerance, the margin in P1's limits


class RelaxedConsensus(Relaxation):
    """It takes balls, with limits on stations and on antennas."""

    falls_back, solves_whole = True, False

    def __init__(self, batch: Batch) -> None:
        super().__init__(batch)
        block, self._round = batch.cells.block, 0
        self._models: dict[tuple[int, int], list[LocalSdp]] = {}  # by cell and draw
        self._draws = np.arange(len(batch))
        free = batch.cells.free_power(batch.goals)
        prices = (
            2 * free if batch.objective.minimises else free / batch.backhaul.total(free)[:, None]
        )
        self._signals = np.ones_like(prices)  # each user's, over its target
        incoming = prices[:, block.in_user]
        ends = np.concatenate([*batch.send([], [incoming]), incoming], axis=1)
        self._links = Consensus(batch, _PENALTY * ends)
        self._links.dual = ends * np.where(np.arange(ends.shape[1]) < block.outgoing, 1, -1)
        self._worth = np.full((len(batch), len(self.program.cells)), 1 / self._serving())

    @classmethod
    def begin(cls, batch: Batch) -> Method:
        """Leave to the interior-point method what ties all stations together."""
        pooled = any(not limit.array.axes for limit in batch.limits.most)
        return Relaxation(batch) if pooled or batch.cells.extras.probes else cls(batch)

    def attempt(self, task: Task, guess: Guess) -> None:
        """Solve each station's SDP, and average."""
        batch, program, links, block = self.batch, self.program, self._links, self.batch.cells.block
        self._round += 1
        self.attempted = self.attempted & (self._round <= _MOST_ROUNDS)
        copies, shifts = links.agreed.copy(), np.zeros_like(self._worth)
        prices = np.zeros_like(guess.prices)
        for row in np.flatnonzero(self.attempted).tolist():
            for place in range(len(program.cells)):
                with batch.backhaul.effort.solving(1):
                    shifts[row, place] = self._solve(row, place, guess, copies, prices)
        sizes = np.maximum(links.agreed[:, block.outgoing :], 0.0)
        heard = 1 + segment_sums(np.maximum(copies[:, block.outgoing :], 0.0), block.in_start)
        incoming = _PENALTY * prices[:, block.users[block.in_user]]
        incoming /= sizes + _FAINT * heard[:, block.in_user]
        theirs, outgoing = batch.swap(copies, incoming)
        links.update(copies, theirs, _RELAXATION)
        if self._round <= _TUNED_ROUNDS:
            wanted = np.concatenate([outgoing, incoming], axis=1)
            links.penalty = np.maximum(wanted, _SLOWEST_FALL * links.penalty)
        if not batch.objective.minimises:
            with batch.backhaul.ledger.of_algorithm():
                mean = batch.backhaul.total(np.nan_to_num(shifts)) / self._serving()
            self._worth = self._worth - self._stiffness() * (shifts - mean[:, None])
            level = self.search.level * np.exp(np.clip(mean, -_LONGEST_SHIFT, _LONGEST_SHIFT))
            self.search = self.search._replace(level=level)
        failed = batch.backhaul.largest(1.0 * np.isnan(shifts)) > 0
        guess.prices[:] = np.where(
            (failed | ~self.attempted)[:, None], np.nan, program.summed([], prices)
        )

    def _solve(self, row: int, place: int, guess: Guess, copies: Reals, prices: Reals) -> float:
        """Enter a station's solution, and return its shift; NaN if there is none."""
        from .conic import LocalSdp

        batch, cell, level = self.batch, self.program.cells[place], self.search.level[row]
        if (key := (place, int(self._draws[row]))) not in self._models:
            self._models[key] = [LocalSdp(self.program, cell, row, level)]
        (local,), balancing = self._models[key], not batch.objective.minimises
        quadratic, linear = (x[row, local.ends] for x in self._links.costs())
        costs = (
            np.append(quadratic, 0.5 * self._stiffness()),
            np.append(linear, -self._worth[row, place] * balancing),
        )
        signals = np.zeros(len(cell.rows))
        signals[: cell.served] = self._signals[row, cell.own] * balancing
        local.signals.value = signals
        backends, inside = (
            Backends(batch.solver.name, batch.backhaul.effort),
            _INSIDE * batch.tolerance,
        )
        if not local.solve(backends, level, inside * (not balancing), *costs):
            return np.nan
        local.model.enter(guess, place, row)
        *copies[row, local.ends], shift = np.asarray(local.copies.value)
        duals = local.unit * np.asarray(local.rows.dual_value)
        duals[cell.served : cell.heard] = 0.0
        prices[row, cell.rows] += duals
        channels = cell.vectors[row, : cell.served]
        received = np.einsum(
            "ki,kij,kj->k", channels.conj(), guess.matrices[place][row], channels
        ).real
        self._signals[row, cell.own] = np.maximum(
            received / (level * batch.goals[row, cell.own]), 1.0
        )
        return float(shift)

    def _serving(self) -> int:
        return int(np.count_nonzero(self.batch.backhaul.topology.served))

    def _stiffness(self) -> float:
        return _SHIFT_PENALTY / self._serving()
