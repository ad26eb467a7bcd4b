"""What the links beyond the model cost is measured truly, and told where nobody can miss it."""

import csv
import re
import warnings
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest
from matplotlib.figure import Figure

from mpi_admm import Problem, balance_sinr, minimize_power
from mpi_admm.cli.console import with_flags
from mpi_admm.cli.report import solve_report
from mpi_admm.inputs.networks.layouts import generate
from mpi_admm.inputs.scenario import build_scenario
from mpi_admm.model.exposure import shortest_ignored
from mpi_admm.plots.figure import draw_figure
from mpi_admm.results.file import read_result

from . import reference
from .support import assert_same_sweep, case, cli, mpirun, problem, stored

NEWTON = ("--solver", "newton")
SAMPLED_SWEEP = ("sweep", *NEWTON, "--network", "hex:3", "--realizations", 12)
OPENING, MEND = "With all links counted", "--interference-radius inf"


def db(ratio):
    return 10 * np.log10(ratio)


def flat(text):
    return " ".join(text.split())


def arrays_of(name, draw=0, **options):
    """A generated network with every channel drawn, as the reference takes it."""
    network = generate(name, **options)
    topology, users = network.topology, np.arange(network.topology.users)
    mask = np.zeros((topology.stations, topology.users), bool)
    mask[topology.link_station, topology.link_user] = True
    rows = [network.channels.read(n, users, range(draw, draw + 1))[0] for n in range(len(mask))]
    return {"channels": np.array(rows), "serving": topology.serving, "interferes": mask}


def words_on(path):
    figure = Figure()
    draw_figure(figure, [read_result(Path(path))], [path], with_flags)
    return flat(" ".join(text.get_text() for text in figure.texts))


@pytest.mark.parametrize("solve", [minimize_power, balance_sinr])
def test_the_library_measures_every_user_and_warns_once(solve):
    with pytest.warns(UserWarning, match=OPENING) as caught:
        solution = solve(problem("seven_cell"), solver="newton")
    true = reference.sinr(case("seven_cell"), solution.beamformers, all_links=True).min()
    assert solution.worst_sinr_all_links == pytest.approx(true, rel=1e-9)
    assert solution.all_links_users == 21
    (note,) = [str(warning.message) for warning in caught]
    assert f"gets {db(true):.2f} dB" in note
    assert "interferes" in note
    assert "--" not in note


def two_cells(leak, **goals):
    """Two lone users, of whom the second hears the first one's station on an ignored link."""
    channels = np.array([[1, leak], [0, 1]])[:, :, None]
    return Problem(channels, [0, 1], interferes=np.eye(2, dtype=bool), **goals)


@pytest.mark.parametrize(("loss_db", "told"), [(0.49, False), (0.51, True)])
def test_the_warning_starts_at_half_a_decibel(loss_db, told):
    lossy = two_cells(np.sqrt(10 ** (loss_db / 10) - 1), sinr_target_db=0)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        solution = minimize_power(lossy, solver="newton")
    assert db(solution.worst_sinr_all_links) == pytest.approx(-loss_db, abs=1e-3)
    assert len(caught) == told


def test_a_user_with_a_high_goal_is_spoken_for():
    # Station 0 sends 1, which doubles the second user's noise and leaves the least SINR alone.
    with pytest.warns(UserWarning, match="falls 3.01 dB short of its target"):
        solution = minimize_power(two_cells(1, sinr_target_db=[0, 20]), solver="newton")
    assert solution.worst_sinr_all_links == pytest.approx(solution.worst_sinr)
    with pytest.warns(UserWarning, match=r"SINR / priority is -3\.01 dB"):
        balance_sinr(two_cells(1, max_power=[1, 100], priorities=[1, 100]), solver="newton")


@pytest.mark.parametrize("kind", ["power", "balance"])
def test_the_first_lines_and_the_plot_say_what_the_worst_user_gets(kind):
    run = cli(*NEWTON, "--problem", kind, "--output", "r.h5")
    true = reference.sinr(arrays_of("paper-7"), stored("r.h5")["beamformers"], all_links=True)
    for text in (flat(" ".join(run.out.splitlines()[:4])), words_on("r.h5")):
        assert "only in the model" in text
        assert f"the worst user gets {db(true.min()):.2f} dB" in text
        assert MEND in text
    assert run.err.count(OPENING) == 1


def test_with_every_link_in_the_model_there_is_nothing_to_tell():
    run = cli(*NEWTON, *MEND.split(), "--json")
    assert run.json["worst_sinr_all_links"] == pytest.approx(10**0.5)
    assert (run.json["all_links_users"], run.json["notes"]) == (21, [])


def test_switching_the_measure_off_is_said():
    solve = cli(*NEWTON, "--no-all-links", "--output", "r.h5")
    sweep = cli("sweep", *NEWTON, "--no-all-links", "--realizations", 2, "--output", "s.h5")
    plots = words_on("r.h5"), words_on("s.h5")
    for text in (flat(solve.out), flat(sweep.out), *plots):
        assert "leaves links out" in text
        assert "switched off" in text
    solution = minimize_power(problem("seven_cell"), solver="newton", all_links=False)
    assert (solution.worst_sinr_all_links, solution.all_links_users) == (None, 0)


