"""Many draws in one call, starting from an earlier answer, and the linear baselines."""

import numpy as np
import pytest

from mpi_admm import InputError, Problem, balance_sinr, generate_problem, minimize_power

from . import reference
from .support import case, mpirun, problem, program


def arrays_of(one):
    names = "channels", "serving", "noise_power", "interferes", "sinr_target_db", "max_power"
    return {name: getattr(one, name) for name in names}


@pytest.mark.parametrize(
    ("solve", "options"),
    [
        (minimize_power, {"sinr_target_db": 15}),
        (minimize_power, {"sinr_target_db": 15, "algorithm": "central"}),
        (minimize_power, {"algorithm": "paper"}),
        (minimize_power, {"algorithm": "mrt", "sinr_target_db": 0}),
        (balance_sinr, {}),
        (balance_sinr, {"algorithm": "paper", "rounds": 5}),
    ],
)
def test_a_batch_gives_each_draws_single_answer(solve, options):
    many = generate_problem("paper-2", seed=1, realizations=21)
    batch = solve(many, solver="newton", **options)
    assert len(batch) == 21 and batch.beamformers.shape == (21, 8, 4)
    for draw in range(21):
        ours, alone = batch[draw], solve(many[draw], solver="newton", **options)
        for name in ("status", "rounds", "conflict", "scalars"):
            assert getattr(ours, name) == getattr(alone, name)
        for mine, single in (ours.objective, alone.objective), (ours.bound, alone.bound):
            assert mine is None if single is None else mine == pytest.approx(single, rel=1e-9)
        np.testing.assert_allclose(ours.beamformers, alone.beamformers, rtol=1e-9)
        np.testing.assert_allclose(ours.trace["bound"], alone.trace["bound"], rtol=1e-9)
    assert np.array_equal(np.isnan(batch.objective), [one.objective is None for one in batch])


def test_a_long_batch_is_solved_in_pieces():
    many = generate_problem("paper-2", realizations=2500)
    batch = minimize_power(many, solver="newton", sinr_target_db=10)
    for draw in (0, 1250, 2499):
        arrays = arrays_of(many[draw]) | {"sinr_target_db": 10}
        assert batch.objective[draw] == pytest.approx(reference.least_power(arrays), rel=1e-4)
    assert batch[batch.status == "optimal"].trace["bound"].shape[1] == batch.rounds.max()


def test_ranks_share_a_batch_by_draws_or_by_stations():
    run = mpirun(4, program=program("batch"))
    assert run.out == "agreed\n", run.err


@pytest.mark.parametrize("solve", [minimize_power, balance_sinr])
def test_a_start_halves_the_rounds_after_a_small_change(solve):
    before = arrays_of(generate_problem("paper-7", realizations=100)) | {"sinr_target_db": 15}
    change = np.random.default_rng(0).normal(size=(*before["channels"].shape, 2)).view(complex)
    after = Problem(**before | {"channels": before["channels"] * (1 + 0.00707 * change[..., 0])})
    cold = solve(after, solver="newton")
    warm = solve(after, solver="newton", start=solve(Problem(**before), solver="newton"))
    assert set(warm.status) == {"optimal"}
    np.testing.assert_allclose(warm.objective, cold.objective, rtol=1e-3)
    assert warm.rounds.mean() <= 0.5 * cold.rounds.mean()


@pytest.mark.parametrize("algorithm", ["adaptive", "duality", "central"])
def test_a_start_that_is_far_off_or_has_no_answer_does_no_harm(algorithm):
    many = generate_problem("paper-2", realizations=40)
    options = {"solver": "newton", "algorithm": algorithm}
    start = minimize_power(many, sinr_target_db=15, **options)[::-1]
    assert set(start.status) == {"optimal", "infeasible"}
    for target in (0, 15):
        cold = minimize_power(many, sinr_target_db=target, **options)
        warm = minimize_power(many, sinr_target_db=target, start=start, **options)
        np.testing.assert_array_equal(warm.status, cold.status)
        np.testing.assert_allclose(warm.objective, cold.objective, rtol=1e-4)


def test_a_start_of_another_kind_is_refused():
    start = minimize_power(problem("two_cell"), solver="newton")
    for solve, name, options, words in (
        (minimize_power, "seven_cell", {}, "same shape"),
        (balance_sinr, "two_cell", {}, "other problem"),
        (minimize_power, "two_cell", {"algorithm": "paper"}, "afresh"),
    ):
        with pytest.raises(InputError, match=words):
            solve(problem(name), start=start, **options)


def directions(arrays, name, power):
    """The textbook formulas; ``power`` is each station's, for the regularisation."""
    channels, serving, noise, mask = reference.spread(arrays)
    found = []
    for user, station in enumerate(serving):
        heard = (channels[station] / np.sqrt(noise)[:, None])[mask[station]].T
        own = channels[station, user]
        if name == "zf":
            place = np.flatnonzero(mask[station]).tolist().index(user)
            own = (heard @ np.linalg.inv(heard.conj().T @ heard))[:, place]
        elif name == "rzf":
            ridge = np.sum(serving == station) / power[station] * np.eye(len(own))
            own = np.linalg.solve(heard @ heard.conj().T + ridge, own)
        found.append(own / np.linalg.norm(own))
    return np.array(found)


def powers_for(arrays, beams, target):
    channels, serving, noise, mask = reference.spread(arrays)
    gains = np.abs(np.einsum("jlt,jt->lj", channels[serving].conj(), beams)) ** 2 * mask[serving].T
    powers = np.linalg.solve(np.diag(gains.diagonal() * (1 + 1 / target)) - gains, noise)
    return np.bincount(serving, powers) if (powers > 0).all() else np.full(len(channels), np.inf)


@pytest.mark.parametrize("solver", ["auto", "newton"])
@pytest.mark.parametrize("name", ["zf", "rzf", "mrt"])
@pytest.mark.parametrize("antennas", [8, 20])
def test_baselines_agree_with_the_textbook(name, solver, antennas):
    arrays = arrays_of(
        generate_problem("hex:1", seed=antennas, antennas=antennas, users_per_cell=2)
    )
    arrays |= {"sinr_target_db": -2.0, "noise_power": np.linspace(0.5, 2, 14)}
    target, own = 10**-0.2, arrays["channels"][arrays["serving"], np.arange(14)]
    free = target * arrays["noise_power"] / np.linalg.norm(own, axis=1) ** 2
    least = minimize_power(Problem(**arrays), algorithm=name, solver=solver)
    beams = directions(arrays, name, np.bincount(arrays["serving"], free))
    assert (least.status, least.bound, least.prices) == ("feasible", None, None)
    np.testing.assert_allclose(least.power, powers_for(arrays, beams, target), rtol=1e-8)

    fair = balance_sinr(Problem(**arrays), algorithm=name, solver=solver)
    needed = powers_for(arrays, directions(arrays, name, arrays["max_power"]), fair.objective)
    assert (needed / arrays["max_power"]).max() == pytest.approx(1, rel=1e-6)
    reference.assert_within_budgets(arrays, fair.beamformers, fair.objective)


def test_a_baseline_that_fails_proves_nothing():
    assert minimize_power(problem("seven_cell_15db"), algorithm="mrt").status == "unsolved"
    with pytest.warns(UserWarning, match="8 users hear a station of 6 antennas"):
        assert minimize_power(Problem(**case("seven_cell")), algorithm="zf").status == "unsolved"
