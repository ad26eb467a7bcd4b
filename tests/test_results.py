"""Result files. tests/stored holds files that each format version wrote."""

import json
import resource
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy.io import loadmat

from mpi_admm.results.file import read_result

from . import reference
from .support import CASES, EXPECTED, ROOT, case, cli, mpirun, stored

VERSION_1 = ROOT / "tests" / "stored" / "version-1"
VERSION_2 = ROOT / "tests" / "stored" / "version-2"


def test_a_solve_is_stored_as_documented():
    cli("--input", CASES / "watts.npz", "--solver", "newton", "--seed", 3, "--output", "r.h5")
    with h5py.File("r.h5") as file:
        attributes, result = dict(file.attrs), stored("r.h5")
    assert (attributes["format_version"], attributes["seed"]) == (3, 3)
    assert json.loads(attributes["options"])["tolerance"] == 1e-4
    assert json.loads(attributes["versions"])["numpy"] == np.__version__
    np.testing.assert_allclose(result["sinr"], reference.sinr(case("watts"), result["beamformers"]))
    assert len(result["trace/objective"]) == len(result["trace/feasible"]) == attributes["rounds"]
    assert [path.name for path in Path().iterdir()] == ["r.h5"]


@pytest.mark.parametrize("name", ["solve.h5", "solve.mat"])
def test_a_version_1_solve_opens_whole_and_reruns(name):
    result, plain = read_result(VERSION_1 / name), stored(VERSION_1 / "solve.h5")
    assert result.arrays.keys() == plain.keys()
    for key, values in plain.items():
        np.testing.assert_array_equal(result.arrays[key], values)
    again = cli("--config", VERSION_1 / name, "--json").json
    assert again["objective"] == pytest.approx(result.attributes["objective"], rel=1e-4)


def test_a_version_1_sweep_is_extended_from_its_result_and_its_shards():
    shutil.copy(VERSION_1 / "sweep.h5", "s.h5")
    shutil.copytree(VERSION_1 / "shards", "s.h5.shards")
    run = cli("sweep", "--config", "s.h5", "--realizations", 12, "--output", "s.h5", "--json")
    assert run.json["computed"] == 2 * 6
    np.testing.assert_array_equal(
        stored("s.h5")["objective"][:, :4], stored(VERSION_1 / "sweep.h5")["objective"]
    )


@pytest.mark.parametrize("name", ["solve.h5", "solve.mat"])
def test_a_version_2_solve_opens_whole_and_verifies(name):
    result, plain = read_result(VERSION_2 / name), stored(VERSION_2 / "solve.h5")
    assert result.arrays.keys() == plain.keys() > {"antenna_prices", "clusters"}
    for key, values in plain.items():
        np.testing.assert_array_equal(result.arrays[key], values)
    assert cli("verify", VERSION_2 / name).code == 0


def test_a_version_2_sweep_is_extended_from_its_result_and_its_shards():
    shutil.copy(VERSION_2 / "sweep.h5", "s.h5")
    shutil.copytree(VERSION_2 / "shards", "s.h5.shards")
    run = cli("sweep", "--config", "s.h5", "--realizations", 12, "--output", "s.h5", "--json")
    assert run.json["computed"] == 2 * 2
    for key in ("objective", "beamformers", "antenna_prices"):
        np.testing.assert_array_equal(
            stored("s.h5")[key][:, :4], stored(VERSION_2 / "sweep.h5")[key]
        )


@pytest.mark.parametrize("name", ["r.h5", "r.mat"])
def test_the_certificate_is_stored_with_a_bound_and_absent_without(name):
    def saved(*options):
        cli("--input", CASES / "watts.npz", "--solver", "newton", *options, "--output", name)
        return stored(name) if name == "r.h5" else loadmat(name, squeeze_me=True)

    least = saved()
    assert least["prices"].sum() == pytest.approx(EXPECTED["watts"]["min_power"], rel=1e-4)
    assert "power_prices" not in least
    fair = saved("--problem", "balance")
    assert (*fair["power_prices"].shape, *fair["prices"].shape) == case("watts")["channels"].shape[
        :2
    ]
    unbounded = saved("--problem", "balance", "--algorithm", "paper", "--rounds", 2)
    assert not {"prices", "power_prices"} & unbounded.keys()


def test_version_3_results_open_whole_verify_and_resume():
    folder = ROOT / "tests" / "stored" / "version-3"
    plain = stored(folder / "solve.h5")
    for name in ("solve.h5", "solve.mat"):
        arrays = read_result(folder / name).arrays
        assert arrays.keys() == plain.keys() >= {"rates", "tree/leaf_prices"}
        for key, values in plain.items():
            np.testing.assert_array_equal(arrays[key], values)
        assert cli("verify", folder / name).code == 0
    shutil.copy(folder / "sweep.h5", "s.h5")
    assert cli("sweep", "--config", "s.h5", "--realizations", 6, "--output", "s.h5").code == 0
    np.testing.assert_array_equal(
        stored("s.h5")["rates"][:, :4], stored(folder / "sweep.h5")["rates"]
    )


def test_what_version_1_called_infeasible_is_kept_and_stays_marked():
    def extend(realizations):
        return cli("sweep", "--config", "s.h5", "--realizations", realizations, "--output", "s.h5")

    shutil.copy(VERSION_1 / "sweep.h5", "s.h5")
    shutil.copytree(VERSION_1 / "shards", "s.h5.shards")
    with h5py.File("s.h5", "a") as file:
        file["status"][0, 2] = b"infeasible"
    shard = dict(np.load("s.h5.shards/1-4-6.npz"))
    shard["status"][1] = b"infeasible"
    np.savez("s.h5.shards/1-4-6.npz", **shard)
    for realizations in (8, 10):  # the second run starts from a result of this version
        run = extend(realizations)
        assert "2 saved draws are infeasible only" in run.err and "new --output" in run.err
        result = stored("s.h5")
        assert np.argwhere(result["unproved"]).tolist() == [[0, 2], [1, 5]]
        assert result["status"][result["unproved"]].tolist() == [b"infeasible"] * 2


def test_what_this_version_proved_infeasible_is_resumed_without_a_note():
    sweep = "sweep --network paper-2 --sinr-db 40 --solver newton --output s.h5 --realizations"
    cli(*sweep.split(), 4)
    assert "version 1" not in cli(*sweep.split(), 5).err
    assert b"infeasible" in stored("s.h5")["status"][:, :4] and "unproved" not in stored("s.h5")


def test_a_write_that_fails_half_way_leaves_the_earlier_file():
    Path("r.h5").write_bytes(b"earlier work")
    run = mpirun(
        0, "--solver", "newton", "--output", "r.h5",
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000)),
    )  # fmt: skip
    run.assert_refused("r.h5 cannot be written")
    assert [path.read_bytes() for path in Path().iterdir()] == [b"earlier work"]


def test_a_later_format_version_is_refused():
    shutil.copy(VERSION_1 / "solve.h5", "r.h5")
    with h5py.File("r.h5", "a") as file:
        file.attrs["format_version"] = 4
    cli("plot", "r.h5").assert_refused("format version 4", "Upgrade")
