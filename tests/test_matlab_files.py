"""Whole workspaces and nested data in .mat files, and agreement with scipy on MATLAB's own."""

import struct
import zlib
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
from scipy.io import loadmat, savemat

from mpi_admm import load_problem
from mpi_admm.inputs.containers import open_container

from .forms import ROWS, H, cells, v73
from .support import cli

READ = {"axes": "station,user,antenna", "convention": "hHw"}
SAMPLES = Path(scipy.io.__file__).parent / "matlab" / "tests" / "data"  # written by MATLAB


def element(kind, data):
    return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)


def array(kind, *parts):
    return element(14, element(6, struct.pack("<II", kind, 0)) + b"".join(parts))


def opaque(name, kind):
    """An object of a modern class: no shape, three names, and numbers that refer to the rest."""
    shape, numbers = struct.pack("<ii", 6, 1), struct.pack("<6I", 0xDD000000, 2, 1, 1, 1, 1)
    inside = array(13, element(5, shape), element(1, b""), element(6, numbers))
    return array(17, *(element(1, x.encode()) for x in (name, "MCOS", kind)), inside)


def append(*variables, packed):
    with open("p.mat", "ab") as file:
        for data in variables:
            data = zlib.compress(data) if packed else data
            file.write(struct.pack("<II", 15, len(data)) * packed + data)


@pytest.mark.parametrize("packed", [False, True])
def test_a_workspace_with_objects(packed):
    savemat("p.mat", {"H": H}, do_compression=packed)
    one = element(5, struct.pack("<ii", 1, 1))
    noise = array(6, one, element(1, b""), element(9, struct.pack("<d", 0.25)))
    names = (
        element(5, struct.pack("<i", 16)),
        element(1, struct.pack("16s16s", b"when", b"noise_power")),
    )
    settings = array(2, one, element(1, b"cfg"), *names, opaque("", "datetime"), noise)
    insides = array(9, element(5, struct.pack("<ii", 8, 8)), element(1, b""), element(2, bytes(64)))
    objects = [opaque(f"my_{kind}", kind) for kind in ("string", "table", "containers.Map")]
    append(*objects, settings, insides, packed=packed)
    problem = load_problem("p.mat", **READ)
    np.testing.assert_array_equal(problem.channels, H)
    np.testing.assert_array_equal(problem.noise_power, 0.25)
    cli("--input", "p.mat", "--variable", "my_table").assert_refused("my_table", "object")
    append(opaque("serving", "categorical"), packed=packed)
    options = ["--axes", "station,user,antenna", "--convention", "hHw"]
    cli("--input", "p.mat", *options).assert_refused("serving", "object")


def test_a_v73_workspace_with_objects():
    v73("p.mat", {"H": H})
    with h5py.File("p.mat", "a") as file:
        file["note"] = np.array([[0xDD000000, 2, 1, 1, 1, 1]], np.uint32)
        file["note"].attrs.update(MATLAB_class=np.bytes_("string"), MATLAB_object_decode=3)
        file["#subsystem#/MCOS"] = np.array([file["note"].ref, h5py.Reference()], h5py.ref_dtype)
        file["f/function_handle/workspace"] = np.ones((3, 3))
        file["f"].attrs.update(MATLAB_class=np.bytes_("function_handle"), MATLAB_object_decode=1)
    np.testing.assert_array_equal(load_problem("p.mat", **READ).channels, H)
    cli("--input", "p.mat", "--variable", "f").assert_refused("object")


@pytest.mark.parametrize("save", [savemat, v73])
def test_structs_within_cells(save):
    def station(_, n):
        users = cells(lambda _, user: {"channel": ROWS[n, user][None], "id": "text"}, 1, 6)
        return {"user": users, "loc": np.ones((1, 3))}

    save("p.mat", {"D": cells(station, 1, 3)})
    problem = load_problem("p.mat", preset="deepmimo", variable="D.user.channel")
    np.testing.assert_array_equal(problem.channels, H)
    problem = load_problem(
        "p.mat", preset="deepmimo", variable="D{2}.user.channel", axes="user,rx,antenna"
    )
    np.testing.assert_array_equal(problem.channels, H[1:2])


def pairs(stored, value):
    """Yield each numeric array of what scipy loaded beside ours. ``stored`` finds ours by field."""
    if hasattr(value, "toarray"):
        yield stored("").whole(), value.toarray()
    elif type(value) is not np.ndarray or not value.size:
        return
    elif value.dtype.names:
        for name in value.dtype.names:
            member = value[name].item() if value.size == 1 else value[name]
            if not name.startswith("_"):  # scipy's name for a field that stands twice
                yield from pairs(lambda rest, name=name: stored(f"/{name}{rest}"), member)
    elif value.dtype.hasobject:
        for place, cell in enumerate(value.flat):
            yield from pairs(lambda rest, place=place: stored(rest).cells.parts[place], cell)
    elif value.dtype.kind in "biufc":
        yield stored("").whole(), value


@pytest.mark.skipif(not SAMPLES.exists(), reason="this scipy came without its tests")
def test_files_that_matlab_wrote_are_read_as_scipy_reads_them():
    patterns = "test*_[5-8][._]*.mat", "*_endian.mat", "logical_sparse.mat", "some_functions.mat"
    compared = 0
    for path in (x for pattern in patterns for x in SAMPLES.glob(pattern) if "hdf5" not in x.name):
        arrays = open_container(path).arrays
        for name, value in loadmat(path).items():
            if not name.startswith("__"):
                for ours, theirs in pairs(lambda rest, n=name, a=arrays: a[n + rest], value):
                    assert ours.shape == theirs.shape, path
                    np.testing.assert_array_equal(ours, theirs, str(path))
                    compared += 1
    assert compared > 80
