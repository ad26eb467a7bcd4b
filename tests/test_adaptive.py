import numpy as np
import pytest

from mpi_admm import Problem, balance_sinr, minimize_power
from mpi_admm.algorithms import adaptive
from mpi_admm.inputs.networks.layouts import generate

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

SOLVERS = ["newton", "auto"]


def swept(*options):
    cli("sweep", "--solver", "newton", "--output", "s.h5", *options)
    return stored("s.h5")


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("name", FEASIBLE)
def test_p1_is_proved_within_20_rounds(name, solver):
    solution, optimum = minimize_power(problem(name), solver=solver), EXPECTED[name]["min_power"]
    assert solution.status == "optimal" and solution.rounds <= 20
    assert solution.bound * (1 - 1e-9) <= optimum <= solution.objective * (1 + 1e-9)
    assert solution.objective <= solution.bound * (1 + 1e-4)
    reference.assert_meets_targets(case(name), solution.beamformers, solution.objective)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("name", BALANCED)
def test_p2_is_proved_within_100_rounds(name, solver):
    solution, optimum = balance_sinr(problem(name), solver=solver), EXPECTED[name]["max_min_sinr"]
    assert solution.status == "optimal" and solution.rounds <= 100
    assert solution.objective * (1 - 1e-6) <= optimum <= solution.bound  # the reference's own 1e-6
    assert solution.bound <= solution.objective * (1 + 1e-3)
    reference.assert_within_budgets(case(name), solution.beamformers, solution.objective)


@pytest.mark.parametrize("name", ["seven_cell", "seven_cell_15db"])
def test_the_consensus_alone_reaches_the_optimum_and_restarts_save_rounds(name, monkeypatch):
    restarted = minimize_power(problem(name), solver="newton", tolerance=1e-8)
    monkeypatch.setattr(adaptive, "_LAST_RESTART", 0)
    plain = minimize_power(problem(name), solver="newton", tolerance=1e-8)
    assert restarted.rounds < plain.rounds
    iterates = minimize_power(problem(name), solver="newton", tolerance=0, rounds=300)
    for power in (restarted.objective, iterates.trace["objective"][-1]):
        assert power == pytest.approx(EXPECTED[name]["min_power"], rel=1e-4)


def test_median_rounds_for_p1():
    result = swept("--sinr-db", "5,15", "--realizations", 200)
    assert set(result["status"].flat) == {b"optimal"}
    assert np.all(np.median(result["rounds"], axis=1) <= [7, 9])


def test_median_rounds_for_p2_at_any_snr():
    result = swept("--problem", "balance", "--snr-db", "5,15,25", "--realizations", 100, "--trace")
    near = result["trace/feasible"] >= 0.99 * result["bound"][:, :, None]
    assert near.any(axis=2).all()
    assert np.all(np.median(near.argmax(axis=2) + 1, axis=1) <= [20, 20, 40])


@pytest.mark.parametrize("name", INFEASIBLE)
@pytest.mark.parametrize("solver", SOLVERS)
def test_the_users_named_in_a_conflict_cannot_be_served_even_alone(name, solver):
    arrays, solution = case(name), minimize_power(problem(name), solver=solver)
    assert (solution.status, solution.objective) == ("infeasible", None)
    users = list(solution.conflict)
    assert users == list(range(6)) or name != "infeasible_local"
    alone = {key: arrays[key][:, users] for key in ("channels", "interferes")}
    assert reference.least_power(arrays | alone | {"serving": arrays["serving"][users]}) == np.inf


@pytest.mark.parametrize("name", INFEASIBLE)
def test_infeasible_cases_exit_3_on_every_rank(name):
    run = mpirun(2, "--input", CASES / f"{name}.npz", "--solver", "newton")
    assert run.code == 3
    assert "users 0, 1, 2, 3, 4, 5" in run.out


