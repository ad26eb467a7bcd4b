"""Every script in jobs/, under a real SLURM."""

import json
import os
import pty
import re
import subprocess
import sys
import time
from pathlib import Path

import pytest

from ..support import ENVIRONMENT, ROOT, assert_same_sweep, cli, finish, stored

pytestmark = pytest.mark.cluster


def slurm(*command, **settings):
    settings = {"MPI_ADMM_PYTHON": sys.executable, "MPI_ADMM_RESULTS": str(Path.cwd()), **settings}
    return subprocess.run(
        list(map(str, command)), cwd=ROOT, env=ENVIRONMENT | settings, capture_output=True,
        text=True, timeout=60, check=True,
    ).stdout  # fmt: skip


def submit(script, *options, sbatch=(), **settings):
    log = f"--output={Path.cwd()}/%A-%a.log"
    return slurm(
        "sbatch", "--parsable", log, *sbatch, f"jobs/{script}.sbatch", *options, **settings
    ).strip()


def field(job, name):
    return set(re.findall(rf"\b{name}=(\S+)", slurm("scontrol", "show", "job", job)))


def log():
    return "".join(path.read_text() for path in Path().glob("*.log"))


def wait_for(condition):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline, log()
        time.sleep(0.2)


def complete(job):
    released = [{"0"}]

    def ended():
        states = field(job, "JobState")
        if states == {"PENDING"} and (restarts := field(job, "Restarts")) not in released:
            released.append(restarts)
            time.sleep(5)  # for the last run's exit to be heard before the next one starts
            slurm("scontrol", "update", f"jobid={job}", "StartTime=now")  # or it waits two minutes
        return not states & {"PENDING", "RUNNING", "COMPLETING", "REQUEUED"}

    wait_for(ended)
    assert field(job, "JobState") == {"COMPLETED"}, log()


def assert_same_as_one_process(path, options):
    cli("sweep", "--solver", "newton", *options, "--output", "plain.h5")
    assert_same_sweep(stored(path), stored("plain.h5"))


@pytest.mark.parametrize("launcher", ["srun --mpi=pmi2 --kill-on-bad-exit", "mpirun"])
def test_one_solve(launcher):
    job = submit("solve", "--solver", "newton", MPI_ADMM_LAUNCHER=launcher)
    complete(job)
    assert "on 7 ranks" in log()
    wanted = cli("--solver", "newton", "--json").json["power"]
    assert stored(f"solve-{job}.h5")["power"] == pytest.approx(wanted, rel=1e-9)


def test_srun_without_pmi_is_refused_once():
    job = submit(
        "solve", sbatch=["--ntasks=3"], MPI_ADMM_LAUNCHER="srun --mpi=none --kill-on-bad-exit"
    )
    wait_for(lambda: field(job, "JobState") == {"FAILED"})
    assert log().count("they do not match") == 1


@pytest.mark.parametrize("stop", ["warning", "signal to the ranks", "time limit"])
def test_a_sweep_that_is_stopped_requeues_and_ends_with_the_same_result(stop):
    options = ["--realizations", 600_000]
    limit = ["--time-limit", 3] if stop == "time limit" else []
    job = submit("sweep", *options, *limit, sbatch=["--ntasks=3"])
    wait_for(lambda: list(Path().glob("*.shards/*.npz")))
    if not limit:
        slurm("scancel", "--signal=USR1", *["--batch"] * (stop == "warning"), job)
    wait_for(lambda: field(job, "Restarts") != {"0"})
    complete(job)
    assert "Stopped by" in log() and "already saved" in log()
    assert_same_as_one_process(f"sweep-{job}.h5", options)


def test_a_stopped_sweep_requeues_when_srun_reports_a_rank_that_it_ended():
    python = Path("python").absolute()  # its rank 1 is slow to exit, so srun ends it
    python.write_text(
        f'#!/bin/bash\n{sys.executable} "$@"\ncode=$?\n'
        "((code && SLURM_PROCID)) && exec sleep 60\nexit $code\n"
    )
    python.chmod(0o755)
    options = ["--realizations", 10**6, "--time-limit", 1]
    job = submit("sweep", *options, sbatch=["--ntasks=2"], MPI_ADMM_PYTHON=str(python))
    wait_for(lambda: field(job, "Restarts") != {"0"} or field(job, "JobState") == {"FAILED"})
    assert field(job, "Restarts") == {"1"}, log()
    slurm("scancel", job)
    assert re.search("task 1: (Terminated|Killed)", log())


def test_a_cancelled_sweep_stays_cancelled():
    job = submit("sweep", "--realizations", 10**6, sbatch=["--ntasks=2"])
    wait_for(lambda: list(Path().glob("*.shards/*.npz")))
    slurm("scancel", job)
    wait_for(lambda: field(job, "JobState") == {"CANCELLED"})
    assert field(job, "Restarts") == {"0"}


def test_a_job_array_makes_one_sweep():
    options = ["--realizations", 2001, "--sinr-db", "5,10"]
    job = submit("array", *options)
    complete(job)
    assert_same_as_one_process(f"array-{job}.h5", options)


@pytest.mark.parametrize("study", ["strong", "weak"])
def test_scaling_studies(study):
    job = submit(study, "--size", 0.02, sbatch=["--ntasks=2"])
    complete(job)
    assert log().count(f"| {study}, ") == 4
    assert Path(f"scaling-{job}/scaling.png").stat().st_size > 10_000


@pytest.mark.parametrize("plugin", ["none", "pmi2"])
def test_commands_in_an_interactive_shell_run_alone_unless_they_are_launched(plugin):
    check = f"{sys.executable} -m mpi_admm check --json"
    nested = f"srun --overlap -n 2 --mpi=%s bash -c '{check}; true'"
    lines = [
        f"{check} >alone",
        f"{nested % 'pmi2'} >joined",
        f"{nested % 'none'} 2>refused",
        "exit",
    ]
    keyboard, terminal = pty.openpty()
    job = subprocess.Popen(
        ["srun", "-n", "8", f"--mpi={plugin}", "--pty", "bash", "--norc"],
        env=ENVIRONMENT, stdin=terminal, stdout=terminal, stderr=terminal,
    )  # fmt: skip
    os.read(keyboard, 4096)  # the prompt
    os.write(keyboard, "; ".join(lines).encode() + b"\n")
    finish(job, 90)
    os.close(keyboard)
    os.close(terminal)
    sizes = [json.loads(Path(name).read_text())["world_size"] for name in ("alone", "joined")]
    assert sizes == [1, 2] and "do not match" in Path("refused").read_text()
