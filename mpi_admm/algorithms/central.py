"""The centralised solvers: one process holds every channel."""

import numpy as np

from ..bounds.balance import BalanceProof
from ..bounds.power import PowerProof
from ..bounds.stations import Evidence
from ..local.conic.backends import Backends
from ..local.outcome import Answer
from ..model.arrays import Reals
from .method import Batch, Method


class Central(Method):
    """The SOCP, or bisection on it, in the first round; then the uplink-downlink fixed point.

    The later rounds only tighten the proof. With the ``newton`` solver they are the whole
    method: alternate MMSE filters with power control, which is Newton's method on the fixed point.
    """

    per_draw = ("_proof",)

    def __init__(self, batch: Batch) -> None:
        self._batch, self._first = batch, not batch.settings.compiled
        self._proof = (
            PowerProof(batch) if batch.settings.problem == "power" else BalanceProof(batch)
        )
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
        if isinstance(self._proof, BalanceProof):
            bracket = self._proof.examine(None)
            assert bracket.bound is not None
        with batch.tally.timing(len(batch.cells)):
            for row in range(len(batch.cells)):
                socp = NetworkSocp(batch.cells, row, batch.targets[row], backends)
                if isinstance(self._proof, PowerProof):
                    outcome, beams = socp.least_power()
                else:
                    low, high = np.asarray([bracket.objective, bracket.bound])[:, row]
                    outcome, beams = socp.highest_level(batch.budget[row], low, high)
                answer.outcome[row], answer.beams[row] = outcome, beams
        return answer
