"""MOSEK and Clarabel: their settings, and the fallback between them."""

from threading import RLock
from typing import Any

from ...errors import quietly
from ...model.effort import Effort
from ..outcome import FAILED, INFEASIBLE, SOLVED
from . import licence

# Threads take turns, since they share the cells' models and cvxpy's own global state.
CVXPY_LOCK = RLock()
# Never wait for a token: the ranks that hold one are waiting for this one.
_MOSEK_ALWAYS = {"MSK_IPAR_NUM_THREADS": 1, "MSK_IPAR_LICENSE_WAIT": 0}
_MOSEK_TOLERANCES = [f"MSK_DPAR_INTPNT_CO_TOL_{name}" for name in ("REL_GAP", "PFEAS", "DFEAS")]
# Tried in turn: ten digits, and then its defaults.
MOSEK_PARAMETERS: list[dict[str, Any]] = [
    _MOSEK_ALWAYS | dict.fromkeys(_MOSEK_TOLERANCES, 1e-10),
    _MOSEK_ALWAYS,
]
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
_OUTCOMES = {"optimal": SOLVED, "infeasible": INFEASIBLE}


class Forms:
    """One model as a cvxpy problem for each solver, since a problem stays compiled for only one."""

    def __init__(self, objective: Any, constraints: list[Any], for_mosek: Any = None) -> None:
        import cvxpy

        objectives = {"clarabel": objective, "mosek": objective if for_mosek is None else for_mosek}
        self.problems = {
            name: cvxpy.Problem(cvxpy.Minimize(cost), constraints)
            for name, cost in objectives.items()
        }
        self.solver = "none"  # that gave the variables their values


class Backends:
    """The conic solvers that one rank tries, in order."""

    def __init__(self, solver: str, effort: Effort) -> None:
        self._solver, self._effort = solver, effort

    def solve(self, forms: Forms) -> int:
        """Solve a model and return the outcome. A lost licence goes into the effort."""
        alone = self._solver == "mosek"
        wanted = self._solver != "clarabel" and not self._effort.licence_errors
        if wanted and (alone or licence.mosek_obstacle() is None):
            settings = [{"mosek_params": dict(chosen)} for chosen in MOSEK_PARAMETERS]
            if (outcome := self._in_turn(forms, "mosek", settings)) != FAILED:
                return outcome
            self._effort.fallbacks += self._solver == "auto"
        if alone:
            return FAILED
        return self._in_turn(
            forms, "clarabel", [x | {"max_threads": 1} for x in _CLARABEL_SETTINGS]
        )

    def _in_turn(self, forms: Forms, name: str, attempts: list[dict[str, Any]]) -> int:
        import cvxpy

        # cvxpy lets MOSEK's own errors through.
        errors: tuple[type[Exception], ...] = (cvxpy.SolverError,)
        if name == "mosek":
            import mosek

            errors += (mosek.Error,)
        problem = forms.problems[name]
        for settings in attempts:
            try:
                with CVXPY_LOCK, quietly():  # about inaccuracy; the caller checks the answer
                    # A warm start would keep the first draw's equilibration.
                    problem.solve(solver=name.upper(), warm_start=False, **settings)
            except errors as error:
                if (code := int(getattr(error, "errno", 0))) in licence.LICENCE_ERRORS:
                    self._effort.licence_errors.add(code)
                    licence.mosek_obstacle.cache_clear()  # so that the next run asks afresh
                    break
                continue
            if outcome := _OUTCOMES.get(problem.status.removesuffix("_inaccurate")):
                forms.solver = name
                self._effort.solvers.add(name)
                return outcome
        return FAILED
