import json

import numpy as np
import pytest

from .support import CASES, cli, mpirun, program, stored


def test_the_default_job_prints_one_checked_report():
    run = mpirun(7)
    assert run.code == 0
    for word in ("optimal", "sum power", "worst SINR", "power a station", "rounds", "scalars sent"):
        assert run.out.count(f"  {word}") == 1


@pytest.mark.parametrize(
    ("ranks", "options"),
    [
        (3, "--network hex:2 --sinr-db 12"),
        (4, "--problem balance --snr-db 25"),
        (5, f"--input {CASES / 'uneven.npz'}"),
        (5, f"--input {CASES / 'uneven.npz'} --problem balance"),
        (5, f"--input {CASES / 'uneven.npz'} --problem balance --algorithm paper --rounds 15"),
        (3, f"--input {CASES / 'massive.npz'}"),
    ],
)
def test_the_answer_does_not_depend_on_the_split(ranks, options):
    arguments = [*options.split(), "--solver", "newton", "--json", "--output"]
    alone, split = cli(*arguments, "alone.h5").json, mpirun(ranks, *arguments, "split.h5").json
    assert (alone["rounds"], alone["scalars"]) == (split["rounds"], split["scalars"])
    for name in ("beamformers", "sinr", "power", "trace/objective"):
        np.testing.assert_allclose(stored("split.h5")[name], stored("alone.h5")[name], rtol=1e-9)


@pytest.mark.parametrize(
    ("options", "working"), [("--network paper-2", 2), ("--algorithm central", 1)]
)
def test_spare_ranks_are_idle_and_the_user_is_told(options, working):
    run = mpirun(3, *options.split(), "--solver", "newton", "--json")
    assert run.json["status"] == "optimal"
    assert run.err.count(f"Only {working} of the 3 ranks") == 1


@pytest.mark.parametrize("arguments", [["solve"], ["sweep"], ["library", CASES / "seven_cell.npz"]])
def test_an_exception_on_one_rank_ends_the_job(arguments):
    run = mpirun(3, *arguments, program=program("failing"), timeout=60)
    assert run.code != 0
    assert "a cosmic ray" in run.err and "rank 1" in run.err


def test_a_mismatched_launcher_is_refused():
    run = mpirun(
        0, "--output", "r.h5", env={"OMPI_COMM_WORLD_SIZE": "7", "OMPI_COMM_WORLD_RANK": "0"}
    )
    run.assert_refused("7 processes", "world of 1", "--mpi=pmi2")


def test_an_allocation_without_a_launcher_is_no_mismatch():
    assert mpirun(0, "--solver", "newton", env={"SLURM_NTASKS": "7"}).code == 0


@pytest.mark.parametrize(
    ("arguments", "loaded"),
    [("", []), ("--solver newton", ["numba"]), ("--network paper-2 --solver clarabel", ["cvxpy"])],
)
def test_a_run_loads_only_what_it_uses_and_one_thread(arguments, loaded):
    many = {"OMP_NUM_THREADS": "2", "OPENBLAS_NUM_THREADS": "2"}
    run = mpirun(0, *arguments.split(), program=program("loaded"), env=many)
    heavy, threads = json.loads(run.err.splitlines()[-1])
    assert [name for name in heavy if name != "mosek" or "cvxpy" not in heavy] == loaded
    assert threads == 1 or not arguments


def test_check_names_the_library_the_world_and_each_solver():
    found = mpirun(3, "check", "--json").json
    assert found["world_size"] == 3 and "MPI" in found["mpi"]
    assert found["solvers"]["clarabel"].startswith("ready")
    assert all(name in mpirun(0, "check").out for name in ("mosek", "newton", "world size"))


def test_results_travel_that_are_too_large_for_one_message():
    run = mpirun(2, program=program("small_messages"))
    assert run.code == 0, run.err
