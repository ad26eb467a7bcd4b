"""All that can be tried without a licence. MOSEK's own optimiser never runs here."""

import cvxpy as cp
import mosek
import numpy as np
import pytest

from mpi_admm import InputError, balance_sinr, minimize_power
from mpi_admm.algorithms import paper_balance
from mpi_admm.local.conic import backends, licence, model

from .stand_in import Optimiser
from .support import CASES, EXPECTED, cli, mpirun, problem, program, stored

unlicensed = pytest.mark.skipif(licence.mosek_obstacle() is None, reason="MOSEK has a licence")
SWEEP = "sweep", "--network", "paper-2", "--realizations", 8, "--algorithm", "paper", "--rounds", 12


@unlicensed
def test_a_missing_licence_is_said_once_and_clarabel_runs():
    run = mpirun(2, "--network", "paper-2", "--json")
    assert (run.code, run.json["solver"], run.json["status"]) == (0, "clarabel", "optimal")
    assert run.err.count("MOSEK") == 1


@unlicensed
@pytest.mark.parametrize("ranks", [0, 3])
def test_asking_for_mosek_without_a_licence_names_the_mend(ranks):
    mpirun(ranks, "--solver", "mosek").assert_refused("licence", "MOSEKLM_LICENSE_FILE", "clarabel")


@pytest.mark.parametrize("parameters", backends.MOSEK_PARAMETERS)
def test_the_parameters_are_moseks_own(parameters):
    with mosek.Task() as task:
        task.putintparam(mosek.iparam.license_wait, 1)
        for name, value in parameters.items():
            task.putparam(name, str(value))
        assert task.getintparam(mosek.iparam.num_threads) == 1
        assert task.getintparam(mosek.iparam.license_wait) == 0


@pytest.fixture
def optimiser(monkeypatch):
    licence.mosek_obstacle.cache_clear()
    yield Optimiser().install(monkeypatch.setattr)
    licence.mosek_obstacle.cache_clear()


@pytest.mark.usefixtures("optimiser")
@pytest.mark.parametrize("algorithm", ["adaptive", "central"])
@pytest.mark.parametrize("name", ["two_cell", "seven_cell"])
@pytest.mark.parametrize(
    ("solve", "key"), [(minimize_power, "min_power"), (balance_sinr, "max_min_sinr")]
)
def test_the_mosek_path_matches_the_references_and_hands_nothing_on(solve, key, name, algorithm):
    found = solve(problem(name), algorithm=algorithm)
    assert (found.status, found.solver, found.effort["fallbacks"]) == ("optimal", "mosek", 0)
    low, high = sorted([found.objective, found.bound])
    assert low * (1 - 1e-5) <= EXPECTED[name][key] <= high * (1 + 1e-5)


@pytest.mark.parametrize("name", ["two_cell", "seven_cell"])
def test_problem_46_is_well_posed_for_mosek(optimiser, name):
    found, expected = (
        balance_sinr(problem(name), algorithm="paper", rounds=3, solver=solver)
        for solver in ("auto", "newton")
    )
    assert (found.solver, found.effort["fallbacks"]) == ("mosek", 0)
    assert found.objective == pytest.approx(expected.objective, rel=1e-5)
    assert optimiser.stalls < 0.03 * optimiser.solves  # at ten digits, before the second try


def test_algorithm_2_does_not_take_a_stall_for_infeasibility(optimiser, monkeypatch):
    search, values = paper_balance.golden_section, []

    def probe(value, top, epsilon):
        for alpha in (0.1, 1e6):  # within the first station's budget, and beyond it
            optimiser.solves, optimiser.stalls = 0, 0
            optimiser.fault = lambda count: "stall" if count <= 2 else None
            values.append(value(alpha + 0 * top, np.array([[True, False]]))[0, 0])
            assert optimiser.stalls >= 2
        return search(value, top, epsilon)

    monkeypatch.setattr(paper_balance, "golden_section", probe)
    balance_sinr(problem("two_cell"), algorithm="paper", rounds=1, solver="mosek")
    assert values[0] < np.inf == values[1]


