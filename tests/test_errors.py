"""Channel errors and probes."""

import json
from dataclasses import replace

import numpy as np
import pytest
from matplotlib import pyplot
from scipy.io import savemat
from scipy.optimize import minimize

import mpi_admm
from analysis.benchmark.rates import rayleigh
from analysis.errors.campaign import run_trials
from mpi_admm import InputError, Problem, balance_sinr, evaluate, maximize_rate, minimize_power
from mpi_admm.results.verify import Claim, Instance, verify

from .support import CASES, case, cli, mpirun, program

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "error::RuntimeWarning")

KNOWN = json.loads((CASES / "errors" / "expected.json").read_text())
KEYS = {"minimize_power": "min_power", "balance_sinr": "max_min_sinr"}
RUNS = [(name, x) for name, known in KNOWN.items() for x, key in KEYS.items() if key in known]
NEWTON = {"solver": "newton"}


def problem(name, **more):
    return Problem(**case(f"errors/{name}") | more)


def failures(given, solution):
    options = solution._about["options"]
    instance = Instance.of(given, options["problem"], within_budgets=options.get("within_budgets"))
    return [
        x.check for x in verify(instance, Claim.of(solution, options["tolerance"])) if not x.holds
    ]


def assert_reference(name, function, status, objective, bound):
    known = KNOWN[name][KEYS[function]]
    assert status == ("optimal" if known else "infeasible")
    if known:
        assert min(objective, bound) * (1 - 1e-5) < known < max(objective, bound) * (1 + 1e-5)


@pytest.mark.parametrize("options", [NEWTON, {}, {"algorithm": "central"}], ids=str)
@pytest.mark.parametrize(("name", "function"), RUNS)
def test_reference_cases(name, function, options):
    found = getattr(mpi_admm, function)(problem(name), **options)
    assert_reference(name, function, found.status, found.objective, found.bound)
    assert not failures(problem(name), found)
    if "_balls" in name and options != NEWTON:  # the conic solves alone have proved it
        assert found.solver == "clarabel" and found.effort["fallbacks"] == 0


def test_two_ranks():
    runs = [(*run, "newton") for run in RUNS]
    runs += [
        ("small_balls", "balance_sinr", "auto"),
        ("balls_infeasible", "minimize_power", "auto"),
    ]
    runs += [("caps", "maximize_rate", "auto"), ("variance", "maximize_rate", "auto")]
    for (name, function, _), (*answer, holds) in zip(
        runs, mpirun(2, json.dumps(runs), program=program("errors")).json, strict=True
    ):
        assert holds
        if function in KEYS:
            assert_reference(name, function, *answer)
        else:
            assert answer[1] == pytest.approx(maximize_rate(problem(name)).objective, rel=1e-6)


@pytest.mark.parametrize("seed", [1, 2, 5, 8, 12])
def test_mixed_problems_agree_with_an_independent_sdp(seed):
    assert not [x for x in run_trials(seed, **NEWTON) if x.failures or x.missed]


@pytest.mark.parametrize("seed", range(1000, 1030))
def test_mixed_problems_are_proved(seed):
    assert not [x for x in run_trials(seed, judged=False, **NEWTON) if x.failures or x.missed]


@pytest.mark.parametrize("solve", [minimize_power, balance_sinr, maximize_rate])
def test_no_errors_and_slack_probes_change_nothing(solve):
    arrays, probes = case("two_cell"), rayleigh(2, 3, 4)
    plain = solve(Problem(**arrays), **NEWTON)
    nothing = {
        "error_variance": 0,
        "error_radius": 0,
        "max_probe_power": np.inf,
        "min_probe_power": 0,
    }
    same = solve(Problem(**arrays, probe_channels=probes, **nothing), **NEWTON)
    np.testing.assert_array_equal(same.beamformers, plain.beamformers)
    slack = solve(Problem(**arrays), probe_channels=probes, max_probe_power=1e9, **NEWTON)
    assert slack.status == plain.status
    assert slack.objective == pytest.approx(plain.objective, rel=2e-3)


