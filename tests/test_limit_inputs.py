"""Weights, power limits and clusters on their way in: arrays, keywords, flags and files."""

import json
import pickle
import re
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat, savemat

from mpi_admm import (
    InputError,
    Problem,
    balance_sinr,
    generate_problem,
    load_problem,
    minimize_power,
    run_sweep,
)
from mpi_admm.inputs.scenario import build_scenario
from mpi_admm.problems.problem import as_network, notes_of

from .support import CASES, case, cli, stored

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

EXPECTED = json.loads((CASES / "limits" / "expected.json").read_text())
FAST = ("--solver", "newton", "--json")
# One user, and two stations of two antennas. With only one user the answers have closed forms.
LONE = np.array([[[3.0, 4.0]], [[1.0, 2.0]]])


def random_channels(*shape):
    return np.random.default_rng(1).normal(size=(*shape, 2)) @ [1, 1j]


def top(scores, size):
    """The mask of the ``size`` highest scores (N, L) in each column."""
    return scores >= np.sort(scores, axis=0)[-size]


def distances(sites):
    return np.linalg.norm(sites.users - sites.stations[:, None], axis=2)


@pytest.mark.parametrize("name", ["weights", "both_limits", "pairs"])
def test_arrays_keywords_and_files_reach_the_reference(name):
    arrays, expected = case(f"limits/{name}"), EXPECTED[name]
    keywords = {k: arrays.pop(k) for k in ("power_weights", "max_antenna_power") if k in arrays}
    within = {"within_budgets": True, "solver": "newton"}
    for solution in (
        minimize_power(Problem(**arrays, **keywords), **within),
        minimize_power(Problem(**arrays), **keywords, **within),
    ):
        assert solution.objective == pytest.approx(expected["min_power"], rel=2e-4)
    path = CASES / "limits" / f"{name}.npz"
    least = cli("--input", path, "--within-budgets", *FAST).json["objective"]
    assert least == pytest.approx(expected["min_power"], rel=2e-4)
    fair = cli("--input", path, "--problem", "balance", *FAST).json["objective"]
    assert fair == pytest.approx(expected["max_min_sinr"], rel=2e-3)


@pytest.mark.parametrize(
    ("flags", "objective"),
    [
        ("--sinr-db 0", 1 / 30),
        ("--sinr-db 0 --power-weights 5,1", 1 / (25 / 5 + 5)),
        ("--sinr-db 0 --within-budgets --max-power 0.01,1", 0.01 + 0.5**2 / 5),
        ("--problem balance --max-antenna-power 4", (2 * 10) ** 2),
        ("--problem balance --max-antenna-power 4,1", (2 * 7 + 3) ** 2),
        ("--problem balance --max-antenna-power 1,4;9,16", (3 + 8 + 3 + 8) ** 2),
        ("--problem balance --max-antenna-power 30dBm --noise-power 100mW", 1000),
    ],
)
def test_flags_give_the_closed_forms_of_one_user(flags, objective):
    np.savez("lone.npz", channels=LONE)
    run = cli("--input", "lone.npz", "--cluster-size", 2, *flags.split(), *FAST)
    assert run.json["objective"] == pytest.approx(objective, rel=2e-3)


def test_a_config_file_and_a_result_hold_the_options():
    np.savez("lone.npz", channels=LONE)
    Path("run.toml").write_text(
        'input = "lone.npz"\ncluster_size = 2\nproblem = "balance"\n'
        "max_antenna_power = [[1, 4], [9, 16]]\n"
    )
    for config, output in (("run.toml", "one.h5"), ("one.h5", "two.h5")):
        run = cli("--config", config, "--output", output, *FAST)
        assert run.json["objective"] == pytest.approx(22**2, rel=2e-3)


