"""What release 0.1.0 offered still works. The names and numbers here were taken from it."""

import ast
import csv
import dataclasses
import inspect
import json
import re
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy.io import loadmat

import mpi_admm
from mpi_admm.inputs.networks.layouts import generate

from .support import CASES, EXPECTED, ROOT, case, cli, stored

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def words(text):
    return text.split()


ARRAYS = words("channels serving noise_power interferes sinr_target_db max_power priorities")
FIELDS = words(
    "status objective bound rounds solver beamformers sinr power worst_sinr worst_sinr_all_links "
    "conflict trace scalars effort notes"
)
EFFORT = words(
    "ranks local_solves fallbacks messages collectives solving_seconds control_seconds "
    "message_seconds waiting_seconds total_seconds"
)
COLUMNS = words(
    "sinr_db realizations objective_mean objective_ci95 rounds_mean rounds_ci95 worst_sinr_db_mean "
    "worst_sinr_all_links_db_mean optimal feasible infeasible unsolved"
)
SHARED_FLAGS = words(
    "config network input sites users-per-cell antennas interference-radius noise-power seed "
    "preset variable axes convention rx-antenna serving first-station users cell-radius "
    "path-loss-db path-loss-exponent decimal problem sinr-db snr-db max-power priorities algorithm "
    "solver rounds tolerance rho rho-factor epsilon alpha-max step all-links no-all-links output "
    "export json version"
)
FLAGS = {
    "solve": [*SHARED_FLAGS, "realization"],
    "sweep": [*SHARED_FLAGS, *words("realizations group-size time-limit part trace")],
    "plot": ["output"],
    "check": ["json"],
}
ATTRIBUTES = words("format_version kind seed solver power_unit options versions effort")
TRACES = words("trace/objective trace/feasible trace/bound")
DRAW = words("--network paper-2 --seed 3 --solver newton --tolerance 1e-8")


def test_the_names_and_their_positional_arguments():
    assert {"InputError", "Problem", "Solution", "balance_sinr", "minimize_power"} <= {
        name for name in mpi_admm.__all__ if getattr(mpi_admm, name)
    }
    assert issubclass(mpi_admm.InputError, ValueError)
    assert list(inspect.signature(mpi_admm.Problem).parameters)[:7] == ARRAYS
    assert [field.name for field in dataclasses.fields(mpi_admm.Solution)][:15] == FIELDS
    assert mpi_admm.Solution(*range(15)).notes == 14


def test_a_problem_takes_its_arrays_in_order_and_shows_them():
    channels = case("two_cell")["channels"]
    given = [channels, [0] * 4 + [1] * 4, 2.0, np.ones((2, 8), bool), 3.0, 4.0, 5.0]
    problem = mpi_admm.Problem(*given)
    shapes = [channels.shape, (8,), (8,), (2, 8), (8,), (2,), (8,)]
    for name, value, shape in zip(ARRAYS, given, shapes, strict=True):
        np.testing.assert_array_equal(getattr(problem, name), np.broadcast_to(value, shape), name)


@pytest.mark.parametrize(
    "keywords",
    [
        {"algorithm": "adaptive", "rounds": 100, "tolerance": 1e-4, "all_links": False},
        {"algorithm": "paper", "rho_factor": 2, "rounds": 200},
        {"algorithm": "duality", "comm": None},
        {"algorithm": "central", "solver": "clarabel"},
        {"algorithm": "central", "solver": "auto"},
    ],
)
def test_minimize_power(keywords):
    problem = mpi_admm.Problem(**case("two_cell"))
    solution = mpi_admm.minimize_power(problem=problem, **{"solver": "newton"} | keywords)
    assert solution.objective == pytest.approx(EXPECTED["two_cell"]["min_power"], rel=1e-3)
    kinds = {"status": str, "objective": float, "rounds": int, "conflict": tuple, "notes": tuple}
    assert {name: type(getattr(solution, name)) for name in kinds} == kinds
    assert (solution.sinr.shape, solution.power.shape) == ((8,), (2,))
    assert set(solution.trace) >= {"objective", "feasible", "bound"}
    assert set(solution.scalars) >= {"algorithm", "proof"} and set(solution.effort) >= set(EFFORT)


def test_the_other_keywords():
    problem, fast = mpi_admm.Problem(**case("two_cell")), {"solver": "newton"}
    lower = mpi_admm.minimize_power(problem, sinr_target_db=0, **fast)
    np.testing.assert_allclose(lower.sinr, 1, rtol=1e-6)
    for knobs in ({"algorithm": "dual", "step": 10}, {"algorithm": "paper", "rho": 1e3}):
        assert mpi_admm.minimize_power(problem, rounds=2, tolerance=0, **knobs, **fast).rounds == 2
    fair = mpi_admm.balance_sinr(problem, max_power=1e4, priorities=[2] + [1] * 7, **fast)
    assert (fair.sinr[0] / fair.sinr[1], fair.power.max()) == pytest.approx((2, 1e4), rel=1e-3)
    knobs = {"rho": 0.5, "epsilon": 0.1, "alpha_max": 10, "rounds": 3}
    assert mpi_admm.balance_sinr(problem, algorithm="paper", **knobs, **fast).rounds == 3
    with pytest.raises(mpi_admm.InputError, match="colour"):
        mpi_admm.minimize_power(problem, colour=1)


