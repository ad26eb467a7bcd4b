"""The methods with one exchange a round, and a backhaul that loses, delays and rounds."""

import numpy as np
import pytest

import mpi_admm
from analysis import backhaul
from mpi_admm import InputError, balance_sinr, minimize_power
from mpi_admm.model.effort import Effort
from mpi_admm.model.topology import Topology
from mpi_admm.parallel.backhaul import Backhaul
from mpi_admm.parallel.communicator import Communicator
from mpi_admm.parallel.line import Faults, Line

from . import reference
from .support import (
    BALANCED,
    CASES,
    EXPECTED,
    INFEASIBLE,
    assert_same_sweep,
    case,
    cli,
    mpirun,
    problem,
    stored,
)
from .test_distributed import chain, spied
from .test_errors import failures

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "error::RuntimeWarning")

FAST = {"solver": "newton", "all_links": False}
BAD = {"loss": 0.2, "delay": 2, "bits": 8}


def traces(solve, network, rounds, *options):
    """Return the optimum (R, 1), and a solution with every round for each set of options."""
    given = mpi_admm.generate_problem("paper-7", realizations=32, seed=5, **network)
    optimum = solve(given, algorithm="central", **FAST).objective[:, None]
    return optimum, *(solve(given, tolerance=0, rounds=rounds, **FAST | x) for x in options)


def test_admm_is_within_1e_4_after_8_rounds_and_12_exchanges():
    optimum, found = traces(minimize_power, {}, 8, {"algorithm": "admm"})
    assert np.median(abs(found.trace["objective"][:, -1:] / optimum - 1)) < 1e-4
    assert found.effort["exchanges"] == 32 * 10  # with the first prices, and the final check


@pytest.mark.parametrize("target", [5, 15])
def test_admm_is_feasible_in_half_the_exchanges_of_the_paper(target):
    optimum, *runs = traces(
        minimize_power, {"sinr_db": target}, 30, *({"algorithm": x} for x in ("admm", "paper"))
    )
    ours, theirs = (
        np.median(backhaul.first_round(x.trace["feasible"] < 1.01 * optimum)) for x in runs
    )
    assert ours + 1 <= theirs / 2


@pytest.mark.parametrize(
    "faults", [{"loss": 0.2, "delay": 2}, {"bits": 8}, {"bits": 1, "loss": 0.1}], ids=str
)
def test_admm_survives_a_bad_backhaul(faults):
    optimum, found = traces(minimize_power, {}, 150, {"algorithm": "admm", **faults})
    assert abs(found.trace["objective"][:, -1:] / optimum - 1).max() < 1e-3
    assert not (found.trace["feasible"] < optimum * (1 - 2e-6)).any()


@pytest.mark.parametrize("snr", [0, 10, 30])
def test_admm_balances_at_any_snr(snr):
    optimum, found = traces(balance_sinr, {"snr_db": snr}, 50, {"algorithm": "admm"})
    assert 0.97 < np.mean(found.objective / optimum[:, 0]) <= 1 + 1e-6
    assert (found.trace["feasible"][:, -1] < found.objective * (1 + 1e-6)).all()


@pytest.mark.parametrize("solver", ["newton", "clarabel"])
@pytest.mark.parametrize(
    ("solve", "algorithm"),
    [
        (minimize_power, "admm"),
        (minimize_power, "primal"),
        (balance_sinr, "admm"),
        (balance_sinr, "duality"),
    ],
)
def test_each_solver_proves_the_reference(solve, algorithm, solver):
    found = solve(problem("two_cell"), algorithm=algorithm, solver=solver)
    known = EXPECTED["two_cell"]["min_power" if solve is minimize_power else "max_min_sinr"]
    assert found.status == "optimal" and not failures(problem("two_cell"), found)
    assert found.objective == pytest.approx(known, rel=1e-4 if solve is minimize_power else 1e-3)


@pytest.mark.parametrize("name", BALANCED)
def test_duality_proves_p2(name):
    found = balance_sinr(problem(name), algorithm="duality", solver="newton")
    assert found.status == "optimal" and not failures(problem(name), found)
    assert found.objective * (1 - 1e-6) < EXPECTED[name]["max_min_sinr"] < found.bound * (1 + 1e-6)


