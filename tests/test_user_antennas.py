"""Users with several antennas."""

import json

import cvxpy
import h5py
import numpy as np
import pytest
from matplotlib import pyplot
from scipy.linalg import null_space
from scipy.optimize import brentq

import mpi_admm
from analysis.benchmark.rates import rayleigh
from analysis.benchmark.wmmse_streams import wmmse
from mpi_admm import InputError, Problem, balance_sinr, maximize_rate, minimize_power

from . import reference
from .support import CASES, case, cli, mpirun, program, stored

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "error::RuntimeWarning")

KNOWN = json.loads((CASES / "streams" / "expected.json").read_text())
NEWTON = {"solver": "newton"}


def drawn(seed, stations, users, rows, antennas, **more):
    rng = np.random.default_rng(seed)
    shape = stations, users, rows, antennas
    channels = rng.normal(size=(*shape, 2)) @ [1, 1j] / np.sqrt(2)
    serving = np.arange(users) % stations
    channels[serving, np.arange(users)] *= 2
    return {"channels": channels, "serving": serving, "user_antennas": rows} | more


def arrivals(arrays, beams):
    """Return what each user's antennas hear of each stream (L, M, L, D), over the noise."""
    channels, clusters = arrays["channels"], arrays.get("clusters")
    sent = np.zeros((len(channels), len(beams), beams.shape[1], channels.shape[-1]), complex)
    for user in range(len(beams)):
        at = [arrays["serving"][user]] if clusters is None else np.flatnonzero(clusters[:, user])
        parts = beams[user].reshape(beams.shape[1], -1, channels.shape[-1])
        sent[at, user] = parts[:, : len(at)].swapaxes(0, 1)
    noise = np.broadcast_to(arrays.get("noise_power", 1.0), len(beams))
    return np.einsum("nlmt,njdt,l->lmjd", channels.conj(), sent, noise**-0.5), sent


def log_determinants(arrays, beams):
    heard, rates = arrivals(arrays, beams)[0], []
    for user, each in enumerate(heard):
        parts = (x.reshape(len(x), -1) for x in (each, np.delete(each, user, axis=1)))
        whole, rest = (np.linalg.slogdet(np.eye(len(x)) + x @ x.conj().T)[1] for x in parts)
        rates.append((whole - rest) / np.log(2))
    return np.array(rates)


def sinrs(heard, combiners):
    """Return the streams' SINRs (L, D), from `arrivals`."""
    powers = abs(np.einsum("lem,lmjd->lejd", combiners.conj(), heard)) ** 2
    wanted = np.einsum("ldld->ld", powers)
    return wanted / (powers.sum(axis=(2, 3)) - wanted + (abs(combiners) ** 2).sum(axis=2))


def water_filling(gains, budget):
    level = brentq(lambda x: np.maximum(x - 1 / gains, 0).sum() - budget, 0, 1e12, rtol=1e-14)
    return np.log2(np.maximum(level * gains, 1)).sum()


@pytest.mark.parametrize(
    ("rows", "antennas", "budget"), [(2, 4, 1), (4, 4, 0.3), (5, 3, 100), (3, 24, 1e4), (3, 1, 2)]
)
def test_one_user_reaches_its_capacity_and_its_strongest_mode(rows, antennas, budget):
    arrays = drawn(rows, 1, 1, rows, antennas, max_power=budget * 1e-3, noise_power=1e-13)
    arrays["channels"] *= 1e-5
    problem = Problem(**arrays)
    gains = np.linalg.svd(arrays["channels"][0, 0] * 1e5, compute_uv=False) ** 2
    for algorithm in ("adaptive", "zf", "mrt"):
        found = maximize_rate(problem, algorithm=algorithm)
        assert found.objective == pytest.approx(water_filling(gains, budget), rel=1e-6)
        assert found.beamformers.shape == (1, min(rows, antennas), antennas)
    one = maximize_rate(problem, streams=1)
    assert one.objective == pytest.approx(np.log2(1 + budget * gains[0]), rel=1e-6)
    least = minimize_power(problem, sinr_target_db=10, **NEWTON)
    assert least.objective == pytest.approx(1e-2 / gains[0], rel=1e-5)
    assert balance_sinr(problem, **NEWTON).objective == pytest.approx(budget * gains[0], rel=1e-5)


