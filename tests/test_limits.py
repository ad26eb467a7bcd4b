"""Power limits, weights and clusters, against references and an independent SOCP."""

import json

import numpy as np
import pytest

from analysis.limits.campaign import run_trials
from analysis.limits.draws import mixed_problem, user_centric
from analysis.limits.socp import Socp
from mpi_admm import InputError, Problem, balance_sinr, minimize_power

from .support import CASES, case, cli, mpirun, problem, program, stored

LIMITS = json.loads((CASES / "limits" / "expected.json").read_text())


def least_power(arrays, **options):
    return minimize_power(Problem(**arrays), within_budgets="max_power" in arrays, **options)


def measured(arrays, beamformers):
    """Return the SINRs (L,) and each antenna's power (N, T), from the definitions."""
    stations, users, antennas = arrays["channels"].shape
    clusters = arrays.get("clusters")
    if clusters is None:
        clusters, beamformers = (
            arrays["serving"] == np.arange(stations)[:, None],
            beamformers[:, None],
        )
    beams = np.zeros((stations, users, antennas), complex)
    for user, members in enumerate(clusters.T):
        beams[members, user] = beamformers[user, : members.sum()]
        assert not beamformers[user, members.sum() :].any()
    channels = arrays["channels"] * (arrays.get("interferes", True) | clusters)[:, :, None]
    heard = abs(np.einsum("nlt,njt->lj", channels.conj(), beams)) ** 2
    rest = arrays.get("noise_power", 1) + (heard * (1 - np.eye(users))).sum(axis=1)
    return heard.diagonal() / rest, (abs(beams) ** 2).sum(axis=1)


def assert_feasible(arrays, solution, minimising):
    sinr, power = measured(arrays, solution.beamformers)
    assert np.all(power <= arrays.get("max_antenna_power", np.inf) * (1 + 1e-6))
    assert np.all(power.sum(axis=1) <= arrays.get("max_power", np.inf) * (1 + 1e-6))
    if minimising:
        assert np.all(sinr >= 10 ** (arrays["sinr_target_db"] / 10) * (1 - 1e-6))
        objective = (power.sum(axis=1) * arrays.get("power_weights", 1)).sum()
    else:
        objective = (sinr / arrays.get("priorities", 1)).min()
    assert solution.objective == pytest.approx(objective, rel=1e-8)


def assert_matches(name, power, level):
    arrays, expected = case(f"limits/{name}"), LIMITS[name]
    assert level.status == "optimal"
    assert level.objective * (1 - 1e-5) <= expected["max_min_sinr"] <= level.bound * (1 + 1e-5)
    assert_feasible(arrays, level, False)
    if expected["min_power"] is None:
        assert power.status == "infeasible" and len(power.conflict)
        return
    assert power.status == "optimal"
    assert power.bound * (1 - 1e-5) <= expected["min_power"] <= power.objective * (1 + 1e-5)
    assert_feasible(arrays, power, True)


@pytest.mark.parametrize(
    ("algorithm", "solver"), [("adaptive", "newton"), ("adaptive", "auto"), ("central", "newton")]
)
@pytest.mark.parametrize("name", LIMITS)
def test_the_reference_lies_between_bound_and_objective(name, algorithm, solver):
    method = {"algorithm": algorithm, "solver": solver}
    level = balance_sinr(problem(f"limits/{name}"), **method)
    assert_matches(name, least_power(case(f"limits/{name}"), **method), level)


@pytest.mark.parametrize("name", ["both_limits", "budgets_infeasible", "pairs"])
def test_the_central_socp_takes_limits_too(name):
    method = {"algorithm": "central", "solver": "clarabel"}
    level = balance_sinr(problem(f"limits/{name}"), **method)
    assert_matches(name, least_power(case(f"limits/{name}"), **method), level)


@pytest.mark.parametrize("seed", [626, *range(1000, 1008)])
def test_no_verdict_contradicts_the_socp(seed):
    assert not [x for x in run_trials(seed, solver="newton") if x.failures or x.missed]


def lopsided():
    """Three clusters, of which the first holds every real station."""
    channels = np.random.default_rng(0).normal(size=(2, 3, 4, 2)).view(complex)[..., 0]
    clusters = np.array([[True, True, False], [False, True, True]])
    limits = {"max_power": [2.0, 0.9], "max_antenna_power": 0.4, "sinr_target_db": 0.0}
    return {"channels": channels, "clusters": clusters} | limits


@pytest.mark.parametrize("solver", ["newton", "auto"])
def test_three_ranks_give_the_answers_of_one(solver):
    np.savez("lopsided.npz", **lopsided())
    names = LIMITS if solver == "newton" else ["both_limits"]
    paths = [CASES / "limits" / f"{name}.npz" for name in names] + ["lopsided.npz"]
    for three, one in mpirun(3, solver, *paths, program=program("limits")).json:
        assert three["status"] == one["status"] in ("optimal", "infeasible")
        if solver == "newton":
            assert three == one
        else:
            assert (three["objective"] or 0) == pytest.approx(one["objective"] or 0, rel=1e-3)


def test_draws_with_clusters_of_their_own_keep_their_users_in_order_on_two_ranks():
    options = "--network", "paper-7", "--cluster-size", 2, "--redraw-users", "--realizations", 3
    assert cli("generate", *options, "--output", "p.npz").code == 0
    run = mpirun(
        2, "sweep", *options, "--problem", "balance", "--solver", "newton", "--group-size", 2,
        "--keep-beamformers", "--output", "s.h5",
    )  # fmt: skip
    assert run.code == 0, run.err
    arrays, found = dict(np.load("p.npz")), stored("s.h5")
    for draw in range(3):
        own = {name: arrays[name][draw] for name in ("channels", "clusters", "interferes")}
        sinr, _ = measured(arrays | own, found["beamformers"][0, draw])
        assert sinr.min() == pytest.approx(found["objective"][0, draw], rel=1e-8)


