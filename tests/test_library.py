"""The library does all that the command line does, and takes what its users have."""

import inspect
import json
import pickle
from dataclasses import fields, replace
from pathlib import Path

import h5py
import numpy as np
import pytest
from matplotlib.figure import Figure

import mpi_admm
from mpi_admm import InputError, Problem, load_result, verify
from mpi_admm.declarations.option import SOURCES
from mpi_admm.inputs.options import OPTIONS
from mpi_admm.results import asked

from . import surface
from .support import CASES, ROOT, case, cli, mpirun

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
H = np.random.default_rng(3).normal(size=(5, 2, 4, 4, 2)) @ [1, 1j]
NEWTON = {"solver": "newton"}
FUNCTIONS = {
    "solve": [mpi_admm.run_solve],
    "sweep": [mpi_admm.run_sweep],
    "generate": [mpi_admm.generate_problem, mpi_admm.load_problem],
    "verify": [mpi_admm.verify],
    "plot": [mpi_admm.plot],
    "check": [mpi_admm.check],
}
# The form of a report has no place in Python. The rest are arguments, or steps of their own.
OTHERWISE = {"help", "version", "json", *SOURCES}
STEPS = {"generate": {"output", "config"}, "plot": {"output"}}


@pytest.mark.parametrize("command", surface.COMMANDS)
def test_every_flag_is_a_keyword(command):
    flags = {flag[2:].replace("-", "_") for flag in surface.flags(command)}
    assert {name for name, x in OPTIONS.items() if command in x.commands} <= flags
    keywords = {name for x in FUNCTIONS[command] for name in inspect.signature(x).parameters}
    keywords |= {f"no_{name}" for name in (*keywords, "json")} | {
        x[:-1] for x in {"labels"} & keywords
    }
    assert flags - keywords - OTHERWISE - STEPS.get(command, set()) == set()


def test_run_solve_is_the_command_and_both_take_a_config():
    Path("run.toml").write_text('network = "paper-2"\nsolver = "newton"\nsinr_db = 3\n')
    printed = json.loads(cli("--config", "run.toml", "--realization", 2, "--json").out)
    solution = mpi_admm.run_solve(config="run.toml", realization=2, output="a.h5")
    assert solution.objective == printed["objective"]
    solution.save("b.mat")
    assert verify("a.h5") and cli("verify", "b.mat").code == 0
    assert mpi_admm.run_sweep(config="b.mat", realizations=3).objective[0, 2] == pytest.approx(
        solution.objective
    )
    assert mpi_admm.run_solve("hex:0", config="run.toml").power.shape == (1,)
    with pytest.raises(InputError, match="`trace` belongs to run_sweep"):
        mpi_admm.run_solve(trace=True)


def test_check_is_the_commands_object():
    script = "import json, mpi_admm; print(json.dumps(mpi_admm.check()))"
    found, printed = (
        json.loads(x.out) for x in (mpirun(0, program=("-c", script)), cli("check", "--json"))
    )
    assert found["solvers"]["mosek"] == printed["solvers"]["mosek"] and found["world_size"] == 1


@pytest.mark.parametrize("suffix", [".npz", ".h5", ".mat"])
def test_a_saved_problem_comes_back_in_watts(suffix):
    problem = Problem(1e-6 * H, noise_power="-94dBm", max_power="1W", cluster_size=2)
    mpi_admm.save_problem(problem, f"p{suffix}")
    back = mpi_admm.load_problem(f"p{suffix}")
    for name in ("channels", "clusters", "noise_power", "max_power"):
        np.testing.assert_array_equal(getattr(back, name), getattr(problem, name))
    assert mpi_admm.run_sweep(back, **NEWTON).power_unit == "W"
    mpi_admm.save_problem(mpi_admm.generate_problem(realizations=3)[2], f"p{suffix}")
    drawn = mpi_admm.generate_problem(realization=2).channels
    np.testing.assert_array_equal(mpi_admm.load_problem(f"p{suffix}").channels, drawn)


