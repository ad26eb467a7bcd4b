"""What a channel file means: its noise and goals, its axes, `select`, and blocked users."""

import itertools
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy.io import savemat

import mpi_admm
from mpi_admm import InputError, Problem, load_problem
from mpi_admm.problems.problem import notes_of

from . import reference
from .forms import SERVING, H, h5, v73
from .support import cli, mpirun, stored

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
FAST = "--solver", "newton", "--json"
OWN = {"axes": "station,user,antenna", "convention": "hHw"}


def fading(*shape):
    return np.random.default_rng(1).normal(size=(*shape, 2)) @ [1, 1j]


def least_power(channels, serving=SERVING, **arrays):
    given = {"channels": channels, "serving": serving, "sinr_target_db": 5.0}
    return reference.least_power(given | arrays)


def beside(keywords=(), **variables):
    savemat("p.mat", {"H": H, **variables})
    problem = load_problem("p.mat", variable="H", serving=SERVING, **OWN, **dict(keywords))
    return problem, " ".join(notes_of(problem))


@pytest.mark.parametrize(
    ("name", "value", "array", "meant"),
    [
        ("sigma2", 0.25, "noise_power", 0.25),
        ("N0", 1e-13, "noise_power", 1e-13),
        ("noiseVar", np.arange(1.0, 7), "noise_power", np.arange(1.0, 7)),
        ("noise_dBm", -90, "noise_power", 1e-12),
        ("noisePower_mW", 2, "noise_power", 2e-3),
        ("Pmax", [1, 2, 3], "max_power", [1, 2, 3]),
        ("gamma_dB", -3, "sinr_target_db", -3),
        ("target_sinr_linear", 100, "sinr_target_db", 20),
    ],
)
def test_a_variable_of_plain_meaning_is_used_and_named(name, value, array, meant):
    problem, notes = beside(**{name: value})
    np.testing.assert_allclose(getattr(problem, array), meant)
    assert f"{name} in p.mat is taken as" in notes


@pytest.mark.parametrize(
    "variables",
    [
        {"sigma": 0.5},
        {"noise": -90},
        {"N0": -174},
        {"N0": 4e-21},
        {"N0_dBm": -174},
        {"N0": 1e-9, "B": 1e6},
        {"sigma2": 0.5, "N0": 0.25},
        {"sigma2": [1, 2]},
        {"sigma2": "low"},
        {"SNR_dB": 10},
        {"gamma": 10},
        {"Pt": 10},
        {"Pmax_dBm": 30},
    ],
    ids=str,
)
def test_a_doubtful_variable_is_named_and_not_used(variables):
    problem, notes = beside(**variables)
    assert (problem.noise_power == 1).all()
    assert problem.max_power is None and problem.sinr_target_db is None
    assert next(iter(variables)) in notes and "not used" in notes and "is 1" in notes


def test_options_and_a_problem_s_own_names_come_first():
    problem, notes = beside({"noise_power": 3, "sinr_db": 1}, sigma2=0.5, gamma_dB=9)
    assert (problem.noise_power[0], problem.sinr_target_db[0], notes) == (3, 1, "")
    assert beside(noise_power=2, sigma2=0.5)[0].noise_power[0] == 2
    assert "so it is 1" in beside()[1]


def test_a_budget_is_used_only_in_the_unit_of_the_noise():
    problem, _ = beside(sigma2=1e-12, noise_dBm=-90, Pmax_dBm=40)
    np.testing.assert_allclose([problem.noise_power[0], problem.max_power[0]], [1e-12, 10])
    assert beside(noise_dBm=-90, Pmax=200)[0].max_power is None


