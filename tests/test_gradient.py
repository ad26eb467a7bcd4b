"""`gradient` against central differences of whole solves, in real units."""

import numpy as np
import pytest

import mpi_admm
from mpi_admm import InputError, Problem, gradient

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SOLVERS = {
    "power": (mpi_admm.minimize_power, {"solver": "newton", "sinr_target_db": [2, -1, 3, 0]}),
    "balance": (mpi_admm.balance_sinr, {"solver": "newton", "priorities": [1, 2, 1, 0.5]}),
    "rate": (mpi_admm.maximize_rate, {"rate_weights": [1, 2, 1, 1.5]}),
    "fair": (mpi_admm.maximize_rate, {"utility": "proportional"}),
    "floors": (mpi_admm.maximize_rate, {"min_sinr_db": 1.5, "rate_weights": [1, 9, 0.1, 1]}),
    "efficiency": (mpi_admm.maximize_efficiency, {"circuit_power": 0.3, "power_weights": [1, 2]}),
}
RNG = np.random.default_rng(5)
PROBES = RNG.normal(size=(2, 1, 4, 2)) @ [1e-6, 1e-6j]
KINDS = {
    "plain": {},
    "some links": {"interferes": [[1, 1, 0, 1], [1, 0, 1, 1]]},
    "limits": {"max_antenna_power": [[0.03, 1, 1, 1], [1, 1, 0.02, 1]], "max_total_power": 1.5},
    "clusters": {"clusters": [[1, 1, 0, 1], [1, 0, 1, 1]], "max_antenna_power": 0.2},
    "variance": {"relative_error_variance": 0.02},
    "balls": {"relative_error_radius": 0.05},
    "fixed balls": {"error_radius": 1e-7, "interferes": [[1, 1, 0, 1], [1, 0, 1, 1]]},
    "probes": {"probe_channels": PROBES, "max_probe_power": 1e-13},
    "user antennas": {"user_antennas": 2, "relative_error_variance": 0.01},
}
PAIRS = [
    (name, kind)
    for name in SOLVERS
    for kind in KINDS
    if not ("balls" in kind and name not in ("power", "balance"))
    and not (name == "floors" and kind in ("probes", "user antennas"))
]


def channels(seed, *shape):
    gains = np.array([[1, 1, 0.2, 0.3], [0.3, 0.2, 1, 1]]).reshape(2, 4, *[1] * len(shape))
    return np.random.default_rng(seed).normal(size=(2, 4, *shape, 2)) @ [1e-6, 1e-6j] * gains


def made(values, **arrays):
    serving = None if "clusters" in arrays else [0, 0, 1, 1]
    return Problem(values, serving, [2e-13, 4e-13, 3e-13, 1e-13], max_power=[1, 0.8], **arrays)


@pytest.mark.parametrize(("name", "kind"), PAIRS)
def test_it_matches_finite_differences(name, kind):
    (solver, keywords), arrays = SOLVERS[name], KINDS[kind]
    shape = (2, 4) if "user_antennas" in arrays else (4,)
    values, step = channels(1, *shape), 2e-3
    keywords = keywords | {"tolerance": 1e-7 if "solver" in keywords else 2e-5, "rounds": 1500}
    solution = solver(problem := made(values, **arrays), **keywords)
    found = gradient(problem, solution)
    assert found.shape == values.shape
    assert name != "floors" or solution.floor_prices.max() > 0.01 * solution.objective

    changes = [channels(2, *shape), channels(3, *shape), found * 1e-6 / abs(found).max()]
    moved = np.array([values + sign * step * each for each in changes for sign in (1, -1)])
    ends = solver(made(moved, **arrays), start=solution, **keywords).objective.reshape(3, 2)
    measured = (ends[:, 0] - ends[:, 1]) / (2 * step)
    promised = [np.vdot(found, each).real for each in changes]
    np.testing.assert_allclose(promised, measured, atol=3e-3 * abs(measured).max())


def test_one_user_has_the_closed_form():
    values = channels(4, 3)[0, :1]
    problem = Problem(values, noise_power="-94dBm")
    solution = mpi_admm.minimize_power(problem, sinr_target_db=10, solver="newton")
    exact = -2 * 10 * 10**-12.4 * values / np.linalg.norm(values) ** 4
    np.testing.assert_allclose(gradient(problem, solution)[0], exact, rtol=1e-4)


def test_a_batch_whose_draws_differ_gives_each_draws_own_and_nan_without_an_answer():
    problem = mpi_admm.generate_problem("cell-free:6,4", realizations=5, cluster_size=2)
    keywords = {"solver": "newton", "tolerance": 1e-8}
    targets = np.array([[0.0], [3], [90], [1], [2]])
    batch = mpi_admm.minimize_power(
        problem, sinr_target_db=targets, max_total_power=1e3, **keywords
    )
    found = gradient(problem, batch)
    assert found.shape == problem.channels.shape and np.isnan(found[2]).all()
    alone = mpi_admm.minimize_power(problem[3], sinr_target_db=1, **keywords)
    np.testing.assert_allclose(
        found[3], gradient(problem[3], alone), atol=1e-3 * abs(found[3]).max()
    )
    np.testing.assert_allclose(found[3], gradient(problem[3], batch[3]))
    assert np.isnan(gradient(problem[2], batch[2])).all()


def test_a_blocked_user_that_is_skipped_has_no_part_in_it():
    values = channels(1, 4)
    values[:, 1] = 0
    for solver in (mpi_admm.balance_sinr, mpi_admm.maximize_rate):
        problem = made(values, skip_blocked=True)
        rest = Problem(values[:, [0, 2, 3]], [0, 1, 1], [2e-13, 3e-13, 1e-13], max_power=[1, 0.8])
        whole, part = (
            gradient(x, solver(x, solver="newton", tolerance=1e-5)) for x in (problem, rest)
        )
        np.testing.assert_allclose(whole[:, [0, 2, 3]], part, atol=1e-2 * abs(part).max())
        assert not whole[:, 1].any()


def test_what_has_no_gradient_is_refused():
    problem = made(channels(1, 4))
    with pytest.raises(InputError, match="fixes the beams"):
        gradient(problem, mpi_admm.maximize_rate(problem, algorithm="zf"))
    paper = mpi_admm.generate_problem("paper-2")
    with pytest.raises(InputError, match="no prices"):
        gradient(paper, mpi_admm.balance_sinr(paper, algorithm="paper", solver="newton"))
    with pytest.warns(UserWarning, match="rough in 1 draw"):
        gradient(problem, mpi_admm.maximize_rate(problem, rounds=1))
    solution = mpi_admm.maximize_rate(problem)
    with pytest.raises(InputError, match="another shape"):
        gradient(made(channels(1, 3)), solution)
    with pytest.raises(InputError, match="a batch of 2, and the solution one draw"):
        gradient(made([channels(1, 4)] * 2), solution)