def test_one_cell_stays_under_the_dirty_paper_capacity_and_zf_is_block_diagonalisation():
    arrays = drawn(1, 1, 3, 2, 6, max_power=20.0)
    channels = arrays["channels"][0]
    uplink = [cvxpy.Variable((2, 2), hermitian=True) for _ in channels]
    heard = np.eye(6) + sum(h.T @ q @ h.conj() for h, q in zip(channels, uplink, strict=True))
    limits = [q >> 0 for q in uplink] + [cvxpy.real(sum(map(cvxpy.trace, uplink))) <= 20]
    capacity = cvxpy.Problem(cvxpy.Maximize(cvxpy.log_det(heard)), limits).solve("CLARABEL")
    found = {x: maximize_rate(Problem(**arrays), algorithm=x).objective for x in ("adaptive", "zf")}
    assert 0.75 * capacity < found["adaptive"] * np.log(2) < capacity
    free = [null_space(np.delete(channels, user, 0).reshape(4, 6).conj()) for user in range(3)]
    modes = [np.linalg.svd(h.conj() @ x)[1] for h, x in zip(channels, free, strict=True)]
    assert found["zf"] == pytest.approx(water_filling(np.ravel(modes) ** 2, 20), rel=1e-6)
    assert found["zf"] < found["adaptive"]


@pytest.mark.parametrize("solve", [minimize_power, balance_sinr, maximize_rate])
def test_one_antenna_gives_the_answers_without_the_axis(solve):
    arrays = case("two_cell")
    plain = solve(Problem(**arrays), **NEWTON)
    arrays["channels"] = arrays["channels"][:, :, None]
    found = solve(Problem(**arrays, user_antennas=1), **NEWTON)
    assert (found.status, found.objective) == (plain.status, plain.objective)
    np.testing.assert_array_equal(found.beamformers[:, 0], plain.beamformers)
    assert found.combiners.shape == (len(plain.sinr), 1, 1)


@pytest.mark.parametrize("name", KNOWN)
def test_wmmse_is_the_textbooks_and_the_default_does_as_well(name):
    arrays = case(f"streams/{name}")
    problem = Problem(**arrays)
    ten = maximize_rate(problem, algorithm="wmmse", rounds=10, tolerance=0)
    np.testing.assert_allclose(ten.objective, KNOWN[name]["wmmse_round_10"], rtol=1e-7)
    found = maximize_rate(problem)
    assert found.objective.mean() > np.mean(KNOWN[name]["wmmse"])
    assert set(found.status) == {"feasible"} and (found.stationarity < 1e-3).all()
    assert not (np.diff(found.trace["objective"]) < 0).any()
    one = arrays | {"channels": arrays["channels"][3]}
    np.testing.assert_allclose(found.rates[3], log_determinants(one, found.beamformers[3]), 0, 1e-9)
    heard = arrivals(one, found.beamformers[3])[0]
    np.testing.assert_allclose(found.sinr[3], sinrs(heard, found.combiners[3]), 1e-8, 1e-12)