def test_stalls_go_to_clarabel_and_each_solver_compiles_once(optimiser, monkeypatch):
    model.cell_model.cache_clear()
    built, build = [], cp.Problem._construct_chain

    def counted(self, *arguments, **options):
        built.append(self)
        return build(self, *arguments, **options)

    monkeypatch.setattr(cp.Problem, "_construct_chain", counted)
    optimiser.fault = lambda count: "stall"
    found = minimize_power(problem("two_cell"), tolerance=0, rounds=4)
    assert found.objective == pytest.approx(EXPECTED["two_cell"]["min_power"], rel=1e-4)
    assert found.solver == "clarabel"
    assert found.effort["fallbacks"] >= found.effort["local_solves"] > 4
    assert len(built) == 2 * model.cell_model.cache_info().misses


def test_a_licence_without_cones_is_found_out_before_the_run(optimiser):
    optimiser.features.remove(mosek.feature.pton)
    assert cli("check", "--json").json["solvers"]["mosek"].startswith("cannot run")
    cli("--solver", "mosek").assert_refused("cannot run", "1018")
    assert minimize_power(problem("two_cell")).solver == "clarabel" and optimiser.solves == 0


@pytest.mark.parametrize("code", [1000, 1016, 1028])
def test_a_lost_licence_is_asked_for_no_more(optimiser, code):
    optimiser.fault = lambda count: code if count > 2 else None
    with pytest.warns(UserWarning, match=f"lost its licence.*{code}.*Clarabel took over") as notes:
        found = minimize_power(problem("two_cell"))
    assert sum("MOSEK" in str(note.message) for note in notes) == 1
    assert (optimiser.solves, found.status) == (3, "optimal")
    optimiser.solves = 0
    with pytest.raises(InputError, match=f"lost its licence.*{code}.*clarabel"):
        minimize_power(problem("two_cell"), solver="mosek")


@pytest.mark.parametrize("size", [1, 2])
def test_a_sweep_that_loses_its_licence_saves_only_sound_draws(optimiser, size):
    options = *SWEEP, "--tolerance", 0, "--solver", "mosek", "--output"
    run = mpirun(2, 30, *options, "s.h5", "--group-size", size, program=program("licensed"))
    assert run.code == 2 and run.err.count("lost its licence") == 1 and "resume" in run.err
    assert "already saved" in cli(*options, "s.h5").err
    assert cli(*SWEEP, "--tolerance", 0, "--solver", "newton", "--output", "t.h5").code == 0
    found, expected = stored("s.h5"), stored("t.h5")
    np.testing.assert_array_equal(found["status"], expected["status"])
    np.testing.assert_allclose(found["objective"], expected["objective"], rtol=1e-4)


@pytest.mark.parametrize(("algorithm", "tokens"), [("central", [1, 0, 0]), ("adaptive", [1, 1, 0])])
def test_idle_ranks_take_no_token(algorithm, tokens):
    options = "--input", CASES / "two_cell.npz", "--algorithm", algorithm, "--solver", "mosek"
    run = mpirun(3, -1, *options, program=program("licensed"))
    assert run.code == 0 and f"tokens {tokens}" in run.err


def test_one_ranks_lost_licence_ends_a_solve_on_all():
    options = "--input", CASES / "two_cell.npz", "--solver", "mosek"
    run = mpirun(2, 1, *options, program=program("licensed"))
    assert run.code == 2 and run.err.count("lost its licence") == 1


def test_the_root_hands_out_work_in_the_middle_of_a_solve():
    options = "--network", "paper-2", "--algorithm", "central", "--solver", "clarabel"
    run = mpirun(
        2, "sweep", *options, "--realizations", 8, program=program("long_round"), timeout=60
    )
    assert run.code == 0, run.err