def test_one_user_has_closed_forms():
    channel = rayleigh(1, 40) * 1e-6
    norm, given = np.linalg.norm(channel), Problem(channel, noise_power=1e-13, sinr_target_db=10)
    for options, gain in (
        ({"error_radius": 0.3 * norm}, (0.7 * norm) ** 2),
        ({"relative_error_radius": 0.999}, (0.001 * norm) ** 2),
        ({"relative_error_variance": 0.5}, norm**2 * (1 - 10 * 0.5 / 40)),
    ):
        found = minimize_power(given, **options, **NEWTON)
        assert found.status == "optimal" and found.objective == pytest.approx(
            1e-12 / gain, rel=1e-4
        )
    assert minimize_power(given, relative_error_variance=4.1, **NEWTON).status == "infeasible"


@pytest.mark.parametrize("solve", [minimize_power, balance_sinr])
def test_a_ball_that_holds_zero_makes_its_user_infeasible(solve):
    radii = case("errors/large_balls")["error_radius"]
    radii[1, 2] = np.linalg.norm(case("errors/large_balls")["channels"][1, 2])
    found = solve(given := problem("large_balls", error_radius=radii))
    assert (found.status, found.conflict) == ("infeasible", (2,)) and not failures(given, found)
    assert "zero channel" in found.message


def test_evaluate_gives_anyones_beams_their_worst_case():
    given, arrays = problem("large_balls"), case("errors/large_balls")
    beams = minimize_power(problem("large_balls", error_radius=0), **NEWTON).beamformers
    worst, radii = evaluate(given, beams).sinr, arrays["error_radius"]

    def sinr(parts, user):
        errors = parts.view(complex).reshape(2, 4)
        errors = errors * (radii[:, user] / np.linalg.norm(errors, axis=1))[:, None]
        heard = (
            abs(((arrays["channels"][:, user] + errors)[arrays["serving"]].conj() * beams).sum(1))
            ** 2
        )
        return heard[user] / (1 + heard.sum() - heard[user])

    starts = np.random.default_rng(0).normal(size=(4, 16))
    for user in range(4):
        least = min(minimize(sinr, start, args=(user,), tol=1e-12).fun for start in starts)
        assert worst[user] == pytest.approx(least, rel=1e-6) and least < 10**0.3
    assert np.isnan(evaluate(given, np.nan * beams).sinr).all()


def test_a_floor_that_no_beam_would_serve_still_gets_rank_one():
    given = Problem(np.array([[1, 0, 0]]), probe_channels=[[0, 2j, 0]], min_probe_power=8.0)
    found = minimize_power(given, sinr_target_db=0, **NEWTON)
    assert found.status == "optimal" and found.objective == pytest.approx(3.0, rel=1e-4)
    assert "floor of probe 0" in found.message


def test_a_relaxation_that_is_not_tight_ends_feasible_with_its_bound():
    axes = np.array([[1, 0], [0, 1], [1, 1], [1, -1], [1, 1j], [1, -1j]])
    probes = axes / np.linalg.norm(axes, axis=1)[:, None]
    given = Problem(
        np.array([[1, 0.3]]), probe_channels=probes, min_probe_power=1, sinr_target_db=-20
    )
    found = minimize_power(given, **NEWTON)
    assert found.status == "feasible" and not failures(given, found)
    assert found.bound == pytest.approx(2, rel=1e-4)  # the identity; a beam is a point of a sphere
    assert found.objective == pytest.approx(2 / (1 - 3**-0.5), rel=0.02)


def test_floors_beyond_the_budgets_make_p2_infeasible():
    found = balance_sinr(given := problem("floors", min_probe_power=[1e-6, 0]), **NEWTON)
    assert found.status == "infeasible" and not failures(given, found)
    assert "the floor of probe 0" in found.message


@pytest.mark.parametrize("name", ["caps", "variance"])
@pytest.mark.parametrize("algorithm", ["adaptive", "wmmse"])
def test_the_rates_are_stationary_by_an_independent_solver(name, algorithm):
    arrays = case(f"errors/{name}")
    found = maximize_rate(problem(name), algorithm=algorithm)
    assert found.stationarity < 1e-3 and not failures(problem(name), found)
    sends = arrays["serving"] == np.arange(len(arrays["channels"]))[:, None]

    def heard(channels, parts):
        beams = parts.view(complex).reshape(found.beamformers.shape)
        return abs(np.einsum("jlt,jt->lj", channels[arrays["serving"]].conj(), beams)) ** 2

    def power(parts):
        return sends @ (parts.reshape(sends.shape[1], -1) ** 2).sum(axis=1)

    def loss(parts):
        powers = heard(arrays["channels"], parts)
        total = 1 + powers.sum(axis=1) + power(parts) @ arrays.get("error_variance", 0.0 * sends)
        return np.log2(1 - powers.diagonal() / total).sum()

    limits = [lambda x: 10 - power(x)]
    if name == "caps":
        limits.append(
            lambda x: arrays["max_probe_power"] - heard(arrays["probe_channels"], x).sum(1)
        )
    start = found.beamformers.ravel().view(float)
    best = minimize(
        loss, start, method="SLSQP", constraints=[{"type": "ineq", "fun": x} for x in limits]
    )
    assert -loss(start) == pytest.approx(found.objective, rel=1e-9)
    assert -best.fun < found.objective * (1 + 1e-4)


