"""All that can be tried without a licence. These tests never solve with MOSEK."""

import cvxpy as cp
import mosek
import pytest

from mpi_admm import minimize_power
from mpi_admm.engine import preparation
from mpi_admm.local.conic import backends

from .support import EXPECTED, mpirun, problem

unlicensed = pytest.mark.skipif(backends.mosek_obstacle() is None, reason="MOSEK has a licence")


@unlicensed
def test_a_missing_licence_is_said_once_and_clarabel_runs():
    run = mpirun(2, "--network", "paper-2", "--json")
    assert (run.code, run.json["solver"], run.json["status"]) == (0, "clarabel", "optimal")
    assert run.err.count("MOSEK") == 1


@unlicensed
@pytest.mark.parametrize("ranks", [0, 3])
def test_asking_for_mosek_without_a_licence_names_the_mend(ranks):
    mpirun(ranks, "--solver", "mosek").assert_refused("licence", "MOSEKLM_LICENSE_FILE", "clarabel")


def test_the_parameters_are_moseks_own():
    with mosek.Task() as task:
        for name, value in backends.MOSEK_PARAMETERS.items():
            task.putparam(name, str(value))
        assert task.getintparam(mosek.iparam.num_threads) == 1
        assert task.getintparam(mosek.iparam.license_wait) == 0


@pytest.fixture
def licensed(monkeypatch):
    for module in (backends, preparation):
        monkeypatch.setattr(module, "mosek_obstacle", lambda: None)


@unlicensed
@pytest.mark.usefixtures("licensed")
def test_a_solve_that_mosek_fails_goes_to_clarabel():
    """cvxpy builds MOSEK's real task, and the missing licence then fails it in mid-run."""
    solution = minimize_power(problem("two_cell"))
    assert solution.objective == pytest.approx(EXPECTED["two_cell"]["min_power"], rel=1e-4)
    assert solution.solver == "clarabel"
    assert solution.effort["fallbacks"] >= solution.effort["local_solves"]


@pytest.mark.usefixtures("licensed")
def test_auto_asks_mosek_first(monkeypatch):
    asked, solve = [], cp.Problem.solve

    def stand_in(model, solver, **settings):
        asked.append((solver, settings["mosek_params"]["MSK_IPAR_NUM_THREADS"]))
        return solve(model, solver="CLARABEL")

    monkeypatch.setattr(cp.Problem, "solve", stand_in)
    solution = minimize_power(problem("two_cell"))
    assert set(asked) == {("MOSEK", 1)}
    assert (solution.solver, solution.status) == ("mosek", "optimal")
