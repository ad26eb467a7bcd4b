import cvxpy as cp
import numpy as np
import pytest

from mpi_admm import minimize_power
from mpi_admm.local.conic import model
from mpi_admm.local.newton import solver as newton
from mpi_admm.local.outcome import FAILED, INFEASIBLE, SOLVED
from mpi_admm.local.shape import Shape
from mpi_admm.local.station import LocalSolver, engine_for
from mpi_admm.model.arrays import offsets
from mpi_admm.model.batches import powers_of
from mpi_admm.model.cells import Cells
from mpi_admm.model.effort import Effort
from mpi_admm.model.topology import Block

from .support import EXPECTED, cli, problem


def random_cell(seed, links=(0, 7)):
    """Any shape, gains over 80 dB, targets from -10 to 30 dB, and c of either sign."""
    rng = np.random.default_rng(seed)
    antennas = rng.integers(1, 9)
    served, disturbed, incoming = (
        rng.integers(1, antennas + 2),
        rng.integers(*links),
        rng.integers(0, 5),
    )
    in_start = offsets(np.bincount(rng.integers(0, served, incoming), minlength=served))
    numbered = (np.arange(n) for n in (1, served, disturbed, disturbed + incoming))
    block = Block(*numbered, offsets([served]), offsets([disturbed]), in_start)
    shape = (1, served + disturbed, antennas)
    h = (rng.normal(size=shape) + 1j * rng.normal(size=shape)) * 10 ** rng.uniform(
        -4, 0, (*shape[:2], 1)
    )
    h /= np.linalg.norm(h[0, :served], axis=1).min()
    cells = Cells(
        block,
        antennas,
        h[:, :served].copy(),
        h[:, served:].copy(),
        powers_of(h[:, :served]),
        np.ones(1),
    )
    targets = 10 ** rng.uniform(-1, 3, (1, served))
    if served > antennas:  # or no power would do
        targets = np.minimum(targets, rng.uniform(0.3, 0.99) * antennas)
    rho = cells.free_power(targets).sum() * 10 ** rng.uniform(-2, 2, (1, len(block.links)))
    centre = rng.normal(0.5, 1, rho.shape) * 10 ** rng.uniform(-1, 1.5)
    return cells, targets, rho, centre


def assert_feasible(cells, targets, answer):
    outgoing, incoming = np.split(answer.copies[0], [cells.block.outgoing])
    power = np.abs(cells.own[0].conj() @ answer.beams[0].T) ** 2
    rest = 1 + (power * (1 - np.eye(len(power)))).sum(axis=1)
    rest += np.bincount(cells.block.in_user, incoming**2, len(power))
    assert np.all(power.diagonal() >= targets[0] * rest * (1 - 1e-7))
    leaked = np.linalg.norm(cells.cross[0].conj() @ answer.beams[0].T, axis=1)
    assert np.all(leaked <= outgoing * (1 + 1e-6) + 1e-7)


def local_solver(cells, name, effort):
    return LocalSolver(cells, engine_for(Shape.of(cells.block, cells.antennas), name), name, effort)


def both(cells, ask):
    """Return newton's own answer, with no fallback, and Clarabel's."""
    effort = Effort()
    answers = [
        ask(local_solver(cells, "newton", effort)),
        ask(local_solver(cells, "clarabel", Effort())),
    ]
    assert effort.fallbacks == 0
    return answers


@pytest.mark.parametrize("seed", range(140))
def test_newton_matches_the_conic_objective_of_22(seed):
    cells, targets, rho, centre = random_cell(seed, (0, 7) if seed < 120 else (40, 120))
    answers = both(cells, lambda solver: solver.penalised(targets, rho / 2, -rho * centre))
    assert [answer.outcome.item() for answer in answers] == [SOLVED, SOLVED]
    assert_feasible(cells, targets, answers[0])
    values = [
        np.linalg.norm(a.beams) ** 2 + (rho / 2 * (a.copies - centre) ** 2).sum() for a in answers
    ]
    # newton's point is feasible, so where it is the lower, the error is Clarabel's.
    assert values[1] * (1 - 1e-5) <= values[0] <= values[1] * (1 + 1e-6)


