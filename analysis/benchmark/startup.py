"""Start-up beside the first release, and a sweep's peak memory. It reads Linux's /proc."""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from ..running import table
from .common import best
from .release import RELEASE, checkouts

_COMMAND = """
import re, sys, time
from mpi_admm.cli.main import run
assert run(sys.argv[1:]) == 0
print(time.process_time(), re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""


def _cost(checkout: Path, cache: str, *arguments: object) -> tuple[float, float]:
    """Return a whole command's CPU seconds and its peak MB."""
    job = subprocess.run(
        [sys.executable, "-c", _COMMAND, *map(str, arguments), "--solver", "newton"],
        cwd=checkout,
        env=os.environ | {"PYTHONPATH": str(checkout), "NUMBA_CACHE_DIR": cache},
        capture_output=True,
        text=True,
        check=True,
    )
    seconds, kibibytes = map(float, job.stdout.split()[-2:])
    return seconds, kibibytes * 1024 / 1e6


def _solve(checkout: Path, cache: str) -> float:
    return _cost(checkout, cache, "solve")[0]


def measure() -> str:
    """Return the tables. Each version starts with an empty cache of its own."""
    old, new = checkouts()
    with tempfile.TemporaryDirectory() as theirs, tempfile.TemporaryDirectory() as ours:
        solves = partial(_solve, old, theirs), partial(_solve, new, ours)
        times = [
            [name, *(f"{seconds:.2f} s" for seconds in best([*solves], repeats))]
            for name, repeats in (("First run, compiling", 1), ("Later runs", 3))
        ]
        memory = []
        for draws in (20_000, 200_000):
            output = Path(ours, f"{draws}.h5")
            peak = _cost(new, ours, "sweep", "--realizations", draws, "--output", output)[1]
            memory.append([f"{draws:,}", f"{peak:.0f} MB", f"{output.stat().st_size / 1e6:.0f} MB"])
    return (
        table(["A solve of `paper-7`", f"Commit {RELEASE}", "Now"], times)
        + "\n"
        + table(["Draws of `paper-7`", "Peak memory", "Result file"], memory)
    )
