"""A value in a list that cannot be read is refused with its place, and never skipped."""

from pathlib import Path
from struct import pack

import numpy as np
import pytest

from mpi_admm import InputError, load_problem
from mpi_admm.inputs.sites.table import read_table

from .support import cli
from .workbooks import DATE, FORMATS, FORMULA, replaced, save

START = [["x", "y", "azimuth"], [0, 0, 30]]


def write(text, name="s.csv"):
    Path(name).write_text(text.replace("|", "\n") + "\n", encoding="utf-8")
    return Path(name)


def points(path):
    return read_table(path, None).points.tolist()


@pytest.mark.parametrize("kind", FORMATS)
@pytest.mark.parametrize(
    ("row", "words"),
    [
        (["#NUM!"] * 3, "x is '#NUM!'"),
        ([300, 0, "#DIV/0!"], "azimuth is '#DIV/0!'"),
        ([DATE, 0, 0], "x is 'the date"),
    ],
)
def test_an_error_or_a_date_in_a_workbook_is_refused(kind, row, words):
    path = save(kind, [*START, row, [0, 300, 90]])
    cli("--sites", path, "--sectors").assert_refused("row 3", words)


@pytest.mark.parametrize("kind", ["xlsx", "xlsm", "xls", "ods"])  # .xlsb always holds a result
@pytest.mark.parametrize("row", [[FORMULA] * 3, [300, 0, FORMULA]])
def test_a_formula_without_a_result_is_refused(kind, row):
    path = save(kind, [*START, row])
    cli("--sites", path, "--sectors").assert_refused("row 3", "formula", "Recalculate")


def test_a_formulas_zero_counts_only_if_it_was_calculated():
    path = replaced(save("xlsx", [*START, [300, FORMULA]]), b"<v />", b"<v>0</v>")
    cli("--sites", path).assert_refused("row 3", "y is a formula")
    assert points(replaced(path, b'fullCalcOnLoad="1"', b"")) == [[0, 0], [300, 0]]


def test_a_formula_that_gave_an_empty_text_is_a_blank():
    path = replaced(save("xlsx", [*START, [FORMULA]]), b'<c r="A3"', b'<c r="A3" t="str"')
    assert points(replaced(path, b'fullCalcOnLoad="1"', b"")) == [[0, 0]]
    path = replaced(save("ods", [*START, [FORMULA]]), b'15"/>', b'15"><text:p/></table:table-cell>')
    assert points(path) == [[0, 0]]


def test_an_error_that_openoffice_stores_as_zero_is_refused():
    path = replaced(save("ods", [*START, ["#N/A", 5]]), b'"string" office:string-value=""',
                    b'"float" office:value="0"')  # fmt: skip
    cli("--sites", path).assert_refused("row 3", "x is '#N/A'")


@pytest.mark.parametrize("kind", FORMATS)
def test_errors_in_columns_that_are_not_used_do_no_harm(kind):
    rows = [["name", "x", "y", "cost"], ["#N/A", -3, 1.25, "#NUM!"], [None, None, None, "#N/A"]]
    assert points(save(kind, rows)) == [[-3, 1.25]]


@pytest.mark.parametrize("kind", FORMATS)
def test_merged_cells_count_in_each_of_their_rows(kind):
    rows = [*START, [None, None, 150], [300, 0, None], [0, 300, 270], [None] * 3]
    path = save(kind, rows, [(1, 2, 0), (1, 2, 1), (2, 3, 2), (4, 5, 0), (4, 5, 1)]).rename("l.xls")
    plain = write("x,y,azimuth|0,0,30|0,0,150|300,0,150|0,300,270|0,300,")
    np.testing.assert_array_equal(*(load_problem(x, sectors=True).channels for x in (path, plain)))


def test_an_ods_repeats_its_rows_and_cells():
    path = save("ods", [["x", "y"], [7], [None], [1, 2]])
    replaced(path, b'office:value="7"', b'office:value="7" table:number-columns-repeated="2"')
    row = b'><table:table-cell office:value-type="float"'
    replaced(path, b"-row" + row, b'-row table:number-rows-repeated="2"' + row)
    assert points(path) == [[7, 7], [7, 7], [1, 2], [1, 2]]


def test_a_list_need_not_start_in_the_first_column():
    rows = [[None, None, *row] for row in (["name", "x", "y"], ["# old"], ["A", 1, 2])]
    assert points(save("xlsx", rows)) == [[1, 2]]
    path = save("xlsx", [*rows, [None, None, "Total", 1, 2]])
    cli("--sites", path).assert_refused("row 4", "totals")


def test_an_xls_whose_sectors_form_a_loop_is_refused():
    def entry(name, kind, child, start, size):
        name = f"{name}\0".encode("utf-16-le")
        return pack("<64sHBx3i36xii4x", name, len(name), kind, -1, -1, child, start, size)

    head = bytes.fromhex("d0cf11e0a1b11ae1") + pack("<16x5H10x", 62, 3, 0xFFFE, 9, 6)
    head += pack("<9i", 1, 1, 0, 4096, 2, 1, -2, 0, 0) + b"\xff" * 432
    parts = entry("Root Entry", 5, 1, 3, 128) + entry("Workbook", 2, -1, 0, 128)
    sectors = [head, pack("<4i", -3, -2, -2, -2), parts, pack("<2i", 1, 0), b""]  # 0, 1, 0, ...
    Path("s.xls").write_bytes(b"".join(sector.ljust(512, b"\0") for sector in sectors))
    with pytest.raises(InputError, match="damaged"):
        load_problem("s.xls")


@pytest.mark.parametrize(
    "line",
    ["#N/A", "#NUM!,,", "#N/A,#N/A", "#DIV/0!,5", "#NAME?", "#NV,,", "#¡VALOR!", "#ЗНАЧ!,,",
     "(300),0,0", "300-,0,0", "Err:502,0,0", "#####,0,0"],
)  # fmt: skip
def test_a_line_that_starts_with_an_error_is_no_comment(line):
    path = write(f"x,y,azimuth|0,0,30|{line}|0,300,90")
    cli("--sites", path).assert_refused("line 3", f"x is {line.split(',')[0]!r}")


def test_comments_stay_comments_and_a_name_may_start_as_they_do():
    text = "name,x,y,note|# moved, see below|#TODO!|#####|#old,,,|A,1,2,|#3,4,5"
    assert points(write(text)) == [[1, 2], [4, 5]]


def test_an_open_quote_does_not_swallow_the_rows_below():
    cli("--sites", write('x,y,name|0,0,"A|300,0,B|0,300,C')).assert_refused("line 2", "quote")


@pytest.mark.parametrize(
    ("ids", "serving", "place"),
    [("#N/A B", "#N/A", "u.csv, line 2"), ("#REF! #REF!", "0", "s.csv, line 2")],
)
def test_an_error_is_no_id(ids, serving, place):
    write("id,x,y|{},0,0|{},300,0".format(*ids.split()))
    users = write(f"x,y,serving|290,5,{serving}", "u.csv")
    cli("--sites", "s.csv", "--users", users).assert_refused(place, ids.split()[0])
