"""A value in a text matrix is read as it was meant, or refused with its place."""

import io
from pathlib import Path

import numpy as np
import pytest

from mpi_admm import InputError, load_problem

from .support import cli

READ = {"axes": "user,antenna", "convention": "hHw"}
ERRORS = "#NUM! #N/A #DIV/0! #NAME? #VALUE! #SPILL! #NV #ZAHL! #¡NUM! #Н/Д ### Err:502 -1.#IND"  # noqa: RUF001


def read(text):
    Path("h.csv").write_text(text, "utf-8")
    return load_problem("h.csv", **READ).channels[0]


@pytest.mark.parametrize("delimiter", [",", ";", "\t", " "])
@pytest.mark.parametrize("error", ERRORS.split())
def test_an_error_cell_is_refused_wherever_it_is(error, delimiter):
    for row, column in [(0, 0), (1, 0), (2, 0), (0, 1), (1, 1)]:
        cells = np.full((3, 3), "0.5-1i", object)
        cells[row, column] = error
        if delimiter == " " and error == "###" and column:
            continue  # that is how a comment may start
        with pytest.raises(InputError) as refusal:
            read("\n".join(map(delimiter.join, cells)))
        assert f"Line {row + 1} of h.csv has '{error}' in column {column + 1}" in str(refusal.value)


@pytest.mark.parametrize("error", [*ERRORS.split(), "NA", "-", "1.5D+00", "(0.5)"])
def test_a_whole_row_or_column_of_them_is_no_header_and_no_comment(error):
    with pytest.raises(InputError, match=r"Line 1 .* column 1"):
        read(f"{error},{error}\n1+2i,3i\n4i,5i\n")
    with pytest.raises(InputError, match=r"Line 1 .* column 3"):
        read(f"1+2i,3i,{error}\n4i,5i,{error}\n")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("0.5,0.25\n0.5,(0.75)\n", r"Line 2 .*'\(0.75\)' in column 2.*sign"),
        ("0.5+1i,0.25\n(0.75),(1+2j)\n", r"Line 2 .*'\(0.75\)'"),
        ("0,5;(0,75)\n1,5;2,5\n", r"Line 1 .*'\(0,75\)'"),
        ("(0,5)\t(0,75)\n(1,5)\t(2,5)\n", r"Line 1 .*'\(0,5\)'"),
        ('0.5,"(1,234.5)"\n1.5,2.5\n', r"Line 1 .*'\(1,234.5\)'"),
        ('"1,234.5","2,345.5"\n"3,456.5","4,567.5"\n', "Line 1 .*'1,234.5'.*thousands"),
        ("0.5\t1,234\n1.5\t2.5\n", "Line 1 .*'1,234'.*thousands"),
        ("0,5;1.234\n1,5;2,5\n", "Line 1 .*'1.234'.*thousands"),
        ("0,75\n1,05\n", "Line 2 .*may not be a decimal"),
        ("991;-12\n1.036;5\n", "Line 2 .*'1.036'.*thousands"),
    ],
)
def test_a_value_with_two_meanings_is_refused(text, words):
    with pytest.raises(InputError, match=words):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        '"0,5","-1,25"\n"2,5",3\n',
        '"0.5,-1.25"\n"2.5,3"\n',
        "#channels\n#SEED 42\n##########\n0.5,-1.25 # first\n#9,9\n% note\n2.5,3#last\n",
        "#H1,H2\n0.5,\t-1.25\n2.5,\t3\n",
        "0.5\t-1.25\n2.5 3\n",
        "0.5 + -0i  -1.25 + 0i\n2.5 - 0i  3 + -0i\n",
        "(0.5,0)\t(-1.25,0)\n(2.5,0)\t(3,0)\n",
    ],
)
def test_quotes_and_comments_change_no_value(text):
    np.testing.assert_array_equal(read(text), [[0.5, -1.25], [2.5, 3]])


def test_an_empty_row_or_last_column_is_named():
    Path("h.csv").write_text("1+2i,3i,\n,\n4i,5,\n,\n")
    run = cli(
        "--input", "h.csv", "--axes", "user,antenna", "--convention", "Hw", "--solver", "newton"
    )
    notes = " ".join(run.out.split())
    assert notes.count("only empty cells") == 1
    assert "Line 2 of h.csv has only" in notes
    assert "Line 1 of h.csv ends in an empty cell" in notes


@pytest.mark.parametrize("imaginary_from", [0, 3000, 4000])
def test_a_long_matrix_keeps_its_values_and_its_line_numbers(imaginary_from):
    values = np.random.default_rng(0).normal(size=(4000, 8, 2)).view(complex)[..., 0]
    values[:imaginary_from] = values[:imaginary_from].real
    text = io.StringIO()
    np.savetxt(text, values[:imaginary_from].real, delimiter=",", header="a comment\nand more")
    np.savetxt(text, values[imaginary_from:], delimiter=",")
    np.testing.assert_array_equal(read(text.getvalue()), values)
    with pytest.raises(InputError, match=r"Line 4003 .*'#REF!' in column 1"):
        read(text.getvalue() + "#REF!" + ",1" * 7)