def test_clusters_of_one_are_serving_stations():
    channels, serving = random_channels(3, 4, 5), np.array([2, 0, 1, 0])
    joint = Problem(channels, clusters=np.arange(3)[:, None] == serving)
    ours, plain = (minimize_power(p, solver="newton") for p in (joint, Problem(channels, serving)))
    assert ours.beamformers.shape == (4, 1, 5)
    assert ours.objective == pytest.approx(plain.objective, rel=1e-4)
    assert joint.serving.tolist() == serving.tolist()
    assert not any("serving" in note for note in ours.notes)


def test_a_member_may_have_no_channel_and_is_always_in_the_model():
    channels = LONE * [[[0]], [[1]]]
    problem = Problem(channels, [0], interferes=[[0], [0]], clusters=[[1], [1]], sinr_target_db=0)
    assert minimize_power(problem, solver="newton").objective == pytest.approx(1 / 5, rel=1e-4)


def test_attributes_may_change_between_solves():
    problem = Problem(LONE, sinr_target_db=0)
    assert problem.clusters is problem.power_weights is problem.max_antenna_power is None
    problem.clusters, problem.power_weights = [[0], [1]], 2
    assert minimize_power(problem, solver="newton").objective == pytest.approx(2 / 5, rel=1e-4)
    assert repr(problem).endswith("2 antennas, clusters, power_weights)")


def test_each_draw_may_have_its_own_clusters():
    clusters = np.array([[[1], [0]], [[0], [1]], [[1], [1]]])
    batch = Problem(np.stack([LONE] * 3), clusters=clusters, sinr_target_db=0, power_weights=1)
    np.savez("batch.npz", channels=batch.channels, clusters=clusters, sinr_target_db=0)
    for problem in (batch, pickle.loads(pickle.dumps(batch)), load_problem("batch.npz")):
        solution = minimize_power(problem, solver="newton")
        assert solution.beamformers.shape == (3, 1, 2, 2)
        np.testing.assert_allclose(solution.objective, [1 / 25, 1 / 5, 1 / 30], rtol=1e-4)
        np.testing.assert_array_equal(problem[[2, 0]].clusters, clusters[[2, 0]])
        assert minimize_power(problem[1], solver="newton").objective == pytest.approx(1 / 5, 1e-4)
    sweep = run_sweep(batch, solver="newton")
    np.testing.assert_allclose(sweep.objective[0], [1 / 25, 1 / 5, 1 / 30], rtol=1e-4)


@pytest.mark.parametrize(
    ("arrays", "words"),
    [
        ({"clusters": [[0], [0]]}, "no station for user 0"),
        ({"clusters": np.ones((3, 2))}, r"clusters has shape \(3, 2\). Give \(2, 1\)"),
        ({"clusters": [[2], [1]]}, "clusters holds 2"),
        ({"clusters": [[0], [1]], "serving": [0]}, "Drop serving"),
        ({"clusters": [[1], [1]], "channels": 0 * LONE}, "zero from the whole cluster to user 0"),
        ({"clusters": [[1], [1]], "channels": np.ones((2, 1, 3000))}, "6,000 antennas"),
        ({"power_weights": [1, 0]}, "power_weights is 0 for station 1"),
        ({"power_weights": np.nan}, "power_weights is nan"),
        ({"power_weights": [1, 2, 3]}, "there are 2 stations"),
        ({"max_antenna_power": -3}, "max_antenna_power is -3. Give linear values"),
        ({"max_antenna_power": [[1, 1], [np.nan, 1]]}, "of station 1 is nan for antenna 0"),
        ({"max_antenna_power": [1, 2]}, "one a station or one an antenna"),
        ({"max_antenna_power": np.ones((2, 3))}, "a row for each station"),
    ],
)
def test_bad_arrays_are_refused_in_memory_and_refused_or_noted_in_files(arrays, words):
    arrays = {"channels": LONE} | arrays
    with pytest.raises(InputError, match=words):
        Problem(**arrays)
    np.savez("bad.npz", **arrays)
    try:
        said = " ".join(note for note in notes_of(load_problem("bad.npz")) if "not used" in note)
    except InputError as error:
        said = str(error)
    assert re.search(words, said)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--cluster-size 8", "at most 7"),
        ("--cluster-size 0", "--cluster-size"),
        ("--network hex:40 --cluster-size 4000", "smaller clusters"),
        ("--power-weights 1,2", "7 stations"),
        ("--power-weights 0", "above 0"),
        ("--power-weights 2 --problem balance", "--problem power"),
        ("--max-antenna-power 1,2", "a row for each station"),
        ("--max-antenna-power 1,2;3", "rows of one length"),
        ("--max-antenna-power 1W", "no noise power"),
        ("sweep --within-budgets --snr-db 0,5", "Give one"),
        ("generate --within-budgets --output x.npz", "belongs to solve"),
        ("--input lone.npz --within-budgets", "--max-power"),
        ("--input lone.npz --serving 0 --cluster-size 2", "Drop one"),
    ],
)
def test_bad_flags_are_refused(flags, words):
    np.savez("lone.npz", channels=LONE)
    cli(*flags.split()).assert_refused(words)


