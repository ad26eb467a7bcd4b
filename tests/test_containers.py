"""Octave's own files, matrices as text, cells, and the formats that are only converted."""

import gzip
import json
import pickle
import re
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from mpi_admm import InputError, load_problem
from mpi_admm.inputs.channels.variables import find_channels
from mpi_admm.inputs.containers import open_container, reading
from mpi_admm.model.sizes import LARGEST

from . import forms, reference
from .support import CASES, cli, stored

OCTAVE = CASES / "octave"  # written by Octave 7.3 from write.m, whose values these are
R = np.fromfunction(lambda a, b, c: 100 * a + 10 * b + c + 111, (2, 3, 4))
H = R - 0.5j * R
M = H[:, :, 0]
PAGES = H.transpose(2, 0, 1)
WORKSPACE = {
    "H": H,
    "M": M,
    "R": R,
    "real_matrix": R[:, :, 0],
    "whole": R,
    "byte": [[7]],
    "flags": R[:, :, 0] > 125,
    "yes": [[1]],
    "z": [[1 - 2j]],
    "span": [[1, 2, 3]],
    "tenths": [[0, 0.1, 0.2, 0.3]],
    "down": [[5, 3, 1]],
    "none": np.zeros((0, 0)),
    "odd": [[np.inf, -np.inf, np.nan, np.nan]],
    "thin": M * [[1, 0, 1], [0, 1, 0]],
    "pages": PAGES,
    "pages{2}": PAGES[1],
    "table": H[:, :, None],
    "table{2,1}": H[1, :1],
    "table{3}": H[0, 1:2],
    "table{:,3}": H[:, 2:],
    "pages{4},pages{1}": PAGES[[3, 0]],
    "mixed{2}": M,
    "one": [M],
    "s.inner.M": M,
    "s/noise": [[0.25]],
    "links/M": PAGES,
    "links(3).M": PAGES[2],
    "shared": [[4]],
    "last": [[9]],
}
SPECIAL = {"diagonal": 2 * np.eye(2, 3), "swap": np.eye(3)[:, [1, 2, 0]]}


def read(path, variable=None):
    with reading(path := Path(path)):
        return find_channels(open_container(path), variable, path)[1].whole()


@pytest.mark.parametrize("name", ["text.mat", "text.mat.gz", "hdf5.h5.gz", "v7.mat"])
def test_octaves_variables_are_read_as_octave_shows_them(name):
    path = Path("file")
    path.write_bytes(octave_bytes(name))
    container = open_container(path)
    wanted = WORKSPACE | ({} if "v7" in name else SPECIAL)
    for variable, values in (wanted | ({"in_single": H} if "text" in name else {})).items():
        found = find_channels(container, variable, path)[1].whole()
        assert found.shape == np.shape(values), variable
        np.testing.assert_allclose(found, values, rtol=1e-15, err_msg=variable)
    with pytest.raises(InputError, match="text"):
        read(path, "words")


def octave_bytes(name):
    data = (OCTAVE / name).read_bytes()
    return gzip.decompress(data) if name == "hdf5.h5.gz" else data


def test_the_name_under_which_hdf5_tools_show_an_octave_variable_gives_the_same_axes():
    path = CASES / "forms" / "octave.h5"
    with h5py.File(path) as file:
        np.testing.assert_array_equal(read(path, "H/value").real, file["H/value"]["real"].T)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_octave_text_survives_a_windows_editor(encoding):
    Path("p.mat").write_text((OCTAVE / "text.mat").read_text(), encoding, newline="\r\n")
    np.testing.assert_array_equal(read("p.mat", "H"), H)


@pytest.mark.parametrize("name", ["csvwrite.csv", "dlmwrite.txt"])
def test_octaves_delimited_files(name):
    np.testing.assert_array_equal(read(OCTAVE / name), M)