def test_a_budget_that_p1_has_no_use_for_leaves_its_sweep_alone():
    np.savez("p.npz", channels=H, serving=SERVING)
    assert cli("sweep", "--input", "p.npz", "--output", "s.h5", *FAST).code == 0
    np.savez("p.npz", channels=H, serving=SERVING, Pmax=2.0)
    assert cli("sweep", "--input", "p.npz", "--output", "s.h5", *FAST).code == 0


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("clusters", 8),
        ("clusters", np.full((3, 6), 12)),
        ("clusters", "CDL-A"),
        ("power_weights", np.ones(20)),
        ("max_antenna_power", np.ones((5, 7))),
    ],
)
def test_an_unrelated_array_under_one_of_our_names_is_noted(name, value):
    np.savez("p.npz", channels=H, serving=SERVING, **{name: value})
    found = cli("--input", "p.npz", *FAST).json
    assert found["objective"] == pytest.approx(least_power(H), rel=2e-4)
    assert any(f"{name} in p.npz is not used" in note for note in found["notes"])


def test_transposed_clusters_are_refused_and_not_left_out():
    np.savez("p.npz", channels=H, clusters=np.ones((6, 3), bool))
    cli("--input", "p.npz").assert_refused("clusters has shape (6, 3)")


@pytest.mark.parametrize("rx", [None, 0])
@pytest.mark.parametrize("shape", [(3, 1, 4, 2, 5), (3, 2, 4, 2, 5), (3, 1, 4, 1, 1)])
def test_deepmimo_with_five_axes_asks_and_its_answer_is_right(shape, rx):
    np.save("p.npy", array := fading(*shape))
    with pytest.raises(InputError, match="two ways") as error:
        load_problem("p.npy", preset="deepmimo", rx_antenna=rx)
    axes = "user,rx,antenna,subcarrier,time"
    assert f'`axes="{axes}"` for 1 station of 4 antennas with 3 users' in str(error.value)
    problem = load_problem("p.npy", preset="deepmimo", axes=axes, rx_antenna=0)
    np.testing.assert_array_equal(
        problem.channels.reshape(-1, 3, 4)[0], array[:, 0, :, 0, 0].conj()
    )


def test_stacked_deepmimo_stations_are_still_read():
    np.save("p.npy", fading(3, 6, 1, 4, 2))
    assert (
        "3 stations of 4 antennas with 6 users"
        in notes_of(load_problem("p.npy", preset="deepmimo"))[0]
    )
    np.save("p.npy", fading(3, 6, 2, 4, 2))
    problem = load_problem("p.npy", preset="deepmimo", rx_antenna=1, serving=SERVING)
    assert problem.channels.shape == (2, 3, 6, 4)


def test_a_sionna_pair_that_matlab_has_shortened_asks():
    savemat("p.mat", {"H": fading(2, 3, 1, 2, 4).real})
    with pytest.raises(InputError, match="two ways"):
        load_problem("p.mat", preset="sionna-rt", rx_antenna=0)


def test_tx_means_stations_and_says_so():
    np.save("p.npy", H[0])
    problem = load_problem("p.npy", axes="user,tx", convention="hHw")
    assert problem.channels.shape == (4, 6, 1)
    assert "4 stations of 1 antenna with 6 users" in notes_of(problem)[0]


@pytest.mark.parametrize("save", [h5, v73, savemat])
def test_select_takes_what_numpy_takes(save):
    array = fading(5, 3, 2, 3, 4, 4, 6)
    save("p.mat", {"H": array})
    array = array.transpose(0, 6, 1, 3, 5, 4, 2).reshape(5, 6, 3, 12, 4, 2)
    for time, users, stations, antennas in [
        ([3], [0, 5, 7], [2, 0], [0, 1, 2, 3]),
        ([4, 0, 2], [11, 1, 2, 3, 4, -3], [1], [3, 0]),
    ]:
        select = {"time": time, "ue": users, "bs": stations, "antenna": antennas}
        problem = load_problem(
            "p.mat",
            axes="time,station,rx,user,antenna,user,subcarrier",
            convention="hHw",
            select=select | {"rx": 1, "subcarrier": slice(None, None, -2)},
        )
        part = array[..., 1][np.ix_(time, [5, 3, 1], stations, users, antennas)]
        np.testing.assert_array_equal(problem.channels, part.reshape(-1, *part.shape[2:]))


