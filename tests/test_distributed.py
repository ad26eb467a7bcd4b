"""What crosses the backhaul, and how seldom a draw needs the root."""

import json

import numpy as np
import pytest

from mpi_admm import Problem, balance_sinr, minimize_power
from mpi_admm.algorithms import search

from . import reference
from .support import CASES, EXPECTED, case, cli, mpirun, problem, program, stored


def spied(ranks, path, *runs):
    return mpirun(ranks, path, json.dumps(runs), program=program("spy")).json


def chain(stations=8):
    rng, serving = np.random.default_rng(0), np.repeat(np.arange(stations), 2)
    apart = np.abs(np.arange(stations)[:, None] - serving)
    channels = rng.normal(size=(stations, 2 * stations, 4, 2)).view(complex)[..., 0]
    arrays = {"channels": channels * 0.4 ** apart[:, :, None], "serving": serving}
    return arrays | {"interferes": apart <= 1, "sinr_target_db": 4.0, "max_power": 10.0}


def test_more_rounds_add_only_neighbour_messages_and_small_reductions():
    np.savez("chain.npz", **chain())
    calls = [{"call": "minimize_power"}, {"call": "balance_sinr"}, {"algorithm": "duality"}]
    calls.append({"algorithm": "paper", "tolerance": 1e-12})
    runs = spied(  # the first of each three may have to agree on who compiles
        8, "chain.npz", *({"tolerance": 0, "rounds": n} | c for c in calls for n in (1, 3, 9))
    )
    for few, many in zip(runs[1::3], runs[2::3], strict=True):
        for rank, (short, long) in enumerate(zip(few, many, strict=True)):
            assert (short["rounds"], long["rounds"], long["effort"]["root_solves"]) == (3, 9, 0)
            assert len(long["sent"]) > len(short["sent"])
            assert {to for to, _ in long["sent"]} == {rank - 1, rank + 1} & set(range(8))
            assert max(long["reduced"]) <= 12
            assert long["others"] == short["others"]
            assert not {"Igatherv", "Iscatterv"} & long["others"].keys()


def test_a_rank_sends_only_link_terms_and_every_one_is_counted():
    arrays = case("seven_cell")
    runs = spied(7, CASES / "seven_cell.npz", {"algorithm": "paper"}, {"algorithm": "adaptive"})
    links = np.array(
        [np.bincount(arrays["serving"][row], minlength=7) for row in arrays["interferes"]]
    )
    np.fill_diagonal(links, 0)
    secret = np.abs(arrays["channels"].view(float)).ravel()
    for logs in runs:
        for rank, log in enumerate(logs):
            shared = links[rank] + links[:, rank]
            assert log["objective"] == pytest.approx(EXPECTED["seven_cell"]["min_power"], rel=1e-4)
            assert set(log["neighbours"]) == {to for to, _ in log["sent"]}
            assert set(log["neighbours"]) == set(np.flatnonzero(shared))
            for neighbour in log["neighbours"]:
                sizes = [size for to, size in log["sent"] if to == neighbour]
                # A wave that goes one way only may have nothing for this neighbour.
                assert 0 <= log["effort"]["exchanges"] - len(sizes) <= 5
                assert max(sizes) <= 2 * shared[neighbour]
            assert not np.isin(np.abs(log["values"]), secret).any()
        # A reduction goes up and comes back down.
        seen = sum(sum(size for _, size in log["sent"]) + 2 * sum(log["reduced"]) for log in logs)
        trace_sums = 2 * 7 * logs[0]["rounds"]  # for the report alone
        assert sum(logs[0]["scalars"].values()) == seen - trace_sums


@pytest.mark.parametrize(
    "options",
    [
        "--sinr-db 5,15 --realizations 200",
        "--network hex:4 --sinr-db 5,10,15 --realizations 50",
        "--network hex:4 --seed 3 --sinr-db 15 --realizations 50",
        "--network paper-2 --sinr-db 15 --realizations 200",
        "--network hex:2 --antennas 4 --sinr-db 10 --realizations 30",
        "--network hex:4 --problem balance --snr-db 5,15 --realizations 10",
    ],
)
def test_draws_get_the_central_verdict_without_the_root(options):
    for name in ("adaptive", "central"):
        cli("sweep", *options.split(), "--solver", "newton", "--algorithm", name, "--output", name)
    ours, theirs = stored("adaptive"), stored("central")
    assert set(ours["status"].flat) <= {b"optimal", b"infeasible"}
    np.testing.assert_allclose(ours["objective"], theirs["objective"], rtol=1e-3)
    assert np.mean(ours["root_solves"] > 0) < 0.01
    assert np.all(ours["exchanges"] > ours["rounds"]) and not theirs["exchanges"].any()


def test_the_last_resort_is_counted_and_gives_the_same_answers(monkeypatch):
    monkeypatch.setattr(search, "_SLOW_STEPS", 0)
    least = minimize_power(problem("seven_cell_15db"), solver="newton")
    assert least.objective == pytest.approx(EXPECTED["seven_cell_15db"]["min_power"], rel=1e-4)
    assert least.effort["root_solves"] == least.rounds - 1
    fair = balance_sinr(problem("seven_cell"), solver="newton")
    assert fair.objective == pytest.approx(EXPECTED["seven_cell"]["max_min_sinr"], rel=1e-3)
    assert fair.effort["root_solves"] > 0


def test_a_ring_at_the_edge_falls_back_on_the_root_on_any_split():
    """Each of 60 stations disturbs the next one's user, and gamma is within 1e-7 of the edge."""
    gains = 10 ** np.random.default_rng(1).uniform(-0.5, 0.5, 60)
    channels = np.eye(60) + np.roll(np.diag(np.sqrt(gains)), 1, axis=1)
    target = (1 - 1e-7) / np.exp(np.log(gains).mean())
    arrays = {"channels": channels[:, :, None], "serving": np.arange(60)}
    arrays |= {"interferes": channels > 0, "sinr_target_db": 10 * np.log10(target)}
    exact = np.linalg.solve(np.eye(60) / target - (channels**2 - np.eye(60)).T, np.ones(60)).sum()
    alone = minimize_power(Problem(**arrays), solver="newton")
    assert (alone.status, alone.effort["root_solves"] > 0) == ("optimal", True)
    assert alone.objective == pytest.approx(exact, rel=1e-4)
    reference.assert_meets_targets(arrays, alone.beamformers, alone.objective)
    np.savez("ring.npz", **arrays)
    split = mpirun(3, "--input", "ring.npz", "--solver", "newton", "--json").json
    assert split["objective"] == pytest.approx(alone.objective, rel=1e-9)
    assert split["effort"]["root_solves"] == alone.effort["root_solves"]


@pytest.mark.parametrize(
    "run", [("power", "newton"), ("balance", "newton"), ("power", "clarabel")], ids="-".join
)
def test_ranks_that_sweep_a_batch_in_parts_agree_with_a_lone_one(run):
    alone, split = (mpirun(ranks, *run, program=program("crowded")).json for ranks in (1, 3))
    np.testing.assert_allclose(split[0], alone[0], rtol=1e-9)
    assert split[1] == alone[1]
