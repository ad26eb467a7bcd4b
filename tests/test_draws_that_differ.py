"""Arrays, stations and clusters by draw, and blocked users that are left out."""

import gc
import pickle
import tracemalloc

import numpy as np
import pytest
from scipy.io import savemat

import mpi_admm
from analysis.limits.socp import Socp
from mpi_admm import (
    InputError,
    Problem,
    balance_sinr,
    evaluate,
    generate_problem,
    load_problem,
    maximize_efficiency,
    maximize_rate,
    minimize_power,
    run_sweep,
)
from mpi_admm.model.uniforms import Uniforms
from mpi_admm.results.verify import Claim, Instance, verify

from .support import cli, mpirun, program, stored

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
FAST = {"solver": "newton"}
SOLVERS = {
    "power": minimize_power,
    "balance": balance_sinr,
    "rate": maximize_rate,
    "efficiency": maximize_efficiency,
}
TOLERANCES = {"power": 1e-4, "balance": 1e-3, "rate": 1e-3, "efficiency": 1e-3}


def drops(draws=6, stations=3, users=5, antennas=4, seed=0):
    """Channels whose gains are drawn afresh, over 30 dB."""
    rng = np.random.default_rng(seed)
    fading = rng.normal(size=(draws, stations, users, antennas, 2)) @ [1, 1j]
    return fading * 10 ** rng.uniform(-1.5, 0, (draws, stations, users, 1))


def by_draw(seed, draws=6, stations=3, users=5, antennas=4, clusters=False):
    """A batch in which every array differs."""
    rng, channels = np.random.default_rng(seed), drops(draws, stations, users, antennas, seed)
    gains = (abs(channels) ** 2).sum(axis=3) * rng.uniform(0.3, 1, (draws, stations, users))
    arrays = {
        "channels": channels,
        "interferes": rng.random((draws, stations, users)) < 0.8,
        "noise_power": rng.uniform(0.05, 0.2, (draws, users)),
        "sinr_target_db": rng.uniform(-4, 1, (draws, users)),
        "priorities": rng.uniform(0.5, 2, (draws, users)),
        "rate_weights": rng.uniform(0.5, 2, (draws, users)),
        "power_weights": rng.uniform(0.5, 2, (draws, stations)),
        "max_power": rng.uniform(2, 6, (draws, stations)),
        "circuit_power": rng.uniform(1, 3, (draws, 1)),
    }
    if clusters:
        arrays["max_antenna_power"] = rng.uniform(0.5, 2, (draws, stations, antennas))
        arrays["max_total_power"] = rng.uniform(4, 9, (draws, 1))
        return arrays | {"clusters": gains >= 0.4 * gains.max(axis=1, keepdims=True)}
    return arrays | {"serving": gains.argmax(axis=1)}


def assert_verifies(problem, solution, name, **options):
    claim = Claim.of(solution, TOLERANCES[name])
    findings = verify(Instance.of(problem, name, **options), claim)
    assert all(finding.holds for finding in findings), findings


@pytest.mark.parametrize("clusters", [False, True])
@pytest.mark.parametrize("name", SOLVERS)
def test_a_batch_gives_each_draws_own_answer(name, clusters):
    arrays = by_draw(1, clusters=clusters)
    batch = Problem(**arrays)
    found = SOLVERS[name](batch, **FAST)
    np.testing.assert_allclose(evaluate(batch, found.beamformers).sinr, found.sinr, rtol=1e-9)
    for draw in range(len(batch)):
        one = Problem(**{key: values[draw] for key, values in arrays.items()})
        single, ours = SOLVERS[name](one, **FAST), found[draw]
        assert ours.status == single.status != "unsolved"
        assert ours.objective == pytest.approx(single.objective, rel=TOLERANCES[name])
        assert ours.message.partition("At the")[2] == single.message.partition("At the")[2]
        if single.beamformers.shape == ours.beamformers.shape:
            assert_verifies(batch[draw], ours, name)


