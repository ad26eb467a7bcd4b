from pathlib import Path

import numpy as np
import pytest

from . import forms
from .support import assert_same_sweep, cli, stored

TOML = """# a run
network = "paper-2"
sinr-db = 7

[algorithm]
Solver = "newton"

[sweep]
realizations = 3
"""


def answer(*arguments):
    return cli(*arguments, "--json").json["objective"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_toml_holds_the_options_and_flags_go_over_it(encoding):
    Path("run.toml").write_text(TOML, encoding=encoding)
    flags = ["--network", "paper-2", "--solver", "newton", "--sinr-db"]
    assert answer("--config", "run.toml") == answer(*flags, 7)
    assert answer("--config", "run.toml", "--sinr-db", 3) == answer(*flags, 3)
    assert cli("sweep", "--config", "run.toml", "--json").json["realizations"] == 3


def test_paths_in_toml_are_relative_to_it():
    wanted = answer("--input", forms.npz(), "--solver", "newton")
    Path("runs").mkdir()
    Path("runs/run.toml").write_text('input = "../p.npz"\nsolver = "newton"\n')
    assert answer("--config", "runs/run.toml") == wanted


@pytest.mark.parametrize("output", ["r.h5", "r.mat"])
@pytest.mark.parametrize(
    "options",
    [
        "--network hex:1 --seed 4 --realization 2 --interference-radius inf --antennas 16",
        "--problem balance --algorithm paper --rounds 9 --snr-db 2 --network paper-2",
        "--sites s.csv --problem balance --priorities 1,2,3,1,1,1",
        f"--input p.mat --preset bjornson --antennas 4 {forms.REST}",
    ],
)
def test_a_result_reruns_itself(options, output):
    forms.bjornson()
    Path("s.csv").write_text("x,y\n0,0\n100,0\n")
    first = answer(*options.split(), "--solver", "newton", "--output", output)
    assert answer("--config", output) == first is not None


def test_a_sweeps_result_reruns_it_or_one_of_its_draws():
    cli(
        "sweep",
        "--solver",
        "newton",
        "--algorithm",
        "paper",
        "--sinr-db",
        "0,5",
        "--realizations",
        4,
        "--output",
        "a.h5",
    )
    cli("sweep", "--config", "a.h5", "--output", "b.h5")
    assert_same_sweep(stored("a.h5"), stored("b.h5"))
    one = answer("--config", "a.h5", "--sinr-db", 5, "--realization", 2, "--algorithm", "adaptive")
    np.testing.assert_allclose(one, stored("a.h5")["objective"][1, 2], rtol=2e-4)
