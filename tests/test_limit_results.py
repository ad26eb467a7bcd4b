"""Results with weights, limits and clusters: verified, stored, measured, reported and drawn."""

import shutil
import warnings
from dataclasses import replace

import h5py
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.text import Text

import mpi_admm
from mpi_admm import InputError, Problem
from mpi_admm.results.verify import Claim, Instance, verify

from .support import CASES, case, cli, mpirun, stored

NAMES = sorted(path.stem for path in (CASES / "limits").glob("*.npz"))


def limited(name, **changes):
    return Problem(**case(f"limits/{name}") | changes)


def options(name, problem="power"):
    within = problem == "power" and "max_power" in case(f"limits/{name}")
    source = "--input", CASES / "limits" / f"{name}.npz"
    return *source, "--problem", problem, "--solver", "newton", *["--within-budgets"] * within


def failures(path):
    run = cli("verify", path, "--json")
    failed = {check["check"] for check in run.json["checks"] if not check["holds"]}
    assert run.code == bool(failed)
    return failed


def broken(instance, claim):
    return {finding.check for finding in verify(instance, claim) if not finding.holds}


@pytest.mark.parametrize("problem", ["power", "balance"])
@pytest.mark.parametrize("name", NAMES)
def test_every_case_is_saved_verified_and_read_back(name, problem):
    run = cli(*options(name, problem), "--output", "a.h5", "--export", "a.mat", "--json")
    assert run.code == (3 if (name, problem) == ("budgets_infeasible", "power") else 0)
    assert failures("a.h5") == failures("a.mat") == set()
    one, other = mpi_admm.load_result("a.h5"), mpi_admm.load_result("a.mat")
    assert one.message == other.message == run.json["message"]
    for array in ("beamformers", "power_prices", "antenna_prices"):
        np.testing.assert_array_equal(getattr(one, array), getattr(other, array), strict=True)
    assert (one.antenna_prices is not None) == ("max_antenna_power" in case(f"limits/{name}"))


@pytest.mark.parametrize(
    ("name", "problem", "array", "change", "check"),
    [
        ("per_antenna", "power", "antenna_prices", lambda x: 0.9 * x, "prices"),
        ("per_antenna", "power", "antenna_prices", lambda x: 1.1 * x, "bound"),
        ("per_antenna", "power", "antenna_prices", lambda x: x - 1e-3, "prices"),
        ("per_antenna", "power", "antenna_prices", lambda x: x * np.nan, "prices"),
        ("per_antenna", "power", "antenna_prices", lambda x: x + 1.7e308, "bound"),
        ("per_antenna", "power", "antenna_prices", lambda x: x.T, "contents"),
        ("per_antenna", "power", "antenna_prices", None, "prices"),
        ("per_antenna", "power", "beamformers", lambda x: 1.001 * x, "antennas"),
        ("per_antenna", "power", "max_antenna_power", lambda x: 2 * x, "problem"),
        ("per_antenna", "balance", "antenna_prices", lambda x: 0 * x, "prices"),
        ("both_limits", "balance", "antenna_prices", lambda x: 1.1 * x, "bound"),
        ("budgets", "power", "power_prices", lambda x: 0.9 * x, "prices"),
        ("budgets", "power", "power_prices", lambda x: 1.1 * x, "bound"),
        ("budgets", "power", "power_prices", None, "prices"),
        ("budgets", "power", "beamformers", lambda x: 1.001 * x, "budgets"),
        ("budgets", "power", "max_power", None, "problem"),
        ("budgets_infeasible", "power", "power_prices", lambda x: 0.5 * x, "prices"),
        ("weights", "power", "power_weights", np.ones_like, "problem"),
        ("weights", "power", "prices", lambda x: 1.01 * x, "prices"),
        ("pairs", "power", "clusters", lambda x: x[:, ::-1], "problem"),
        ("pairs", "power", "clusters", None, "problem"),
        ("pairs", "power", "beamformers", lambda x: x * [[1], [1j]], "targets"),
        ("pairs", "power", "beamformers", lambda x: x[:, 0], "contents"),
        ("cell_free", "balance", "prices", lambda x: 1.1 * x, "prices"),
    ],
)
def test_tampering_is_found(name, problem, array, change, check):
    cli(*options(name, problem), "--output", "a.h5")
    with h5py.File("a.h5", "r+") as file:
        values = file.pop(array)[()]
        if change:
            file[array] = change(values)
    assert check in failures("a.h5")