@pytest.mark.parametrize("clusters", [False, True])
def test_arrays_by_draw_match_an_independent_solver(clusters):
    arrays = by_draw(2, draws=3, clusters=clusters)
    least = minimize_power(Problem(**arrays), within_budgets=True, **FAST)
    level = balance_sinr(Problem(**arrays), **FAST)
    for draw in range(3):
        one = {key: values[draw] for key, values in arrays.items()}
        optimum = Socp(one, 10 ** (one["sinr_target_db"] / 10)).least_power()
        assert np.nan_to_num(least.objective[draw], nan=np.inf) == pytest.approx(optimum, rel=2e-4)
        load = Socp(one, one["priorities"]).least_load(level.objective[draw])
        assert 0.99 < load < 1 + 1e-5


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("power", {"algorithm": "paper", "rounds": 8, "tolerance": 0}),
        ("power", {"algorithm": "dual", "rounds": 4, "tolerance": 0}),
        ("balance", {"algorithm": "paper", "rounds": 3}),
        *(("power", {"algorithm": x}) for x in ("duality", "central", "zf", "rzf", "mrt")),
        *(("balance", {"algorithm": x}) for x in ("central", "zf", "rzf")),
        *(("rate", {"algorithm": x}) for x in ("wmmse", "zf", "global")),
        ("rate", {"utility": "proportional"}),
        ("rate", {"min_sinr_db": -3}),
    ],
    ids=str,
)
def test_every_method_passes_over_empty_seats(name, options):
    arrays = by_draw(3, draws=4, users=4, antennas=10 if "zf" in str(options) else 4)
    del arrays["power_weights"]
    batch = Problem(**arrays)
    found = SOLVERS[name](batch, **options, **FAST)
    for draw, problem in enumerate(batch):
        single = SOLVERS[name](problem, **options, **FAST)
        assert found[draw].status == single.status
        assert (found[draw].objective or 0) == pytest.approx(single.objective or 0, rel=2e-3)
        if "rounds" in options:
            np.testing.assert_allclose(
                found[draw].trace["objective"], single.trace["objective"], rtol=1e-4
            )


def test_draws_that_differ_give_the_same_on_any_split():
    assert mpirun(3, program=program("frames")).out == "agreed\n"


@pytest.mark.parametrize("name", ["power", "balance", "rate"])
def test_a_start_serves_draws_that_differ(name):
    batch = Problem(**by_draw(4))
    first = SOLVERS[name](batch, **FAST)
    again = SOLVERS[name](batch, start=first, **FAST)
    assert again.rounds.sum() <= first.rounds.sum()
    assert again.effort["exchanges"] < first.effort["exchanges"]
    np.testing.assert_allclose(again.objective, first.objective, rtol=TOLERANCES[name])


def test_a_column_holds_a_value_a_draw_and_a_flat_array_never_does():
    channels, budgets = drops(), np.arange(1.0, 7)
    batch = Problem(channels, max_power=budgets[:, None], max_total_power=2 * budgets[:, None])
    np.testing.assert_array_equal(batch.max_power, np.tile(budgets, (3, 1)).T)
    assert batch[4].max_total_power == 10 and batch[[0, 2, 5]].max_power[:, 0].tolist() == [1, 3, 6]
    keyword = balance_sinr(Problem(channels), max_power=budgets[:, None], **FAST)
    np.testing.assert_allclose(keyword.power.max(axis=1), budgets, rtol=1e-5)
    for name in ("max_power", "noise_power", "max_total_power"):
        with pytest.raises(InputError, match=r"flat array never.*\(6, 1\)"):
            Problem(channels, **{name: budgets})
    with pytest.warns(UserWarning, match=r"one value a user. For one a draw, give \(5, 5\)"):
        minimize_power(Problem(drops(5), noise_power=budgets[:5, None]), **FAST)


@pytest.mark.parametrize(
    ("name", "shape", "value", "words"),
    [
        ("noise_power", (6, 5), 0, "noise_power of draw 4 is 0 for user 2"),
        ("sinr_target_db", (6, 5), np.nan, "sinr_target_db of draw 4 is nan"),
        ("max_antenna_power", (6, 3, 4), -1, "max_antenna_power of draw 4 of station 2"),
        ("serving", (6, 5), 3, "serving is 3 for user 2 in draw 4"),
        ("serving", (5, 6), 1, r"serving has shape \(5, 6\).*\(6, 5\)"),
        ("max_power", (6, 4), 1, r"max_power of a draw has shape \(4,\)"),
    ],
)
def test_a_wrong_value_is_named_with_its_draw(name, shape, value, words):
    values = np.ones(shape)
    values[4, 2] = value
    with pytest.raises(InputError, match=words):
        Problem(drops(), **{name: values})


