"""Problems in the library: their shapes, their draws, and where they come from."""

import copy
import pickle
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

from mpi_admm import InputError, Problem, generate_problem, load_problem, minimize_power
from mpi_admm.inputs.scenario import build_scenario
from mpi_admm.problems.problem import as_network, draws_of, notes_of, origin_of

from .support import cli, stored

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
H = np.random.default_rng(0).normal(size=(5, 2, 4, 12)).view(complex)
SERVING = [0, 0, 1, 1]


def least_power(problem, **options):
    return minimize_power(problem, solver="newton", **options).objective


def test_one_cell_with_orthogonal_users_takes_the_power_of_the_closed_form():
    problem = Problem(np.diag([1.0, 2.0]), sinr_target_db=10)
    assert least_power(problem) == pytest.approx(10 + 10 / 4, rel=1e-4)
    assert notes_of(problem) == []


def test_users_go_to_the_station_that_is_strongest_on_average():
    channels = np.array([[3.0, 1.0], [1.0, 2.0], [1.0, 2.0]]).reshape(3, 2, 1, 1)
    problem = Problem(channels)
    assert problem.serving.tolist() == problem[1].serving.tolist() == [0]
    assert "strongest station on average" in notes_of(problem)[0]
    problem.serving[0] = 1
    assert notes_of(problem) == []


@pytest.mark.parametrize("index", [3, -1, slice(1, 4), slice(None, None, -2), [4, 0]])
def test_an_index_picks_draws_as_numpy_does(index):
    masks = np.random.default_rng(1).random((5, 2, 4)) < 0.5
    part = Problem(H, SERVING, interferes=masks)[index]
    np.testing.assert_array_equal(part.channels, H[index])
    np.testing.assert_array_equal(part.interferes, masks[index])
    whole, lazy = (generate_problem(realizations=5, redraw_users=True) for _ in range(2))
    np.testing.assert_array_equal(lazy[index].channels, whole.channels[index])
    np.testing.assert_array_equal(lazy[index].interferes, whole.interferes[index])


def test_only_a_batch_has_a_length():
    batch = Problem(H, SERVING)
    assert len(batch) == len(list(batch)) == 5
    assert batch[0] and draws_of(batch[0]) == (range(1), False)
    with pytest.raises(TypeError, match="one draw"):
        len(batch[0])
    with pytest.raises(IndexError, match="0 to 4"):
        batch[5]


def test_a_change_in_place_is_seen_and_checked():
    problem = Problem(H[0], SERVING, sinr_target_db=3)
    before = least_power(problem)
    problem.channels *= 2
    problem.noise_power[:] = 8
    assert least_power(problem) == pytest.approx(2 * before, rel=1e-6)
    problem.interferes[0, 2] = False
    assert as_network(problem, {}).topology.links == 3
    problem.noise_power[1] = -1
    with pytest.raises(InputError, match="noise_power is -1 for user 1"):
        least_power(problem)
    assert Problem(H[0], SERVING, np.full(4, 8.0)).noise_power.tolist() == [8] * 4
    batch = Problem(H, SERVING)
    batch.channels[3, 1, 0, 0] = np.nan
    with pytest.raises(InputError, match="station 1 to user 0 in draw 3"):
        least_power(batch)


def test_problems_with_the_same_links_share_a_topology():
    first, second = (as_network(Problem(channels, SERVING), {}) for channels in H[:2])
    assert first.topology is second.topology


def test_a_problem_is_copied_and_rebuilt_from_its_attributes():
    problem = Problem(H, SERVING)
    np.testing.assert_array_equal(Problem(**vars(problem)).channels, H)
    draw = generate_problem(realizations=4, redraw_users=True)[2]
    for twin in (pickle.loads(pickle.dumps(draw)), copy.deepcopy(draw)):
        np.testing.assert_array_equal(twin.channels, draw.channels)


@pytest.mark.parametrize("redraw", [False, True])
def test_a_generated_problem_gives_the_answers_of_the_sweep(redraw):
    flags = ["--shadowing-db", 4, "--seed", 3, "--realizations", 6, *["--redraw-users"] * redraw]
    assert cli("sweep", *flags, "--solver", "newton", "--output", "s.h5").code == 0
    swept = stored("s.h5")["objective"][0]
    problem = generate_problem(seed=3, realizations=6, shadowing_db=4, redraw_users=redraw)
    for _ in ("drawn as needed", "dense"):
        np.testing.assert_allclose(least_power(problem), swept, rtol=1e-9)
        np.testing.assert_allclose(least_power(problem[2:5]), swept[2:5], rtol=1e-9)
        assert least_power(problem[4]) == pytest.approx(swept[4], rel=1e-9)
        assert problem.channels.shape == (6, 7, 21, 6)
    problem.channels *= 2
    np.testing.assert_allclose(least_power(problem), swept / 4, rtol=1e-6)
    assert least_power(problem[4]) == pytest.approx(swept[4] / 4, rel=1e-6)


def test_a_large_network_is_not_made_dense():
    tracemalloc.start()
    problem = generate_problem("hex:18", realizations=1000)
    network = as_network(problem[17], {"sinr_target_db": 3})
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (network.topology.stations, len(problem)) == (1027, 1000)
    assert peak < 20e6  # one draw's channels take 300 MB
    with pytest.raises(InputError, match="fewer draws"):
        _ = problem.channels


def test_a_loaded_problem_outlives_its_file():
    np.save("h.npy", H.transpose(3, 2, 1, 0).conj())
    axes = ["antenna", "user", "station", "snapshot"]
    problem = load_problem(Path("h.npy"), axes=axes, convention="Hw", serving=np.array(SERVING))
    np.save("h.npy", 0)
    np.testing.assert_array_equal(problem.channels, H)


def test_a_site_list_is_known_by_its_content_and_is_in_watts():
    Path("sites.txt").write_text("x,y\n0,0\n300,0\n")
    problem = load_problem("sites.txt", max_power="200mW")
    np.testing.assert_allclose(problem.noise_power, [10**-12.5] * 6)
    np.testing.assert_allclose(problem.max_power, [0.2, 0.2])
    assert origin_of(problem).power_unit == "W"


def test_keywords_resolve_to_the_options_that_typing_gives():
    typed = {"sinr_db": "0,5", "noise_power": "2", "interference_radius": "inf", "seed": "3"}
    keywords = {
        "sinr_db": np.array([0, 5]),
        "noise_power": 2.0,
        "interference_radius": np.inf,
        "seed": np.int64(3),
        "shadowing_db": 0,
        "redraw_users": False,
    }
    ours, theirs = (build_scenario(x | {"command": "sweep"}).options for x in (keywords, typed))
    assert ours == theirs


@pytest.mark.parametrize(
    "keywords",
    [
        {"seed": -1},
        {"antennas": 2.5},
        {"realizations": True},
        {"shadowing_db": np.nan},
        {"noise_power": "-95dBx"},
        {"noise_power": np.ones((3, 7))},
        {"sinr_db": [0, 5]},
        {"users_per_cell": 5},
    ],
    ids=str,
)
def test_a_bad_keyword_is_named(keywords):
    with pytest.raises(InputError, match=f"`{next(iter(keywords))}`"):
        generate_problem(**keywords)