def test_verdicts_on_paper_2_agree_with_the_centralised_socp():
    result = swept("--network", "paper-2", "--sinr-db", 15, "--realizations", 500)
    assert set(result["status"].flat) == {b"optimal", b"infeasible"}
    network = generate("paper-2", sinr_db=15)
    # The dearest answers lie nearest the edge of feasibility.
    for draw in (*range(30), *np.argsort(-result["objective"][0])[:10].tolist()):
        need = reference.budget_needed(reference.drawn_arrays(network, draw), 10**1.5)
        assert np.isfinite(need) == (result["status"][0, draw] == b"optimal")


def test_a_large_network_is_proved_infeasible_too():
    result = swept("--network", "hex:4", "--antennas", 4, "--sinr-db", 20, "--realizations", 3)
    assert set(result["status"].flat) == {b"infeasible"}


@pytest.mark.parametrize("seed", range(45))
def test_no_lower_bound_crosses_the_optimum(seed):
    arrays = reference.random_arrays(seed)
    optimum = reference.least_power(arrays)
    solution = minimize_power(Problem(**arrays), solver=SOLVERS[seed % 5 == 0])
    assert solution.status == ("optimal" if optimum < np.inf else "infeasible")
    assert not np.any(solution.trace["bound"] > optimum * (1 + 1e-7))
    assert not np.any(solution.trace["feasible"] < optimum * (1 - 1e-7))
    if optimum < np.inf:
        reference.assert_meets_targets(arrays, solution.beamformers, solution.objective)


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize("seed", range(30))
def test_no_upper_bound_crosses_the_optimum(seed):
    arrays = reference.random_arrays(seed)
    solution = balance_sinr(Problem(**arrays), solver=SOLVERS[seed % 5 == 0])
    assert solution.status == "optimal"
    reference.assert_within_budgets(arrays, solution.beamformers, solution.objective)
    assert reference.budget_needed(arrays, np.nanmin(solution.trace["bound"]) * (1 + 1e-5)) > 1
    ratios = reference.sinr(arrays, solution.beamformers) / arrays["priorities"]
    np.testing.assert_allclose(ratios, solution.objective, rtol=1e-6)


@pytest.mark.parametrize("solve", [minimize_power, balance_sinr])
@pytest.mark.parametrize("seed", range(21))
def test_units_order_and_phase_do_not_change_the_answer(seed, solve):
    arrays, rng = reference.random_arrays(seed), np.random.default_rng(seed)
    gain, noise = 10.0 ** (seed - 14), 10 ** rng.uniform(-15, 3)
    order = rng.permutation(len(arrays["serving"]))
    phase = np.exp(2j * np.pi * rng.random((*arrays["interferes"].shape, 1)))
    changed = {
        name: arrays[name][order] for name in ("serving", "sinr_target_db", "priorities")
    } | {
        "channels": (arrays["channels"] * phase * np.sqrt(gain))[:, order],
        "interferes": arrays["interferes"][:, order],
        "noise_power": arrays["noise_power"][order] * noise,
        "max_power": arrays["max_power"] * noise / gain,
    }
    solver = SOLVERS[seed % 10 == 0]
    before, after = (
        solve(Problem(**arrays), solver=solver),
        solve(Problem(**changed), solver=solver),
    )
    assert before.status == after.status != "unsolved"
    if before.objective is not None:
        unit = noise / gain if solve is minimize_power else 1
        assert after.objective == pytest.approx(before.objective * unit, rel=1e-5)


@pytest.mark.parametrize("solver", SOLVERS)
def test_links_with_no_channel_and_twin_users(solver):
    arrays = case("seven_cell")
    silent = arrays | {"channels": arrays["channels"] * arrays["interferes"][:, :, None]}
    solution = minimize_power(Problem(**silent | {"interferes": None}), solver=solver)
    assert solution.objective == pytest.approx(EXPECTED["seven_cell"]["min_power"], rel=1e-4)
    arrays["channels"][:, 4] = arrays["channels"][:, 3]
    assert minimize_power(Problem(**arrays), solver=solver).conflict == (3, 4)
    assert 0.9 < balance_sinr(Problem(**arrays), solver=solver).objective < 1