SMALL = np.array([[1.5 - 2j, -3e-7 + 4e-8j], [5j, -6]])
TEXTS = [
    "1.5-2i,-3e-07+4e-08i\n0+5i,-6+0i\n",
    "1.5-2i,-3E-07+4E-08i,\r\n5i,-6,\r\n,,\r\n",
    "   1.5 - 2i   -3e-7 + 4e-8i\n   0 + 5i   -6 + 0i",
    "1.5 -2.j -3.e-7 +4.e-8j\n0. +5.j -6. +0.j",
    "# a comment\n (1.5+-2j)  (-3e-7+4e-8j)\n (0+5j)  (-6+0j)\n",
    '"1.5 - 2i","-3e-7 + 4e-8i"\n"5i","-6"\n',
    "sep=;\n1,5-2i;-3e-7+4e-8i\n5i;-6\n",
    "1,5-2i\t-3e-7+4e-8i\n5i\t-6\n",
    "(1.5,-2) (-3e-7,4e-8)\n(0,5) (-6,0)\n",
    ",0,1\n0,(1.5-2j),(-3e-07+4e-08j)\n1,5j,(-6+0j)\n",
    "Measured channels\n\nant_1,ant_2\n1.5-2i,-3e-7+4e-8i\n5i,-6\n",
]


@pytest.mark.parametrize("text", TEXTS)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_complex_matrix_as_text(text, encoding):
    Path("h.csv").write_bytes(text.encode(encoding))
    np.testing.assert_array_equal(read("h.csv"), SMALL)


@pytest.mark.parametrize("name", ["h.txt", "h.txt.gz"])
@pytest.mark.parametrize("delimiter", [" ", ",", "\t", ";", ", "])
def test_what_savetxt_writes(name, delimiter):
    np.savetxt(name, forms.H[0], delimiter=delimiter, header="users, antennas")
    np.testing.assert_array_equal(read(name), forms.H[0])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1+2i,3i\n4i\n", "Line 2 .* 1 values"),
        ("1+2i,3i\n4i,x\n", "Line 2 .* 'x'"),
        ("1+2i,,3i\n4i,5i,6i\n", "Line 1 .* ''"),
        (",3i\n4i,5i\n6i,7i\n", "header"),
        ("0,1\n(1+2j),3j\n", "first row"),
        ("0,1+2i\n1,3i\n2,4i\n", "first column"),
        ("re,im\n0.5,0.25\n0.1,0.7\n", "header"),
        ("name,lat,lon\nA,60.1,24.9\n", "sites"),
        ("just words\n", "no matrix"),
    ],
)
def test_text_that_may_hold_more_or_less_than_channels_is_refused(text, words):
    Path("h.csv").write_text(text)
    with pytest.raises(InputError, match=words):
        read("h.csv")


def test_values_that_count_upward_are_channels_if_they_are_written_as_such():
    Path("h.csv").write_text("1+0i,2+0i\n2+0i,0.5i\n")
    np.testing.assert_array_equal(read("h.csv"), [[1, 2], [2, 0.5j]])


def test_a_real_matrix_comes_with_a_note_on_lost_imaginary_parts():
    path = OCTAVE / "ascii_complex.txt"
    np.testing.assert_array_equal(read(path), M.real)
    options = "--axes user,antenna --convention Hw --solver newton --rounds 1"
    assert "imaginary" in cli("--input", path, *options.split()).out


def array_typed(own, paired=False):
    """H with its last axes inside the element's type."""
    element = [(part, "f8", H.shape[own:]) for part in "ri"] if paired else ("c16", H.shape[own:])
    with h5py.File("p.h5", "w") as file:
        dataset = file.create_dataset("H", H.shape[:own], np.dtype(element))
        values = H.copy()
        if paired:
            values = np.zeros(H.shape[:own], element)
            values["r"], values["i"] = H.real, H.imag
        dataset.id.write(h5py.h5s.ALL, h5py.h5s.ALL, values, dataset.id.get_type())
    return Path("p.h5")


@pytest.mark.parametrize("paired", [False, True])
@pytest.mark.parametrize("own", [0, 1, 2])
def test_array_typed_hdf5(own, paired):
    array = open_container(array_typed(own, paired)).arrays["H"]
    assert array.shape == H.shape
    np.testing.assert_array_equal(array.read(np.s_[1:, ::2, 1:3]), H[1:, ::2, 1:3])


