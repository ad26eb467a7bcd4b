import numpy as np
import pytest

from mpi_admm import balance_sinr, minimize_power
from mpi_admm.algorithms.paper_balance import golden_section

from . import reference
from .support import CASES, EXPECTED, FEASIBLE, INFEASIBLE, case, cli, mpirun, problem, stored


@pytest.mark.parametrize("solver", ["newton", "clarabel"])
@pytest.mark.parametrize(
    ("name", "ranks"),
    [("two_cell", 1), ("two_cell", 2), ("seven_cell", 1), ("seven_cell", 3), ("seven_cell", 7)],
)
def test_algorithm_1_follows_the_reference_iterates(name, ranks, solver):
    options = f"--algorithm paper --solver {solver} --rounds 10 --tolerance 0 --output r.h5"
    assert mpirun(ranks, "--input", CASES / f"{name}.npz", *options.split()).code == 0
    wanted = EXPECTED[name]["algorithm_1_sum_power"]
    np.testing.assert_allclose(stored("r.h5")["trace/objective"], wanted, rtol=1e-4)


@pytest.mark.parametrize(
    ("name", "solver"),
    [(name, "newton") for name in FEASIBLE] + [("uneven", "clarabel"), ("overloaded", "clarabel")],
)
def test_algorithm_1_reaches_the_optimum(name, solver):
    solution = minimize_power(problem(name), algorithm="paper", solver=solver, rounds=500)
    assert solution.status == "optimal"
    assert solution.objective == pytest.approx(EXPECTED[name]["min_power"], rel=1e-3)
    reference.assert_meets_targets(case(name), solution.beamformers, solution.objective)


def test_an_absolute_rho_is_in_the_users_units():
    arrays = case("watts")
    gain = np.linalg.norm(arrays["channels"][arrays["serving"], np.arange(21)], axis=1) ** 2
    free = 10 ** (arrays["sinr_target_db"] / 10) * arrays["noise_power"] / gain
    options = {"algorithm": "paper", "solver": "newton", "rounds": 5}
    absolute = minimize_power(
        problem("watts"), rho=np.bincount(arrays["serving"], free).max(), **options
    )
    relative = minimize_power(problem("watts"), rho_factor=1, **options)
    np.testing.assert_allclose(absolute.trace["objective"], relative.trace["objective"], rtol=1e-6)


@pytest.mark.parametrize("name", INFEASIBLE)
@pytest.mark.parametrize("solver", ["newton", "clarabel"])
@pytest.mark.parametrize(("tolerance", "code"), [(1e-4, 3), (0, 4)])
def test_infeasible_cases_end_without_an_answer(name, solver, tolerance, code):
    options = f"--algorithm paper --solver {solver} --rounds 8 --tolerance {tolerance} --json"
    run = cli("--input", CASES / f"{name}.npz", *options.split())
    assert (run.code, run.json["objective"]) == (code, None)


def test_golden_section_finds_each_minimum_beside_an_infeasible_range():
    best, top = np.array([[0.0, 1.3, 4.0, 50.0]]), np.array([[8.0, 8.0, 8.0, 100.0]])
    _, found = golden_section(
        lambda x, _: np.where(x > 1.2 * best + 1, np.inf, (x - best) ** 2), top, 0.01
    )
    np.testing.assert_allclose(found, best, atol=0.01)


def test_algorithm_3_reaches_99_percent_on_seven_ranks():
    options = "--problem balance --algorithm paper --solver newton --epsilon 0.01 --rounds 80"
    run = mpirun(
        7, "--input", CASES / "seven_cell.npz", *options.split(), "--output", "r.h5", "--json"
    )
    optimum, result = EXPECTED["seven_cell"]["max_min_sinr"], stored("r.h5")
    assert 0.99 * optimum < run.json["objective"] <= optimum * (1 + 1e-6)
    reference.assert_within_budgets(
        case("seven_cell"), result["beamformers"], run.json["objective"]
    )
    assert np.diff(result["trace/objective"], prepend=0).max() < 1 / (0.5 * 7) + 0.01


def test_algorithm_3_takes_the_same_steps_with_either_solver():
    ours, theirs = (
        balance_sinr(problem("two_cell"), algorithm="paper", solver=solver, rounds=8)
        for solver in ("newton", "clarabel")
    )
    for name in ("objective", "feasible"):
        np.testing.assert_allclose(ours.trace[name], theirs.trace[name], rtol=1e-4)


def test_a_cap_by_alpha_max_is_warned_of():
    with pytest.warns(UserWarning, match="alpha_max"):
        solution = balance_sinr(
            problem("two_cell"), algorithm="paper", solver="newton", alpha_max=1
        )
    assert solution.trace["objective"].max() <= 1
    assert not balance_sinr(problem("two_cell"), algorithm="paper", solver="newton").notes