def test_infeasible_needs_a_bound_above_what_the_limits_allow():
    """One antenna needs a power of 1. Prices of 1 + nu prove 1 + nu (1 - budget), times w."""
    nothing = np.full((1, 1), np.nan + 0j), np.full(1, np.nan), np.full(1, np.nan)

    def failed(budget, bound, weight=1.0, **more):
        problem = Problem(
            np.ones((1, 1)), sinr_target_db=0, max_power=budget, power_weights=weight, **more
        )
        prices = np.array([weight + 1]), np.ones(1), np.zeros((1, 1)) if more else None
        claim = Claim(1e-4, "infeasible", None, bound, None, *nothing, *prices)
        return broken(Instance.of(problem, within_budgets=True), claim)

    assert failed(0.5, 1.5) == failed(0.5, 4.5, weight=4.0) == set()
    assert failed(0.5, 0.5) == failed(1, 1) == failed(0.5, 2, weight=4.0) == {"status"}
    assert failed(1, 1 + 1e-15) == {"bound", "status"}
    assert failed(1, 1, max_antenna_power=0.75) == set()


def test_prices_of_limits_that_do_not_exist_prove_nothing():
    problem = limited("budgets")
    best = mpi_admm.minimize_power(problem, within_budgets=True, solver="newton")
    assert broken(Instance.of(problem, within_budgets=True), Claim.of(best, 1e-4)) == set()
    assert "prices" in broken(Instance.of(problem), Claim.of(best, 1e-4))


def uneven():
    """Clusters of one to three stations, in a model that leaves some links out."""
    random = np.random.default_rng(1)
    channels = random.normal(size=(3, 3, 4)).view(complex)
    clusters = np.array([[1, 1, 0], [1, 0, 0], [1, 1, 1]], bool)
    return Problem(channels, clusters=clusters, interferes=np.eye(3, dtype=bool), max_power=1)


def test_evaluate_adds_a_clusters_stations_coherently():
    problem = uneven()
    best = mpi_admm.balance_sinr(problem, solver="newton")
    dense = np.zeros((3, 3, 2), complex)
    for user, stations in enumerate(problem.clusters.T):
        dense[stations, user] = best.beamformers[user, : stations.sum()]
    found = mpi_admm.evaluate(problem, [best.beamformers] * 2)
    modelled = (problem.interferes | problem.clusters)[:, :, None]
    for sinr, mask in ((found.sinr, modelled), (found.sinr_all_links, 1)):
        heard = abs(np.einsum("nlt,njt->lj", (problem.channels * mask).conj(), dense)) ** 2
        np.testing.assert_allclose(
            sinr[1], heard.diagonal() / (1 + heard.sum(1) - heard.diagonal())
        )
    np.testing.assert_allclose(found.antenna_power[0], (abs(dense) ** 2).sum(axis=1))
    np.testing.assert_allclose(found.power[0], best.power)
    np.testing.assert_allclose(found.sinr_all_links.min(), best.worst_sinr_all_links)

    instance, claim = Instance.of(problem, "balance"), Claim.of(best, 1e-3)
    assert broken(instance, claim) == set()
    assert broken(instance, replace(claim, beamformers=best.beamformers + 1e-9)) == {"contents"}
    with pytest.raises(InputError, match="beyond the stations"):
        mpi_admm.evaluate(problem, best.beamformers + 1)
    with pytest.raises(InputError, match="stations of a cluster"):
        mpi_admm.evaluate(problem, best.beamformers[:, 0])


