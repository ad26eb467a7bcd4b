"""The local methods for the objectives of the rates."""

import json

import numpy as np
import pytest
from matplotlib import pyplot
from scipy.optimize import brentq
from scipy.special import lambertw

import mpi_admm
from analysis.benchmark.rates import rayleigh
from analysis.benchmark.wmmse import wmmse
from analysis.rates.bounds import hard_batch
from analysis.rates.mixed import OBJECTIVES, compare, mixed_problem
from analysis.rates.nonlinear import Nonlinear
from mpi_admm import InputError, Problem, maximize_rate

from . import reference
from .support import CASES, case, cli, mpirun, stored
from .test_channel_files import REAL
from .test_distributed import chain, spied

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "error::RuntimeWarning")

KNOWN = json.loads((CASES / "rates" / "expected.json").read_text())
METHODS = "adaptive", "wmmse", "zf", "rzf", "mrt"


def one_draw(name, draw=0):
    arrays = case(f"rates/{name}")
    return arrays | {"channels": arrays["channels"][draw]}


def sum_rate(arrays, beamformers, **options):
    rates = np.log2(1 + reference.sinr(arrays, beamformers, **options))
    return (rates * arrays.get("rate_weights", 1)).sum()


@pytest.mark.parametrize("name", KNOWN)
def test_wmmse_is_the_textbooks_and_the_default_reaches_the_best_known(name):
    problem, known = Problem(**case(f"rates/{name}")), KNOWN[name]
    ten = maximize_rate(problem, algorithm="wmmse", rounds=10, tolerance=0)
    np.testing.assert_allclose(ten.objective, known["wmmse_round_10"], rtol=1e-7)
    found = maximize_rate(problem)
    assert found.objective.mean() > 0.999 * np.mean(known["best_known"])
    assert (found.objective < known["upper_bound"]).all() and (found.stationarity < 1e-3).all()
    assert set(found.status) == {"feasible"} and np.isnan(found.bound).all()
    assert not (np.diff(found.trace["objective"]) < 0).any()
    for draw in range(len(found)):
        arrays, one = one_draw(name, draw), found[draw]
        assert sum_rate(arrays, one.beamformers) == pytest.approx(one.objective, rel=1e-9)
        assert one.rates @ arrays["rate_weights"] == pytest.approx(one.objective, rel=1e-9)
        assert (reference.station_power(arrays, one.beamformers) < arrays["max_power"] + 1e-6).all()
    assert "first-order conditions hold to" in found[0].message


@pytest.mark.skipif(not REAL.exists(), reason="other people's files are not in the repository")
@pytest.mark.parametrize(
    ("size", "budget", "mean"),
    [("4x4", 10, 9.79), ("4x4", 100, 19.48), ("8x8", 10, 18.6), ("8x8", 100, 36.9)],
)
def test_published_channels(size, budget, mean):
    channels = np.load(REAL / f"rayleigh_{size}.npy").conj()[:, None]
    assert maximize_rate(Problem(channels, max_power=budget)).objective.mean() > mean


@pytest.mark.parametrize("shape", [(1, 20, 6), (3, 9, 12), (5, 5, 1)])
def test_the_default_beats_a_wmmse_in_numpy_on_other_shapes(shape):
    channels, serving = rayleigh(12, *shape), np.arange(shape[1]) // (shape[1] // shape[0])
    problem = Problem(channels, serving, max_power=5)
    rival = wmmse(channels, 5.0)
    np.testing.assert_allclose(maximize_rate(problem, algorithm="wmmse").objective, rival, 2e-3)
    assert maximize_rate(problem).objective.mean() > rival.mean()


@pytest.mark.parametrize("algorithm", METHODS)
def test_orthogonal_users_get_water_filling(algorithm):
    gains, weights = np.array([4, 1, 0.01, 2]), np.array([1, 2, 1, 0])
    level = brentq(lambda x: np.maximum(weights * x - 1 / gains, 0).sum() - 3, 0, 100)
    rates = np.log2(np.maximum(weights * level * gains, 1))
    problem = Problem(np.diag(np.sqrt(gains)), max_power=3, rate_weights=weights)
    found = maximize_rate(problem, algorithm=algorithm, tolerance=1e-6)
    np.testing.assert_allclose(found.rates, rates, atol=1e-4)


