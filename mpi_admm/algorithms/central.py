"""The centralised solvers: one process holds every channel."""

from typing import Any

import numpy as np

from ..bounds.balance import BalanceProof
from ..bounds.limited_balance import LimitedBalanceProof
from ..bounds.limited_power import LimitedPowerProof
from ..bounds.power import PowerProof
from ..bounds.stations import Evidence
from ..local.conic.backends import Backends
from ..local.outcome import Answer
from ..model.arrays import Indices, Reals
from .method import Batch, Method

_PROOFS: dict[tuple[bool, bool], Any] = {  # by whether it is P1, and whether limits have prices
    (True, False): PowerProof,
    (True, True): LimitedPowerProof,
    (False, False): BalanceProof,
    (False, True): LimitedBalanceProof,
}


class Central(Method):
    """The SOCP, or bisection on it, in the first round; then the uplink-downlink fixed point.

    The later rounds only tighten the proof. With the ``newton`` solver they are the whole
    method: alternate MMSE filters with power control, which is Newton's method on the fixed point.
    """

    per_draw = ("_proof",)

    def __init__(self, batch: Batch) -> None:
        self._batch, self._first = batch, not batch.settings.compiled
        self._minimising = batch.settings.problem == "power"
        self._proof = _PROOFS[self._minimising, batch.limits is not None](batch)
        if batch.limits and not self._minimising:  # whose rounds only scale into the limits
            self.proof = self._proof
        if batch.settings.compiled:
            batch.tally.used.add("newton")

    def step(self) -> None:
        """Run one round."""
        self._evidence = self._proof.examine(self._solve_conic() if self._first else None)
        self._first = False

    def objective(self) -> Reals:
        """Return the round's feasible objective."""
        return self._evidence.objective

    def check(self) -> Evidence:
        """Return what the round showed."""
        return self._evidence

    def _solve_conic(self) -> Answer:
        from .central_socp import NetworkSocp

        batch, answer = self._batch, Answer.blank(self._batch.cells)
        backends = Backends(batch.settings.solver, batch.tally)
        if not self._minimising:
            bracket = self._proof.examine(None)
            assert bracket.bound is not None
        with batch.tally.timing(len(batch.cells)):
            for row in range(len(batch.cells)):
                socp = NetworkSocp(batch.cells, row, batch.targets[row], backends)
                if self._minimising:
                    outcome, beams = socp.least_power(*_limits(batch, row))
                else:
                    low, high = np.asarray([bracket.objective, bracket.bound])[:, row]
                    outcome, beams = socp.highest_level(_limits(batch, row)[1], low, high)
                answer.outcome[row], answer.beams[row] = outcome, beams
        return answer


def _limits(batch: Batch, row: int) -> tuple[Reals, list[tuple[Indices, float]]]:
    """Return the weights (L R,) of a draw's beam entries, and each limit with its entries."""
    limits, block, size = batch.limits, batch.cells.block, batch.cells.own.shape[2]
    members = batch.membership.members[block.user_station]
    station = members.repeat(size // members.shape[1], axis=1).ravel()
    weights, budget, antenna = np.ones(len(station)), None, None
    if limits:
        weights, budget, antenna = limits.weights[station], limits.budget, limits.antenna
    elif batch.settings.problem == "balance":
        budget = batch.budget
    groups = []
    for number in np.unique(station[station >= 0]).tolist():
        entries = np.flatnonzero(station == number)
        if budget is not None:
            groups.append((entries, budget[row, number]))
        if antenna is not None:
            groups += zip(
                entries.reshape(-1, antenna.shape[2]).T, antenna[row, number], strict=True
            )
    return weights, groups