def test_each_draw_may_choose_its_own_stations():
    channels = drops(64)
    gains = (abs(channels) ** 2).sum(axis=3)
    with pytest.warns(UserWarning, match='do not fit these draws.*associate="draw"'):
        average = balance_sinr(Problem(channels, max_power=10), **FAST)
    own = Problem(channels, max_power=10, associate="draw")
    np.testing.assert_array_equal(own.serving, gains.argmax(axis=1))
    found = balance_sinr(own, **FAST)
    assert not found.notes and np.median(found.objective) > 5 * np.median(average.objective)
    pairs = Problem(channels, cluster_size=2, associate="draw").clusters
    np.testing.assert_array_equal(pairs, gains > gains.min(axis=1, keepdims=True))
    fixed = generate_problem("paper-7", realizations=64).channels
    assert not any("do not fit" in x for x in minimize_power(Problem(fixed), **FAST).notes)
    with pytest.raises(InputError, match="both say who serves"):
        Problem(channels, gains.argmax(axis=1), associate="draw")

    np.save("drops.npy", channels)
    np.testing.assert_array_equal(load_problem("drops.npy", associate="draw").serving, own.serving)
    loaded = load_problem("drops.npy", associate="draw", cluster_size=2)
    np.testing.assert_array_equal(loaded.clusters, pairs)
    sweep = "sweep", "--input=drops.npy", "--problem=balance", "--max-power=10", "--solver=newton"
    assert "--associate draw" in cli(*sweep).err
    run = cli(*sweep, "--associate=draw", "--keep-beamformers", "--output=s.h5")
    assert "--associate" not in run.err
    np.testing.assert_allclose(stored("s.h5")["objective"][0], found.objective, rtol=1e-9)
    np.testing.assert_array_equal(stored("s.h5")["serving"][0], own.serving)


@pytest.mark.parametrize("suffix", ["npz", "mat"])
def test_a_file_may_hold_any_array_by_draw(suffix):
    arrays, path = by_draw(5), f"p.{suffix}"
    arrays["max_total_power"] = np.linspace(3, 8, 6)[:, None]
    if suffix == "mat":
        savemat(path, arrays | {"serving": arrays["serving"] + 1.0})
    else:
        np.savez(path, **arrays)
    wanted = balance_sinr(Problem(**arrays), **FAST).objective
    np.testing.assert_allclose(balance_sinr(load_problem(path), **FAST).objective, wanted, 1e-9)
    swept = run_sweep(path, problem="balance", **FAST)
    np.testing.assert_allclose(swept.objective[0], wanted, rtol=1e-9)
    assert np.isnan(swept.points[0])
    some = load_problem(path, select="realization=4,1,user=3,0")
    for name in ("noise_power", "serving", "priorities"):
        np.testing.assert_array_equal(getattr(some, name), arrays[name][[4, 1]][:, [3, 0]])
    solve = "--input", path, "--problem=balance", "--solver=newton", "--realization=4"
    assert cli(*solve, "--output=r.h5", "--json").json["objective"] == pytest.approx(
        wanted[4], 1e-3
    )
    assert cli("verify", "r.h5").code == 0


