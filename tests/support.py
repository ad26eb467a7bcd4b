"""Cases, and ways to run the product as a user does."""

import contextlib
import io
import json
import os
import re
import signal
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np
import psutil

from mpi_admm import Problem
from mpi_admm.cli.main import run

ROOT = Path(__file__).parents[1]
CASES = ROOT / "tests" / "cases"
EXPECTED = json.loads((CASES / "expected.json").read_text())
FEASIBLE = [name for name, answers in EXPECTED.items() if answers["min_power"]]
INFEASIBLE = [name for name in EXPECTED if name not in FEASIBLE]
BALANCED = [name for name, answers in EXPECTED.items() if "max_min_sinr" in answers]
ENVIRONMENT = os.environ | {
    "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
    "PYTHONPATH": str(ROOT),
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
}


def case(name):
    with np.load(CASES / f"{name}.npz") as arrays:
        return dict(arrays)


def problem(name):
    return Problem(**case(name))


def stored(path):
    """Every dataset of an HDF5 file, read without the product."""
    found = {}
    with h5py.File(path) as file:
        file.visititems(
            lambda name, node: found.update({name: node[()]} if hasattr(node, "shape") else {})
        )
    return found


def assert_same_sweep(ours, theirs):
    assert ours.keys() == theirs.keys()
    for name, values in ours.items():
        if values.dtype.kind == "f":
            np.testing.assert_allclose(values, theirs[name], rtol=1e-9, err_msg=name)
        else:
            np.testing.assert_array_equal(values, theirs[name], err_msg=name)


@dataclass
class Run:
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.out, self.err
        return json.loads(self.out)

    def assert_refused(self, *words):
        assert self.code == 2, self.out + self.err
        errors = [line for line in self.err.splitlines() if line.startswith("error: ")]
        assert len(errors) == 1, self.err
        assert "Traceback" not in self.err
        for word in words:
            assert word in errors[0]


def cli(*arguments):
    """Run the command line in this process, which spares loading the libraries again."""
    numbers = signal.SIGINT, signal.SIGTERM, signal.SIGUSR1
    handlers = {number: signal.getsignal(number) for number in numbers}
    out, err = io.StringIO(), io.StringIO()
    try:
        with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
            code = run(list(map(str, arguments)))
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
    return Run(code, out.getvalue(), err.getvalue())


def start(ranks, *arguments, program=("-m", "mpi_admm"), env=None, **options):
    """Start a job under a real mpirun, or as plain python if ``ranks`` is 0."""
    launcher = ["mpirun", "-n", str(ranks)] if ranks else []
    return subprocess.Popen(
        [*launcher, sys.executable, *map(str, (*program, *arguments))],
        env=ENVIRONMENT | (env or {}), text=True, stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE, stderr=subprocess.PIPE, **options,
    )  # fmt: skip


def family(job):
    with contextlib.suppress(psutil.NoSuchProcess):
        return [*psutil.Process(job.pid).children(recursive=True), psutil.Process(job.pid)]
    return []


def kill(job):
    """Kill a whole job at once, and remove the shared memory that MPICH then leaves behind."""
    segments = set()
    for process in family(job):
        with contextlib.suppress(psutil.NoSuchProcess, OSError):
            mapped = Path(f"/proc/{process.pid}/maps").read_text()
            segments |= set(re.findall(r"/dev/shm/mpich_shm_\w+", mapped))
        with contextlib.suppress(psutil.NoSuchProcess):
            process.kill()
    job.communicate()
    for segment in segments:
        Path(segment).unlink(missing_ok=True)


def finish(job, timeout=180):
    try:
        out, err = job.communicate(timeout=timeout)
    except subprocess.TimeoutExpired:
        kill(job)
        raise
    return Run(job.returncode, out, err)


def mpirun(ranks, *arguments, timeout=180, **options):
    return finish(start(ranks, *arguments, **options), timeout)


def program(name):
    return (ROOT / "tests" / "programs" / f"{name}.py",)
