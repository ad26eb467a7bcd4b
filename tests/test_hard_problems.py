"""Channels on which floating point goes wrong, and cells with very many links."""

import json

import numpy as np
import pytest

from analysis.certificates.campaign import run_trials
from mpi_admm import Problem, minimize_power

from . import reference
from .support import CASES, case, cli, problem

HARD = json.loads((CASES / "hard" / "expected.json").read_text())


@pytest.mark.parametrize("algorithm", ["adaptive", "central", "duality"])
@pytest.mark.parametrize("name", HARD)
def test_nearly_parallel_users_are_solved(name, algorithm):
    solution = minimize_power(problem(f"hard/{name}"), algorithm=algorithm, solver="newton")
    assert solution.status == "optimal"
    assert solution.bound <= HARD[name]["min_power"] <= solution.objective
    reference.assert_meets_targets(case(f"hard/{name}"), solution.beamformers, solution.objective)


@pytest.mark.parametrize(
    ("algorithm", "solver"),
    [(name, "auto") for name in ("adaptive", "central", "duality")]
    + [("paper", "newton"), ("dual", "newton")],
)
@pytest.mark.parametrize("name", HARD)
def test_no_method_gives_them_a_false_verdict(name, algorithm, solver):
    solution = minimize_power(
        problem(f"hard/{name}"), algorithm=algorithm, solver=solver, rounds=15
    )
    optimum = HARD[name]["min_power"]
    assert solution.status != "infeasible"
    assert not np.any(solution.trace["bound"] > optimum)
    assert solution.status != "optimal" or solution.objective == pytest.approx(optimum, rel=1e-4)


@pytest.mark.parametrize(
    ("algorithm", "first"), [("adaptive", 0), ("central", 200_000), ("duality", 300_000)]
)
def test_seeded_hard_draws_are_solved_and_hold_in_multiple_precision(algorithm, first):
    trials = run_trials(range(first, first + 420), algorithm)
    assert [x for x in trials if x.failures or (x.missed and x.problem == "P1")] == []
    assert {"optimal", "infeasible"} <= {x.status for x in trials}


@pytest.mark.parametrize("seed", [76, 289, 370, 1213])
def test_beams_that_rounding_alone_lets_through_do_not_spoil_a_proof_of_infeasibility(seed):
    (trial, _) = run_trials([seed])
    assert (trial.status, trial.failures) == ("infeasible", ())


def test_a_draw_whose_sweeps_stop_finding_points_goes_to_the_root():
    trials = run_trials([21698, 64748])
    assert {(x.status, x.failures) for x in trials} == {("optimal", ())}


@pytest.mark.parametrize("angle", [1e-4, 1e-6, 1e-8])
def test_zero_forcing_refutes_infeasibility_however_dear_it_is(angle):
    """Two users at a small angle need (gamma - 1) / angle^2 each, 1e16 at the last."""
    channels = np.array([[[1, 0], [np.cos(angle), np.sin(angle)]]])
    solution = minimize_power(Problem(channels, [0, 0], sinr_target_db=10), solver="newton")
    assert solution.status == "optimal"
    assert solution.objective == pytest.approx(2 * 9 / angle**2, rel=2e-4)


def test_hundreds_of_links_a_cell_need_no_fallback():
    found = cli(
        *["--network", "hex:8", "--interference-radius", "inf", "--solver", "newton", "--json"]
    ).json
    assert (found["status"], found["effort"]["fallbacks"]) == ("optimal", 0)
    assert found["objective"] == pytest.approx(2143478, rel=1e-4)