def test_select_on_joined_antennas_cells_and_all_draws():
    np.save("p.npy", array := fading(2, 3, 3, 2, 12))
    problem = load_problem(
        "p.npy",
        axes="batch,time,cell,user,station*antenna",
        convention="hHw",
        antennas=4,
        select=["realization=4,1", "cell=0,2", "user=1", "station=2,0", "antenna=::2"],
    )
    part = array.reshape(6, 3, 2, 3, 4)[[4, 1]][:, ::2, 1][:, :, [2, 0], ::2]
    np.testing.assert_array_equal(problem.channels, part.transpose(0, 2, 1, 3))
    assert problem.serving.tolist() == [1, 0]


def test_the_file_s_other_arrays_follow_the_selection():
    random, each = np.random.default_rng(0), np.arange(1.0, 7)
    masks, limits = random.random((4, 3, 6)) < 0.5, 1 + random.random((3, 4))
    arrays = {"channels": fading(4, 3, 6, 4), "serving": SERVING + 1.0, "interferes": masks}
    arrays |= {"sigma2": each, "sinr_target_db": np.where(each == 3, np.nan, -each)}
    savemat("p.mat", arrays | {"max_power": [7, 8, 9], "max_antenna_power": limits})
    problem = load_problem("p.mat", select="user=5,0,1 station=2,0 realization=1:3 antenna=1:")
    assert problem.serving.tolist() == [0, 1, 1]
    assert problem.noise_power.tolist() == (-problem.sinr_target_db).tolist() == [6, 1, 2]
    assert problem.max_power.tolist() == [9, 7]
    np.testing.assert_array_equal(problem.max_antenna_power, limits[[2, 0], 1:])
    masks[:, SERVING, range(6)] = True
    np.testing.assert_array_equal(problem.interferes, masks[np.ix_([1, 2], [2, 0], [5, 0, 1])])


def test_select_reads_nothing_else_from_hdf5(monkeypatch):
    with h5py.File("p.h5", "w") as file:  # far more users than a problem may have
        dataset = file.create_dataset("H", (4_000_000, 4, 64), complex, chunks=(1, 4, 64))
        dataset[[0, 5, 3_999_999]] = chosen = fading(3, 4, 64)
    read, seen = h5py.Dataset.__getitem__, []
    monkeypatch.setattr(h5py.Dataset, "__getitem__", lambda *x: seen.append(read(*x)) or seen[-1])
    select = "user=0,5,-1", "subcarrier=0:64:8"
    problem = load_problem("p.h5", axes="user,antenna,subcarrier", convention="hHw", select=select)
    np.testing.assert_array_equal(problem.channels[:, 0], chosen[..., ::8].transpose(2, 0, 1))
    assert set(np.concatenate([x.ravel() for x in seen])) == set(chosen[..., ::8].flat)


@pytest.mark.parametrize(
    ("select", "words"),
    [
        ("user=6", "from 0 to 5"),
        ("user=-7", "from 0 to 5"),
        ("user=4:2", "no user 4:2"),
        ("user=1,-5", "user 1 twice"),
        ("user=::0", "AXIS=INDICES"),
        ("user=1.5", "AXIS=INDICES"),
        ("0,1", "AXIS=INDICES"),
        ("user=0 user=1", "user once"),
        ("user=0 ue=1", "twice"),
        ("time=0", "cannot choose by time"),
        ("station=0,1", "station 2, which serves user 4"),
    ],
)
def test_a_wrong_selection_is_refused(select, words):
    np.savez("p.npz", channels=H, serving=SERVING)
    flags = itertools.chain(*(("--select", entry) for entry in select.split()))
    cli("--input", "p.npz", *flags).assert_refused("--select", words)


def test_a_selection_is_stored_verified_and_part_of_a_sweep_s_identity():
    np.savez("p.npz", channels=np.stack([2 * H, H]), serving=SERVING)
    Path("a.toml").write_text('input = "p.npz"\nselect = ["user=0,3,5", "realization=1"]')
    Path("b.toml").write_text('input = "p.npz"\n[select]\nuser = [0, 3, 5]\nrealization = "1"')
    flags = "--input", "p.npz", "--select", "realization=1", "--select", "user=0,3,5"
    found = cli(*flags, "--output", "r.h5", *FAST).json
    assert found["objective"] == pytest.approx(least_power(H[:, [0, 3, 5]], [0, 1, 2]), rel=2e-4)
    assert cli("verify", "r.h5").code == 0
    for config in ("a.toml", "b.toml", "r.h5"):
        assert cli("sweep", "--config", config, "--output", "s.h5", *FAST).code == 0
    cli("sweep", *flags[:-1], "user=0,3,4", "--output", "s.h5", *FAST).assert_refused("select")


