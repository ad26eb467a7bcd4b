"""Site lists as people have them: titles, workbooks, ids and sectors."""

import random
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import h5py
import matplotlib
import numpy as np
import openpyxl
import pytest

from mpi_admm import InputError, load_problem, minimize_power, run_sweep
from mpi_admm.inputs.sites.table import read_table
from mpi_admm.model.sizes import LARGEST

from .support import CASES, cli, mpirun, stored

BOOKS = CASES / "workbooks"
SURVEY = [["Survey"], [], ["name", "Cell Latitude", "Cell Longitude"]]
SURVEY += [["A", 60.17008, 24.95021], ["Café", 60.173, "24,95117"]]
SHEET = "xl/worksheets/sheet1.xml"


def write(name, text):
    Path(name).write_text(text.replace("/", "\n") + "\n", encoding="utf-8")
    return Path(name)


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save("s.xlsx")
    return book


def survey(kind):
    if kind != "xlsx":
        return BOOKS / f"sites.{kind}"
    workbook(Sheet1=SURVEY)
    return Path("s.xlsx")


def repacked(path, member, change):
    target = Path("changed" + path.suffix)
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name == member else old.read(name))
    return target


def solve(*options):
    run = cli("--sites", "s.csv", "--solver", "newton", "--output", "r.h5", "--json", *options)
    assert run.code in (0, 1), run.err
    return run, stored("r.h5")


@pytest.mark.parametrize(
    "header",
    [
        "Cell Latitude,Cell Longitude,plate,Location",
        "tower_lat,tower_lon,lat_error,lon_error",
        "Sitelat,Sitelon,Long name,flat",
        "LATITUDE_DD,GPSLongitude,latency,along",
        "Optus lat,Optus lng,min_lat,min_lon",
        "lat1,lon1,plate,Location",
        "lat,lon,cell_lat,cell_lon",
        "tower_y,tower_x,size_x,size_y",
    ],
)
def test_titles_are_understood_and_their_lookalikes_are_not(header):
    assert read_table(write("s.csv", f"{header}/1,2,3,4"), None).points.tolist() == [[2, 1]]


@pytest.mark.parametrize(
    ("header", "words"),
    [
        ("plate,Location,flat,long name", "no columns"),
        ("lat_error,lon_error,lat_rad,lon_rad", "no columns"),
        ("cell_lat,cell_lon,gps_lat,gps_lon", "Keep one pair"),
        ("lat_deg,lat_min,lon_deg,lon_min", "one column"),
    ],
)
def test_doubtful_titles_are_refused(header, words):
    cli("--sites", write("s.csv", f"{header}/1,2,3,4")).assert_refused("s.csv", words)


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
def test_workbooks_give_their_positions_whatever_their_name(kind):
    Path("list.csv").write_bytes(survey(kind).read_bytes())
    points = read_table(Path("list.csv"), None).points
    assert points.tolist() == [[24.95021, 60.17008], [24.95117, 60.173]]
    assert load_problem(survey(kind)).channels.shape == (2, 6, 6)


def test_sheets_are_chosen_by_name_and_merged_cells_fill_their_rows():
    sites = [["id", "x", "y", "azimuth"], ["A", 1.234, 0, 0], [None, None, None, 180]]
    book = workbook(Notes=[["hello"]], Users=[["x", "y", "serving"], [0, -50, "a"]], Sites=sites)
    for column in "ABC":
        book["Sites"].merge_cells(f"{column}2:{column}3")
    book.save("s.xlsx")
    assert read_table(Path("s.xlsx"), "comma").points.tolist() == [[1.234, 0]] * 2
    assert load_problem("s.xlsx", users="s.xlsx", sectors=True).serving.tolist() == [1]
    book = workbook(Old=[["x", "y"], [1, 2]], New=[[], ["x", "y"], [3, True]])
    cli("--sites", "s.xlsx").assert_refused("'Old', 'New'")
    book["Old"].sheet_state, book.active = "hidden", 1
    book.save("s.xlsx")
    cli("--sites", "s.xlsx").assert_refused("row 3", "y is 'True'")