def test_primal_is_feasible_and_comes_within_5_percent():
    optimum, found = traces(minimize_power, {}, 40, {"algorithm": "primal"})
    assert np.median(found.objective / optimum[:, 0]) < 1.05
    for rounds in (1, 2, 9):  # each round's own solution is the feasible one
        one = minimize_power(
            problem("two_cell"), algorithm="primal", rounds=rounds, tolerance=0, **FAST
        )
        assert one.objective == pytest.approx(one.trace["objective"].min(), rel=1e-9)
        reference.assert_meets_targets(case("two_cell"), one.beamformers, one.objective)


@pytest.mark.parametrize(
    ("name", "options"), [("seven_cell", FAST), ("uneven", FAST | BAD), ("two_cell", {})]
)
def test_the_game_ends_where_no_station_can_do_better(name, options):
    arrays, found = case(name), minimize_power(problem(name), algorithm="game", **options)
    assert (found.status, found.bound) == ("feasible", None)
    assert found.objective > EXPECTED[name]["min_power"] * (1 + 1e-4)
    given, serving = problem(name), arrays["serving"]
    heard = abs(np.einsum("jlt,jt->lj", given.channels[serving].conj(), found.beamformers)) ** 2
    foreign = (heard * given.interferes[serving].T * (serving[:, None] != serving)).sum(axis=1)
    for station in np.unique(serving):
        own = serving == station
        alone = {"channels": given.channels[station, own][None], "serving": 0 * serving[own]}
        alone |= {
            "noise_power": (given.noise_power + foreign)[own],
            "sinr_target_db": given.sinr_target_db[own],
        }
        best = reference.least_power(alone | {"interferes": np.ones((1, own.sum()), bool)})
        assert found.power[station] == pytest.approx(best, rel=1e-4)


def test_a_game_without_an_equilibrium_proves_nothing():
    found = minimize_power(problem("seven_cell_15db"), algorithm="game", **FAST)
    assert found.status == "unsolved" and "no equilibrium" in found.notes[-1]


@pytest.mark.parametrize("name", ["seven_cell", "uneven", *INFEASIBLE])
@pytest.mark.parametrize("algorithm", ["admm", "paper", "dual", "primal", "game"])
def test_no_verdict_becomes_false(name, algorithm):
    options = FAST | {"algorithm": algorithm, "rounds": 25, "loss": 0.6, "delay": 4, "bits": 2}
    found, known = minimize_power(problem(name), **options), EXPECTED[name]["min_power"]
    assert not failures(problem(name), found)
    assert (found.objective or np.inf) > (known or np.inf) * (
        1 - 1e-5
    ) or found.objective is known is None
    assert not known or found.status != "infeasible"
    if known and algorithm in ("admm", "paper"):
        found = balance_sinr(problem(name), **options)
        assert not failures(problem(name), found)
        assert not (found.trace["feasible"] > (found.objective or 0) * (1 + 1e-6)).any()


def carried(faults, rounds, value):
    """Return what station 1 holds (rounds, draws, 2) of what station 0 sends on two links."""
    topology = Topology(2, np.array([0, 1, 1]), np.array([0, 0]), np.array([1, 2]))
    links, draws = Backhaul(topology, np.zeros(2, int), Communicator(), Effort()), 4000
    links.ledger.open(draws)
    line = Line(links, faults, np.arange(draws), [np.full((draws, 2), -1.0)], [])
    return np.array([line.send([np.full((draws, 2), value(x))], [])[0] for x in range(rounds)])


def test_the_line_loses_and_delays_whole_messages_at_the_stated_rates():
    ages = np.arange(12)[:, None, None] - carried(Faults(loss=0.3), 12, float)
    assert (ages[..., 0] == ages[..., 1]).all() and (ages == 0).mean() == pytest.approx(
        0.7, abs=0.01
    )
    assert (ages[1:] == 1).mean() == pytest.approx(0.21, abs=0.01)
    ages = (np.arange(12)[:, None, None] - carried(Faults(delay=2), 12, float))[2:].astype(int)
    np.testing.assert_allclose(
        np.bincount(ages.ravel()) / ages.size, [1 / 3, 4 / 9, 2 / 9], atol=0.01
    )