@pytest.mark.parametrize("algorithm", ["zf", "mrt"])
def test_linear_beams_keep_their_directions(algorithm):
    channels = rayleigh(3, 4)
    directions = channels if algorithm == "mrt" else np.linalg.pinv(channels.conj()).T
    found = maximize_rate(Problem(channels, max_power=2), algorithm=algorithm)
    overlap = abs((found.beamformers.conj() * directions).sum(axis=1))
    norms = np.linalg.norm([found.beamformers, directions], axis=2)
    np.testing.assert_allclose(overlap, norms.prod(axis=0), atol=1e-9)
    directions = directions / norms[1, :, None]
    arrays = {"channels": channels[None], "serving": [0, 0, 0]}
    for shares in np.random.default_rng(0).dirichlet([0.5] * 3, 300):
        assert sum_rate(arrays, directions * np.sqrt(2 * shares)[:, None]) < found.objective + 1e-6
    assert "of its powers" in found.message


@pytest.mark.parametrize("seed", [*range(3 * len(OBJECTIVES)), 210, 76, 184, 238, 278])
def test_floors_limits_and_clusters_agree_with_a_general_solver(seed):
    found = compare(seed, starts=4)
    assert not found.failures
    assert found.status == "infeasible" or min(found.over_best, found.over_climbed) > 0.998


def test_the_efficiency_of_one_link_in_watts_has_its_closed_form():
    gain, circuit = 3e-12 / 1e-13, 0.2
    power = ((gain * circuit - 1) / lambertw((gain * circuit - 1) / np.e).real - 1) / gain
    best = np.log2(1 + gain * power) / (power + circuit)
    np.savez("a.npz", channels=np.full((1, 1, 3), 1e-6))
    options = "--input a.npz --problem efficiency --noise-power -100dBm --max-power 10W"
    cli(*options.split()).assert_refused("needs --circuit-power")
    run = cli(*options.split(), "--circuit-power", "200mW", "--output", "a.h5")
    found = mpi_admm.load_result("a.h5")
    assert (found.objective, found.power[0]) == pytest.approx((best, power), rel=2e-3)
    assert (
        "bit/s/Hz per W" in run.out and cli("verify", "a.h5").code == cli("plot", "a.h5").code == 0
    )
    sweep = mpi_admm.run_sweep(
        "a.npz",
        problem="efficiency",
        noise_power=1e-13,
        circuit_power=circuit,
        max_power=[0.01, 10],
    )
    np.testing.assert_allclose(sweep.objective[:, 0], [np.log2(1.3) / 0.21, best], rtol=1e-5)


@pytest.mark.parametrize("seed", [0, 12])
def test_the_ascent_does_not_stall_where_interference_costs_more_than_power(seed):
    problem = Problem(**hard_batch(seed, 16))
    found = maximize_rate(problem, utility="proportional")
    slow = maximize_rate(problem, utility="proportional", algorithm="wmmse", rounds=100)
    assert (found.stationarity < 1e-2).all() and (found.objective > 0.999 * slow.objective).all()


def test_stationarity_tells_how_much_is_left_to_gain():
    arrays = mixed_problem(2)
    early, late = (maximize_rate(Problem(**arrays), rounds=n, tolerance=1e-5) for n in (1, 200))
    rival = Nonlinear(arrays)
    assert early.stationarity > 1e-2 and "misses" in early.message
    assert rival.climb(rival.beams(early.beamformers)) > 1.0001 * early.objective
    assert late.stationarity < 1e-5
    assert rival.climb(rival.beams(late.beamformers)) < (1 + 1e-8) * late.objective


def test_floors_are_met_or_proved_infeasible_on_either_side_of_p2():
    arrays = one_draw("two_cells")
    level = mpi_admm.balance_sinr(Problem(**arrays), solver="newton", tolerance=1e-6).objective
    under = maximize_rate(Problem(**arrays), min_sinr_db=10 * np.log10(0.999 * level))
    assert reference.sinr(arrays, under.beamformers).min() > 0.999 * level * (1 - 1e-6)
    np.savez("a.npz", **arrays)
    options = "--input", "a.npz", "--problem", "rate", "--output", "a.h5"
    over = cli(*options, "--min-sinr-db", 10 * np.log10(1.001 * level))
    assert over.code == 3 and "Lower --min-sinr-db" in " ".join(over.out.split())
    assert 0.999 < mpi_admm.load_result("a.h5").bound < 1
    assert cli("verify", "a.h5").code == cli("plot", "a.h5").code == 0