def test_the_faults_of_a_sheet_that_is_not_used_do_no_harm():
    workbook(Sites=[["x", "y"], [1, 2]], Users=[["name", "x", "y"], ["Total", "#N/A", 1]])
    assert read_table(Path("s.xlsx"), None).points.tolist() == [[1, 2]]


def test_small_workbooks_that_would_fill_the_memory_are_refused(monkeypatch):
    book = workbook(Sheet1=SURVEY)
    book.active["XFD1048576"] = 1
    book.save("far.xlsx")
    cli("--sites", "far.xlsx").assert_refused("far.xlsx", "new workbook")
    many = b'<table:table-row table:number-rows-repeated="1000000">'
    many += b'<table:table-cell table:number-columns-repeated="16000" '
    many += b'office:value-type="float" office:value="1"/></table:table-row></table:table>'
    path = repacked(survey("ods"), "content.xml", lambda xml: xml.replace(b"</table:table>", many))
    cli("--sites", path).assert_refused(path.name)
    monkeypatch.setitem(LARGEST, "bytes of text", 1_000_000)
    path = repacked(survey("xlsx"), SHEET, lambda xml: xml + b" " * 1_000_000)
    cli("--sites", path).assert_refused("unpacked", "1,000,000")
    monkeypatch.setitem(LARGEST, "cells in a workbook", 14)
    cli("--sites", survey("xlsx")).assert_refused("15 cells")


def damaged(data, chance):
    data, place = bytearray(data), chance.randrange(len(data))
    if chance.random() < 0.2:
        return bytes(data[:place])
    for _ in range(chance.choice([1, 3, 20])):
        data[chance.randrange(len(data))] = chance.choice(b'\0\xff\x1b09A<>",;\n-.e')
    return bytes(data)


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods", "csv"])
def test_a_damaged_list_is_read_or_refused_in_one_line(kind, capfd):
    chance, refused, keywords = random.Random(1), 0, {}
    if kind == "csv":
        whole = write("whole.csv", "id,tower_x,tower_y,azimuth/7,0,0,30/8,0,0,210/B,300,0,")
        keywords = {"sectors": True, "users": write("u.csv", "x,y,serving/5,5,7/290,9,B")}
    else:
        whole = survey(kind)
    for trial in range(200 if kind == "csv" else 12):
        if kind in ("xlsx", "ods") and trial % 3:  # or the checksum would catch it all
            member = SHEET if kind == "xlsx" else "content.xml"
            path = repacked(whole, member, lambda xml: damaged(xml, chance))
        else:
            (path := Path(f"changed.{kind}")).write_bytes(damaged(whole.read_bytes(), chance))
        try:
            load_problem(path, **keywords)
        except InputError as error:
            assert str(error).isprintable() and len(str(error)) < 400
            refused += 1
    assert refused and capfd.readouterr().err == ""


def lists(ids, values, title="serving", header="id"):
    """Three stations in a row, and a user beside each."""
    rows = zip(ids.split(), (0, 300, 600), values.split(), strict=True)
    sites, users = zip(*((f"{a},{x},0", f"{x},20,{b}") for a, x, b in rows), strict=True)
    write("s.csv", "/".join([f"{header},x,y", *sites]))
    write("u.csv", "/".join([f"x,y,{title}", *users]))