@pytest.mark.parametrize("redraw", [False, True])
def test_a_sweep_keeps_each_draws_beams_prices_and_clusters(redraw):
    problem = mpi_admm.generate_problem(
        "paper-7", cluster_size=2, max_antenna_power=1e3, redraw_users=redraw, realizations=3
    )
    keywords = {"problem": "balance", "solver": "newton", "keep_beamformers": True}
    mpi_admm.run_sweep(problem, output="a.h5", **keywords)
    with pytest.warns(UserWarning, match="already saved"):
        sweep = mpi_admm.run_sweep(problem, output="a.h5", **keywords)
    assert sweep.beamformers.shape == (1, 3, 21, 2, 6)
    assert mpi_admm.load_result("a.h5").antenna_prices.shape == (1, 3, 7, 6)
    assert problem[2].clusters[sweep.clusters[0, 2], np.arange(21)[:, None]].all()
    found = mpi_admm.evaluate(problem, sweep.beamformers)
    np.testing.assert_allclose(found.sinr.min(axis=-1), sweep.objective)
    assert found.antenna_power.max() <= 1e3 * (1 + 1e-6)
    batch = mpi_admm.balance_sinr(problem, solver="newton")
    messages = batch[1:].message[1], mpi_admm.balance_sinr(problem[2], solver="newton").message
    assert len({message.partition("At the limit: ")[2] or message for message in messages}) == 1
    for result in (sweep, batch, batch[2]):
        pyplot.close(mpi_admm.plot(result))


def words(run):
    return " ".join(run.out.split())


def test_the_report_names_what_binds_and_what_conflicts():
    report = words(cli(*options("budgets"), "--output", "a.h5"))
    arrays = stored("a.h5")
    full = np.flatnonzero(arrays["power"] > 0.99 * arrays["max_power"])
    assert report.split("at the limit the budget")[1].count(", ".join(map(str, full)) + " rounds")
    assert "antenna" in words(cli(*options("per_antenna"))).split("at the limit")[1]
    report = words(cli(*options("weights")))
    assert report.startswith("Least weighted sum power")
    assert "weighted power" in report
    report = words(cli(*options("budgets_infeasible")))
    needed = float(report.split("more than ")[1].split(",")[0])
    allowed = float(report.split("allow at most ")[1].split(". ")[0])
    assert needed > allowed >= case("limits/budgets_infeasible")["max_power"].sum()
    assert "and on the budget" in report


def test_budgets_that_p1_does_not_obey_are_noted():
    problem = limited("budgets")
    batch = limited("budgets", channels=np.stack([problem.channels, 9 * problem.channels]))
    with pytest.warns(UserWarning, match="exceed the budget of station"):
        mpi_admm.minimize_power(problem, solver="newton")
    with pytest.warns(UserWarning, match="in 1 of 2 draws, by up to"):
        mpi_admm.minimize_power(batch, solver="newton")
    for _ in ("solved", "read from the file"):
        with pytest.warns(UserWarning, match="budget in 1 of 2 draws|already saved"):
            sweep = mpi_admm.run_sweep(batch, solver="newton", output="a.h5")
        assert "budget in 1 of 2 draws" in sweep.notes[-1]
        assert sweep.over_budget.tolist() == [[True, False]]
    assert "only with --within-budgets" in words(cli(*options("budgets")[:-1]))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        mpi_admm.minimize_power(problem, within_budgets=True, solver="newton")
        for source in (mpi_admm.generate_problem("paper-2"), batch[1]):
            mpi_admm.minimize_power(source, sinr_target_db=5, solver="newton")
            assert mpi_admm.run_sweep(source, sinr_db=5, solver="newton").over_budget is None
    assert not [each for each in caught if "budget" in str(each.message)]


@pytest.mark.parametrize(
    ("name", "label"),
    [
        ("both_limits", "Share of the limit used"),
        ("budgets_infeasible", "Share in the proof"),
        ("weights", "Weighted sum power (dB)"),
        ("user_centric", "Share of the limit used"),
    ],
)
def test_pictures(name, label):
    cli(*options(name), "--output", "a.h5")
    shutil.copy("a.h5", "b.h5")
    figure = mpi_admm.plot("a.h5")
    assert label in [axes.get_ylabel() for axes in figure.axes]
    legend = " ".join(text.get_text() for text in figure.findobj(Text))
    assert ("Cluster" in legend) == (name == "user_centric")
    pyplot.close(figure)
    assert cli("plot", "a.h5", "b.h5", "--output", "a.png").code == 0


def test_three_ranks_save_what_verifies_and_note_budgets():
    run = mpirun(3, *options("user_centric"), "--output", "a.h5", timeout=120)
    assert run.code == 0, run.err
    assert failures("a.h5") == set()
    sweep = "sweep", *options("budgets")[:-1], "--keep-beamformers", "--output", "b.h5"
    run = mpirun(3, *sweep, "--group-size", 3, timeout=120)
    assert "budget in 1 of 1 draws" in run.err
    assert stored("b.h5")["over_budget"].all()
