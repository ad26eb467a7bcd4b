"""What a user is told about units, and that it is told once."""

import os
import pty
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

from mpi_admm import Problem, balance_sinr, load_problem, minimize_power, run_sweep

from .support import ENVIRONMENT, cli, finish

pytestmark = pytest.mark.filterwarnings("ignore:No `")
WEAK = 1e-7 * np.exp(1j * np.random.default_rng(0).uniform(0, 7, (2, 4, 6)))
SERVING = [0, 0, 1, 1]


def noise_notes(problem, call=minimize_power, **options):
    return [x for x in call(problem, solver="newton", **options).notes if "noise_power" in x]


def test_the_library_notes_a_default_noise_that_dwarfs_the_channels():
    problem = Problem(WEAK, SERVING, max_power=1)
    with pytest.warns(UserWarning, match="No `noise_power`.* 140 dB above"):
        minimize_power(problem, solver="newton")
    assert len(noise_notes(problem, balance_sinr)) == len(noise_notes(problem, run_sweep)) == 1
    assert len(noise_notes(Problem([WEAK] * 2, SERVING)[1])) == 1
    problem.noise_power[:] = 1e-13
    for sound in (problem, Problem(WEAK, SERVING, 1.0), Problem(WEAK * 1e6, SERVING)):
        assert noise_notes(sound) == []


@pytest.mark.parametrize("reading", ["", "--axes station,user,antenna --convention Hw"])
def test_a_file_gets_that_note_once(reading):
    np.savez("weak.npz", channels=WEAK, serving=SERVING)
    for command in ("solve", "sweep"):
        options = command, "--input", "weak.npz", "--solver", "newton", *reading.split()
        run, given = cli(*options), cli(*options, "--noise-power", 1)
        text = " ".join((run.out + run.err).split())
        assert text.count("No --noise-power") == text.count("140 dB above") == 1
        assert "noise" not in given.out + given.err
    problem = load_problem("weak.npz")
    assert len(noise_notes(problem)) == 1
    problem.noise_power = 1e-13
    assert noise_notes(problem) == []


@pytest.mark.parametrize("name", ["p.npz", "p.h5", "p.mat"])
@pytest.mark.parametrize(("noise", "unit"), [("-30dBm", "dBm"), ("1e-6", "dB")])
def test_a_generated_file_keeps_its_unit(name, noise, unit):
    def powers(*options):
        return [x for x in cli(*options, "--solver", "newton").out.splitlines() if "  power" in x]

    assert cli("generate", "--noise-power", noise, "--output", name).code == 0
    (line,) = powers("--input", name)
    assert [line] == powers("--noise-power", noise) and line.endswith(unit)
    assert run_sweep(load_problem(name), solver="newton").power_unit == "W" * (unit == "dBm")
    if name == "p.npz":
        assert Problem(**np.load(name)).noise_power[0] == pytest.approx(1e-6)


def on_a_terminal(*command):
    screen, terminal = pty.openpty()
    job = subprocess.Popen(
        command, env=ENVIRONMENT, stdin=subprocess.DEVNULL, stdout=terminal, stderr=terminal
    )
    os.close(terminal)
    assert finish(job).code == 0
    text = b""
    with open(screen, "rb", buffering=0) as file, suppress(OSError):  # at the end
        while more := file.read(4096):
            text += more
    return " ".join(text.decode().split())


@pytest.mark.parametrize("launcher", ["", "mpirun -n 2"])
def test_a_terminal_shows_each_warning_once(launcher):
    command = *launcher.split(), sys.executable, "-m", "mpi_admm"
    options = "--solver", "newton", "--sinr-db", "10"
    solve = on_a_terminal(*command, *options, "--max-power", "1")
    assert solve.count("With all links counted") == solve.count("--max-power is not used") == 1
    assert solve.count("The beams exceed") <= 1
    sweep = on_a_terminal(*command, "sweep", *options, "--realizations", "4", "--output", "s.h5")
    assert sweep.count("With all links counted") == 1 and Path("s.h5").exists()
