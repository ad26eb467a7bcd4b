"""Every launcher's processes join one world, or are refused with one message."""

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
    mpirun(0, "check", env=told).assert_refused("2 processes", "do not match")


def test_one_process_speaks_where_the_launcher_gives_no_size():
    jobs = [start(0, "--version", env={"ALPS_APP_PE": str(rank)}) for rank in range(3)]
    runs = [finish(job) for job in jobs]
    assert [(run.code, run.err.count("error: ")) for run in runs] == [(0, 0), (2, 1), (2, 0)]


def test_a_batch_script_is_no_launcher(monkeypatch):
    monkeypatch.setenv("SLURM_PROCID", "0")
    monkeypatch.setenv("SLURM_NTASKS", "8")
    assert join_world().comm is None