def test_the_line_has_only_so_many_values_a_message():
    sent = np.linspace(-30, 30, 4000)[:, None]
    held = carried(Faults(bits=3), 40, lambda _: sent)
    assert len(np.unique(held[0])) == 8 and abs(held[-1] - sent).max() < 1e-5


def test_faults_follow_the_seed_and_not_the_split():
    options = (
        "sweep --algorithm admm --loss 0.3 --delay 2 --bits 6 --realizations 9 --rounds 12 --trace"
    )
    options += " --solver newton --output"
    assert cli(*options.split(), "one.h5").code == 0
    assert mpirun(3, *options.split(), "three.h5", "--group-size", 3).code == 0
    assert_same_sweep(stored("one.h5"), stored("three.h5"))
    given = mpi_admm.generate_problem("paper-7", realizations=9)[4]
    run = {
        "algorithm": "admm",
        "loss": 0.3,
        "delay": 2,
        "bits": 6,
        "rounds": 12,
        "solver": "newton",
    }
    iterates = [
        minimize_power(given, **run, seed=seed).trace["objective"][:4] for seed in (None, 1)
    ]
    np.testing.assert_allclose(iterates[0], stored("one.h5")["trace/objective"][0, 4, :4], 1e-9)
    assert abs(iterates[1] / iterates[0] - 1).max() > 1e-3


def test_bits_are_counted_and_kept():
    links = int(
        np.count_nonzero(
            problem("seven_cell").interferes
            & (problem("seven_cell").serving != np.arange(7)[:, None])
        )
    )
    flags = (
        "--input",
        CASES / "seven_cell.npz",
        "--algorithm",
        "admm",
        "--solver",
        "newton",
        "--tolerance",
        0,
    )
    short, long = (
        cli(*flags, "--bits", 5, "--rounds", x, "--json", "--output", f"{x}.mat").json
        for x in (3, 4)
    )
    assert long["bits"]["algorithm"] - short["bits"]["algorithm"] == 5 * 3 * links
    assert long["bits"]["proof"] == 64 * long["scalars"]["proof"]
    assert mpi_admm.load_result("4.mat").bits == long["bits"]


def test_admm_sends_one_message_to_each_neighbour_a_round():
    np.savez("chain.npz", **chain(4))
    calls = [
        {"call": x, "algorithm": "admm", "tolerance": 0} for x in ("minimize_power", "balance_sinr")
    ]
    runs = spied(4, "chain.npz", *(call | {"rounds": n} for call in calls for n in (2, 7)))
    for few, many, reductions in zip(runs[::2], runs[1::2], (1, 2), strict=True):
        for rank, (short, long) in enumerate(zip(few, many, strict=True)):
            for other in {rank - 1, rank + 1} & set(range(4)):
                sent = [[to for to, _ in log["sent"]].count(other) for log in (short, long)]
                assert sent[1] - sent[0] == 5
            assert len(long["reduced"]) - len(short["reduced"]) == 5 * reductions  # one for a point


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"loss": 0.1}, "belongs to"),
        ({"algorithm": "duality", "bits": 8}, "belongs to"),
        ({"algorithm": "admm", "loss": 1}, "under 1"),
        ({"algorithm": "admm", "loss": -0.1}, "0 or more"),
        ({"algorithm": "paper", "delay": 1.5}, "whole number"),
        ({"algorithm": "game", "bits": 0}, "from 1 to 64"),
        ({"algorithm": "primal", "max_antenna_power": 1}, "cannot take"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(InputError, match=words):
        minimize_power(problem("two_cell"), **options)


def test_the_study_has_every_method(monkeypatch):
    monkeypatch.setattr(backhaul, "_ROUNDS", dict.fromkeys(backhaul._ROUNDS, 12))
    found = backhaul.races(3, 5.0)
    assert backhaul.costs(found).count("| bad |") == 5
    assert [len(axes.lines) for axes in backhaul.picture(found).axes] == [7, 7, 5, 5]
