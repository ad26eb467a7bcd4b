"""Solve mixed problems for P1 and P2, and hold each verdict against the SOCP and the checker."""

import warnings
from typing import Any

import numpy as np

from mpi_admm import Problem, Solution, balance_sinr, minimize_power
from mpi_admm.results.verify import Claim, Instance, verify

from ..certificates.campaign import Trial
from .draws import mixed_problem
from .socp import Arrays, Socp

_DOUBT = 2e-5  # in the SOCP's answer


def run_trials(seed: int, **method: Any) -> list[Trial]:
    """Solve and judge one seed's problem. A trial is ``missed`` if it is left undecided."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # a solution's notes, and cvxpy's
        arrays = mixed_problem(seed)
        problem, within = Problem(**arrays), "max_power" in arrays
        power = minimize_power(problem, within_budgets=within, **method)
        level = balance_sinr(problem, **method)
        faults = (
            _against_least_power(arrays, power)
            + _unproved(Instance.of(problem, within_budgets=within), Claim.of(power, 1e-4)),
            _against_loads(arrays, level)
            + _unproved(Instance.of(problem, "balance"), Claim.of(level, 1e-3)),
        )
    return [
        Trial(seed, name, found.status, wrong, found.status not in ("optimal", "infeasible"))
        for name, found, wrong in zip(("P1", "P2"), (power, level), faults, strict=True)
    ]


def _unproved(instance: Instance, claim: Claim) -> tuple[str, ...]:
    return tuple(f"{x.check}: {x.detail}" for x in verify(instance, claim) if not x.holds)


def _against_least_power(arrays: Arrays, found: Solution) -> tuple[str, ...]:
    socp = Socp(arrays, 10 ** (arrays["sinr_target_db"] / 10))
    least = socp.least_power()
    if np.isnan(least) and socp.least_load(1.0) > 1 + _DOUBT:
        least = np.inf
    if np.isnan(least):
        return ("unchecked: the SOCP has no answer",)
    low = np.inf if found.status == "infeasible" else found.bound or 0.0
    if low * (1 - _DOUBT) <= least <= (found.objective or np.inf) * (1 + _DOUBT):
        return ()
    return (f"the SOCP finds {least}, outside {low} to {found.objective}",)


def _against_loads(arrays: Arrays, found: Solution) -> tuple[str, ...]:
    """Check that the limits allow just under the objective, and not just over the bound."""
    socp = Socp(arrays, arrays.get("priorities", np.ones(arrays["channels"].shape[1])))
    if found.objective is None or found.bound is None:
        return ()
    under = socp.least_load(found.objective * (1 - _DOUBT))
    over = socp.least_load(found.bound * (1 + _DOUBT))
    if np.isnan([under, over]).any():
        return ("unchecked: the SOCP has no answer",)
    return () if under <= 1 <= over else (f"the SOCP finds loads of {under} and {over}",)