@pytest.mark.parametrize("seed", range(60))
def test_newton_matches_the_conic_verdict_and_power_of_28(seed):
    cells, targets, _, centre = random_cell(seed)
    ceiling = 1e7 * cells.free_power(targets).sum(axis=1, keepdims=True)
    ours, theirs = both(cells, lambda solver: solver.pinned(targets, np.abs(centre), ceiling))
    assert ours.outcome.item() == (SOLVED if theirs.outcome.item() == SOLVED else INFEASIBLE)
    assert np.linalg.norm(ours.beams) ** 2 == pytest.approx(
        np.linalg.norm(theirs.beams) ** 2, rel=1e-6
    )


@pytest.mark.parametrize("seed", range(60))
def test_newton_matches_the_conic_verdict_and_cost_of_46(seed):
    cells, targets, rho, centre = random_cell(seed)
    budget = cells.free_power(targets).sum(axis=1, keepdims=True) * 10 ** (0.5 + seed % 6 / 2)
    task = 0, targets, (np.ones(rho.shape), -2 * centre), budget, np.ones((1, 1), bool)
    ours, theirs = both(cells, lambda solver: solver.budgeted(*task))
    assert (ours.outcome.item() == SOLVED) == (theirs.outcome.item() == SOLVED)
    assert np.linalg.norm(ours.beams) ** 2 <= budget * (1 + 1e-5)
    costs = [((answer.copies - centre) ** 2).sum() for answer in (ours, theirs)]
    assert costs[0] == pytest.approx(costs[1], rel=1e-5, abs=1e-5)


@pytest.mark.parametrize("solver", ["newton", "clarabel"])
def test_both_solve_22_as_the_paper_writes_it(solver):
    rng = np.random.default_rng(1)
    h = rng.normal(size=(5, 4)) + 1j * rng.normal(size=(5, 4))
    centre, gamma = np.array([0.3, -2.0, 1.0]), 3.0
    beams, x = cp.Variable((4, 3), complex=True), cp.Variable(3)
    cones = [cp.norm(h[3 + k].conj() @ beams) <= x[k] for k in range(2)]
    for k in range(3):
        heard = cp.hstack([h[k].conj() @ beams, x[2:] * (k == 1), np.ones(1)])
        cones.append(cp.norm(heard) <= np.sqrt(1 + 1 / gamma) * cp.real(h[k].conj() @ beams[:, k]))
    cp.Problem(cp.Minimize(cp.sum_squares(beams) + cp.sum_squares(x - centre)), cones).solve(
        "CLARABEL"
    )
    block = Block(*map(np.arange, (1, 3, 2, 3)), offsets([3]), offsets([2]), offsets([0, 1, 0]))
    cells = Cells(block, 4, h[None, :3], h[None, 3:], powers_of(h[None, :3]), np.ones(1))
    answer = local_solver(cells, solver, Effort()).penalised(
        np.full((1, 3), gamma), np.ones((1, 3)), -2 * centre[None]
    )
    np.testing.assert_allclose(answer.copies[0], x.value, atol=1e-3)
    np.testing.assert_allclose(answer.beams[0], beams.value.T, atol=1e-3)


@pytest.mark.parametrize(
    "options",
    [
        "--algorithm paper --sinr-db 5,15 --realizations 100",
        "--algorithm paper --problem balance --realizations 5",
        "--problem balance --snr-db 5,25 --realizations 100",
    ],
)
def test_under_a_thousandth_of_solves_fall_back_on_paper_7(options):
    effort = cli("sweep", "--solver", "newton", "--json", *options.split()).json["effort"]
    assert effort["fallbacks"] < 1e-3 * effort["local_solves"]


def test_what_newton_cannot_verify_goes_to_the_conic_solver_and_is_counted(monkeypatch):
    def give_up(work, krylov, channels, task, into):
        into[0].outcome[:] = FAILED

    monkeypatch.setattr(newton, "runner", lambda function, compiled: give_up)
    solution = minimize_power(problem("two_cell"), solver="newton")
    assert solution.objective == pytest.approx(EXPECTED["two_cell"]["min_power"], rel=1e-4)
    assert solution.effort["fallbacks"] == solution.effort["local_solves"] > 0


def test_a_conic_model_is_compiled_once_for_its_shape():
    model.cell_model.cache_clear()
    minimize_power(problem("two_cell"), solver="clarabel", rounds=5, tolerance=0)
    assert model.cell_model.cache_info().misses == 1
    assert all(
        x.is_dpp()
        for kind in range(3)
        for x in model.CellModel(kind, 3, 2, 1, 4).forms.problems.values()
    )
