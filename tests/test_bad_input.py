"""Each kind of bad input: one message, exit 2, and an earlier output left as it was."""

import io
import pickle
import resource
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pytest

from mpi_admm import InputError, Problem, balance_sinr, minimize_power

from . import forms
from .forms import ARRAYS, FORMS, H
from .support import cli, mpirun


def with_value(index, value):
    channels = H.copy()
    channels[index] = value
    return channels


BAD_ARRAYS = {
    "wrong shape": ({"channels": H[0]}, ["channels", "(6, 4)"]),
    "NaN": ({"channels": with_value((2, 1, 3), np.nan)}, ["NaN", "station 2 to user 1"]),
    "zero direct": ({"channels": with_value((1, 3), 0)}, ["zero", "station 1 to user 3"]),
    "station out of range": ({"serving": [0, 0, 1, 1, 2, 3]}, ["serving is 3", "0 to 2"]),
    "negative noise": ({"noise_power": -1.0}, ["noise_power is -1", "above 0"]),
    "infinity": ({"channels": with_value((0, 5, 0), np.inf)}, ["infinite", "user 5"]),
    "text": ({"channels": H.astype(str)}, ["channels", "text"]),
    "short serving": ({"serving": [0, 1, 2]}, ["serving has 3", "6 users"]),
    "half a station": ({"serving": [0, 0, 1.5, 1, 2, 2]}, ["serving is 1.5"]),
    "transposed mask": ({"interferes": np.ones((6, 3), bool)}, ["interferes", "(6, 3)", "(3, 6)"]),
    "targets": ({"sinr_target_db": [1.0, 2.0]}, ["sinr_target_db", "(2,)"]),
    "NaN target": ({"sinr_target_db": np.nan}, ["sinr_target_db is nan"]),
    "no budget": ({"max_power": [1.0, 0.0, 1.0]}, ["max_power is 0", "station 1"]),
}
BAD_OPTIONS = {
    "--sinr-bd 5": ["--sinr-bd", "--sinr-db"],
    "--config typo.toml": ["solvr", "solver"],
    "--input cut.mat": ["cut.mat", "cut off"],
    "--input absent.npz": ["absent.npz", "No such file"],
    "--input pickled.npy": ["pickle"],
    "--input p.pkl": ["pickle"],
    "--input p.npz --axes station,user,antenna": ["--convention"],
    "--input p.npz --axes station,user --convention Hw": ["(3, 6, 4)", "3 axes"],
    "--input p.npz --axes station,usr,antenna --convention Hw": ["usr"],
    "--input p.npz --axes station,user,rx --convention Hw": ["4 receive antennas"],
    "--input p.npz --variable G": ["'G'", "channels (3, 6, 4)"],
    "--input p.npz --preset sionna": ["(3, 6, 4)", "batch,user"],
    "--input p.npz --problem balance": ["--max-power"],
    "--input p.npz --snr-db 5": ["--snr-db", "--max-power"],
    "--input p.npz --network paper-2": ["--network", "--input"],
    "--input p.npz --realization 1": ["--realization is 1"],
    "--input p.npz --export p.npz": ["--export"],
    "--config broken.toml": ["broken.toml", "line 1"],
    "--config /dev/null": ["no options"],
    "--network paper-3": ["paper-3", "hex:RINGS"],
    "--noise-power -1": ["--noise-power", "-1"],
    "--max-power 3MW": ["--max-power", "3MW"],
    "--problem balance --max-power 30dBm": ["--noise-power"],
    "--sinr-db nan": ["--sinr-db"],
    "--sinr-db 5,10": ["sweep"],
    "--rounds 0": ["--rounds"],
    "--rounds": ["--rounds"],
    "--tolerance -1": ["--tolerance"],
    "--seed -1": ["--seed"],
    "--rho 2": ["--rho", "--algorithm paper"],
    "--algorithm dual --problem balance": ["dual", "power"],
    "--realizations 5": ["sweep"],
    "--output absent/r.h5": ["absent/r.h5", "cannot be written"],
}
ON_MANY_RANKS = [*list(BAD_ARRAYS)[:5], *list(BAD_OPTIONS)[:3], "--output absent/r.h5"]


def prepare(kind):
    np.savez("p.npz", **ARRAYS | BAD_ARRAYS.get(kind, [{}])[0])
    Path("typo.toml").write_text('solvr = "newton"\n')
    Path("broken.toml").write_text("solver = newton\n")
    Path("cut.mat").write_bytes(Path(forms.mat5()).read_bytes()[:-30])
    np.save("pickled.npy", np.array([{"a": 1}]))
    Path("p.pkl").write_bytes(pickle.dumps(H))
    Path("r.h5").write_bytes(b"earlier work")
    if kind in BAD_ARRAYS:
        return ["--output", "r.h5", "--input", "p.npz"], BAD_ARRAYS[kind][1]
    return ["--output", "r.h5", *kind.split()], BAD_OPTIONS[kind]


