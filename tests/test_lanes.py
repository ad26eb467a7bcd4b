"""Kernels in vector lanes, and the cache that keeps them."""

import json
import os
import re
import shutil
from itertools import product
from pathlib import Path

import numpy as np
import pytest

from mpi_admm import Problem, balance_sinr, generate_problem, minimize_power
from mpi_admm.engine import preparation
from mpi_admm.engine.settings import Settings
from mpi_admm.inputs.networks.layouts import generate
from mpi_admm.kernels import cache
from mpi_admm.kernels.lanes import lane_numbers, only
from mpi_admm.kernels.pairs import pairs, turns
from mpi_admm.kernels.runner import runner
from mpi_admm.local.shape import Shape
from mpi_admm.local.uplink import Uplink
from mpi_admm.model.batches import powers_of, row_sums
from mpi_admm.model.cells import Scaling
from mpi_admm.model.topology import Block
from mpi_admm.parallel.communicator import Communicator
from mpi_admm.problems.problem import as_network

from .support import ROOT, case, mpirun, program


@pytest.mark.parametrize("options", [{}, {"shadowing_db": 6.0, "antennas": 11}])
def test_compiled_fading_has_the_bits_of_numpys_generator(options):
    channels = generate("hex:2", seed=7).channels
    channels = type(channels)(**vars(channels) | options)
    rng = np.random.default_rng(0)
    stations, users, later = (rng.integers(0, top, 60) for top in (19, 57, 1000))
    for draws in (range(3), range(10**12, 10**12 + 2)):
        slow, fast = (channels.read_links(stations, users, draws, x, later) for x in (False, True))
        np.testing.assert_array_equal(fast, slow)


def test_one_source_gives_the_same_filters_compiled_and_interpreted():
    network = generate("hex:1", antennas=10, seed=3)
    block = Block.of(network.topology, np.arange(7))
    cells = Scaling.apply(network, block, range(3), lambda x: x.max(axis=1))[1]
    rng = np.random.default_rng(0)
    prices = rng.random(cells.own.shape[:2]), rng.random(cells.cross.shape[:2])
    slow, fast = (Uplink(Shape.of(block, 10), x).receive(cells, *prices) for x in (False, True))
    for ours, theirs in zip(fast, slow, strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-10, atol=1e-13)


@pytest.mark.parametrize(
    ("solve", "options"),
    [
        (minimize_power, {}),
        (minimize_power, {"algorithm": "paper", "rounds": 12}),
        (minimize_power, {"algorithm": "central"}),
        (balance_sinr, {}),
        (balance_sinr, {"algorithm": "paper", "rounds": 3}),
    ],
)
@pytest.mark.parametrize("name", ["uneven", "seven_cell_15db"])
def test_a_draw_has_the_same_bits_in_any_lane_and_beside_any_neighbours(name, solve, options):
    arrays, rng = case(name), np.random.default_rng(0)
    channels = arrays["channels"] * (1 + 0.5 * rng.normal(size=(19, *arrays["channels"].shape)))
    channels[::3, :, 1] = channels[::3, :, 0]  # twins: these draws are slow, or infeasible
    first, order = np.arange(19), rng.permutation(19)[:13]
    found = [
        solve(Problem(**arrays | {"channels": channels[rows]}), solver="newton", **options)
        for rows in (first, order)
    ]
    for field in ("status", "rounds", "beamformers", "bound"):
        np.testing.assert_array_equal(getattr(found[0], field)[order], getattr(found[1], field))


def test_cells_with_many_links_do_not_depend_on_their_lanes_either():
    many = generate_problem("hex:2", interference_radius=45, realizations=9)
    batch = minimize_power(many, solver="newton")
    assert batch.effort["fallbacks"] == 0
    np.testing.assert_array_equal(
        minimize_power(many[4], solver="newton").beamformers, batch.beamformers[4]
    )


@pytest.mark.parametrize(("solve", "rounds"), [(minimize_power, 9), (balance_sinr, 3)])
def test_a_lone_draw_of_a_large_network_has_the_bits_that_it_has_in_lanes(solve, rounds):
    many = generate_problem("hex:18", realizations=4)
    options = {"solver": "newton", "rounds": rounds, "all_links": False}
    batch, alone = solve(many, **options), solve(many[2], **options)
    np.testing.assert_array_equal(alone.beamformers, batch.beamformers[2])
    assert alone.bound == batch.bound[2]


def move(lanes, source, places, keep, target):
    for turn in range(turns(lanes, keep.shape[0], keep.shape[1])):
        row, item = pairs(lanes, keep.shape[0], keep.shape[1], turn)
        target[row, only(keep[row, item], item)] = source[row, places[item]]
        target[row, keep.shape[1] + item] = source[row, only(keep[row, item], item)]


