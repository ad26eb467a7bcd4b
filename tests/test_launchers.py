"""Every launcher's processes join one world, or are refused with one message."""

import json
import shlex
import subprocess
import sys

import pytest

from mpi_admm.parallel.launcher import join_world

from .support import ENVIRONMENT, finish, mpirun, start


def test_mpich_joins_its_ranks_through_a_port():
    version = subprocess.run(["mpirun", "--version"], env=ENVIRONMENT, capture_output=True)
    if b"HYDRA" not in version.stdout:
        pytest.skip("needs MPICH's mpirun")
    code = "from mpi_admm.parallel.launcher import *; assert join_world().size == 2"
    command = ["mpirun", "-pmi-port", "-n", "2", sys.executable, "-c", code]
    outer = {"SLURM_STEP_NUM_TASKS": "1", "SLURM_PROCID": "0"}  # as in a step of SLURM's
    run = finish(subprocess.Popen(command, env=ENVIRONMENT | outer, stderr=subprocess.PIPE))
    assert run.code == 0, run.err


@pytest.mark.parametrize(
    "variables",
    [
        "PMI_ID=1",
        "PALS_RANKID=1",
        "PALS_RANKID=0 PALS_LOCAL_SIZE=2",
        "ALPS_APP_PE=1",
        "MV2_COMM_WORLD_SIZE=2",
        "JSM_NAMESPACE_RANK=0 JSM_NAMESPACE_SIZE=2",
        "FLUX_TASK_RANK=0 FLUX_JOB_SIZE=2 SLURM_STEP_NUM_TASKS=1",
    ],
)
def test_a_process_that_is_left_out_of_its_world_is_refused(variables):
    told = dict(pair.split("=") for pair in variables.split())
    mpirun(0, "check", env=told).assert_refused("2 processes", "do not match", "ALONE=1")
    assert mpirun(0, "--version", env=told | {"MPI_ADMM_ALONE": "1"}).code == 0


def test_one_process_speaks_where_the_launcher_gives_no_size():
    jobs = [start(0, "--version", env={"ALPS_APP_PE": str(rank)}) for rank in range(3)]
    runs = [finish(job) for job in jobs]
    assert [(run.code, run.err.count("error: ")) for run in runs] == [(0, 0), (2, 1), (2, 0)]


def test_a_batch_script_is_no_launcher(monkeypatch):
    monkeypatch.setenv("SLURM_PROCID", "0")
    monkeypatch.setenv("SLURM_NTASKS", "8")
    assert join_world().comm is None


COMMAND = shlex.join([sys.executable, "-m", "mpi_admm"])
# What srun -n 8 --pty gives its shell.
PTY = {"SLURM_PROCID": "0", "SLURM_STEP_NUM_TASKS": "8", "SLURM_PTY_PORT": "40000"}


@pytest.mark.parametrize("more", [{}, {"PMI_RANK": "0", "PMI_SIZE": "8"}])
def test_commands_typed_into_sruns_shell_run_alone_unless_they_are_launched(more):
    typed = f"{COMMAND} --help > help; {COMMAND} check --json; mpirun -n 2 {COMMAND} check --json"
    shell = subprocess.run(
        ["bash"],
        input=typed,
        env=ENVIRONMENT | PTY | more,
        text=True,
        capture_output=True,
        timeout=90,
    )
    assert [json.loads(line)["world_size"] for line in shell.stdout.splitlines()] == [1, 2]
    assert shell.stderr == ""


@pytest.mark.parametrize("keep_files", [False, True])
def test_a_subprocess_of_a_rank_runs_alone(keep_files):
    code = f"""
import subprocess
from mpi4py import MPI
line = "{COMMAND} --version && {COMMAND} check --json"
with open(f"{{MPI.COMM_WORLD.rank}}.txt", "w") as file:
    subprocess.run(line, shell=True, check=True, stdout=file, close_fds={not keep_files})
MPI.COMM_WORLD.Barrier()
"""
    run = mpirun(2, program=("-c", code), timeout=60)
    assert run.code == 0 and run.err.count("runs alone") == 2, run.err
    for rank in range(2):
        with open(f"{rank}.txt") as file:
            version, found = file
        assert version.startswith("mpi_admm") and json.loads(found)["world_size"] == 1


def test_a_script_that_only_starts_the_command_leaves_it_a_rank():
    command = ["mpirun", "-n", "2", "bash", "-c", f"{COMMAND} check --json; true"]
    job = subprocess.Popen(command, env=ENVIRONMENT | PTY, stdout=subprocess.PIPE)
    assert finish(job, 60).json["world_size"] == 2
