from pathlib import Path

import numpy as np
import pytest

from mpi_admm.inputs.sites.table import read_table

from .support import ROOT, cli, mpirun, stored

MELBOURNE = ROOT.parent / "shared" / "real" / "sites_melbourne.csv"
PLAIN = "name,x,y\nA,0,0\nCafé,1250.5,-30.25\n"


def solve(*options):
    run = cli("--sites", "s.csv", "--solver", "newton", "--output", "r.h5", "--json", *options)
    return run.json, stored("r.h5")


@pytest.mark.parametrize(
    "data",
    [
        PLAIN.encode("utf-8-sig"),
        PLAIN.encode("utf-16"),
        PLAIN.encode("utf-16-le"),
        PLAIN.encode("cp1252"),
        PLAIN.replace("\n", "\r").encode(),
        b"sep=;\nname;X;Y\nA;0;0\nB;1.250,5;-30,25\n;;\n",
        b'Sites, surveyed\n\n" Y (m) ",x [m],note\n0,0,"two\nlines"\n\n-30.25,"1,250.5",\n',
        "pos_x\tpos_y\n0\t0\n1 250,5\t−30,25".encode(),
        b"# survey\nx_km y_km\n0 0\n# moved\n1.2505e0 -0.03025\n",
    ],
)
def test_a_spreadsheets_habits_do_not_change_the_positions(data):
    Path("s.csv").write_bytes(data)
    np.testing.assert_allclose(read_table(Path("s.csv"), None).points, [[0, 0], [1250.5, -30.25]])


def test_hemispheres_and_minutes():
    Path("s.csv").write_text("Lat;Lon\n37,5° S;W 0,25\n37°30′36″N;-1°15'\n", encoding="utf-8")
    np.testing.assert_allclose(
        read_table(Path("s.csv"), None).points, [[-0.25, -37.5], [-1.25, 37.51]]
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x;y\n0;0\n1,250;0\n", ["line 3", "1,250", "--decimal"]),
        ("x,y\n0,0\n12,5,3,5\n", ["line 3", "4 fields"]),
        ("x,y\n0,0\n,5\n", ["line 3", "x is ''"]),
        ("x,y\n0,0\nnan,5\n", ["line 3", "nan"]),
        ("x,y,name\n0,0,A\n10,5", ["cut off"]),
        ("lat,lon\n144.9,-37.8\n", ["latitude is '144.9'"]),
        ("lat,lon\n-37.8,144.9\n-37.81,144.9\n0,0\n", ["latitude 0", "km"]),
        ("x,y\n144.9,-37.8\n144.91,-37.8\n", ["longitude and latitude"]),
        ("name,x,y\nA,1,2\nB,30,4\nTotal,31,6\n", ["line 4", "totals"]),
        ("0,0\n100,0\n", ["header"]),
        ("x,y,x_km\n0,0,0\n", ["Keep one"]),
    ],
)
def test_what_could_be_misread_is_refused(text, words):
    Path("s.csv").write_text(text)
    cli("--sites", "s.csv").assert_refused("s.csv", *words)


@pytest.mark.parametrize(("mark", "x"), [("comma", 1.25), ("point", 1250)])
def test_the_decimal_mark_can_be_given(mark, x):
    Path("s.csv").write_text("x;y\n1,250;0\n")
    assert read_table(Path("s.csv"), mark).points[0, 0] == x


def test_degrees_become_true_distances_even_across_the_date_line():
    # At 60 degrees north, a degree of latitude is 111,412 m and one of longitude 55,800 m.
    Path("s.csv").write_text("latitude,longitude\n60,179.995\n60.01,179.995\n60,-179.995\n")
    stations = solve()[1]["sites/stations"]
    np.testing.assert_allclose(stations[1:] - stations[0], [[0, 1114.12], [558.0, 0]], atol=0.2)


def test_power_follows_the_path_loss_and_the_noise_in_watts():
    Path("s.csv").write_text("x,y\n0,0\n")
    Path("u.csv").write_text("x,y\n60,80\n")
    options = "--users u.csv --antennas 4096 --path-loss-db 30 --path-loss-exponent 3"
    found, _ = solve(*options.split(), "--noise-power", "-90dBm", "--sinr-db", 10)
    assert found["objective"] == pytest.approx(10 * 1e-12 * 1e9 / 4096, rel=0.05)


def test_users_are_dropped_in_their_own_cell_or_go_to_the_nearest():
    Path("s.csv").write_text("x,y\n0,0\n300,0\n20,10\n")
    result = solve("--users-per-cell", 40, "--antennas", 64, "--sinr-db", -10)[1]
    distance = np.linalg.norm(result["sites/users"][:, None] - result["sites/stations"], axis=2)
    np.testing.assert_array_equal(distance.argmin(axis=1), np.repeat(range(3), 40))
    Path("u.csv").write_text("x,y\n290,5\n-5,0\n")
    assert solve("--users", "u.csv")[1]["serving"].tolist() == [1, 0]
    Path("u.csv").write_text("x,y,serving\n290,5,3\n-5,0,1\n")
    assert solve("--users", "u.csv")[1]["serving"].tolist() == [2, 0]


@pytest.mark.skipif(not MELBOURNE.exists(), reason="other people's files are not in the repository")
def test_melbourne_is_solved_under_mpirun_and_drawn():
    run = mpirun(3, "--sites", MELBOURNE, "--solver", "newton", "--output", "r.h5", "--json")
    assert (run.json["status"], len(run.json["power"])) == ("optimal", 125)
    assert cli("plot", "r.h5").code == 0 and Path("r.png").exists()
