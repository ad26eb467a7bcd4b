"""When jobs/sweep.sbatch requeues itself: real sweeps, with scripts standing in for SLURM."""

import subprocess
import sys
from pathlib import Path

import pytest

from .support import ENVIRONMENT, ROOT, finish

ENDLESS = ("--realizations", "1000000", "--time-limit", "0.05")
SWEEP = 'shift 2; "$@"'
WARN = 'kill -USR1 "$PPID"'


def job(launcher, *options, restarts=0):
    """Run the script once, and return the run and whether it asked to be requeued."""
    here = Path.cwd()
    scripts = {
        "launcher": f"trap '' USR1; {launcher}",
        "scontrol": f'echo "$@" > "{here}/asked"',
        "squeue": "echo Unknown",
        **dict.fromkeys(("srun", "sleep"), "exit 0"),
    }
    for name, text in scripts.items():
        Path(name).write_text(f"#!/bin/bash\n{text}\n")
        Path(name).chmod(0o755)
    Path("asked").write_text("")
    settings = {
        "PATH": f"{here}:{ENVIRONMENT['PATH']}",
        "MPI_ADMM_LAUNCHER": "launcher",
        "MPI_ADMM_PYTHON": sys.executable,
        "MPI_ADMM_RESULTS": str(here),
        "SLURM_JOB_ID": "7",
        "SLURM_NTASKS": "1",
        "SLURM_RESTART_COUNT": str(restarts),
    }
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    command = ["bash", "jobs/sweep.sbatch", *options]
    run = finish(subprocess.Popen(command, cwd=ROOT, env=ENVIRONMENT | settings, **pipes))
    return run, Path("asked").read_text() == "requeue 7\n"


def leaving(state):
    """A launcher that only leaves a state, as a sweep would."""
    return f'echo {state} > "${{4#*=}}"'


def test_a_stopped_sweep_is_requeued_though_the_launcher_reports_a_kill():
    run, requeued = job(f"{SWEEP}; exit 143", *ENDLESS)
    assert "Stopped by the time limit" in run.out and requeued
    # The shards of the first run are no reason to requeue one that fails.
    run, requeued = job(f"{SWEEP}; exit 143", *ENDLESS, "--seed", "1", restarts=1)
    assert "other settings" in run.err and (run.code, requeued) == (143, False)


def test_a_finished_sweep_is_not_requeued_though_a_late_warning_kills_a_rank():
    run, requeued = job(f"{SWEEP}; {WARN}; exit 138", "--realizations", "4")
    assert (run.code, requeued) == (0, False)
    assert Path("sweep-7.h5").exists() and not list(Path().glob(".*"))


@pytest.mark.parametrize("code", [0, 1, 75, 137, 143])
def test_the_state_decides_and_not_the_code(code):
    assert job(f"{leaving('stopped 5')}; exit {code}")[1]
    run, requeued = job(f"{leaving('stopped 0')}; exit {code}")
    assert (run.code, requeued) == (75, False) and "no new draw" in run.err


@pytest.mark.parametrize("code", [1, 2, 137, 143])
def test_a_failure_is_not_requeued(code):
    run, requeued = job(f"exit {code}")
    assert (run.code, requeued) == (code, False)


def test_a_warning_before_any_work_earns_one_more_try():
    early, useful = f"{WARN}; exit 138", f"{leaving('stopped 5')}; exit 75"
    assert [job(run)[1] for run in (early, useful, early, early)] == [True, True, True, False]


def test_requeues_are_limited():
    run, requeued = job(f"{leaving('stopped 5')}; exit 143", restarts=20)
    assert (run.code, requeued) == (75, False) and "MPI_ADMM_REQUEUES" in run.err