def test_the_default_beats_a_wmmse_in_numpy_on_another_shape():
    channels = rayleigh(16, 2, 6, 3, 5)
    problem = Problem(channels, np.arange(6) // 3, max_power=5, user_antennas=3)
    assert maximize_rate(problem).objective.mean() > wmmse(channels, 5).mean()


CLUSTERS = np.array([[1, 0, 1, 1], [1, 1, 0, 0], [0, 1, 1, 0]], bool)
EXTRAS = {
    "plain": {},
    "weights": {"rate_weights": [1, 2, 0, 0.5], "priorities": [1, 2, 1, 3]},
    "antennas": {"max_antenna_power": 1.5, "noise_power": [1, 2, 0.5, 1]},
    "clusters": {"clusters": CLUSTERS, "max_total_power": 11.0},
}
RUNS = [
    ("rate", ""),
    ("rate", "--algorithm wmmse --rounds 30"),
    ("rate", "--algorithm rzf --streams 1"),
    ("rate", "--utility proportional"),
    ("efficiency", "--circuit-power 5"),
    ("power", "--solver newton"),
    ("balance", "--solver newton"),
    ("balance", "--algorithm mrt"),
]


@pytest.mark.parametrize("extra", EXTRAS)
@pytest.mark.parametrize(("objective", "options"), RUNS)
def test_every_objective_with_limits_and_clusters(extra, objective, options):
    arrays = drawn(5, 3, 4, 2, 3, max_power=5.0, sinr_target_db=4.0) | EXTRAS[extra]
    np.savez("in.npz", **arrays)
    run = cli("--input", "in.npz", "--problem", objective, *options.split(), "--output", "out.h5")
    assert "feasible" in run.out, run.out + run.err
    found = mpi_admm.load_result("out.h5")
    heard, sent = arrivals(arrays, found.beamformers)
    np.testing.assert_allclose(
        found.sinr.ravel(), sinrs(heard, found.combiners).ravel(), 1e-8, 1e-9
    )
    np.testing.assert_allclose(found.rates, log_determinants(arrays, found.beamformers), 0, 1e-9)
    power = (abs(sent) ** 2).sum(axis=(1, 2))
    assert power.max() < arrays.get("max_antenna_power", 5) * (1 + 1e-6)
    assert power.sum() < arrays.get("max_total_power", np.inf) * (1 + 1e-6)
    if objective == "power":
        assert found.sinr.min() > 10**0.4 * (1 - 1e-6)
    else:
        assert power.sum(axis=1).max() < 5 * (1 + 1e-6)
    assert found.bound is None and cli("verify", "out.h5").code == 0


@pytest.mark.parametrize("solve", [minimize_power, balance_sinr])
@pytest.mark.parametrize("options", [NEWTON, {"solver": "clarabel"}, {"algorithm": "central"}])
def test_alternating_never_loses_and_proves_its_last_combiners(solve, options):
    arrays = drawn(2, 2, 4, 2, 3, max_power=4.0, sinr_target_db=7.0)
    found, sign = solve(Problem(**arrays), **options), 1 if solve is minimize_power else -1
    assert found.status == "feasible" and found.bound is None and "combiners" in found.message
    assert not (sign * np.diff(found.trace["feasible"]) > 0).any()
    behind = np.einsum("lm,nlmt->nlt", found.combiners[:, 0], arrays["channels"])
    plain = {"channels": behind, "serving": arrays["serving"], "noise_power": np.ones(4)}
    plain |= {"interferes": np.ones((2, 4), bool), "max_power": np.full(2, 4.0)}
    if solve is minimize_power:
        best = reference.least_power(plain | {"sinr_target_db": np.full(4, 7.0)})
        assert found.bound_for_combiners <= best <= found.objective * (1 + 1e-7)
    else:
        assert reference.budget_needed(plain, found.bound_for_combiners) > 1 - 1e-7
    assert found.bound_for_combiners == pytest.approx(found.objective, rel=1e-3)


def test_failed_combiners_prove_nothing_but_a_dead_user_does():
    crowded = drawn(3, 1, 6, 2, 2, sinr_target_db=20.0)
    assert minimize_power(Problem(**crowded), **NEWTON).status == "unsolved"
    # Both users' strongest modes lie along one antenna, and only their weak ones part them.
    channels = np.array([[[[2, 0], [0, 0.5]], [[2, 0], [0, 0.3]]]]) + 0.01 * rayleigh(1, 2, 2, 2)
    tangled = Problem(channels, user_antennas=2, sinr_target_db=10)
    assert minimize_power(tangled, **NEWTON).worst_sinr > 10 - 1e-5
    batch = rayleigh(2, 1, 2, 2, 3)
    batch[1, 0, 1] = 0
    found = minimize_power(Problem(batch, user_antennas=2, sinr_target_db=0), **NEWTON)
    assert list(found.status) == ["feasible", "infeasible"]
    skipping = Problem(batch, user_antennas=2, max_power=1, skip_blocked=True)
    for solve in (balance_sinr, maximize_rate):
        assert (solve(skipping, **NEWTON).objective > 0).all()


@pytest.mark.parametrize("solve", [minimize_power, balance_sinr, maximize_rate])
def test_a_batch_of_drops_gives_each_draws_answer_and_a_start_saves_rounds(solve):
    problem = mpi_admm.generate_problem(
        "paper-2", user_antennas=2, realizations=5, redraw_users=True, associate="draw"
    )
    batch, alone = solve(problem, **NEWTON), solve(problem[3], **NEWTON)
    assert batch.objective[3] == pytest.approx(alone.objective, rel=2e-3)
    measured = mpi_admm.evaluate(problem, batch.beamformers, batch.combiners)
    np.testing.assert_allclose(measured.sinr, batch.sinr, 1e-8, 1e-12)
    np.testing.assert_allclose(
        mpi_admm.evaluate(problem, batch.beamformers).rates, batch.rates, 0, 1e-8
    )
    again = solve(problem[3], start=alone, **NEWTON)
    assert again.rounds <= min(3, alone.rounds) and again.objective == pytest.approx(
        alone.objective, rel=2e-3
    )


def test_ranks_agree_with_one_process():
    run = mpirun(2, "--user-antennas", program=program("frames"))
    assert run.out == "agreed\n", run.err


def test_generated_files_sweeps_and_plots():
    network = "--network", "paper-2", "--user-antennas", 2, "--realizations", 3
    assert cli("generate", *network, "--output", "in.npz").code == 0
    assert np.load("in.npz")["channels"].shape == (3, 2, 8, 2, 4)
    for name, source in (("a.h5", network), ("b.h5", ("--input", "in.npz"))):
        run = cli("sweep", *source, "--problem", "rate", "--keep-beamformers", "--output", name)
        assert run.code == 0, run.err
    np.testing.assert_allclose(stored("a.h5")["objective"], stored("b.h5")["objective"], 1e-3)
    sweep, problem = mpi_admm.load_result("a.h5"), mpi_admm.load_problem("in.npz")
    measured = mpi_admm.evaluate(problem, sweep.beamformers, sweep.combiners)
    np.testing.assert_allclose(measured.rates.sum(axis=-1), sweep.objective, 1e-9)
    for objective in ("rate", "power"):
        assert cli(*network[:4], "--problem", objective, "--output", f"{objective}.h5").code < 2
        assert cli("plot", f"{objective}.h5", "--output", f"{objective}.png").code == 0
    assert mpi_admm.plot(sweep).axes
    pyplot.close("all")


@pytest.mark.parametrize("name", ["combiners", "sinr", "beamformers", "prices"])
def test_verify_sees_an_altered_answer(name):
    np.savez("in.npz", **drawn(7, 2, 3, 2, 3, sinr_target_db=5.0))
    cli("--input", "in.npz", "--solver", "newton", "--output", "out.h5")
    with h5py.File("out.h5", "r+") as file:
        values = file[name][()]
        values.flat[0] *= 1.2
        file[name][...] = values
    assert cli("verify", "out.h5").code == 1


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda p: maximize_rate(p, algorithm="global"), "only users with one antenna"),
        (lambda p: minimize_power(p, algorithm="paper"), "only users with one antenna"),
        (lambda p: maximize_rate(p, streams=3), "streams"),
        (lambda p: maximize_rate(p, streams=0), "streams"),
        (lambda p: balance_sinr(p, streams=2), "streams"),
        (lambda p: Problem(p.channels, user_antennas=3), "user antennas"),
        (lambda p: Problem(p.channels[0, 0], user_antennas=2), "user antennas"),
        (lambda p: mpi_admm.evaluate(p, np.ones((3, 4))), "streams"),
        (lambda p: mpi_admm.evaluate(p, np.ones((3, 1, 4)), np.ones((3, 2))), "combiners"),
    ],
)
def test_refusals(call, words):
    with pytest.raises(InputError, match=words) as refusal:
        call(Problem(**drawn(0, 2, 3, 2, 4, max_power=1.0, sinr_target_db=0.0)))
    assert "\n" not in str(refusal.value)


@pytest.mark.parametrize("solve", [maximize_rate, balance_sinr])
def test_sionna_hears_the_sinrs_that_we_claim(solve):
    tool, name = case("tools/sionna-streams"), solve.__name__
    np.save("h.npy", case("tools/sionna")["h"])
    given = {x: tool[x] for x in ("serving", "noise_power", "max_power")}
    problem = mpi_admm.load_problem("h.npy", preset="sionna", rx_antenna="all", **given)
    beams, combiners, found = tool[f"{name}_beams"], tool[f"{name}_combiners"], solve(problem)
    heard = tool[f"{name}_heard"].reshape(len(beams), 3, 2, 3, -1) / np.sqrt(tool["noise_power"])
    theirs = np.array([sinrs(*each) for each in zip(heard, combiners, strict=True)])
    ours = mpi_admm.evaluate(problem, beams, combiners).sinr
    np.testing.assert_allclose(ours.ravel(), theirs.ravel(), 1e-4, 1e-9)
    np.testing.assert_allclose(found.rates, np.log2(1 + theirs).sum(axis=2), 0, 0.1)