@pytest.mark.parametrize("save", [savemat, forms.v73])
def test_cells_of_one_station(save):
    rows = forms.ROWS[0]
    save("p.mat", {"H": forms.cells(lambda user, _: rows[user][None], 6, 1)})
    np.testing.assert_array_equal(load_problem("p.mat", preset="quadriga").channels, forms.H[:1])
    save("p.mat", {"H": forms.cells(lambda _, user: rows[user][None], 1, 6)})
    cli("--input", "p.mat", "--preset", "quadriga").assert_refused("users or stations", "--axes")
    save("p.mat", {"H": forms.cells(lambda *_: rows, 1, 1)})
    problem = load_problem("p.mat", axes="user,antenna", convention="Hw")
    np.testing.assert_array_equal(problem.channels, forms.H[:1])
    for variable, words in (("H{0}", "count from 1"), ("H{1,2}", "1 by 1"), ("H{1}{1}", "no cell")):
        cli("--input", "p.mat", "--variable", variable).assert_refused(words)


@pytest.mark.parametrize("form", ["links", "variables", "nested"])
def test_stations_with_unequal_antenna_counts(form):
    counts = 4, 3, 4
    rows = [forms.ROWS[station, :, :count] for station, count in enumerate(counts)]
    if form == "links":
        forms.v73("p.mat", {"H": forms.cells(lambda user, n: rows[n][user][None], 6, 3)})
        options = "p.mat --preset quadriga"
    elif form == "nested":
        draw = forms.cells(lambda _, station: rows[station], 1, 3)
        savemat("p.mat", {"H": forms.cells(lambda *_: draw, 2, 1)})
        options = "p.mat --axes realization,station,user,antenna --convention Hw --realization 1"
    else:
        np.savez("p.npz", **{f"bs{station}": part for station, part in enumerate(rows)})
        options = "p.npz --variable bs* --axes station,user,antenna --convention Hw"
    run = cli(*f"--input {options} {forms.REST} --solver newton --json --output r.h5".split())
    arrays = forms.ARRAYS | {"channels": forms.H * (np.arange(4) < np.c_[[*counts]])[:, None]}
    assert run.json["objective"] == pytest.approx(reference.least_power(arrays), rel=1e-4)
    assert "3 to 4 antennas" in run.err
    np.testing.assert_allclose(stored("r.h5")["beamformers"][2:4, 3], 0, atol=1e-12)


@pytest.mark.parametrize("axes", ["station,user,antenna", "realization,antenna,user"])
def test_no_other_axis_is_padded(axes):
    options = "--input", CASES / "forms" / "macro_pico.mat", "--convention", "Hw", "--axes", axes
    cli(*options).assert_refused("differ in shape", "(4, 4), (8, 4)")


def test_a_cell_of_oddments_is_no_rival_to_the_channels():
    oddments = forms.cells(lambda _, size: np.ones((size + 2, 2)), 1, 3)
    savemat("p.mat", {"oddments": oddments, "H": H})
    np.testing.assert_array_equal(read("p.mat"), H)


def test_a_workspace_lists_the_likely_channels_first():
    clutter = {f"a{count}": float(count) for count in range(30)}
    savemat("p.mat", clutter | {"distances": np.ones((40, 50)), "w": M, "zeta": H, "Hall": M})
    cli("--input", "p.mat").assert_refused(
        "from: Hall (2, 3), zeta (2, 3, 4), w (2, 3), distances (40, 50), a0", "22 more"
    )


def test_a_format_that_is_not_read_gets_the_line_that_converts_it():
    with zipfile.ZipFile("h.pt", "w") as archive:  # unpickling this would make a folder
        archive.writestr("h/data.pkl", b"cos\nmkdir\n(Vunpickled\ntR.")
    Path("old.pt").write_bytes(pickle.dumps(0x1950A86A20F9469CFC6C, protocol=2))
    Path("h.bin").write_bytes(H.tobytes())
    Path("h.gz").write_bytes(gzip.compress(H.tobytes()))
    for path, line in {
        "h.pt": "torch.load('h.pt', map_location='cpu', weights_only=True)",
        "old.pt": "torch.load('old.pt'",
        "h.bin": "numpy.fromfile('h.bin'",
        "h.gz": "gunzip",
        OCTAVE / "binary.mat": "save('-v7'",
        OCTAVE / "v4.mat": "save('-v7'",
        CASES / "forms" / "sites.xlsx": "CSV",
    }.items():
        cli("--input", path, "--axes", "user,antenna", "--convention", "Hw").assert_refused(line)
    assert not Path("unpickled").exists()