def test_a_sweep_does_not_resume_on_other_arrays_by_draw():
    arrays = by_draw(6)
    run_sweep(Problem(**arrays), output="s.h5", **FAST)
    arrays["noise_power"][5, 0] *= 2
    with pytest.raises(InputError, match="other settings"):
        run_sweep(Problem(**arrays), output="s.h5", **FAST)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        *((name, FAST) for name in SOLVERS),
        ("rate", {"utility": "proportional"}),
        ("rate", {"min_sinr_db": -6}),
        ("power", {"algorithm": "paper", **FAST}),
        ("power", {"solver": "clarabel"}),
        ("balance", {"algorithm": "central", "solver": "clarabel"}),
    ],
    ids=str,
)
def test_a_blocked_user_is_left_out_of_its_draw_alone(name, options):
    arrays = by_draw(7, draws=4, users=4)
    arrays["serving"] = np.tile([0, 1, 1, 2], (4, 1))
    arrays["channels"] = channels = arrays["channels"].copy()
    blocked = np.array([[0, 0, 0, 0], [1, 0, 0, 0], [0, 1, 0, 1], [1, 1, 1, 1]], bool)
    channels[:, [0, 1, 1, 2], range(4)] *= 5 * ~blocked[:, :, None]
    del arrays["power_weights"]
    batch = Problem(**arrays, skip_blocked=True)
    found = SOLVERS[name](batch, **options)
    np.testing.assert_array_equal(found.left_out[:3], blocked[:3])
    assert "left 3 users without a channel out of 2 of the 4 draws" in " ".join(found.notes)
    assert not found.left_out[3].any() and found.status[3] in ("infeasible", "feasible")
    for draw, kept in enumerate(~blocked[:3]):
        one = {key: values[draw] for key, values in arrays.items()}
        one = {key: x[kept] if x.shape == (4,) else x for key, x in one.items()}
        one |= {key: one[key][:, kept] for key in ("channels", "interferes")}
        single = SOLVERS[name](Problem(**one), **options)
        assert found[draw].status == single.status
        assert found[draw].objective == pytest.approx(single.objective, rel=2e-3)
        assert found[draw].worst_sinr == pytest.approx(single.worst_sinr, rel=0.05, abs=1e-3)
        assert not found.beamformers[draw, ~kept].any()
        if "min_sinr_db" not in options:
            assert_verifies(batch[draw], found[draw], name, **options)


def test_verify_knows_who_may_be_left_out():
    channels = drops(1)[0]
    channels[:, 2] = 0
    with pytest.raises(InputError, match="skip_blocked=True"):
        Problem(channels)
    np.save("h.npy", channels)
    cli("--input=h.npy").assert_refused("--skip-blocked")
    for output in ("r.h5", "r.mat"):
        run = cli("--input=h.npy", "--skip-blocked", "--solver=newton", "--output", output)
        assert run.code == 0 and "left 1 user" in run.err and cli("verify", output).code == 0
    found, problem = mpi_admm.load_result("r.h5"), Problem(channels, skip_blocked=True)
    assert found.left_out.tolist() == [False, False, True, False, False]
    instance = Instance.of(Problem(channels, skip_blocked=True, sinr_target_db=5))
    for altered in ({"left_out": np.arange(5) > 1}, {"prices": found.prices + found.left_out}):
        claim = Claim(**vars(Claim.of(found, 1e-4)) | altered)
        assert not all(finding.holds for finding in verify(instance, claim))
    swept = run_sweep(Problem(problem.channels[None], skip_blocked=True), **FAST)
    assert swept.users_left_out.tolist() == [[1]] and "left 1 user" in swept.notes[-1]


@pytest.mark.parametrize("seed", [0, 2**40 + 3])
def test_compiled_drops_are_numpys_own(seed):
    found = Uniforms.of_draws(seed, range(70_000, 70_002), compiled=True)
    numbers = np.concatenate([found.take(np.array([2, 1])), found.take(np.array([1, 2]))])
    keys = (np.random.SeedSequence(seed, spawn_key=(0, draw)) for draw in (70_000, 70_001))
    first, second = (np.random.Generator(np.random.PCG64DXSM(key)).random(3) for key in keys)
    np.testing.assert_array_equal(numbers, [*first[:2], second[0], first[2], *second[1:]])


@pytest.mark.parametrize(
    "options",
    [
        {"network": "hex:1", "redraw_users": True, "shadowing_db": 6, "cluster_size": 2},
        {"network": "paper-2", "associate": "draw"},
        {"network": "cell-free:5,4", "associate": "draw", "cluster_size": 3},
        {"path": "s.csv", "redraw_users": True, "sectors": True},
    ],
    ids=str,
)
def test_a_batch_has_the_geometry_of_its_single_draws(options):
    with open("s.csv", "w") as file:
        file.write("x,y,azimuth\n0,0,0\n0,0,180\n400,0,270\n200,350,90\n")
    make = load_problem if "path" in options else generate_problem
    batch = make(**options, realizations=5)
    found = pickle.loads(pickle.dumps(balance_sinr(batch, **FAST)))
    for draw in (0, 3):
        one = make(**options, realizations=4)[draw]
        for name in ("channels", "interferes", "clusters"):
            whole = getattr(batch, name)
            np.testing.assert_array_equal(
                whole if whole is None else whole[draw], getattr(one, name)
            )
        single = balance_sinr(one, **FAST)
        assert found.objective[draw] == pytest.approx(single.objective, rel=1e-3)
        for name in (
            "sites/users",
            *(("clusters",) if one.clusters is not None else ("serving", "links")),
        ):
            np.testing.assert_array_equal(found[draw]._about[name], single._about[name])
    true = evaluate(batch, found.beamformers).sinr_all_links.min(axis=1)
    np.testing.assert_allclose(found.worst_sinr_all_links, true, rtol=1e-9)


