"""Ranks that are given different work are refused, and those that are given the same are not."""

import sys

import pytest

from .support import mpirun, program


def test_every_rank_is_told_what_differs_and_equal_calls_are_solved():
    endings = mpirun(3, program=program("disagreeing")).json
    for first, *others in endings.pop(""):
        assert isinstance(first, list) and others == [first] * 2, first
    assert all("Only some ranks" in ending for ending in endings.pop("function")[0])
    for name, calls in endings.items():
        for first, *others in calls:
            assert "Rank 2 differs from rank 0" in first and others == [first] * 2, name
            assert name in first.partition(". Give")[0]


def two_commands(one, other):
    second = ":", "-n", 1, sys.executable, "-m", "mpi_admm", *other.split()
    return mpirun(1, *one.split(), *second, timeout=60)


@pytest.mark.parametrize(
    ("one", "other", "words"),
    [
        ("--sinr-db 5", "--sinr-db 10", "--sinr-db (10.0 against 5.0)"),
        ("check", "sweep", "the command (sweep against check)"),
        ("--version", "--seed 1", "the command"),
        ("--seed 1", "--sed 1", "no option --sed"),
    ],
)
def test_command_lines_that_differ_are_refused(one, other, words):
    two_commands(one, other).assert_refused(words)


def test_command_lines_may_be_spelled_differently():
    run = two_commands(
        "--algorithm zf --network paper-2 --sinr-db -5 --json",
        "solve --json --sinr-db=-5.0 --seed 0 --network paper-2 --algorithm ZF --solver auto",
    )
    assert run.json["algorithm"] == "zf", run.err