@pytest.mark.parametrize(
    ("kind", "ranks"),
    [(kind, None) for kind in BAD_ARRAYS | BAD_OPTIONS]
    + [(kind, n) for kind in ON_MANY_RANKS for n in (1, 3)],
)
def test_bad_input_is_refused_and_nothing_is_lost(kind, ranks):
    arguments, words = prepare(kind)
    (mpirun(ranks, *arguments, timeout=60) if ranks else cli(*arguments)).assert_refused(*words)
    assert Path("r.h5").read_bytes() == b"earlier work"


@pytest.mark.parametrize("kind", BAD_ARRAYS)
def test_the_library_refuses_the_same_arrays(kind):
    changes, words = BAD_ARRAYS[kind]
    with pytest.raises(InputError) as refusal:
        Problem(**ARRAYS | changes)
    assert all(word in str(refusal.value) for word in words)


@pytest.mark.parametrize(
    ("solve", "options", "word"),
    [
        (minimize_power, {"solvr": "newton"}, "solvr"),
        (minimize_power, {"solver": "cvx"}, "cvx"),
        (minimize_power, {"rounds": 2.5}, "rounds"),
        (minimize_power, {"sinr_target_db": "high"}, "target"),
        (minimize_power, {"comm": "world"}, "comm"),
        (balance_sinr, {}, "max_power"),
    ],
)
def test_the_library_refuses_bad_options(solve, options, word):
    with pytest.raises(InputError, match=word):
        solve(Problem(**ARRAYS), **options)


def huge_header():
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<c16", "fortran_order": False, "shape": (10**5, 10**5, 64)}
    )
    return header.getvalue()


@pytest.mark.parametrize("ranks", [1, 3])
@pytest.mark.parametrize(
    ("options", "word"),
    [
        ("--network hex:100000", "limit is 200,000"),
        ("--network hex:100 --interference-radius inf", "users that hear one station"),
        ("--input huge.h5", "limit"),
        ("--input huge.npz", "declares"),
        ("sweep --realizations 1e12", "stored results"),
    ],
)
def test_oversized_input_is_refused_before_the_memory_is_taken(options, word, ranks):
    with h5py.File("huge.h5", "w") as file:
        file.create_dataset("channels", (10**5, 10**5, 64), complex, chunks=True)
    with zipfile.ZipFile("huge.npz", "w") as archive:
        archive.writestr("channels.npy", huge_header())

    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (2**29, 2**29))
        resource.setrlimit(resource.RLIMIT_CPU, (20, 20))

    mpirun(ranks, *options.split(), preexec_fn=cap, timeout=60).assert_refused(word)


def damaged(data, rng):
    data, place = bytearray(data), int(len(data) * rng.random() ** 2)
    if rng.random() < 0.25:
        return data[:place]
    data[place : place + 2] = rng.bytes(2)
    return data


@pytest.mark.parametrize("name", FORMS)
def test_no_damage_to_a_channel_file_gives_a_traceback(name):
    path, *options = FORMS[name]().split()
    whole, rng = Path(path).read_bytes(), np.random.default_rng(0)
    for _ in range(25):
        Path(path).unlink()
        Path(path).write_bytes(damaged(whole, rng))
        run = cli(
            "--input", path, *options, "--solver", "newton", "--algorithm", "central", "--rounds", 3
        )
        if run.code not in (0, 3, 4):
            run.assert_refused()


def test_a_wrong_tag_in_a_matlab_file_does_not_crash_the_process():
    whole = Path(forms.mat5()).read_bytes()
    doubles = (9).to_bytes(4, "little") + (8 * H.size).to_bytes(4, "little")
    Path("p.mat").write_bytes(whole.replace(doubles, b"\x63" + doubles[1:], 1))
    mpirun(0, "--input", "p.mat").assert_refused("damaged")


@pytest.mark.parametrize(
    ("command", "text"),
    [
        ("--sites", "name,lat,lon\nA,-37.81,144.97\nB,-37.812,144.971\n"),
        ("--config", 'network = "paper-2"\nsinr_db = [5]\nnoise_power = "1mW"\n'),
    ],
)
def test_no_damage_to_a_text_file_gives_a_traceback(command, text):
    rng = np.random.default_rng(0)
    for _ in range(200):
        Path("file").write_bytes(damaged(text.encode(), rng))
        if (run := cli(command, "file", "--solver", "newton", "--rounds", 2)).code not in (0, 3, 4):
            run.assert_refused()
