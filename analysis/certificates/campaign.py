"""Solve hard draws for P1 and P2, and judge each answer."""

import warnings
from collections.abc import Iterable
from typing import NamedTuple

from mpi_admm import balance_sinr, minimize_power
from mpi_admm.results.verify import Claim, Instance, verify

from .draws import hard_problem
from .reference import free_power, optimum_is_below

MUST_SOLVE = 1e8  # P1 must end optimal below this many times the interference-free power
TOLERANCES = {"P1": 1e-4, "P2": 1e-3}
_ONLY_P1 = ("dual", "duality")


class Trial(NamedTuple):
    """One solve, judged."""

    seed: int
    problem: str  # P1 or P2
    status: str  # or "error", if the library raised
    failures: tuple[str, ...]  # the checks that did not hold
    missed: bool  # not optimal, and not shown to be beyond MUST_SOLVE


def run_trials(
    seeds: Iterable[int], algorithm: str = "adaptive", solver: str = "newton"
) -> list[Trial]:
    """Solve and judge each seed's problem, as P1 and, if the algorithm can, as P2."""
    names = ("P1",) if algorithm in _ONLY_P1 else ("P1", "P2")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # a solution's notes
        return [trial for seed in seeds for trial in _trials(seed, names, algorithm, solver)]


def _trials(seed: int, names: tuple[str, ...], algorithm: str, solver: str) -> Iterable[Trial]:
    problem = hard_problem(seed)
    for name in names:
        solve, tolerance = minimize_power if name == "P1" else balance_sinr, TOLERANCES[name]
        try:
            solution = solve(problem, algorithm=algorithm, solver=solver, tolerance=tolerance)
        except Exception as error:  # one draw must not end a long campaign
            yield Trial(seed, name, "error", (repr(error),), False)
            continue
        findings = verify(
            Instance.of(problem, {"P1": "power", "P2": "balance"}[name]),
            Claim.of(solution, tolerance),
        )
        failures = tuple(f"{x.check}: {x.detail}" for x in findings if not x.holds)
        missed = solution.status != "optimal"
        if missed and name == "P1":
            limit = MUST_SOLVE * free_power(problem)
            beyond = not failures and (solution.bound or 0) >= limit
            missed = not beyond and optimum_is_below(problem, limit) is not False
        yield Trial(seed, name, solution.status, failures, missed)