def test_budgets_that_conflict_exit_3_on_three_ranks():
    path = CASES / "limits" / "budgets_infeasible.npz"
    run = mpirun(3, "--input", path, "--within-budgets", "--solver", "newton", "--output", "r.h5")
    assert run.code == 3 and stored("r.h5")["power_prices"].max() > 0


@pytest.mark.parametrize("solve", [minimize_power, balance_sinr])
def test_clusters_of_one_station_give_the_answers_without_clusters(solve):
    arrays = case("seven_cell")
    plain = solve(Problem(**arrays), solver="newton", tolerance=1e-6)
    arrays["clusters"] = arrays.pop("serving") == np.arange(7)[:, None]
    joint = solve(Problem(**arrays), solver="newton", tolerance=1e-6)
    assert joint.status == "optimal" and joint.beamformers.shape == (21, 1, 6)
    assert joint.objective == pytest.approx(plain.objective, rel=1e-6)


@pytest.mark.parametrize("algorithm", ["adaptive", "paper", "duality", "central"])
@pytest.mark.parametrize("name", ["weights", "pairs"])
def test_weights_and_clusters_need_no_prices_in_p1(name, algorithm):
    arrays = case(f"limits/{name}") | {"power_weights": np.linspace(0.5, 3, 7)}
    del arrays["max_power"]
    least = Socp(arrays, np.full(21, 10 ** (arrays["sinr_target_db"] / 10))).least_power()
    found = least_power(arrays, algorithm=algorithm, solver="newton", tolerance=1e-3, rounds=500)
    assert found.status == "optimal"
    assert found.bound * (1 - 1e-5) <= least <= found.objective * (1 + 1e-5)
    assert_feasible(arrays, found, True)


@pytest.mark.parametrize("algorithm", ["paper", "dual", "duality"])
def test_an_algorithm_without_prices_names_one_that_has_them(algorithm):
    with pytest.raises(InputError, match=r"cannot take `max_antenna_power`.*adaptive"):
        minimize_power(problem("limits/per_antenna"), algorithm=algorithm)


@pytest.mark.parametrize("algorithm", ["mrt", "zf", "rzf"])
@pytest.mark.parametrize("name", ["both_limits", "cell_free"])
def test_a_baseline_fills_its_tightest_limit_at_one_level(name, algorithm):
    arrays = case(f"limits/{name}") | {"interferes": np.eye(3, dtype=bool).repeat(3, axis=1)}
    if name == "cell_free":
        del arrays["interferes"]
    found = balance_sinr(Problem(**arrays), algorithm=algorithm, solver="newton")
    assert found.status == "feasible"
    assert_feasible(arrays, found, False)
    sinr, power = measured(arrays, found.beamformers)
    loads = power / arrays.get("max_antenna_power", np.inf), power.sum(axis=1) / arrays["max_power"]
    assert max(load.max() for load in loads) == pytest.approx(1, abs=1e-6)
    np.testing.assert_allclose(sinr, found.objective, rtol=1e-5)


@pytest.mark.filterwarnings("ignore:Zero-forcing passes a power limit")
def test_a_baseline_that_passes_a_limit_is_unsolved_and_never_infeasible():
    arrays = case("limits/cell_free")
    free = minimize_power(Problem(**arrays), algorithm="zf", solver="newton")
    for share, status in ((1.01, "feasible"), (0.99, "unsolved")):
        limited = arrays | {"max_power": share * free.power.max()}
        assert least_power(limited, algorithm="zf", solver="newton").status == status
    assert "passes a power limit" in least_power(limited, algorithm="zf", solver="newton").notes[-1]


@pytest.mark.parametrize("name", ["both_limits", "user_centric"])
@pytest.mark.parametrize("solve", [least_power, lambda a, **k: balance_sinr(Problem(**a), **k)])
def test_a_draw_of_a_batch_is_that_draw_alone_and_a_start_saves_rounds(name, solve):
    arrays, rng = case(f"limits/{name}"), np.random.default_rng(1)
    many = arrays["channels"] * np.exp(2j * np.pi * rng.random((11, *arrays["channels"].shape)))
    batch = solve(arrays | {"channels": many}, solver="newton")
    draw = np.flatnonzero(batch.status == "optimal")[-1]
    alone = solve(arrays | {"channels": many[draw]}, solver="newton")
    assert batch.rounds[draw] == alone.rounds
    np.testing.assert_allclose(batch.beamformers[draw], alone.beamformers, rtol=1e-7)
    again = solve(arrays | {"channels": many[draw] * 1.0001}, solver="newton", start=alone)
    assert again.status == "optimal" and again.rounds < alone.rounds


def test_a_large_user_centric_network_is_proved():
    arrays = user_centric(120, 60, seed=7)
    found = balance_sinr(Problem(**arrays), solver="newton")
    assert found.status == "optimal" and found.effort["root_solves"] == 0
    assert_feasible(arrays, found, False)


def test_limits_that_bind_nowhere_change_nothing():
    arrays = mixed_problem(3)
    arrays = {name: value for name, value in arrays.items() if not name.startswith("max_")}
    free = least_power(arrays, solver="newton")
    loose = least_power(arrays | {"max_antenna_power": 9 * free.power.max()}, solver="newton")
    assert loose.objective == pytest.approx(free.objective, rel=1e-4)
    assert not loose.antenna_prices.any()