@pytest.mark.parametrize("dtype", [float, complex, np.int64])
def test_gathers_and_scatters_do_what_numpy_does_in_any_order_of_memory(dtype):
    rng = np.random.default_rng(0)
    for draws, order, share in product((1, 8, 19), "CF", (0.6, 1.0)):
        values = rng.integers(1, 99, (draws, 11, 2)) @ [1, 1j if dtype is complex else 100]
        source, places = np.array(values, dtype, order=order), rng.permutation(11)
        keep = np.array(rng.random(source.shape) < share, order=order)
        target = np.full((draws, 22), -1, dtype, order)
        runner(move, True)(lane_numbers(True), source, places, keep, target)
        expected = np.where(keep, source[:, places], -1), np.where(keep, source, 0)
        np.testing.assert_array_equal(target, np.hstack(expected))


def test_sums_over_a_draw_have_the_same_bits_in_any_order_of_memory():
    vectors = np.random.default_rng(0).normal(size=(9, 40, 30, 2)).view(complex)[..., 0]
    powers = powers_of(np.asfortranarray(vectors))
    np.testing.assert_allclose(powers, np.linalg.norm(vectors, axis=2) ** 2, rtol=1e-14)
    np.testing.assert_array_equal(powers_of(vectors), powers)
    np.testing.assert_array_equal(powers_of(vectors[4:5, 7:8]), powers[4:5, 7:8])
    np.testing.assert_array_equal(row_sums(powers[4:5].copy()), row_sums(powers)[4:5])


def test_users_get_arrays_with_each_draw_together_in_memory():
    found = minimize_power(generate_problem(realizations=9), solver="newton")
    for array in (found.beamformers, found.sinr, found.power, found.prices):
        assert array.flags.c_contiguous


def fading(cache, **variables):
    """Compile the smallest kernels in a process of their own; return whether it had to."""
    run = mpirun(0, program=program("fading"), env={"NUMBA_CACHE_DIR": str(cache)} | variables)
    assert run.code == 0 and json.loads(run.out) == 0, run.err
    return "Compiling" in run.err


def test_the_cache_serves_each_processor_its_own_code_and_heals(tmp_path):
    assert fading(tmp_path) and not fading(tmp_path)
    files = set(tmp_path.rglob("*.nb?"))
    assert fading(tmp_path, NUMBA_CPU_NAME="generic")
    assert {path.parent for path in set(tmp_path.rglob("*.nb?")) - files}.isdisjoint(
        path.parent for path in files
    )
    index, *_ = sorted(path for path in files if path.suffix == ".nbi")
    code = next(path for path in files if path.suffix == ".nbc" and path.parent == index.parent)
    for damaged in (index, code):
        os.truncate(damaged, damaged.stat().st_size // 2)
        assert fading(tmp_path) and not fading(tmp_path)


def test_crossed_slots_of_the_cache_are_rebuilt(tmp_path):
    def compiles():
        run = mpirun(0, program=program("signatures"), env={"NUMBA_CACHE_DIR": str(tmp_path)})
        assert run.json == [3.5, 3.5]
        return "Compiling" in run.err

    assert compiles()
    one, other = tmp_path.rglob("*.nbc")
    first, second = one.read_bytes(), other.read_bytes()
    one.write_bytes(second)
    other.write_bytes(first)
    assert compiles() and not compiles()


def test_kernels_compile_and_load_where_the_users_own_jit_is_off(tmp_path):
    assert fading(tmp_path, NUMBA_DISABLE_JIT="1") and not fading(tmp_path, NUMBA_DISABLE_JIT="1")
    run = mpirun(0, "--solver", "newton", "--json", env={"NUMBA_DISABLE_JIT": "1"})
    assert (run.json["status"], run.json["solver"]) == ("optimal", "newton")


def test_each_kind_of_run_says_that_it_compiles(monkeypatch, caplog):
    monkeypatch.setattr(preparation, "_rehearsed", set())
    monkeypatch.setattr(cache, "_home", lambda: None)
    new_kernels = [lambda x: x + 1, lambda x: x + 2]
    monkeypatch.setattr(preparation, "solve_batch", lambda *_: runner(new_kernels.pop(), True)(1))
    for algorithm in ("adaptive", "central"):
        network = as_network(generate_problem(), {})
        preparation.prepare(
            network, Settings.checked(algorithm=algorithm, solver="newton"), Communicator(), 1
        )
    assert caplog.text.count("Compiling") == 2


def test_numba_has_an_upper_bound():
    assert re.search(r"numba>=[\d.]+,<", (ROOT / "setup.cfg").read_text())


def test_a_copy_of_the_package_keeps_the_compiled_code():
    assert mpirun(0, "--solver", "newton").code == 0
    shutil.copytree(Path(__file__).parents[1] / "mpi_admm", "mpi_admm", copy_function=shutil.copy)
    run = mpirun(0, "--solver", "newton", env={"PYTHONPATH": ""})
    assert run.code == 0 and "Compiling" not in run.err