@pytest.mark.parametrize("algorithm", [*METHODS, "global"])
def test_a_blocked_user_gets_no_rate(algorithm):
    channels = rayleigh(4, 4)
    without = maximize_rate(Problem(channels[1:], max_power=10), algorithm=algorithm)
    channels[0] = 0
    found = maximize_rate(Problem(channels, max_power=10), algorithm=algorithm)
    assert found.rates[0] == 0 and found.status == without.status
    assert found.objective == pytest.approx(
        without.objective, rel=1e-2 if algorithm == "rzf" else 1e-4
    )
    np.savez("a.npz", channels=channels[None], max_power=10)
    assert cli("--input", "a.npz", "--problem", "rate", "--algorithm", algorithm).code == 0
    cli("--input", "a.npz", "--problem", "balance").assert_refused("direct channel")


def test_a_blocked_user_with_a_floor_is_infeasible_and_without_one_makes_the_mean_zero():
    problem = Problem([[0, 0], [1, 1]], max_power=1)
    found = maximize_rate(problem, min_sinr_db=-20)
    assert (found.status, found.conflict) == ("infeasible", (0,))
    assert maximize_rate(problem, utility="proportional").objective == 0
    fair = maximize_rate(problem, utility="proportional", rate_weights=[0, 1])
    assert fair.objective == pytest.approx(np.log2(3))


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"rate_weights": [1, -1]}, "0 or more"),
        ({"rate_weights": 0}, "above 0"),
        ({"rate_weights": [1, 2, 3]}, "rate_weights"),
        ({"min_sinr_db": np.nan}, "min_sinr_db"),
        ({"utility": "fair"}, "sum, proportional"),
        ({"algorithm": "paper"}, "solves only"),
        ({"time_limit": -1}, "time_limit"),
    ],
)
def test_bad_input(keywords, words):
    with pytest.raises(InputError, match=words):
        maximize_rate(Problem(np.eye(2), max_power=1), **keywords)


def test_what_is_missing_or_misplaced_is_named():
    with pytest.raises(InputError, match="needs a power budget"):
        maximize_rate(Problem(np.eye(2)))
    cli("--utility", "proportional").assert_refused("belongs to --problem rate")
    cli("--min-sinr-db", 0).assert_refused("belongs to", "--problem rate")
    found = maximize_rate(Problem(np.eye(2), max_power=1), solver="clarabel")
    assert found.solver == "newton" and "is not used" in found.notes[0]


def test_a_start_is_kept_and_saves_rounds():
    channels = rayleigh(16, 2, 4, 12)
    first = maximize_rate(Problem(channels, max_power=5))
    again = maximize_rate(Problem(channels, max_power=5), start=first)
    assert (again.objective > first.objective - 1e-9).all() and again.rounds.mean() < 4
    moved = Problem(
        channels + 0.01 * rayleigh(16, 2, 4, 12, seed=1), first._about["serving"], max_power=5
    )
    warm, cold = maximize_rate(moved, start=first), maximize_rate(moved)
    np.testing.assert_allclose(warm.objective, cold.objective, rtol=1e-4)
    assert warm.effort["exchanges"] < cold.effort["exchanges"] / 2


def test_the_true_objective_stands_beside_the_models():
    problem = mpi_admm.generate_problem("paper-7", seed=3)
    found, arrays = (
        maximize_rate(problem),
        {"channels": problem.channels, "serving": problem.serving},
    )
    true = sum_rate(arrays, found.beamformers, all_links=True)
    assert (
        found.objective_all_links == pytest.approx(true, rel=1e-9) and true < 0.95 * found.objective
    )
    assert f"{true:.4g}" in found.notes[0]
    np.testing.assert_allclose(mpi_admm.evaluate(problem, found.beamformers).rates, found.rates)
    assert f"{true:.7g}" in cli("--problem", "rate", "--seed", 3).out
    assert "under its floor" in maximize_rate(problem, min_sinr_db=3).notes[1]