P1, P2, RATE = mpi_admm.minimize_power, mpi_admm.balance_sinr, mpi_admm.maximize_rate
TARGETS = {"sinr_target_db": [[0], [1], [2], [3], [60]], "max_total_power": 1e3}
CLUSTERS = [[[1, 1, 0, n == 1], [0, 0, 1, 1]] for n in range(5)]
DROPS = {"redraw_users": True, "realizations": 3}
JOINT = {"cluster_size": 2, "realizations": 3}
KINDS = {
    "keywords": (lambda: Problem(H), P1, TARGETS),
    "default": (lambda: Problem(H, associate="draw"), P1, {}),
    "drops": (lambda: mpi_admm.generate_problem("paper-2", **DROPS), P2, {}),
    "clusters": (lambda: Problem(H, clusters=CLUSTERS), P2, {"max_power": 2}),
    "joint": (
        lambda: mpi_admm.generate_problem("cell-free:5,3", **JOINT),
        RATE,
        {"min_sinr_db": -9},
    ),
    "tree": (lambda: Problem(H[:2, :1, :3], max_power=4), RATE, {"algorithm": "global"}),
    "streams": (lambda: Problem(H.reshape(5, 2, 2, 2, 4), user_antennas=2), RATE, {"max_power": 3}),
    "balls": (lambda: Problem(H[:2]), P1, {"relative_error_radius": 0.02, "sinr_target_db": 0}),
    "blocked": (lambda: Problem(H * (np.arange(4) != 1)[:, None], skip_blocked=True), P1, {}),
}


def solved(kind):
    make, solver, keywords = KINDS[kind]
    return (problem := make()), solver(problem, **keywords, **NEWTON)


def assert_same(one, other):
    for field in fields(one):
        if not field.name.startswith("_"):
            ours, theirs = (getattr(x, field.name) for x in (one, other))
            if isinstance(ours, np.ndarray) and ours.dtype == object:
                ours, theirs = list(ours), list(theirs)
            np.testing.assert_equal(ours, theirs, field.name)
    assert one.message == other.message


@pytest.mark.parametrize("kind", KINDS)
def test_a_solution_verifies_and_comes_back_from_its_file(kind):
    problem, batch = solved(kind)
    found = verify(problem, batch)
    assert found.holds and {check.draw for check in found.checks} == set(range(len(batch)))
    assert verify(problem[1:], batch[1:]) and verify(problem[-1], batch[-1])
    for solution, name in (
        (batch, "r.h5"),
        (batch[::-1], "r.h5"),
        (batch[-1], "r.h5"),
        (batch[0], "r.mat"),
    ):
        solution.save(name)
        assert_same(solution, load_result(name))
        assert verify(name) and cli("verify", name).code == 0
    assert verify(problem[0], load_result("r.mat")) and verify(
        problem, pickle.loads(pickle.dumps(batch))
    )


def test_verify_finds_the_draw_that_is_wrong():
    problem, batch = solved("keywords")
    beams = batch.beamformers.copy()
    beams[2, 1] *= 0.99
    found = verify(problem, wrong := replace(batch, beamformers=beams))
    assert not found and {check.draw for check in found.checks if not check.holds} == {2}
    assert "draw 2: targets FAILED" in repr(found)
    wrong.save("r.h5")
    run = cli("verify", "r.h5")
    assert run.code == 1 and "draw 2: targets" in run.out and "draw 1" not in run.out
    assert not verify(problem[0], batch[1])
    assert not verify(problem[0], replace(batch[0], bound=1.01 * batch[0].bound))
    assert not verify(Problem(H[0, :, :3]), solved("default")[1][0])


def test_a_file_holds_the_channels_as_they_were_solved():
    problem = Problem(**case("two_cell"))
    solution = mpi_admm.minimize_power(problem, **NEWTON)
    problem.channels *= 0.5
    solution.save("r.h5")
    assert verify("r.h5") and not verify(problem, solution)
    with h5py.File("r.h5", "a") as file:
        assert file.attrs["format_version"] == 3
        file["problem/noise_power"][0] *= 2
    assert not verify("r.h5")


def test_channels_that_are_too_large_to_save_are_asked_for(monkeypatch):
    monkeypatch.setattr(asked, "MOST_KEPT", 100)
    problem, batch = solved("keywords")
    batch.save("r.h5")
    with pytest.raises(InputError, match="too large"):
        verify("r.h5")
    assert verify(problem, load_result("r.h5"))


def test_bad_calls_of_verify_and_save_are_refused():
    problem, batch = solved("default")
    batch[0].save("r.h5")
    mpi_admm.run_sweep(problem, output="s.h5", **NEWTON)
    for call, message in (
        (lambda: verify(problem), "Give verify"),
        (lambda: verify(batch, problem), "Give verify"),
        (lambda: verify(problem, batch[0]), "a batch of 5, and the solution one draw"),
        (lambda: verify("s.h5"), "holds a sweep"),
        (lambda: verify("r.h5", input=CASES / "uneven.npz"), "without a file"),
        (lambda: batch.save("r.mat"), "one draw"),
        (lambda: batch.save("s.h5"), "would be lost"),
        (lambda: batch.save("no/r.h5"), "no"),
        (lambda: mpi_admm.run_solve(config="r.h5"), "saved from Python"),
    ):
        with pytest.raises(InputError, match=message):
            call()