@pytest.mark.parametrize(
    ("given", "flags", "serving", "note"),
    [
        (("2 3 1", "2 3 1"), "", [0, 1, 2], "column 'id'"),
        (("2 3 1", "2 3 1"), "--first-station 1", [1, 2, 0], ""),
        (("2 3 1", "1 2 3", "serving_id"), "", [2, 0, 1], "column 'id'"),
        (("007 12345678901 9", "7.0 12345678901 9"), "", [0, 1, 2], "column 'id'"),
        (("Park Quay Hill", "hill Quay PARK", "Serving cell", "Site Name"), "", [2, 1, 0], "Name"),
        (("1 2 3", "0 1 2"), "", [0, 1, 2], "row numbers"),
        (("A B C", "0 1 2"), "", [0, 1, 2], "row numbers"),
        (("1,3 2,1 3,2", "3 1 2", "serving_cell", "site_id,cell_id"), "", [0, 1, 2], "cell_id"),
    ],
)
def test_serving_may_hold_ids(given, flags, serving, note):
    lists(*given)
    run, result = solve("--users", "u.csv", "--sinr-db", -60, *flags.split())
    assert result["serving"].tolist() == serving and note in run.err


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (("2 3 1", "1 2 3"), ["--first-station 1", "serving_id"]),
        (("2 3 7", "2 3 1"), ["line 4", "'1'", "not in"]),
        (("A B C", "A B D"), ["line 4", "'D'"]),
        (("A A C", "A A C"), ["2 rows"]),
        (("1,3 2,1 3,2", "3 1 2", "serving", "site_id,cell_id"), ["disagree"]),
    ],
)
def test_a_doubtful_serving_column_is_refused(given, words):
    lists(*given)
    cli("--sites", "s.csv", "--users", "u.csv").assert_refused("u.csv", *words)


def masts(count=12):
    """Write three sectors at each of some places. Return a function for their gains (N, L)."""
    chance = np.random.default_rng(2)
    places = chance.integers(0, 300 * count**0.5, (count, 2)).repeat(3, axis=0)
    azimuths = (chance.integers(0, 120, (count, 1)) + 120 * np.arange(3)).ravel()
    table = np.column_stack([places, azimuths])
    np.savetxt("s.csv", table, "%d", ",", header="x,y,Azimuth (deg)", comments="")

    def gains(users):
        apart = users @ [1j, 1] - (places @ [1j, 1])[:, None]
        off = np.angle(apart / np.exp(1j * np.radians(azimuths))[:, None], deg=True)
        return np.maximum(abs(apart), 1) ** -3.76 / 10 ** (
            np.minimum(12 * (off / 65) ** 2, 30) / 10
        )

    return gains


def test_the_pattern_is_3gpps_and_turns_clockwise_from_north():
    write("s.csv", "x,y,azimuth/0,0,90/0,0,32.5°/0,0,-65/0,0,omni")
    write("u.csv", "x,y,serving/0,100,0/100,0,0")
    plain, faced = (load_problem("s.csv", users="u.csv", sectors=on) for on in (False, True))
    loss = 20 * np.log10(abs(plain.channels / faced.channels))[..., 0]
    np.testing.assert_allclose(loss, [[23.006, 0], [3, 9.391], [12, 30], [0, 0]], atol=1e-3)


def test_north_is_true_north_far_from_the_centre():
    write("s.csv", "lat,lon,azimuth/60,20,0/60,20.01,0/60,26,32.5")
    write("u.csv", "lat,lon,serving/60.001,26,2/60.001,20,0")
    plain, faced = (load_problem("s.csv", users="u.csv", sectors=on) for on in (False, True))
    loss = 20 * np.log10(abs(plain.channels / faced.channels))
    assert loss[2, 0, 0] == pytest.approx(3, abs=0.01)


def test_a_masts_sectors_share_their_shadowing():
    masts(2)
    plain, shadowed = (load_problem("s.csv", sectors=True, shadowing_db=x) for x in (0, 8))
    factor = abs(shadowed.channels / plain.channels)[..., 0]
    np.testing.assert_allclose(factor, factor[[0, 0, 0, 3, 3, 3]])
    assert not np.allclose(factor[0], factor[3])


@pytest.mark.parametrize("flags", ["", "--redraw-users --realization 2", "--users u.csv"])
def test_users_and_clusters_go_to_the_strongest_sectors(flags):
    gains = masts()
    places = np.random.default_rng(0).uniform(-500, 1500, (60, 2))
    np.savetxt("u.csv", places, "%.1f", ",", header="x,y", comments="")
    flags = ["--sectors", "--sinr-db", -10, *flags.split()]
    result = solve(*flags)[1]
    ranked = np.argsort(-gains(result["sites/users"]), axis=0, kind="stable")
    np.testing.assert_array_equal(result["serving"], ranked[0])
    clusters = solve(*flags, "--cluster-size", 2)[1]["clusters"]
    np.testing.assert_array_equal(clusters, np.sort(ranked[:2].T))
    assert cli("verify", "r.h5").code == 0


