"""Files past a limit are refused by their shapes. Their values are spoilt, so a read would show."""

import struct
import tracemalloc
import zlib
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from .support import cli
from .test_matlab_files import append, array, element

MATRIX = "--convention Hw --axes user,antenna"


def refuse(options, *words):
    """The refusal must take far less memory than the values would."""
    cli("--input", "absent.mat")  # the imports are not to count
    tracemalloc.start()
    try:
        cli("--input", *options.split()).assert_refused(*words)
        assert tracemalloc.get_traced_memory()[1] < 40e6
    finally:
        tracemalloc.stop()


def test_a_million_and_one_users_as_text():
    Path("h.csv").write_text("0.5+1i,2i\n" * 1_000_000 + "0.5,spoilt\n")
    refuse(f"h.csv {MATRIX}", "1,000,001 users")
    Path("h.csv").write_text("0.5," * 1_000_000 + "spoilt\n")
    refuse("h.csv --convention Hw --axes antenna,user", "1,000,001 users")
    header = "# name: H\n# type: matrix\n# rows: 1000001\n# columns: 2\n"
    Path("h.mat").write_text(header + " 0.5 2\n" * 1_000_000 + " spoilt\n")
    refuse(f"h.mat {MATRIX}", "1,000,001 users")


@pytest.mark.parametrize(
    ("options", "words"),
    [("--axes station,antenna --convention Hw", "no user axis"), ("--axes user", "--convention")],
)
def test_wrong_axes_are_refused_before_the_file_is_opened(options, words):
    Path("h.csv").write_text("1,spoilt\n")
    refuse(f"h.csv {options}", words)


def test_a_million_and_one_users_in_a_struct():
    savemat("p.mat", {"S": {"H": np.zeros((1_000_001, 8)), "last": 1.0}}, do_compression=True)
    refuse(f"p.mat {MATRIX}", "1,000,001 users")


@pytest.mark.parametrize("packed", [False, True])
@pytest.mark.parametrize("inside", [False, True])
def test_too_many_cells(packed, inside):
    def head(name, count):
        return element(5, struct.pack("<ii", count, 1)), element(1, name)

    data = array(1, *head(b"" if inside else b"H", 1_000_001), element(14, b"") * 9, b"spoilt..")
    if inside:
        names = element(5, struct.pack("<i", 8)), element(1, b"H".ljust(8, b"\0"))
        data = array(2, *head(b"S", 1), *names, data)
    savemat("p.mat", {})
    append(data, packed=packed)
    refuse(f"p.mat {MATRIX}", "1,000,001 cells")


@pytest.mark.parametrize(
    ("shape", "arrays", "words"),
    [
        ((2, 5001, 64), {}, "5,001 users that hear one station"),
        ((4001, 5000, 1), {"interferes": np.ones((4001, 5000), bool)}, "20,005,000 links"),
        ((10, 50_000, 1), {"interferes": np.eye(10, dtype=bool).repeat(5000, 1)}, "link gains"),
    ],
)
def test_too_many_links(shape, arrays, words):
    with h5py.File("p.h5", "w") as file:
        file.update(arrays)
        channels = file.create_dataset("channels", shape, complex, compression="gzip")
        channels.id.write_direct_chunk((0, 0, 0), zlib.compress(b"spoilt")[::-1])
    refuse("p.h5", words)
