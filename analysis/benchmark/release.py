"""The checkout beside the last release, on one core after start-up."""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import numpy as np

from ..running import table

RELEASE = "d5cec43"
_ROOT = Path(__file__).parents[2]
_REPEATS = 5
_ANTENNAS = "--max-antenna-power 5000 --problem balance"
_CASES = {  # a sweep's options and draws; or a file and a function for single calls
    "P1 sweep of `paper-7`": ["", 12_000],
    "P2 sweep": ["--problem balance", 3_000],
    "P1 sweep, `--algorithm paper`": ["--algorithm paper", 600],
    "P2 sweep, `--algorithm paper`": ["--algorithm paper --problem balance", 16],
    "P1 sweep of `hex:18`": ["--network hex:18", 32],
    "P2 sweep of `hex:18`": ["--network hex:18 --problem balance", 8],
    "P1 sweep, 64 antennas": ["--network hex:1 --antennas 64 --users-per-cell 8", 300],
    "P1 sweep, clusters of 2": ["--cluster-size 2", 2_000],
    "P2 sweep, clusters of 2": ["--cluster-size 2 --problem balance", 500],
    "P1 sweep, antennas' limits": ["--max-antenna-power 5000", 1_000],
    "P2 sweep, antennas' limits": [_ANTENNAS, 500],
    "P2 sweep of `hex:2`, antennas' limits": [f"--network hex:2 {_ANTENNAS}", 200],
    "One call of P1, `paper-7`": [["seven_cell", "minimize_power"], 0],
    "One call of P1, uneven cells": [["uneven", "minimize_power"], 0],
    "One call of P1, 64 antennas": [["massive", "minimize_power"], 0],
    "One call of P1, antennas' limits": [["limits/per_antenna", "minimize_power"], 0],
    "One call of P2, `paper-7`": [["seven_cell", "balance_sinr"], 0],
    "One call of P2, two cells": [["two_cell", "balance_sinr"], 0],
    "One call of P2, clusters": [["limits/user_centric", "balance_sinr"], 0],
}
# Both versions run this, so it uses only what was released.
_TIMER = """
import contextlib, io, json, sys, tempfile, time, warnings
import numpy as np, mpi_admm
from mpi_admm.cli.main import run
warnings.simplefilter("ignore")
for line in sys.stdin:
    options, draws = json.loads(line)
    started = time.process_time()
    if draws:
        with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
            more = f"--solver newton --realizations {draws} --output {folder}/s.h5"
            assert run(["sweep", *options.split(), *more.split()]) == 0
    else:
        problem = mpi_admm.Problem(**np.load(f"tests/cases/{options[0]}.npz"))
        for _ in range(draws := 30):
            assert getattr(mpi_admm, options[1])(problem, solver="newton").status == "optimal"
    print((time.process_time() - started) / draws, flush=True)
"""


def _timer(folder: Path) -> subprocess.Popen[str]:
    return subprocess.Popen(
        [sys.executable, "-c", _TIMER],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(folder)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        text=True,
    )


def _seconds(timer: subprocess.Popen[str], options: object, draws: object) -> float:
    assert timer.stdin and timer.stdout
    print(json.dumps([options, draws]), file=timer.stdin, flush=True)
    return float(timer.stdout.readline())


def checkouts() -> tuple[Path, Path]:
    """Return the folders of the last release and of this version."""
    folder = Path(tempfile.gettempdir(), f"mpi_admm-{RELEASE}")
    if not folder.exists():  # kept, since its compiled cache is keyed by the path
        archive = subprocess.run(
            ["git", "archive", RELEASE], cwd=_ROOT, capture_output=True, check=True
        )
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")
    return folder, _ROOT


def measure() -> str:
    """Return the table. The two versions take turns, and each figure is the best CPU time."""
    folders, rows = checkouts(), []
    with _timer(folders[0]) as old, _timer(folders[1]) as new:
        for name, (options, draws) in _CASES.items():
            for timer in (old, new):
                _seconds(timer, options, draws and 1)
            turns = [[_seconds(t, options, draws) for t in (old, new)] for _ in range(_REPEATS)]
            before, now = np.min(turns, axis=0)
            shown = (f"{seconds * 1e3:,.3g} ms" for seconds in (before, now))
            rows.append([name, *shown, f"{before / now:.2f}x"])
    return table(["A draw", f"Commit {RELEASE}", "Now", "Ratio"], rows)
