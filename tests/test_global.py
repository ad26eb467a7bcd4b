"""Branch and bound for the sum rate, and the check of its trees."""

import logging
from dataclasses import replace
from itertools import product

import h5py
import numpy as np
import pytest

import mpi_admm
from analysis.benchmark.rates import rayleigh
from analysis.rates.bounds import KINDS, run_trials
from mpi_admm import InputError, Problem, maximize_rate
from mpi_admm.algorithms.rates import covering, methods
from mpi_admm.results.verify import Claim, Instance, tree, verify

from .support import CASES, case, cli, mpirun
from .test_channel_files import REAL
from .test_rates import KNOWN, one_draw

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "error::RuntimeWarning")


def proved(problem, **options):
    return maximize_rate(problem, algorithm="global", **options)


def broken(problem, solution, tolerance=1e-2, **changes):
    claim = replace(Claim.of(solution, tolerance), **changes)
    return {x.check for x in verify(Instance.of(problem, "rate"), claim) if not x.holds}


@pytest.mark.parametrize("name", KNOWN)
def test_the_reference_cases_are_proved(name):
    found = proved(Problem(**case(f"rates/{name}")))
    assert set(found.status) == {"optimal"}
    assert (found.bound > KNOWN[name]["best_known"]).all()
    assert (found.objective > 0.99 * np.array(KNOWN[name]["best_known"])).all()
    assert broken(Problem(**one_draw(name)), found[0]) == set()


@pytest.mark.skipif(not REAL.exists(), reason="other people's files are not in the repository")
@pytest.mark.parametrize(("budget", "optimum"), [(10, 9.801), (100, 19.526)])
def test_published_optima(budget, optimum):
    channels = np.load(REAL / "rayleigh_4x4.npy").conj()[:, None]
    found = proved(Problem(channels, max_power=budget), tolerance=1e-3)
    assert set(found.status) == {"optimal"}
    assert found.objective.mean() == pytest.approx(optimum, abs=1e-3)


def test_two_links_of_one_antenna_have_their_optimum_at_a_corner():
    """Gjendemsjoe, Gesbert, Oeien and Kiani (2008): each station is off, or at its budget."""
    gains = abs(rayleigh(40, 2, 2)) ** 2 * 10
    corners = [
        np.log2(1 + gains[:, 0, 0] * a / (1 + gains[:, 1, 0] * b))
        + np.log2(1 + gains[:, 1, 1] * b / (1 + gains[:, 0, 1] * a))
        for a, b in product((0, 1), (0, 1))
    ]
    found = proved(Problem(np.sqrt(gains)[..., None], [0, 1], max_power=1), tolerance=1e-4)
    assert set(found.status) == {"optimal"} and (found.bound > np.max(corners, axis=0)).all()
    np.testing.assert_allclose(found.objective, np.max(corners, axis=0), rtol=1e-4)


@pytest.mark.parametrize("seed", [*range(1000, 1000 + len(KINDS)), 362])
def test_no_method_beats_a_bound_on_hard_draws(seed):
    trials = run_trials(seed, draws=4, verified=1)
    assert [x for x in trials if x.failures or x.missed] == []


def test_the_search_mends_a_poor_first_point(monkeypatch):
    monkeypatch.setattr(methods, "_MOST_SEARCHES", 0)
    arrays = case("rates/two_cells")
    arrays["channels"], arrays["rate_weights"] = (
        arrays["channels"][:, :, ::-1],
        arrays["rate_weights"][::-1],
    )
    problem = Problem(**arrays | {"serving": arrays["serving"][::-1]})
    best = np.array(KNOWN["two_cells"]["best_known"])
    assert (maximize_rate(problem).objective < 0.97 * best).any()
    found = proved(problem, tolerance=1e-3)
    assert (found.objective > 0.999 * best).all() and (found.bound > best).all()


