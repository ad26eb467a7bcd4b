"""The centralised solvers: one process holds every channel.

The first round solves the SOCP, or bisects on it. Later rounds are steps of the exact search, and
only tighten the proof. With the ``newton`` solver they are the whole method, which is then Newton's
method on the uplink-downlink fixed point.
"""

from abc import abstractmethod

from ..bounds.certificates import Certificate
from ..formulations import EXTRAS
from ..formulations.max_min_sinr import MAX_MIN_SINR
from ..formulations.min_power import MIN_POWER
from ..formulations.objective import Objective
from ..local.outcome import Answer
from .alternating import Alternating
from .batch import Batch
from .fixed_directions import highest_level, polish
from .level_search import LevelSearch
from .method import Evidence, Method, Point
from .power_search import PowerSearch
from .relaxed.relaxation import Relaxation, WholeSdp
from .search import Search

_REFERENCE_TOLERANCE = 1e-6


class Central(Method):
    """What the two have in common."""

    name = "central"
    takes_start = takes_combiners = True
    takes_extras = EXTRAS
    distributed = False
    search: type[Search]

    def __init__(self, batch: Batch) -> None:
        super().__init__(batch)
        self._search = self.search(batch, exact=True)
        self._conic = not batch.uplink.compiled
        if not self._conic:
            batch.backhaul.effort.solvers.add("newton")

    @classmethod
    def begin(cls, batch: Batch) -> Method:
        """Alternate with the users' combiners if they have any, or solve a relaxation."""
        if batch.relaxed:
            return Relaxation(batch) if batch.uplink.compiled else WholeSdp(batch)
        return Alternating(batch, cls) if batch.lacks_combiners else cls(batch)

    def round(self) -> Evidence:
        """Run one round."""
        conic, self._conic = self._conic, False
        return self._conic_round() if conic else self._search.step(None)[0]

    @abstractmethod
    def _conic_round(self) -> Evidence:
        """Run the first round. It alone loads cvxpy, which is slow to load."""


class CentralPower(Central):
    """Problem (6)."""

    objectives = (MIN_POWER,)
    search = PowerSearch

    @classmethod
    def tolerance(cls, objective: Objective, solver: str) -> float:
        """Return that of a reference."""
        return _REFERENCE_TOLERANCE

    def _conic_round(self) -> Evidence:
        from .central_socp import NetworkSocp

        batch, answer = self.batch, Answer.blank(self.batch.cells)
        with batch.backhaul.effort.solving(len(batch)):
            for row in range(len(batch)):
                answer.outcome[row], answer.beams[row] = NetworkSocp(batch, row).least_power()
        return self._search.step(answer)[0]


class CentralBalance(Central):
    """Problem (29)."""

    objectives = (MAX_MIN_SINR,)
    search = LevelSearch

    @classmethod
    def tolerance(cls, objective: Objective, solver: str) -> float:
        """Return that of a reference. The bisection has a width of its own."""
        return _REFERENCE_TOLERANCE if solver == "newton" else objective.tolerance

    @classmethod
    def polished(cls, batch: Batch, best: Point, certificate: Certificate) -> Point:
        """Put every SINR on the common level."""
        return polish(batch, best, certificate.prices, exact=True)

    def _conic_round(self) -> Evidence:
        """Bisect between the first step's point and its bound."""
        from .central_socp import NetworkSocp

        batch, evidence = self.batch, self._search.step(None)[0]
        point, proof = evidence.point, evidence.certificate
        assert proof is not None
        beams = point.directions.copy()
        with batch.backhaul.effort.solving(len(batch)):
            for row, bracket in enumerate(zip(point.objective, proof.bound, strict=True)):
                if (found := NetworkSocp(batch, row).highest_level(*bracket)) is not None:
                    beams[row] = found
        guess = Point(point.objective, beams, 1 + 0 * batch.goals)
        return evidence._replace(point=highest_level(batch, guess, proof.prices, exact=True))
