"""HDF5 whose values lie behind links, in other files, after a user block or behind a filter."""

import os
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
from h5py import h5d, h5p, h5s, h5t

from mpi_admm import InputError, load_problem

from .forms import SERVING, H, h5
from .support import cli

READ = {"axes": "station,user,antenna", "convention": "hHw"}


@pytest.mark.parametrize("kind", ["soft", "hard", "external", "group"])
def test_a_link_gives_its_value(kind):
    Path("data").mkdir()
    h5("data/other.h5", {"cfg/noise_power": 0.25})
    with h5py.File("data/p.h5", "w") as file:
        file.update({"channels": H, "a": 0.25})
        file["settings" if kind == "group" else "noise_power"] = {
            "soft": h5py.SoftLink("/a"),
            "hard": file["a"],
            "external": h5py.ExternalLink("other.h5", "/cfg/noise_power"),
            "group": h5py.ExternalLink("other.h5", "/cfg"),
        }[kind]
    np.testing.assert_array_equal(load_problem("data/p.h5").noise_power, 0.25)


def test_two_names_of_one_array_are_no_rivals_and_cycles_end():
    with h5py.File("p.h5", "w") as file:
        file.update({"run/H_re": H.real, "run/H_im": H.imag, "run/noise_power": 0.25})
        file["latest"], file["run/up"] = h5py.SoftLink("/run"), file["/"]
        file["a"], file["b"] = h5py.SoftLink("/b"), h5py.SoftLink("/a")
        file["there"] = h5py.ExternalLink("q.h5", "/")
    h5("q.h5", {"back": h5py.ExternalLink("p.h5", "/")})
    for chosen in ({}, {"variable": "H"}, {"variable": "latest/H"}, {"variable": "run/H"}):
        problem = load_problem("p.h5", **READ, **chosen)
        np.testing.assert_array_equal(problem.channels, H)
        np.testing.assert_array_equal(problem.noise_power, 0.25)


@pytest.mark.parametrize("name", ["channels", "noise_power", "sigma2", "max_antenna_power"])
@pytest.mark.parametrize("link", [h5py.SoftLink("/gone"), h5py.ExternalLink("gone.h5", "/x")])
def test_a_dangling_link_is_refused_if_it_is_wanted(name, link):
    h5("p.h5", {"channels": H} | {name: link})
    cli("--input", "p.h5").assert_refused(f"{name} in p.h5 links to", "gone")


def test_any_other_dangling_link_is_named_and_no_other_array_takes_its_place():
    h5("p.h5", {"channels": H, "serving": SERVING, "cfg": h5py.ExternalLink("gone.h5", "/")})
    assert "cfg in p.h5 links to / in gone.h5" in cli("--input", "p.h5", "--solver", "newton").out
    h5("p.h5", {"H": h5py.SoftLink("/gone"), "distances": np.abs(H)})
    with pytest.raises(InputError, match="Name the channels"):
        load_problem("p.h5", **READ)
    h5("p.h5", {"bs0": H[0], "bs1": h5py.SoftLink("/gone")})
    with pytest.raises(InputError, match=r"bs1 in p\.h5 links to /gone"):
        load_problem("p.h5", variable="bs*", **READ)


def test_a_number_that_an_attribute_holds_as_text_is_refused():
    with h5py.File("p.h5", "w") as file:
        file["channels"], file.attrs["noise_power"] = H, "-90dBm"
    cli("--input", "p.h5").assert_refused("noise_power", "text")


def virtual(path, sources):
    layout = h5py.VirtualLayout(H.shape, complex)
    for station, source in enumerate(sources):
        layout[station] = h5py.VirtualSource(str(source), "h", H.shape[1:])
    with h5py.File(path, "w") as file:
        file.create_virtual_dataset("channels", layout)


