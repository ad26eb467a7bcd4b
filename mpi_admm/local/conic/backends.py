"""MOSEK and Clarabel: whether they can run, their settings, and the fallback between them."""

import warnings
from functools import cache
from typing import Any

from ..outcome import FAILED, INFEASIBLE, SOLVED, Tally

LICENCE_MEND = (
    "Put a licence at ~/mosek/mosek.lic or name it in MOSEKLM_LICENSE_FILE, "
    'or use `solver="clarabel"` or `solver="newton"`.'
)
MOSEK_PARAMETERS = {
    "MSK_IPAR_NUM_THREADS": 1,
    # Never wait for a token: the ranks that hold one are waiting for this one.
    "MSK_IPAR_LICENSE_WAIT": 0,
    "MSK_DPAR_INTPNT_CO_TOL_REL_GAP": 1e-10,
    "MSK_DPAR_INTPNT_CO_TOL_PFEAS": 1e-10,
    "MSK_DPAR_INTPNT_CO_TOL_DFEAS": 1e-10,
}
_TEN_DIGITS = {"tol_gap_abs": 1e-10, "tol_gap_rel": 1e-10, "tol_feas": 1e-10}
# Tried in turn: a stall under one set of numerical safeguards seldom recurs under another.
_CLARABEL_SETTINGS: tuple[dict[str, Any], ...] = (
    _TEN_DIGITS | {"max_step_fraction": 0.9},
    {
        "max_step_fraction": 0.9,
        "equilibrate_enable": False,
        "static_regularization_constant": 1e-11,
    },
    {"max_step_fraction": 0.7},
)


@cache
def mosek_obstacle() -> str | None:
    """Return why this process cannot use MOSEK, or None if it can."""
    try:
        import mosek
    except ImportError:
        return "the mosek package is not installed"
    try:
        with mosek.Task() as task:
            task.putintparam(mosek.iparam.license_wait, mosek.onoffkey.off)
            task.optimize()
    except mosek.Error as error:
        if error.errno == mosek.rescode.err_license_max:
            return "no licence token is left"
        return f"no usable licence, error {int(error.errno)}"
    return None


class Backends:
    """The conic solvers that one rank tries, in order."""

    def __init__(self, solver: str, tally: Tally) -> None:
        self._solver, self._tally = solver, tally

    def solve(self, model: Any) -> int:
        """Solve a cvxpy problem and return the outcome."""
        use_mosek = self._solver != "clarabel" and mosek_obstacle() is None
        if use_mosek:
            outcome = self._attempt(model, "mosek", {"mosek_params": dict(MOSEK_PARAMETERS)})
            if outcome != FAILED or self._solver == "mosek":
                return outcome
            self._tally.fallbacks += self._solver == "auto"
        for settings in _CLARABEL_SETTINGS:
            outcome = self._attempt(model, "clarabel", settings | {"max_threads": 1})
            if outcome != FAILED:
                break
        return outcome

    def _attempt(self, model: Any, name: str, settings: dict[str, Any]) -> int:
        import cvxpy

        # cvxpy lets MOSEK's own errors through, a token lost in mid-run among them.
        errors: tuple[type[Exception], ...] = (cvxpy.SolverError,)
        if name == "mosek":
            import mosek

            errors += (mosek.Error,)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # of inaccuracy; the caller checks the answer
                # A warm start would keep the first draw's equilibration.
                model.solve(solver=name.upper(), warm_start=False, **settings)
        except errors:
            return FAILED
        if model.status in (cvxpy.OPTIMAL, cvxpy.OPTIMAL_INACCURATE):
            outcome = SOLVED
        elif model.status in (cvxpy.INFEASIBLE, cvxpy.INFEASIBLE_INACCURATE):
            outcome = INFEASIBLE
        else:
            return FAILED
        self._tally.used.add(name)
        return outcome