@pytest.mark.parametrize("command", FLAGS)
def test_every_flag_is_offered(command):
    offered = set(re.findall(r"(?m)(?:^  |, )--([a-z-]+)", cli(command, "--help").out))
    assert set(FLAGS[command]) <= offered


def test_a_solves_json_and_files():
    found = cli(*DRAW, *words("--realization 2 --json --output s.h5 --export s.mat")).json
    assert set(found) >= {*FIELDS, "problem", "algorithm"} - {"beamformers", "trace"}
    assert not [name for name in found if name.startswith("_")]
    assert found["objective"] == pytest.approx(53553.9505028403, rel=1e-7)
    datasets = words("beamformers sinr power serving links conflict sites/stations sites/users")
    numbers = words("status objective bound rounds worst_sinr worst_sinr_all_links scalars notes")
    assert set(stored("s.h5")) >= {*datasets, *TRACES}
    with h5py.File("s.h5") as file:
        assert set(file.attrs) >= {*ATTRIBUTES, *numbers, "length_unit"}
    matlab = loadmat("s.mat")
    assert set(matlab) >= {name.replace("/", "_") for name in datasets + TRACES + numbers}
    assert matlab["serving"].ravel().tolist() == [1] * 4 + [2] * 4


def test_a_sweeps_json_and_files():
    more = "--sinr-db 0,5 --realizations 2 --trace --json --output s.h5 --export s.csv"
    found = cli("sweep", *DRAW, *words(more)).json
    assert set(found) >= set(words("status output realizations saved computed solver effort"))
    assert set(found["effort"]) >= {*EFFORT, *words("group_size groups draws wall_seconds")}
    assert found["status"] == "finished" and set(found["points"][0]) >= set(COLUMNS)
    with Path("s.csv").open() as table:
        header, *rows = csv.reader(table)
    assert header[:12] == COLUMNS
    means = [float(row[2]) for row in rows]
    assert means == pytest.approx([11274.654871526749, 51755.167955780795], rel=1e-7)
    datasets = words(
        "points objective bound rounds status capped scalars_algorithm scalars_proof worst_sinr "
        "worst_sinr_all_links"
    )
    assert set(stored("s.h5")) >= {*datasets, *TRACES}
    with h5py.File("s.h5") as file:
        assert set(file.attrs) >= {*ATTRIBUTES, "axis", "identity"}
        identity = json.loads(file.attrs["identity"])
    assert identity == {
        "seed": 3,
        "network": "paper-2",
        "sinr_db": [0, 5],
        "problem": "power",
        "data": "",
        "algorithm": "adaptive",
        "solver": "newton",
        "rounds": 200,
        "tolerance": 1e-8,
        "trace": True,
    }


def test_the_json_of_check():
    found = cli("check", "--json").json
    assert set(found) >= {"version", "mpi", "world_size", "hosts", "solvers"}
    assert set(found["solvers"]) >= {"mosek", "clarabel", "newton"}


@pytest.mark.parametrize(
    ("code", "arguments"),
    [
        (0, ["--network", "paper-2"]),
        (2, ["--network", "paper-3"]),
        (3, ["--input", CASES / "infeasible_local.npz"]),
        (4, words("--sinr-db 15 --algorithm dual --rounds 1")),
        (75, words("sweep --realizations 100000 --time-limit 0.01")),
    ],
)
def test_exit_codes(code, arguments):
    assert cli(*arguments, "--solver", "newton").code == code


@pytest.mark.parametrize(
    ("name", "seed", "coefficient"),
    [
        ("paper-2", 0, 0.0017095402134073706 + 0.000427433788850507j),
        ("paper-7", 3, 0.0030981253948076833 + 0.012162885473664647j),
        ("hex:2", 11, 0.5698797352231828 - 0.4085492368117484j),
    ],
)
def test_a_seed_gives_the_same_channels(name, seed, coefficient):
    channels = generate(name, seed=seed).channels.read(1, np.array([5]), range(2, 3))
    assert channels[0, 0, -1] == pytest.approx(coefficient, rel=1e-12)


def test_a_seed_drops_the_same_users_round_sites():
    Path("sites.csv").write_text("x,y\n0,0\n400,0\n200,350\n")
    found = cli(*words("--sites sites.csv --seed 4 --solver newton --tolerance 1e-8 --json")).json
    assert found["objective"] == pytest.approx(0.042272178116390426, rel=1e-7)


@pytest.mark.parametrize("name", ["solve.h5", "solve.mat"])
def test_its_results_rerun(name):
    shutil.copy(ROOT / "tests" / "stored" / "version-1" / name, name)
    again = cli("--config", name, "--json").json
    assert again["objective"] == pytest.approx(mpi_admm.load_result(name).objective, rel=1e-3)


def test_only_the_command_line_holds_a_flags_name():
    package, found = ROOT / "mpi_admm", []
    for path in set(package.rglob("*.py")) - set((package / "cli").rglob("*.py")):
        source = path.read_text("utf-8")
        found += [(path.name, flag) for flag in re.findall(r"(?<![\w-])--[a-z{][\w-]*", source)]
        for node in ast.walk(ast.parse(source)):  # nor is one put together, as "--" + name
            if isinstance(node, ast.BinOp) and getattr(node.left, "value", None) == "--":
                found.append((path.name, ast.unparse(node)))
    assert set(found) == {("launcher.py", "--mpi"), ("launcher.py", "--pty")}  # srun's own