def test_budgets_for_p1_need_their_switch():
    with pytest.raises(InputError, match="within_budgets=True"):
        minimize_power(Problem(LONE), max_power=1)
    with pytest.raises(InputError, match="True or False"):
        minimize_power(Problem(LONE), within_budgets=[1, 2])
    assert "`within_budgets`" in build_scenario({"max_power": 1}).notes[0]
    assert "nothing" in build_scenario({"problem": "balance", "within_budgets": True}).notes[0]


@pytest.mark.parametrize(
    ("options", "budget"),
    [
        ({}, 10**4.5),
        ({"snr_db": 10, "noise_power": 2}, 2e5),
        ({"max_power": 7, "command": "sweep", "sinr_db": [0, 5]}, 7),
        ({"sites": "sites.csv"}, 1),
    ],
)
def test_within_budgets_takes_those_of_p2(options, budget):
    Path("sites.csv").write_text("x,y\n0,0\n200,0\n")
    scenario = build_scenario(options | {"within_budgets": True})
    assert not any("not used" in note for note in scenario.notes)
    for network in scenario.networks:
        np.testing.assert_allclose(network.arrays["max_power"], budget)


def test_a_files_strongest_stations_are_those_of_all_its_draws():
    channels = random_channels(4, 6, 9, 2)
    np.savez("draws.npz", channels=channels, serving=np.zeros(9, int), clusters=np.ones((6, 9)))
    problem = load_problem("draws.npz", cluster_size=3, realizations=2)
    np.testing.assert_array_equal(problem.clusters, top((abs(channels) ** 2).sum(axis=(0, 3)), 3))
    assert problem.clusters[problem.serving, np.arange(9)].all()


@pytest.mark.parametrize("network", ["paper-2", "paper-7", "hex:4"])
@pytest.mark.parametrize("redraw", [False, True])
def test_generated_clusters_are_the_nearest_stations(network, redraw):
    batch = generate_problem(
        network, cluster_size=2, shadowing_db=8, redraw_users=redraw, realizations=3
    )
    assert batch.clusters.ndim == 2 + redraw
    for problem in batch:
        nearest = top(-distances(as_network(problem, {}).sites), 2)
        np.testing.assert_array_equal(problem.clusters, nearest)
        assert problem.interferes[nearest].all()


def test_stations_on_one_mast_keep_their_own_users():
    Path("sites.csv").write_text("x,y\n0,0\n0,0\n0,0\n300,0\n")
    problem = load_problem("sites.csv", cluster_size=1, users_per_cell=1)
    np.testing.assert_array_equal(problem.clusters, np.eye(4))


