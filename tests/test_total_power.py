"""One budget for the whole network, against an SOCP that shares no code with the package."""

import dataclasses
import shutil

import h5py
import numpy as np
import pytest

import mpi_admm
from analysis.limits.draws import mixed_problem
from analysis.limits.socp import Socp
from mpi_admm import InputError, Problem, balance_sinr, minimize_power
from mpi_admm.results.verify import Claim, Instance, verify

from .support import CASES, EXPECTED, case, cli, mpirun

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
FAST = "--solver", "newton"


def limited(name, **changes):
    arrays = dict(np.load(CASES / "limits" / f"{name}.npz")) | changes
    return {key: value for key, value in arrays.items() if value is not None}


def broken(problem, solution, balance=False):
    instance = Instance.of(problem, "balance" if balance else "power", within_budgets=True)
    findings = verify(instance, Claim.of(solution, 1e-3 if balance else 1e-4))
    return {finding.check for finding in findings if not finding.holds}


@pytest.mark.parametrize(
    ("algorithm", "solver"),
    [("adaptive", "newton"), ("central", "newton"), ("central", "clarabel")],
)
@pytest.mark.parametrize("name", ["weights", "both_limits", "user_centric"])
def test_p2_spends_the_total_and_matches_the_socp(name, algorithm, solver):
    arrays = limited(name)
    arrays["max_total_power"] = 0.7 * balance_sinr(Problem(**arrays), solver="newton").power.sum()
    problem = Problem(**arrays)
    best = balance_sinr(problem, algorithm=algorithm, solver=solver, tolerance=1e-3)
    assert best.status == "optimal" and broken(problem, best, balance=True) == set()
    assert "the total budget" in best.message and best.total_power_price > 0
    socp = Socp(arrays, np.ones(len(best.sinr)))
    assert (
        socp.least_load(best.objective * (1 - 2e-5)) <= 1 <= socp.least_load(best.bound * 1.00002)
    )


@pytest.mark.parametrize("solver", ["newton", "clarabel"])
def test_p1_trades_its_weighted_power_for_the_total(solver):
    arrays = limited("weights", max_power=None, max_antenna_power=None, cluster_size=None)
    unweighted = minimize_power(Problem(**arrays), power_weights=1, solver="newton").objective
    free = minimize_power(Problem(**arrays), solver="newton")
    arrays["max_total_power"] = 0.5 * (unweighted + free.power.sum())
    problem = Problem(**arrays)
    best = minimize_power(problem, solver=solver)
    least = Socp(arrays, 10 ** (problem.sinr_target_db / 10)).least_power()
    assert best.status == "optimal" and broken(problem, best) == set()
    assert free.objective * 1.0002 < best.bound <= least * 1.00001 <= best.objective * 1.00002
    cheaper = dataclasses.replace(best, total_power_price=0.9 * best.total_power_price)
    assert broken(problem, cheaper) >= {"prices"}
    problem.max_total_power = 0.99 * arrays["max_total_power"]
    assert "total" in broken(problem, best)


@pytest.mark.parametrize(("share", "status"), [(1.001, "optimal"), (0.999, "infeasible")])
def test_p1_is_feasible_just_if_the_least_power_fits(share, status):
    total = share * EXPECTED["seven_cell"]["min_power"]
    problem = Problem(**case("seven_cell") | {"max_power": None}, max_total_power=total)
    found = minimize_power(problem, solver="newton")
    assert found.status == status and broken(problem, found) == set()


def test_one_station_has_the_same_answer_under_its_budget_and_under_the_total():
    arrays = case("one_cell")
    problem = Problem(**arrays | {"max_power": None}, max_total_power=arrays["max_power"])
    optimum = EXPECTED["one_cell"]["max_min_sinr"]
    assert balance_sinr(problem, solver="newton").objective == pytest.approx(optimum, rel=1e-3)
    assert balance_sinr(problem, algorithm="zf").power.sum() == pytest.approx(
        problem.max_total_power
    )


@pytest.mark.parametrize("output", ["s.h5", "s.mat"])
def test_ranks_save_what_verifies_reruns_and_plots(output):
    options = "--problem", "balance", "--max-total-power", "48dB", *FAST, "--json"
    split, alone = mpirun(3, *options, "--output", output).json, cli(*options).json
    assert (split["status"], split["rounds"]) == ("optimal", alone["rounds"])
    assert split["objective"] == pytest.approx(alone["objective"], rel=1e-9)
    assert sum(split["power"]) == pytest.approx(10**4.8, rel=1e-3)
    assert mpi_admm.load_result(output).total_power_price == split["total_power_price"]
    assert cli("verify", output).code == cli("plot", output).code == 0
    assert cli("--config", output, "--json").json["objective"] == alone["objective"]
    if output == "s.h5":
        with h5py.File(shutil.copy(output, "altered.h5"), "r+") as file:
            file["total_power_price"][()] *= 1.01
        assert cli("verify", "altered.h5").code == 1


@pytest.mark.parametrize("name", ["p.npz", "p.mat", "p.h5"])
def test_it_goes_through_problem_files_batches_and_sweeps(name):
    made = "--network", "paper-2", "--realizations", 3, "--max-total-power", 2e4, "--output", name
    assert cli("generate", *made).code == 0
    problem = mpi_admm.load_problem(name)
    assert problem.max_total_power == 2e4 and problem.max_total_power.shape == ()
    batch = balance_sinr(problem, solver="newton")
    swept = mpi_admm.run_sweep(
        name, problem="balance", solver="newton", keep_beamformers=True, output="s.h5"
    )
    for found in (swept, mpi_admm.load_result("s.h5")):
        np.testing.assert_array_equal(found.total_power_price, batch.total_power_price[None])
    again = balance_sinr(problem, solver="newton", start=batch)
    assert (again.rounds <= batch.rounds).all() and again.rounds.sum() < batch.rounds.sum()


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"max_total_power": [1, 2]}, "one value for the whole network"),
        ({"max_total_power": -3}, "above 0"),
        ({"max_total_power": 1, "algorithm": "paper"}, "cannot take `max_total_power`"),
    ],
)
def test_bad_input_is_refused(keywords, words):
    with pytest.raises(InputError, match=words):
        minimize_power(Problem(**case("two_cell")), **keywords)


@pytest.mark.parametrize("seed", [122, 165, 168, 175])
def test_idle_stations_do_not_hold_the_price_down(seed):
    found = balance_sinr(Problem(**mixed_problem(seed)), solver="newton", rounds=40)
    assert found.status == "optimal"