def test_a_tree_that_is_altered_anywhere_fails():
    problem = Problem(**one_draw("two_cells"))
    found, rng = proved(problem), np.random.default_rng(0)
    whole = found.tree

    def failed(**parts):
        return broken(problem, found, tree=whole | parts) == {"tree", "status"}

    assert broken(problem, found) == set()
    for leaf in rng.choice(len(whole["leaf_parent"]), 8):
        assert failed(**{x: np.delete(whole[x], leaf, 0) for x in ("leaf_parent", "leaf_prices")})
        assert failed(
            leaf_parent=whole["leaf_parent"] + (np.arange(len(whole["leaf_parent"])) == leaf)
        )
        for factors in (0, np.nan, -1, [1e6, 1e-6, 1e6, 1e-6, 1e-6, 1e6]):
            prices = whole["leaf_prices"].copy()
            prices[leaf] *= factors
            assert failed(leaf_prices=prices)
    assert failed(split_rate=0.9 * whole["split_rate"]) and failed(
        split_user=whole["split_user"] + 1
    )
    assert broken(problem, found, bound=0.999 * found.objective) == {"tree", "status"}
    assert broken(problem, found, bound=0.0) == {"tree", "status"}
    assert broken(problem, found, tree=None) == {"prices", "status"}
    assert broken(problem, found, 1e-3) == {"status"}
    richer = Problem(**one_draw("two_cells") | {"max_power": 20})
    assert broken(richer, found) == {"tree", "status"}


def test_balls_decide_the_leaves_that_doubles_cannot(monkeypatch):
    problem = Problem(rayleigh(2, 2), max_power=10)
    found = proved(problem)
    monkeypatch.setattr(tree, "_is_under", lambda *arguments: np.zeros(len(arguments[-1]), bool))
    assert broken(problem, found) == set()
    assert "tree" in broken(problem, found, bound=0.99 * found.objective)


@pytest.mark.parametrize("limit", ["time", "memory"])
def test_a_search_that_is_cut_short_keeps_a_true_bound(limit, monkeypatch, caplog):
    problem = Problem(rayleigh(9, 6), max_power=10)
    monkeypatch.setattr(covering, "MOST_BYTES", 1 << (21 if limit == "memory" else 29))
    monkeypatch.setattr(covering, "_SILENCE", 0)
    with caplog.at_level(logging.WARNING):
        found = proved(problem, time_limit=0.3 if limit == "time" else None)
    assert found.status == "feasible" and found.bound > found.objective > 0
    assert "stopped short" in found.notes[0] and "boxes are cut off" in caplog.text
    assert sum(x.nbytes for x in found.tree.values()) < covering.MOST_BYTES * 2
    assert broken(problem, found) == set()


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"utility": "proportional"}, "weighted sum alone"),
        ({"min_sinr_db": 0}, "weighted sum alone"),
        ({"max_antenna_power": 1}, "cannot take `max_antenna_power`"),
    ],
)
def test_what_it_cannot_prove_is_refused(keywords, words):
    with pytest.raises(InputError, match=words):
        proved(Problem(np.eye(2), max_power=1), **keywords)


def test_a_large_network_is_refused():
    cli("--problem", "rate", "--algorithm", "global").assert_refused("at most 16 users", "21")


@pytest.mark.parametrize(("ranks", "name"), [(2, "g.h5"), (3, "g.mat")])
def test_ranks_share_a_search_and_the_stored_tree_verifies(ranks, name):
    options = (
        "--input",
        CASES / "rates" / "crowded.npz",
        "--problem",
        "rate",
        "--algorithm",
        "global",
    )
    found = mpirun(ranks, *options, "--output", name, "--json").json
    assert found["status"] == "optimal" and found["effort"]["ranks"] == ranks
    assert found["bound"] > KNOWN["crowded"]["best_known"][0]
    checked = cli("verify", name)
    assert checked.code == 0 and "boxes cover all rates" in checked.out
    if name.endswith(".h5"):
        with h5py.File(name, "r+") as file:
            file["tree/leaf_prices"][7] = 0
        assert cli("verify", name).code == 1


def test_a_sweep_gives_the_bounds_of_a_batch():
    path = CASES / "rates" / "one_cell.npz"
    sweep = mpi_admm.run_sweep(path, problem="rate", algorithm="global")
    np.testing.assert_allclose(sweep.bound[0], proved(mpi_admm.load_problem(path)).bound)
    assert set(sweep.status[0]) == {"optimal"}
