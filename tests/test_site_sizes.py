"""A list or a network that is past a limit is refused before it is read or built."""

import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import scipy.spatial

from mpi_admm import load_problem
from mpi_admm.model.sizes import LARGEST

from .support import cli
from .workbooks import replaced, save

ZIPPED = ["xlsx", "xlsb", "ods"]


def peak_of_refusal(options, *words):
    """Return the most megabytes that Python and numpy held."""
    tracemalloc.start()
    try:
        cli(*options.split(), "--solver=newton").assert_refused(*words)
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def rows(count):
    return [["x", "y"], *([10 * n, 0] for n in range(count))]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_reading_stops_at_the_limit(encoding, monkeypatch):
    monkeypatch.setitem(LARGEST, "users", 1000)
    Path("s.csv").write_text("x,y\n0,0\n")
    Path("u.csv").write_text("x,y,note\n" + f"1,2,{'a' * 200}\n" * 50_000, encoding=encoding)
    assert peak_of_refusal("--sites s.csv --users u.csv", "u.csv", "users", "is 1,000") < 5


@pytest.mark.parametrize("kind", ZIPPED)
def test_a_long_sheet_is_refused_by_its_count_alone(kind, monkeypatch):
    monkeypatch.setitem(LARGEST, "stations", 999)
    path = save(kind, [*rows(999), ["Total", 1]])  # reading it would end at the totals
    cli("--sites", path).assert_refused("1,000 stations")


@pytest.mark.parametrize("kind", [*ZIPPED, "xls"])
def test_the_limits_are_exact_and_leave_out_titles_and_empty_rows(kind, monkeypatch):
    monkeypatch.setitem(LARGEST, "stations", 3)
    monkeypatch.setitem(LARGEST, "cells in a workbook", 12)
    path = save(kind, [[None], ["Survey"], *rows(2), [None] * 9, [50, 0], [None] * 9])
    assert load_problem(path.rename("list.xls")).channels.shape[0] == 3
    monkeypatch.setitem(LARGEST, "cells in a workbook", 11)
    cli("--sites", "list.xls").assert_refused("12 cells")


@pytest.mark.parametrize("kind", ZIPPED)
def test_a_stray_cell_is_found_without_reading_the_rows(kind):
    path = save(kind, [*rows(2000), [None] * 9999 + [1]])
    if kind != "xlsb":
        replaced(path, b">10000<", b">&broken;<")
    cli("--sites", path).assert_refused("20,020,000 cells")


@pytest.mark.parametrize(
    ("options", "what"),
    [
        ("--network hex:50 --interference-radius inf", "users that hear one station"),
        ("--network hex:80 --interference-radius 200", "links"),
        ("--network hex:80 --interference-radius 200 --redraw-users", "links"),
        ("--network hex:10 --users-per-cell 900", "link gains"),
        ("--network hex:50 --interference-radius 150 --antennas 200", "channel coefficients"),
        ("--sites s.csv --interference-radius 1500", "links"),
    ],
)
def test_a_network_is_refused_before_its_links_are_made(options, what):
    grid = 100 * np.indices((150, 150)).reshape(2, -1).T
    np.savetxt("s.csv", grid, "%d", ",", header="x,y", comments="")
    assert peak_of_refusal(options, what) < 50


def test_a_network_just_within_the_limit_on_links_is_built(monkeypatch):
    places = np.random.default_rng(0).integers(0, 3000, (2200, 2))
    for name, part in (("s.csv", places[:1100]), ("u.csv", places[1100:])):
        np.savetxt(name, part, "%d", ",", header="x,y", comments="")
    within = (scipy.spatial.distance.cdist(places[:1100], places[1100:]) < 300).sum()
    monkeypatch.setitem(LARGEST, "links", within - 1100)  # a user's own station is no link
    problem = load_problem("s.csv", users="u.csv", interference_radius=300, antennas=1)
    assert problem.interferes.sum() == within
