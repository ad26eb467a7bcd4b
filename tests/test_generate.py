"""Shadowing, users that are dropped afresh, and the files that ``generate`` writes."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from scipy.io import loadmat

from mpi_admm import Problem, generate_problem, load_problem
from mpi_admm.inputs.networks.layouts import generate
from mpi_admm.problems import origin

from .support import cli, mpirun, stored

SITES = "x,y\n0,0\n300,0\n100,250\n"


def test_shadowing_is_an_independent_log_normal_factor_on_each_link():
    plain, shadowed = (generate_problem(realizations=200, shadowing_db=x).channels for x in (0, 8))
    factor = shadowed / plain
    np.testing.assert_allclose(factor, np.abs(factor[..., :1]).repeat(6, axis=3))
    normal = 20 * np.log10(factor[..., 0].real) / 8
    assert stats.kstest(normal.ravel(), "norm").pvalue > 0.01
    others = [np.roll(normal, 1, axis) for axis in range(3)] + [np.angle(plain[..., 0])]
    assert all(abs(np.corrcoef(normal.ravel(), x.ravel())[0, 1]) < 0.025 for x in others)


def test_shadowing_is_the_same_however_it_is_read():
    channels, plain = (generate("hex:1", shadowing_db=x).channels for x in (6, 0))
    stations, users, draws = np.array([5, 0, 5]), np.array([20, 3, 7]), np.array([4, 0, 2])
    whole = generate_problem("hex:1", realizations=5, shadowing_db=6).channels
    links = channels.read_links(stations, users, range(1), compiled=False, later=draws)
    np.testing.assert_allclose(links[0], whole[draws, stations, users])
    factor = abs(whole / generate_problem("hex:1", realizations=5).channels)[..., 0] ** 2
    np.testing.assert_allclose(
        channels.link_gains(stations, users, range(2, 5)),
        factor[2:, stations, users] * plain.mean_gain(stations, users),
    )


@pytest.mark.parametrize("name", ["paper-2", "paper-7", "hex:4"])
def test_redrawn_users_stand_in_their_own_cells_and_hear_the_stations_near_them(name):
    network, offsets = generate(name, redraw_users=True), []
    for draw in range(600 // network.topology.users + 2):
        drawn = network.of_draw(draw)
        sites, topology = drawn.sites, drawn.topology
        distance = np.linalg.norm(sites.users - sites.stations[:, None], axis=2)
        assert distance.argmin(axis=0).tolist() == topology.serving.tolist()
        near = distance < 10 ** (45 / 40)
        near[topology.serving, np.arange(topology.users)] = False
        np.testing.assert_array_equal(np.nonzero(near), [topology.link_station, topology.link_user])
        offsets += distance.min(axis=0).tolist()
    assert len(set(offsets)) == len(offsets)
    share = np.pi * (5**2 - 1) / (np.sqrt(3) / 2 * 15**2 - np.pi)  # of a hexagon, within 5
    assert np.mean(np.array(offsets) < 5) == pytest.approx(share, abs=0.06)


@pytest.mark.parametrize(
    ("source", "name"),
    [
        ("--network paper-7", "p.npz"),
        ("--network paper-2 --antennas 1 --sinr-db -12", "p.mat"),
        ("--network paper-7 --redraw-users --shadowing-db 6", "p.h5"),
        ("--sites sites.csv --redraw-users", "p.mat"),
    ],
)
@pytest.mark.parametrize("problem", ["power", "balance"])
def test_a_written_file_gives_the_networks_own_answers(source, name, problem):
    Path("sites.csv").write_text(SITES)
    source, how = [*source.split(), "--seed", 2], ["--problem", problem, "--solver", "newton"]
    assert cli("generate", *source, "--realizations", 4, "--output", name).code == 0
    assert cli("sweep", *source, *how, "--realizations", 4, "--output", "own.h5").code == 0
    assert cli("sweep", "--input", name, *how, "--output", "read.h5").code == 0
    own, read = stored("own.h5"), stored("read.h5")
    assert np.isfinite(own["objective"][0, 3])
    for column in ("objective", "worst_sinr_all_links", "rounds"):
        np.testing.assert_allclose(read[column], own[column], rtol=1e-9)
    assert cli("generate", *source, "--realization", 3, "--output", f"one-{name}").code == 0
    for given in (source, ["--input", name]):
        assert cli(*given, *how, "--realization", 3, "--output", "r.h5").code == 0
        assert cli("verify", "r.h5").code == 0
    one = cli("--input", f"one-{name}", *how, "--json").json["objective"]
    assert one == pytest.approx(own["objective"][0, 3], rel=1e-9)


@pytest.mark.parametrize("piece", [300, 2000])
def test_other_programs_read_what_was_written_in_pieces(piece, monkeypatch):
    channels = generate_problem(realizations=3).channels
    monkeypatch.setattr(origin, "_PIECE", piece)
    for name in ("p.npz", "p.h5", "p.mat"):
        assert cli("generate", "--realizations", 3, "--output", name).code == 0
    np.testing.assert_array_equal(Problem(**np.load("p.npz")).channels, channels)
    np.testing.assert_array_equal(stored("p.h5")["channels"], channels)
    np.testing.assert_array_equal(loadmat("p.mat")["channels"], channels)
    assert loadmat("p.mat")["serving"].ravel().tolist() == np.repeat(range(1, 8), 3).tolist()


def test_a_matlab_file_says_where_its_stations_start():
    Path("sites.csv").write_text(SITES)
    Path("users.csv").write_text("x,y\n290,10\n")
    assert (
        cli("generate", "--sites", "sites.csv", "--users", "users.csv", "--output", "p.mat").code
        == 0
    )
    assert load_problem("p.mat").serving.tolist() == [1]


def test_redrawn_users_give_the_same_sweep_on_two_ranks():
    flags = ["sweep", "--redraw-users", "--shadowing-db=6", "--realizations=3", "--solver=newton"]
    assert cli(*flags, "--output", "one.h5").code == 0
    assert mpirun(2, *flags, "--group-size", 2, "--output", "two.h5").code == 0
    for column in ("objective", "worst_sinr_all_links"):
        np.testing.assert_allclose(stored("two.h5")[column], stored("one.h5")[column], rtol=1e-9)


@pytest.mark.parametrize(
    ("line", "word"),
    [
        ("generate", "--output"),
        ("generate --output p.txt", ".npz"),
        ("generate --output p.npz --solver newton", "solve"),
        ("generate --output p.mat --network hex:18 --realizations 10", "2.1 GB"),
        ("generate --output p.h5 --network hex:18 --realizations 10000", "--realizations"),
        ("--sites sites.csv --users sites.csv --redraw-users", "--redraw-users"),
        ("--input p.npz --shadowing-db 8", "--network or --sites"),
        ("--shadowing-db -3", "from 0 to 30"),
    ],
)
def test_what_cannot_be_generated_is_refused(line, word):
    cli(*line.split()).assert_refused(word)
    assert not list(Path().iterdir())
