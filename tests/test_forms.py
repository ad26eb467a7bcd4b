"""Files as people save them: every entry of cases/forms*/expected.json, on 1 and 2 ranks."""

import json

import numpy as np
import pytest

from mpi_admm import load_result

from .support import CASES, Run, cli, mpirun, program, stored

ENTRIES = {
    name: entry | {"folder": CASES / folder}
    for folder in ("forms", "forms-2")
    for name, entry in json.loads((CASES / folder / "expected.json").read_text()).items()
}


def command(name, key="options"):
    folder, words = ENTRIES[name]["folder"], ENTRIES[name][key].split()
    words = [str(folder / word) if (folder / word).is_file() else word for word in words]
    return [*words, "--solver", "newton", "--json", "--output", f"{name}.{key}.h5"]


def check(name, run):
    entry, output = ENTRIES[name], f"{name}.options.h5"
    if "refused" in entry and (run.code or "min_power" not in entry):
        return Run(run.code, run.out, run.err.replace(str(CASES), "")).assert_refused(
            entry["refused"]
        )
    assert run.code == 0, f"{name}: {run.err}"
    if "says" in entry:
        assert entry["says"] in run.err, name
    elif "same_as" in entry:
        clean = cli(*command(name, "same_as")).json["objective"]
        assert run.json["objective"] == pytest.approx(clean, rel=1e-9), name
    elif isinstance(entry["min_power"], list):
        wanted = np.array(entry["min_power"], float)
        np.testing.assert_allclose(stored(output)["objective"][0], wanted, rtol=1e-4)
        infeasible = load_result(output).status[0] == "infeasible"
        np.testing.assert_array_equal(infeasible, np.isnan(wanted))
    else:
        assert run.json["objective"] == pytest.approx(entry["min_power"], rel=1e-4), name


@pytest.mark.parametrize("name", ENTRIES)
def test_a_file_gives_its_stated_answer(name):
    check(name, cli(*command(name)))


def test_every_file_gives_it_on_two_ranks():
    commands = list(map(command, ENTRIES))
    job = mpirun(2, json.dumps(commands), program=program("commands"))
    for name, run in zip(ENTRIES, job.json, strict=True):
        check(name, Run(**run))
