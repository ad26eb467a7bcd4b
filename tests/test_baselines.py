import numpy as np
import pytest

from mpi_admm import balance_sinr, minimize_power

from . import reference
from .support import (
    BALANCED,
    CASES,
    EXPECTED,
    FEASIBLE,
    INFEASIBLE,
    case,
    cli,
    mpirun,
    problem,
    stored,
)


@pytest.mark.parametrize("solver", ["clarabel", "newton"])
@pytest.mark.parametrize("name", FEASIBLE)
def test_central_matches_every_least_power(name, solver):
    solution = minimize_power(problem(name), algorithm="central", solver=solver)
    assert solution.status == "optimal"
    assert solution.objective == pytest.approx(EXPECTED[name]["min_power"], rel=1e-5)
    assert solver == "newton" or solution.rounds == 1, "the SOCP alone should be enough"
    reference.assert_meets_targets(case(name), solution.beamformers, solution.objective)


@pytest.mark.parametrize("solver", ["clarabel", "newton"])
@pytest.mark.parametrize("name", BALANCED)
def test_central_matches_every_balanced_sinr(name, solver):
    solution = balance_sinr(problem(name), algorithm="central", solver=solver)
    assert solution.status == "optimal"
    assert solution.objective == pytest.approx(EXPECTED[name]["max_min_sinr"], rel=1e-5)
    reference.assert_within_budgets(case(name), solution.beamformers, solution.objective)


@pytest.mark.parametrize("algorithm", ["central", "dual", "duality"])
@pytest.mark.parametrize("name", INFEASIBLE)
def test_baselines_prove_the_infeasible_cases(name, algorithm):
    assert minimize_power(problem(name), algorithm=algorithm).status == "infeasible"


@pytest.mark.parametrize("solver", ["clarabel", "newton"])
@pytest.mark.parametrize("algorithm", ["dual", "duality"])
def test_rivals_reach_the_reference_over_the_backhaul(algorithm, solver):
    options = f"--algorithm {algorithm} --solver {solver} --json --output r.h5"
    found = mpirun(2, "--input", CASES / "two_cell.npz", *options.split()).json
    assert (found["status"], found["solver"]) == ("optimal", solver)
    assert found["objective"] == pytest.approx(EXPECTED["two_cell"]["min_power"], rel=1e-4)
    reference.assert_meets_targets(
        case("two_cell"), stored("r.h5")["beamformers"], found["objective"]
    )


def test_dual_takes_the_same_steps_with_either_solver():
    ours, theirs = (
        minimize_power(problem("seven_cell"), algorithm="dual", solver=solver, rounds=6)
        for solver in ("newton", "clarabel")
    )
    np.testing.assert_allclose(ours.trace["objective"], theirs.trace["objective"], rtol=1e-4)


def test_dual_starts_from_cells_that_ignore_each_other():
    alone = reference.least_power(case("seven_cell") | {"interferes": np.zeros((7, 21), bool)})
    solution = minimize_power(
        problem("seven_cell"), algorithm="dual", solver="newton", step=50, rounds=3
    )
    assert solution.trace["objective"][0] == pytest.approx(alone, rel=1e-6)


def test_the_fast_reference_agrees_with_the_socp_over_a_sweep():
    options = [
        "--algorithm",
        "central",
        "--network",
        "paper-2",
        "--sinr-db",
        "5,15",
        "--realizations",
        25,
    ]
    for solver in ("newton", "clarabel"):
        cli("sweep", *options, "--solver", solver, "--output", f"{solver}.h5")
    fast, socp = stored("newton.h5"), stored("clarabel.h5")
    assert set(fast["status"].flat) == {b"optimal", b"infeasible"}
    np.testing.assert_allclose(fast["objective"], socp["objective"], rtol=1e-5)