def test_all_links_are_measured_with_the_pattern_on_any_ranks():
    masts(4)
    flags = ["--sites=s.csv", "--sectors", "--shadowing-db=4", "--redraw-users", "--sinr-db=-5"]
    assert cli("generate", *flags, "--output", "p.npz").code == 0
    run = mpirun(2, *flags, "--solver=newton", "--output", "r.h5", "--json")
    made, beams = np.load("p.npz"), stored("r.h5")["beamformers"]
    heard = abs(np.einsum("jlt,jt->lj", made["channels"][made["serving"]].conj(), beams)) ** 2
    sinr = heard.diagonal() / (heard.sum(axis=1) - heard.diagonal() + made["noise_power"])
    assert run.json["status"] == "optimal"
    with h5py.File("r.h5") as file:
        assert file.attrs["worst_sinr_all_links"] == pytest.approx(sinr.min(), rel=1e-6)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_sweeps_and_verify_notice_a_turned_sector():
    write("s.csv", "x,y,azimuth/0,0,0/0,0,180")
    write("u.csv", "x,y,serving/5,50,0/5,-50,1")
    solve("--users", "u.csv", "--sectors")
    keywords = {"users": "u.csv", "realizations": 2, "solver": "newton", "output": "w.h5"}
    found = run_sweep("s.csv", sectors=True, **keywords)
    problem = load_problem("s.csv", users="u.csv", sectors=True)
    best = minimize_power(problem, solver="newton").objective
    assert found.objective[0, 0] == pytest.approx(best, rel=1e-3)
    with pytest.raises(InputError, match="sectors"):
        run_sweep("s.csv", **keywords)
    write("s.csv", "x,y,azimuth/0,0,40/0,0,180")
    with pytest.raises(InputError):
        run_sweep("s.csv", sectors=True, **keywords)
    assert cli("verify", "r.h5").code != 0


def test_what_sectors_cannot_do_is_said():
    write("s.csv", "x,y,Azimuth/0,0,east")
    assert "'Azimuth' of s.csv is not used" in cli("--sites=s.csv", "--solver=newton").err
    cli("--sites", "s.csv", "--sectors").assert_refused("line 2", "azimuth is 'east'")
    write("s.csv", "x,y,azimuth/0,0,90/0,0,")
    run, result = solve("--sectors")
    assert "hardly anywhere" in run.err
    assert (abs(np.degrees(np.arctan2(*result["sites/users"][:3].T)) - 90) <= 32.5).all()
    cli("--sites", write("s.csv", "x,y/0,0"), "--sectors").assert_refused("--sectors", "none")
    cli("--sectors").assert_refused("--sectors", "--sites")


def test_a_files_text_stays_text_in_messages_tables_and_plots():
    name = "=$\\bad{$\x1b[2J.csv"
    sites = write(name, "x,y,azimuth\x1b\x07/0,0,0")
    runs = [
        cli("--sites", sites, "--solver=newton", "--output=r.h5"),
        cli("sweep", "--sites", sites, "--solver=newton", "--realizations=2", "--export=t.csv"),
        cli("--sites", write("s.csv", "x,y,x\x1b\u202e/0,0,0")),
    ]
    assert [run.code for run in runs] == [0, 0, 2]
    for run in runs:
        assert "\\x1b" in run.out + run.err and not set(run.out + run.err) & set("\x1b\x07\u202e")
    assert "=" not in Path("t.csv").read_text()
    with h5py.File("r.h5", "r+") as file:
        file.attrs["length_unit"] = "$\\worse{$"
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        assert cli("plot", "r.h5", "--output", "r.svg").code == 0
    words = "".join(ElementTree.parse("r.svg").getroot().itertext())
    assert "$\\bad{$\\x1b" in words and "$\\worse{$" in words