def test_a_power_may_be_text_anywhere_and_its_unit_reaches_the_plots():
    problem = Problem(1e-6 * H[0], noise_power="-90dBm", max_power=["1W", "500 mW"])
    np.testing.assert_allclose([*problem.noise_power, *problem.max_power], [1e-12] * 4 + [1, 0.5])
    problem.max_total_power = "30dBm"
    probes = {"probe_channels": 1e-6 * H[1, :, :2]}
    worded = mpi_admm.balance_sinr(
        problem, max_antenna_power="23dBm", max_probe_power=["-95dBm", "inf"], **probes, **NEWTON
    )
    plain = Problem(1e-6 * H[0], None, 1e-12, max_power=[1, 0.5], max_total_power=1)
    numbers = {"max_antenna_power": 10**-0.7, "max_probe_power": [10**-12.5, np.inf]}
    in_numbers = mpi_admm.balance_sinr(plain, **numbers, **probes, **NEWTON)
    assert worded.objective == pytest.approx(in_numbers.objective)
    for source, unit in ((problem, "(dBm)"), (plain, "(dB)")):
        solution = mpi_admm.minimize_power(source, sinr_target_db=-5, **NEWTON)
        mpi_admm.plot(solution, ax=(ax := Figure().subplots()))
        assert ax.get_ylabel().endswith(unit)
    assert mpi_admm.run_sweep(problem, **NEWTON).power_unit == "W"


def test_text_that_is_no_power_and_watts_without_a_noise_are_refused():
    for call, message in (
        (lambda: Problem(H, noise_power="loud"), "noise_power.*loud.*-95dBm"),
        (lambda: Problem(H, priorities="1W"), "priorities holds text"),
        (lambda: Problem(H, max_power="1W"), "no noise power"),
        (lambda: mpi_admm.maximize_rate(Problem(H), max_power="30dBm"), "no noise power"),
        (lambda: setattr(mpi_admm.generate_problem(), "max_power", "1W"), "no noise power"),
    ):
        with pytest.raises(InputError, match=message):
            call()
    assert Problem(H, max_power="10dB").max_power.tolist() == [10, 10]


def test_a_solution_prints_as_one_line():
    batch = solved("keywords")[1]
    assert repr(batch).startswith("Solution(5 draws, 4 optimal, 1 infeasible, mean objective ")
    assert repr(batch[0]).startswith(f"Solution(optimal, objective {batch.objective[0]:.6g}, bound")


class Tensor:
    """What matters of a PyTorch tensor that tracks its gradient: numpy may not read it."""

    def __init__(self, values, tracked=True):
        self.values, self.tracked = np.asarray(values), tracked
        self.dtype, self.shape = self.values.dtype, self.values.shape

    def detach(self):
        return Tensor(self.values, False)

    def numpy(self, *_, **__):
        if self.tracked:
            raise RuntimeError("Can't call numpy() on Tensor that requires grad.")
        return self.values

    cpu = resolve_conj = resolve_neg = lambda self: self
    __array__ = numpy


@pytest.mark.parametrize("real", [False, True])
def test_tensors_are_taken_as_arrays(real):
    def tensor(values):
        if not real:
            return Tensor(values)
        torch = pytest.importorskip("torch")
        return torch.tensor(np.conj(values), requires_grad=True).conj()

    problem = Problem(tensor(H), noise_power=tensor(0.5), max_power=[tensor(1.0), tensor(2.0)])
    problem.channels = tensor(2 * H)
    found = mpi_admm.balance_sinr(
        problem, priorities=tensor([1.0, 2, 1, 1]), tolerance=tensor(1e-3), **NEWTON
    )
    plain = Problem(2 * H, None, 0.5, max_power=[1, 2], priorities=[1, 2, 1, 1])
    np.testing.assert_allclose(found.objective, mpi_admm.balance_sinr(plain, **NEWTON).objective)
    np.testing.assert_allclose(
        mpi_admm.evaluate(problem, tensor(found.beamformers)).sinr, found.sinr
    )


def test_a_batch_that_a_release_saved_opens_whole():
    path = ROOT / "tests" / "stored" / "version-3" / "batch.h5"
    batch = load_result(path)
    assert batch.status.tolist() == ["optimal", "infeasible"]
    assert batch.beamformers.shape == (2, 3, 2, 2) and "total budget" in batch[1].message
    assert verify(path)