@pytest.mark.parametrize("data", [pickle.dumps(R), json.dumps(R.tolist()).encode()], ids=len)
@pytest.mark.filterwarnings("ignore::ResourceWarning")
def test_the_converting_line_works(data):
    Path("h").write_bytes(data)
    line = re.search(r"numpy\.save.*\)\)\)", cli("--input", "h").err)[0]
    exec(line, {"numpy": np, "pickle": pickle, "json": json})
    np.testing.assert_array_equal(read("channels.npy"), R)


@pytest.mark.parametrize(
    ("value", "word"),
    [
        ("matrix\n# ndims: 3\n 100000 100000 64\n 1\n", "expected 640,000,000,000 numbers"),
        ("cell\n# rows: 100000\n# columns: 100000\n", "cells in a cell array"),
        ("sparse matrix\n# nnz: 0\n# rows: 100000\n# columns: 100000\n", "read whole"),
        ("double_range\n# base, limit, increment\n1 1e10 1\n", "read whole"),
        ("matrix\n# rows: 1\n# columns: 2\n 1 2.5", "cut off"),
    ],
)
def test_what_octave_text_declares_is_checked_before_the_memory_is_taken(value, word):
    Path("p.mat").write_text(f"# name: H\n# type: {value}")
    with pytest.raises(InputError, match=word):
        read("p.mat")


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_text_has_a_limit_however_it_is_packed(pack, monkeypatch):
    monkeypatch.setitem(LARGEST, "bytes of text", 5000)
    Path("h").write_bytes(pack(b"1+2i,3i\n" * 1000))
    cli("--input", "h").assert_refused("bytes of text", "5,000")


def mangled(data, rng):
    """Cut the data, drop or repeat a piece, or change a byte."""
    first = int(rng.integers(len(data)))
    last = first + int(rng.integers(1, 40))
    middle = [b"", data[first:last] * 2, rng.bytes(1) + data[first + 1 : last]]
    middle.append(bytes([rng.choice(list(b"0123456789#-,( \n"))]) + data[first + 1 : last])
    if rng.random() < 0.1:
        return data[:first]
    return data[:first] + middle[rng.integers(4)] + data[last:]


@pytest.mark.parametrize(
    ("name", "options", "count"),
    [
        ("octave/text.mat", {"variable": "table", "axes": "station,user,rx,antenna"}, 200),
        ("octave/text.mat.gz", {"variable": "H"}, 30),
        ("forms/octave_text.mat", {}, 100),
        ("forms/octave.h5", {"variable": "H"}, 60),
        ("forms/array_typed.h5", {}, 60),
        ("forms/macro_pico.mat", {"axes": "station,antenna,user"}, 60),
        ("forms/matlab.csv", {"axes": "user,antenna"}, 100),
        ("forms/numpy.csv", {"axes": "user,antenna"}, 100),
    ],
)
@pytest.mark.filterwarnings("ignore")
def test_damage_gives_one_message_or_an_array_of_the_same_shape(name, options, count):
    options = {"axes": "antenna,user,station", "convention": "Hw"} | options
    whole, rng, refused = (CASES / name).read_bytes(), np.random.default_rng(0), 0
    shape = load_problem(CASES / name, **options).channels.shape
    for attempt in range(count):
        (path := Path(f"{attempt}")).write_bytes(mangled(whole, rng))
        try:
            found = load_problem(path, **options).channels.shape
        except InputError as error:
            refused += 1
            assert "\n" not in str(error)
        else:
            assert found == shape or name.endswith((".csv", ".h5"))  # these declare it only once
    assert refused