def test_a_large_solve_measures_a_sample_on_any_split():
    options = (*NEWTON, "--network", "hex:9")
    run = cli(*options, "--output", "r.h5")
    true = reference.sinr(arrays_of("hex:9"), stored("r.h5")["beamformers"], all_links=True)
    sampled = read_result(Path("r.h5")).attributes["worst_sinr_all_links"]
    assert np.isclose(np.sort(true)[:5], sampled, rtol=1e-9, atol=0).any()
    assert "sample of 16 exposed users (of 813)" in flat(run.out)
    assert "sample of 16" in words_on("r.h5")
    split = mpirun(3, *options, "--json")
    assert split.json["worst_sinr_all_links"] == pytest.approx(sampled, rel=1e-9)
    assert (split.json["all_links_users"], split.err.count(OPENING)) == (16, 1)
    everyone = cli(*options, "--all-links", "--json").json
    assert everyone["worst_sinr_all_links"] == pytest.approx(true.min(), rel=1e-9)
    assert everyone["all_links_users"] == 813


def test_a_sweep_says_that_it_is_a_sample_and_finds_nearly_the_worst():
    run = cli(*SAMPLED_SWEEP, "--output", "s.h5", "--export", "s.csv")
    assert "all links dB (sample)" in run.out
    assert re.search(r"\d !", run.out)
    for text in (flat(run.out), run.err, words_on("s.h5")):
        assert text.count("sample of 4 exposed users") == text.count(MEND) == 1
    (row,) = csv.DictReader(Path("s.csv").read_text().splitlines())
    assert (row["all_links_users"], row["all_links_draws"]) == ("4", "12")

    everyone = cli(*SAMPLED_SWEEP, "--all-links", "--output", "all.h5")
    assert "sample" not in everyone.out + words_on("all.h5")
    excess = db(stored("s.h5")["worst_sinr_all_links"] / stored("all.h5")["worst_sinr_all_links"])
    assert excess.min() > -1e-9
    assert excess.mean() < 0.4
    cli(*SAMPLED_SWEEP, "--sample-users", 110, "--output", "most.h5")
    assert_same_sweep(stored("most.h5"), stored("all.h5"))


def test_a_sweeps_sample_depends_on_neither_split_nor_batch():
    cli(*SAMPLED_SWEEP, "--output", "one.h5")
    run = mpirun(3, *SAMPLED_SWEEP[:-1], 5, "--group-size", 3, "--output", "many.h5", "--json")
    assert run.err.count(OPENING) == 1
    resumed = cli("sweep", "--config", "many.h5", "--realizations", 12, "--output", "many.h5")
    assert "5 of 12 draws are already saved" in resumed.err
    assert_same_sweep(stored("many.h5"), stored("one.h5"))


def test_draws_saved_without_the_measure_resume_and_are_counted_apart():
    cli(*SAMPLED_SWEEP[:-1], 5, "--output", "s.h5")
    with h5py.File("s.h5", "r+") as file:
        assert "sample" not in file.attrs["identity"]
        file["worst_sinr_all_links"][...] = np.nan
        del file["worst_sinr_all_links"].attrs["crc32"]  # an earlier release wrote none
    run = cli(*SAMPLED_SWEEP, "--output", "s.h5")
    assert "of 7 draws" in flat(run.out)
    assert "5 draws were saved by an earlier release" in flat(run.out)


def test_channels_read_across_stations_are_those_read_a_station_at_a_time():
    channels = generate("hex:2", seed=7).channels
    stations, users, draws = np.array([0, 3, 18]), np.array([56, 0, 56]), np.array([0, 5, 10**9])
    links = channels.read_links(stations, users, range(1), compiled=False, later=draws)
    for row, (station, draw) in enumerate(zip(stations.tolist(), draws.tolist(), strict=True)):
        alone = channels.read(station, users[row : row + 1], range(draw, draw + 1))
        np.testing.assert_allclose(links[0, row], alone[0, 0], rtol=1e-14)


@pytest.mark.parametrize("radius", [0.1, 13.0, 80.0])
def test_the_shortest_ignored_links_are_those_of_a_full_search(radius):
    network = generate("hex:3", radius=radius)
    sites, topology, users = network.sites, network.topology, np.arange(0, 111, 2)
    distance = np.linalg.norm(sites.stations[:, None] - sites.users, axis=2)
    distance[(distance < radius) | (np.arange(37)[:, None] == topology.serving)] = np.inf
    nearest = [(n, user) for user in users for n in np.argsort(distance[:, user])[:4]]
    station, user, _ = shortest_ignored(sites, topology, users)
    assert sorted(zip(station, user, strict=True)) == sorted(
        pair for pair in nearest if distance[pair] < np.inf
    )


@pytest.mark.parametrize("status", ["infeasible", "unsolved"])
def test_a_status_without_an_answer_says_what_its_bound_proves(status):
    # Two users share one antenna, and both want 10 dB. Alone they would need 10 + 2.5.
    arrays = {"channels": np.array([[[1.0], [2.0]]]), "serving": [0, 0], "sinr_target_db": 10}
    np.savez("p.npz", **arrays)
    scenario = build_scenario({"command": "solve", "input": "p.npz"})
    solution = minimize_power(Problem(**arrays), solver="newton")
    report = flat(solve_report(scenario, replace(solution, status=status, bound=2.509e12), 1))
    assert "more than 2.5e+12, which is 113.0 dB above the interference-free power" in report
    assert ("users 0, 1 " in report) == (status == "infeasible")