def test_listed_users_get_their_nearest_sites():
    Path("sites.csv").write_text("x,y\n0,0\n100,0\n200,0\n")
    Path("users.csv").write_text("x,y,serving\n10,5,2\n160,5,0\n")
    problem = load_problem("sites.csv", users="users.csv", cluster_size=2)
    np.testing.assert_array_equal(problem.clusters, [[1, 0], [1, 1], [0, 1]])
    assert any("2 of the 2 users" in n for n in minimize_power(problem, solver="newton").notes)


def test_a_large_network_gets_its_clusters_without_a_dense_array():
    generate_problem("hex:1", cluster_size=3)  # the imports
    tracemalloc.start()
    network = as_network(generate_problem("hex:50", cluster_size=3), {})
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert network.topology.clusters.shape == (22_953, 3)
    assert peak < network.topology.stations * network.topology.users / 4


@pytest.mark.parametrize("suffix", ["npz", "h5", "mat"])
@pytest.mark.parametrize("redraw", [False, True])
def test_generate_writes_what_input_reads(suffix, redraw):
    name, weights = f"problem.{suffix}", np.arange(1, 8)
    flags = "--cluster-size 2 --power-weights 1,2,3,4,5,6,7 --max-antenna-power 40dB"
    flags += " --realizations 2" + " --redraw-users" * redraw
    assert cli("generate", *flags.split(), "--output", name).code == 0
    arrays = {"npz": np.load, "h5": stored, "mat": loadmat}[suffix](name)
    np.testing.assert_array_equal(np.ravel(arrays["power_weights"]), weights)
    np.testing.assert_allclose(arrays["max_antenna_power"], np.full((7, 6), 1e4))
    assert (np.sum(arrays["clusters"], axis=-2) == 2).all()
    limits = {"power_weights": weights, "max_antenna_power": np.full((7, 6), 1e4)}
    made = generate_problem(cluster_size=2, realizations=2, redraw_users=redraw, **limits)
    ours, theirs = (balance_sinr(p, solver="newton") for p in (load_problem(name), made))
    np.testing.assert_allclose(ours.objective, theirs.objective, rtol=2e-3)


def test_matlab_rows_are_one_value_a_station():
    arrays = {"power_weights": [1.0, 2, 3], "max_antenna_power": [4.0, 5, 6]}
    savemat("rows.mat", {"channels": random_channels(3, 2, 2), "Clusters": [], **arrays})
    problem = load_problem("rows.mat")
    assert problem.clusters is None and problem.power_weights.tolist() == [1, 2, 3]
    assert problem.max_antenna_power.tolist() == [[4, 4], [5, 5], [6, 6]]


@pytest.mark.parametrize(
    "change",
    [{"power_weights": 2}, {"max_antenna_power": 2}, {"clusters": [[1], [1]]}],
    ids=lambda change: next(iter(change)),
)
def test_a_sweep_does_not_resume_with_other_arrays(change):
    arrays = {"channels": LONE, "clusters": [[1], [0]], "power_weights": 1, "max_antenna_power": 1}
    for in_file in (False, True):

        def sweep(arrays, in_file=in_file):
            np.savez("lone.npz", **arrays)
            source = "lone.npz" if in_file else Problem(**arrays)
            return run_sweep(source, solver="newton", output=f"{in_file}.h5")

        sweep(arrays), sweep(arrays)
        with pytest.raises(InputError, match="other settings"):
            sweep(arrays | change)


def test_a_sweep_resumes_with_the_same_limits_spelled_otherwise():
    sweep = ("sweep", "--network", "paper-2", "--realizations", 2, "--output", "s.h5", *FAST)
    assert cli(*sweep, "--max-antenna-power", "1e4").json["computed"] == 2
    assert cli(*sweep, "--max-antenna-power", "40dB", "--no-within-budgets").json["computed"] == 0
    for other in (["--within-budgets"], ["--cluster-size", 2], ["--power-weights", 2]):
        cli(*sweep, "--max-antenna-power", "1e4", *other).assert_refused("other settings")