@pytest.mark.parametrize(
    ("loss", "words"),
    [
        (lambda: Path("data/1.h5").unlink(), "1.h5, but that file is missing"),
        (lambda: Path("data/1.h5").write_text("no"), "1.h5, but .* cannot be opened"),
        (lambda: h5("data/1.h5", {"g": H[1]}), "h in 1.h5, which is not there"),
        (lambda: h5("data/1.h5", {"h": H[1, :4]}), r"1.h5, whose shape \(4, 4\) is too small"),
        (lambda: h5("data/1.h5", {"h": h5py.SoftLink("/x")}), "which is not there"),
    ],
)
def test_a_virtual_dataset_that_has_lost_a_source(loss, words):
    Path("data").mkdir()
    for station in range(3):
        h5(f"data/{station}.h5", {"h": H[station]})
    virtual("data/p.h5", ["0.h5", "1.h5", "/moved/since/2.h5"])
    np.testing.assert_array_equal(load_problem("data/p.h5").channels, H)
    loss()
    with pytest.raises(InputError, match=words):
        load_problem("data/p.h5")
    np.testing.assert_array_equal(load_problem("data/p.h5", select="station=0,2").channels, H[::2])


def test_a_loss_behind_another_virtual_dataset_is_found():
    virtual("inner.h5", ["gone.h5"] * 3)
    for name, source in (("p.h5", "inner.h5"), ("loop.h5", ".")):
        layout = h5py.VirtualLayout(H.shape, complex)
        layout[:] = h5py.VirtualSource(source, "channels", H.shape)
        with h5py.File(name, "w") as file:
            file.create_virtual_dataset("channels", layout)
    cli("--input", "p.h5").assert_refused("inner.h5", "gone.h5")
    cli("--input", "loop.h5").assert_refused("no stored values")


def test_files_that_the_caller_has_open_are_read():
    for station in range(3):
        h5(f"{station}.h5", {"h": H[station], "n": 0.25})
    virtual("p.h5", ["0.h5", "1.h5", "2.h5"])
    with h5py.File("p.h5", "a") as file:
        file["noise_power"] = h5py.ExternalLink("1.h5", "n")
    with h5py.File("1.h5"):
        problem = load_problem("p.h5")
    np.testing.assert_array_equal(problem.channels, H)
    np.testing.assert_array_equal(problem.noise_power, 0.25)


@pytest.mark.parametrize("lost", [False, True])
def test_a_virtual_dataset_that_grows_with_its_numbered_sources(lost):
    """Even and odd users lie in two series of files, which have one for each station."""
    plist, most = h5p.create(h5p.DATASET_CREATE), (h5s.UNLIMITED, 6, 4)
    for half in range(2):
        for station in range(3 - (lost and half)):
            h5(f"{half}-{station}.h5", {"h": H.real[station, half::2]})
        region = h5s.create_simple(H.shape, most)
        region.select_hyperslab((0, half, 0), (h5s.UNLIMITED, 3, 1), (1, 2, 1), (1, 1, 4))
        plist.set_virtual(region, b"%d-%%b.h5" % half, b"h", h5s.create_simple((3, 4)))
    with h5py.File("p.h5", "w") as file:
        h5d.create(file.id, b"channels", h5t.IEEE_F64LE, h5s.create_simple(H.shape, most), plist)
    if lost:
        cli("--input", "p.h5").assert_refused("1-2.h5", "missing")
    else:
        np.testing.assert_array_equal(load_problem("p.h5").channels, H.real)


def test_raw_storage_outside_the_file():
    with h5py.File("p.h5", "w") as file:
        parts = [("a.bin", 8, 160), ("b.bin", 0, h5py.h5f.UNLIMITED)]
        file.create_dataset("channels", data=H, external=parts)
    np.testing.assert_array_equal(load_problem("p.h5").channels, H)
    os.truncate("b.bin", H.nbytes - 176)
    cli("--input", "p.h5").assert_refused("b.bin", "cut off")
    os.remove("a.bin")
    cli("--input", "p.h5").assert_refused("a.bin", "missing")


@pytest.mark.parametrize("size", [2048, 1 << 20])
def test_a_user_block_of_any_size(size):
    with h5py.File("p.h5", "w", userblock_size=size) as file:
        file["channels"] = H
    with open("p.h5", "r+b") as file:
        file.write(b"1,2\n3,4\n")
    np.testing.assert_array_equal(load_problem("p.h5").channels, H)


def test_a_missing_filter_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "hdf5plugin", None)
    with h5py.File("p.h5", "w") as file:
        options = {"chunks": H.shape, "compression": 32015, "allow_unknown_filter": True}
        dataset = file.create_dataset("channels", H.shape, complex, **options)
        dataset.id.write_direct_chunk((0, 0, 0), b"packed")
    cli("--input", "p.h5").assert_refused("filter 32015 (Zstandard)", "pip install hdf5plugin")