NETWORKS = {
    "fixed": {"network": "paper-2"},
    "clusters": {"network": "cell-free:5,4", "cluster_size": 2},
    "drops": {"network": "paper-2", "redraw_users": True, "associate": "draw"},
    "antennas": {"network": "paper-2", "user_antennas": 2},
}


@pytest.mark.parametrize("network", NETWORKS)
@pytest.mark.parametrize("solve", [minimize_power, balance_sinr, maximize_rate])
def test_a_variance_in_batches_of_every_kind(network, solve):
    given = mpi_admm.generate_problem(**NETWORKS[network], realizations=6, sinr_db=0)
    relative = solve(given, relative_error_variance=0.02, **NEWTON)
    squares = abs(given.channels.reshape(*given.channels.shape[:3], -1)) ** 2
    given.error_variance = 0.02 * squares.mean(axis=3)
    batch, one = solve(given, **NEWTON), solve(given[4], **NEWTON)
    np.testing.assert_allclose(batch.objective, relative.objective, 2e-3)
    assert one.objective == pytest.approx(batch.objective[4], rel=2e-3) and not failures(
        given[4], one
    )
    assert one.status == (
        "feasible" if solve is maximize_rate or network == "antennas" else "optimal"
    )
    measured = evaluate(given, batch.beamformers)
    np.testing.assert_allclose(measured.rates, batch.rates, 1e-8, 1e-10)
    if network != "antennas":
        np.testing.assert_allclose(
            measured.sinr_all_links.min(axis=1), batch.worst_sinr_all_links, 1e-8
        )


@pytest.mark.parametrize("network", NETWORKS)
def test_caps_on_the_rates_in_batches_of_every_kind(network):
    given = mpi_admm.generate_problem(**NETWORKS[network], realizations=3)
    given.probe_channels = rayleigh(3, given.channels.shape[1], 2, 4)
    free = evaluate(given, maximize_rate(given).beamformers).probe_power
    given.max_probe_power = 0.05 * free
    for algorithm in ("rzf", "adaptive"):
        found = maximize_rate(given, algorithm=algorithm)
        np.testing.assert_allclose(
            evaluate(given, found.beamformers).probe_power, found.probe_power, 1e-9
        )
        loads = found.probe_power / given.max_probe_power
        assert loads.max() < 1 + 1e-6 and (loads.max(axis=1) > 0.99).all()
    assert found.stationarity.max() < 1e-2


@pytest.mark.parametrize("network", ["fixed", "drops"])
def test_balls_in_a_sweep(network):
    options = NETWORKS[network] | {"realizations": 3, "relative_error_radius": 0.05, "sinr_db": 0}
    del options["network"]
    sweep = mpi_admm.run_sweep("paper-2", **options, keep_beamformers=True, **NEWTON)
    measured = evaluate(mpi_admm.generate_problem("paper-2", **options), sweep.beamformers)
    assert set(sweep.status.flat) == {"optimal"} and sweep.worst_errors.ndim == 6
    np.testing.assert_allclose(measured.sinr.min(axis=2), 1, 1e-6)
    np.testing.assert_allclose(
        measured.sinr_all_links.min(axis=2), sweep.worst_sinr_all_links, 1e-8
    )


@pytest.mark.parametrize("name", ["small_balls", "floors", "caps", "variance"])
@pytest.mark.parametrize("suffix", ["h5", "mat"])
def test_files(name, suffix):
    savemat("in.mat", case(f"errors/{name}") | {"first_station": 0})
    run = cli(
        "--input",
        "in.mat" if suffix == "mat" else CASES / f"errors/{name}.npz",
        "--solver",
        "newton",
        "--output",
        f"out.{suffix}",
        "--json",
    )
    assert run.json["objective"] == pytest.approx(KNOWN[name]["min_power"], rel=1e-4)
    assert cli("verify", f"out.{suffix}").code == cli("plot", f"out.{suffix}").code == 0