def blocked_batch():
    channels = fading(5, 3, 6, 6)
    channels[:, SERVING, range(6)] *= 3
    channels[1, :, 4] = channels[4, 0, 0] = 0
    return channels


@pytest.mark.parametrize("algorithm", ["adaptive", "paper", "duality", "central"])
def test_a_blocked_draw_is_infeasible_and_leaves_the_others_as_they_were(algorithm):
    problem = Problem(blocked_batch(), SERVING)
    method = {"algorithm": algorithm, "solver": "newton"}
    found, rest = (mpi_admm.minimize_power(x, **method) for x in (problem, problem[[0, 2, 3]]))
    assert found.status[[1, 4]].tolist() == ["infeasible"] * 2
    assert (found[1].conflict, found[4].conflict) == ((4,), (0,))
    np.testing.assert_array_equal(found.beamformers[[0, 2, 3]], rest.beamformers)
    np.testing.assert_array_equal(found.scalars["proof"][[0, 2, 3]], rest.scalars["proof"])
    assert found.objective[2] == pytest.approx(least_power(problem.channels[2]), rel=1e-2)
    assert "no channel" in mpi_admm.minimize_power(problem[1], **method).message


def test_blocked_draws_with_a_start_fixed_directions_and_clusters():
    problem = Problem(blocked_batch(), SERVING, max_power=1.0)
    first = mpi_admm.balance_sinr(problem, solver="newton")
    again = mpi_admm.balance_sinr(problem, solver="newton", start=first)
    assert again.status.tolist() == ["optimal", "infeasible", "optimal", "optimal", "infeasible"]
    assert mpi_admm.balance_sinr(problem, solver="newton", algorithm="mrt")[1].status == "unsolved"
    joint = Problem(blocked_batch(), clusters=np.ones((3, 6)), max_antenna_power=100.0)
    found = mpi_admm.minimize_power(joint, solver="newton")
    assert found.status.tolist() == ["optimal", "infeasible", "optimal", "optimal", "optimal"]


@pytest.mark.parametrize("problem", ["", "--problem balance", "--cluster-size 2"])
def test_a_blocked_draw_is_reported_verified_and_drawn(problem):
    np.savez("p.npz", channels=blocked_batch(), serving=SERVING, max_power=1)
    run = cli(*f"--input p.npz --realization 1 --solver newton --output r.h5 {problem}".split())
    assert run.code == 3 and "Users 4 (counting from 0) have no channel" in run.out
    assert cli("verify", "r.h5").code == cli("plot", "r.h5").code == 0


def test_a_sweep_with_blocked_draws_resumes_on_ranks_that_share_each_draw():
    np.savez("p.npz", channels=(channels := blocked_batch()), serving=SERVING)
    sweep = "sweep", "--input", "p.npz", "--trace", "--keep-beamformers", "--output", "s.h5", *FAST
    assert cli(*sweep, "--realizations", 2).code == 0
    assert mpirun(2, *sweep, "--group-size", 2).code == 0
    found = stored("s.h5")
    assert (found["status"][0] == b"infeasible").tolist() == [False, True, False, False, True]
    expected = [least_power(channels[draw]) for draw in (0, 2, 3)]
    np.testing.assert_allclose(found["objective"][0, [0, 2, 3]], expected, rtol=2e-4)


def test_a_user_that_is_always_blocked_or_only_faint_is_refused():
    channels = blocked_batch()
    channels[:, :, 2] = 0
    np.savez("p.npz", channels=channels, serving=SERVING)
    cli("sweep", "--input", "p.npz").assert_refused("user 2", "every draw", "--select")
    channels[:, :, 2] = 1e-200  # its gain underflows, but it has a channel
    with pytest.raises(InputError, match="units"):
        Problem(channels, SERVING)