def test_the_rates_arrays_in_a_file_leave_p1_as_it_was():
    channels = rayleigh(1, 2, 2)
    np.savez("a.npz", channels=channels, min_SINR_dB=2.0)
    assert cli("--input", "a.npz", "--solver", "newton", "--json").json["sinr"] == pytest.approx(
        [10**0.2] * 2
    )
    np.savez("a.npz", channels=channels, sinr_target_db=2.0)
    assert cli("--input", "a.npz", "--solver", "newton", "--output", "a.h5").code == 0
    np.savez("a.npz", channels=channels, sinr_target_db=2.0, rate_weights=[1, 2])
    assert cli("verify", "a.h5").code == 0


@pytest.mark.parametrize("name", ["a.h5", "a.mat"])
def test_a_result_holds_the_rates(name):
    found = cli("--problem", "rate", "--utility", "proportional", "--output", name, "--json").json
    loaded = mpi_admm.load_result(name)
    assert np.exp(np.log(found["rates"]).mean()) == pytest.approx(loaded.objective)
    for key in ("rates", "stationarity", "objective_all_links"):
        np.testing.assert_allclose(getattr(loaded, key), found[key])
    assert cli("verify", name).code == 0


def test_sweeps_keep_the_rates_on_request_and_give_the_standard_figures():
    options = {"problem": "rate", "snr_db": [0, 10], "realizations": 5, "rounds": 20}
    sweeps = [
        mpi_admm.run_sweep(
            "paper-2", algorithm=name, keep_rates=True, output=f"{name}.h5", **options
        )
        for name in ("adaptive", "mrt")
    ]
    batch = maximize_rate(
        mpi_admm.generate_problem("paper-2", snr_db=10, realizations=5), rounds=20
    )
    np.testing.assert_allclose(stored("adaptive.h5")["rates"][1], batch.rates, atol=1e-9)
    np.testing.assert_allclose(sweeps[0].objective_all_links[1], batch.objective_all_links)
    assert mpi_admm.run_sweep("paper-2", **options).rates is None
    figure = mpi_admm.plot(*sweeps)
    main, users = (
        next(x for x in figure.axes if words in (x.get_ylabel(), x.get_xlabel()))
        for words in ("Sum rate (bit/s/Hz)", "A user's rate (bit/s/Hz)")
    )
    means = {line.get_label(): line.get_ydata() for line in main.lines}
    np.testing.assert_allclose(means["mrt"], sweeps[1].objective.mean(axis=1))
    np.testing.assert_allclose(users.lines[0].get_xdata()[1:], np.sort(sweeps[0].rates[0], None))
    for results in ([batch], [batch[0]], [batch[0], batch[1]]):
        assert any("user's rate" in x.get_xlabel() for x in mpi_admm.plot(*results).axes)
    pyplot.close("all")


@pytest.mark.parametrize(
    "options",
    [
        "--problem rate --network hex:1",
        "--problem efficiency --circuit-power 1e4 --max-total-power 3e4",
        "--problem rate --min-sinr-db -3 --max-antenna-power 6000 --cluster-size 2 --rounds 12",
    ],
)
def test_ranks_give_the_answer_of_one(options):
    options = "--json", *options.split()
    one, three = cli(*options).json, mpirun(3, *options).json
    assert three["effort"]["ranks"] == 3 and three["rounds"] == one["rounds"]
    np.testing.assert_allclose(three["rates"], one["rates"], atol=1e-6)


def test_the_default_needs_only_neighbour_messages_and_small_reductions():
    np.savez("chain.npz", **chain(4))
    runs = spied(
        4, "chain.npz", *({"call": "maximize_rate", "tolerance": 0, "rounds": n} for n in (1, 3, 9))
    )
    for rank, (short, long) in enumerate(zip(*runs[1:], strict=True)):
        assert {to for to, _ in long["sent"]} == {rank - 1, rank + 1} & set(range(4))
        assert max(long["reduced"]) <= 2 * 14 and long["others"] == short["others"]