def test_rayleigh_has_unit_channels_and_the_snr_as_each_budget():
    batch = generate_problem("rayleigh:3,7", realizations=400, snr_db=20)
    assert batch.channels.shape == (400, 3, 7, 4) and batch.interferes.all()
    np.testing.assert_allclose((abs(batch.channels) ** 2).mean(axis=(0, 3)), 1, atol=0.1)
    assert (
        np.bincount(batch.serving).tolist() == [3, 2, 2] and batch.max_power.tolist() == [100] * 3
    )
    alone = run_sweep("rayleigh:1,1", problem="balance", snr_db=[0, 10], realizations=9, **FAST)
    gains = (abs(generate_problem("rayleigh:1,1", realizations=9).channels) ** 2).sum(
        axis=(1, 2, 3)
    )
    np.testing.assert_allclose(alone.objective, [gains, 10 * gains], rtol=1e-6)


def test_cell_free_has_the_usual_model():
    options = "--network=cell-free:30,12", "--problem=balance", "--solver=newton"
    assert cli(*options, "--shadowing-db=0", "--rounds=1", "--output=r.h5").code == 0
    result = stored("r.h5")
    apart = abs(result["sites/stations"][:, None] - result["sites/users"])
    metres = np.sqrt((np.minimum(apart, 1000 - apart) ** 2).sum(axis=2) + 100)
    np.testing.assert_array_equal(result["clusters"], np.sort(metres.argsort(axis=0)[:4].T))
    problem = generate_problem("cell-free:30,12", antennas=256)
    shadowing = 10 * np.log10((abs(problem.channels) ** 2).mean(axis=2) * metres**3.67) + 30.5
    assert abs(shadowing.mean()) < 0.6 and 3.6 < shadowing.std() < 4.4
    assert problem.noise_power[0] == pytest.approx(10**-12.4) and problem.max_power[0] == 0.2
    assert problem.interferes.all() and generate_problem("cell-free:2,3").clusters.all()
    assert cli("verify", "r.h5").code == 0


def test_generate_writes_what_differs_by_draw():
    options = "--network=cell-free:6,4", "--realizations=5"
    assert cli("generate", *options, "--output=p.h5").code == 0
    assert stored("p.h5")["serving"].shape == (5, 4) and stored("p.h5")["clusters"].shape == (
        5,
        6,
        4,
    )
    wanted = run_sweep("cell-free:6,4", problem="balance", realizations=5, **FAST).objective
    np.testing.assert_allclose(run_sweep("p.h5", problem="balance", **FAST).objective, wanted, 1e-3)


def test_a_sweeps_memory_does_not_grow_with_its_draws(request):
    peaks = []
    gc.disable()  # no array may wait for a collection
    request.addfinalizer(gc.enable)
    for draws in (8, 500, 2000):
        tracemalloc.start()
        run_sweep("cell-free:12,10", realizations=draws, problem="balance", **FAST)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.3 * peaks[1]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--network=cell-free:4,2 --snr-db=5", "--max-power"),
        ("--network=rayleigh:2,4 --users-per-cell=2", "--users-per-cell does not go with"),
        ("--network=rayleigh:2,4 --redraw-users", "--redraw-users does not go with"),
        ("--network=cell-free:9,4 --interference-radius=100", "hears every station"),
        ("--network=rayleigh:4", "rayleigh:STATIONS,USERS"),
        ("--network=cell-free:0,4", "cell-free:STATIONS,USERS"),
        ("--network=cell-free:3,4 --cluster-size=4", "at most 3"),
        ("--network=rayleigh:100000,4000", "400,000,000 links"),
        ("--associate=best", "average, draw"),
    ],
)
def test_what_does_not_fit_a_network_is_refused(options, words):
    cli(*options.split()).assert_refused(words)
