"""One problem as people save it: every entry of cases/forms/expected.json, on 1 and 2 ranks."""

import json

import numpy as np
import pytest

from mpi_admm import load_result

from .support import CASES, Run, cli, mpirun, program, stored

FOLDER = CASES / "forms"
ENTRIES = json.loads((FOLDER / "expected.json").read_text())


def command(options, output):
    words = [str(FOLDER / word) if (FOLDER / word).is_file() else word for word in options.split()]
    return [*words, "--solver", "newton", "--json", "--output", output]


def check(name, run):
    entry = ENTRIES[name]
    assert run.code == 0, f"{name}: {run.err}"
    if "says" in entry:
        assert entry["says"] in run.err, name
    elif "same_as" in entry:
        clean = cli(*command(entry["same_as"], f"{name}.clean.h5")).json["objective"]
        assert run.json["objective"] == pytest.approx(clean, rel=1e-9), name
    elif isinstance(entry["min_power"], list):
        wanted = np.array(entry["min_power"], float)
        np.testing.assert_allclose(stored(f"{name}.h5")["objective"][0], wanted, rtol=1e-4)
        infeasible = load_result(f"{name}.h5").status[0] == "infeasible"
        np.testing.assert_array_equal(infeasible, np.isnan(wanted))
    else:
        assert run.json["objective"] == pytest.approx(entry["min_power"], rel=1e-4), name


@pytest.mark.parametrize("name", ENTRIES)
def test_a_file_gives_its_stated_answer(name):
    check(name, cli(*command(ENTRIES[name]["options"], f"{name}.h5")))


def test_every_file_gives_it_on_two_ranks():
    commands = [command(entry["options"], f"{name}.h5") for name, entry in ENTRIES.items()]
    job = mpirun(2, json.dumps(commands), program=program("commands"))
    for name, run in zip(ENTRIES, job.json, strict=True):
        check(name, Run(**run))