def test_probes_follow_a_files_convention_and_selection():
    arrays = case("errors/caps")
    conjugated = {name: np.conj(x) for name, x in arrays.items() if "channels" in name}
    savemat("in.mat", arrays | conjugated | {"first_station": 0})
    loaded = mpi_admm.load_problem("in.mat", convention="Hw", select="antenna=0:3")
    np.testing.assert_array_equal(loaded.probe_channels, arrays["probe_channels"][:, :, :3])
    flags = "--input", CASES / "errors/caps.npz", "--solver", "newton", "--max-probe-power"
    assert "the cap of probe 1" in cli(*flags, "inf,-10dB").out
    assert cli(*flags, "inf", "--json").json["objective"] == pytest.approx(
        KNOWN["caps"]["without_them"], rel=1e-4
    )


@pytest.mark.parametrize(
    ("name", "field", "factor", "check"),
    [
        ("large_balls", "worst_errors", 1.01, "prices"),
        ("large_balls", "worst_errors", 0.9, "prices"),
        ("large_balls", "prices", 1.001, "prices"),
        ("large_balls", "beamformers", 0.999, "targets"),
        ("caps", "probe_prices", 0.99, "prices"),
        ("caps", "probe_prices", 1.01, "bound"),
        ("caps", "beamformers", 1.001, "probes"),
        ("floors", "probe_prices", 1.01, "prices"),
        ("floors", "probe_prices", -1, "prices"),
        ("variance", "prices", 1.01, "prices"),
    ],
)
def test_verify_sees_an_altered_answer(name, field, factor, check):
    found = minimize_power(problem(name), **NEWTON)
    assert check in failures(
        problem(name), replace(found, **{field: getattr(found, field) * factor})
    )


PROBES = {"probe_channels": rayleigh(2, 2, 4)}


@pytest.mark.parametrize(
    ("solve", "options", "words"),
    [
        (minimize_power, {"error_radius": -1}, "0 or more"),
        (minimize_power, {"error_variance": np.ones(8)}, r"\(2, 8\)"),
        (minimize_power, {"error_variance": np.full((2, 8), np.nan)}, "finite"),
        (minimize_power, {"error_radius": 1, "relative_error_radius": 0.1}, "Drop one"),
        (minimize_power, {"max_probe_power": 1}, "needs probe_channels"),
        (minimize_power, {"probe_channels": np.ones((2, 4))}, "stations, probes, antennas"),
        (minimize_power, PROBES | {"max_probe_power": [1, 2, 3]}, "2 probes"),
        (minimize_power, PROBES | {"max_probe_power": 0}, "inf for none"),
        (minimize_power, PROBES | {"max_probe_power": 1, "min_probe_power": [0, 2]}, "probe 1"),
        (minimize_power, {"error_radius": 0.01, "algorithm": "paper"}, "cannot take"),
        (balance_sinr, PROBES | {"max_probe_power": 1, "algorithm": "zf"}, "cannot take"),
        (maximize_rate, {"error_variance": 0.01, "algorithm": "global"}, "cannot take"),
        (maximize_rate, {"error_radius": 0.01}, "cannot go with"),
        (maximize_rate, PROBES | {"min_probe_power": 1}, "cannot go with"),
    ],
)
def test_refusals(solve, options, words):
    with pytest.raises(InputError, match=words):
        solve(Problem(**case("two_cell")), **options)


def test_balls_refuse_clusters_and_several_antennas():
    for flag in ("--cluster-size", "--user-antennas"):
        cli("--relative-error-radius", 0.1, flag, 2).assert_refused("--relative-error-radius")


def test_a_direction_can_be_a_probe_and_the_pattern_shows_its_null():
    response = mpi_admm.array_response
    np.testing.assert_allclose(response([30], 3), [[1, 1j, -1]], atol=1e-15)
    given = Problem(response([-40, 10], 8), probe_channels=response([20], 8), max_probe_power=1e-4)
    figure = mpi_admm.plot_pattern(minimize_power(given, sinr_target_db=10, **NEWTON))
    degrees, level = figure.axes[0].lines[-1].get_data()
    assert np.interp(20, degrees, level) == pytest.approx(-40, abs=0.01)
    assert np.interp(-40, degrees, level) > 10
    pyplot.close(figure)
