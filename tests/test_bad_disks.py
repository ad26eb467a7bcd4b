"""Kills, full disks and power cuts while a file is written: nothing is lost or left behind."""

import errno
import json
import os
from pathlib import Path

import pytest

from mpi_admm.results.temporaries import temporary_for
from mpi_admm.sweep import merge

from .support import assert_same_sweep, cli, mpirun, program, stored

SOLVE = ("solve", "--solver", "newton", "--output", "out.h5")
SWEEP = ("sweep", "--solver", "newton", "--realizations", 20, "--output", "out.h5")
GENERATE = ("generate", "--realizations", 20, "--output")


def names():
    return sorted(os.listdir())


def with_fault(fault, ranks, *arguments):
    return mpirun(ranks, fault, *arguments, program=program("bad_disk"))


@pytest.mark.parametrize("command", [SWEEP, (*GENERATE, "out.h5")])
def test_the_next_run_removes_what_a_kill_left(command):
    assert with_fault("kill", 0, *command).code == -9
    assert list(Path().glob(".out.h5.*.tmp"))
    assert cli(*command).code == 0
    assert names() == ["out.h5"]


def test_a_solve_spares_the_files_of_writers_that_may_be_alive():
    ours, remote = temporary_for(Path("out.h5")), Path(".out.h5.00000000-999999-0123456789ab.tmp")
    old, foreign = Path(".out.h5.0123456789ab.tmp"), Path(".out.h5.notes.tmp")
    for path in ours, remote, old, foreign:
        path.touch()
    for path in old, foreign:
        os.utime(path, (0, 0))
    assert cli(*SOLVE).code == 0
    assert set(Path().glob(".*")) == {ours, remote, foreign}


def test_a_finished_sweep_removes_what_a_merge_on_another_node_left():
    for name in ".out.h5.00000000-1-0123456789ab.tmp", ".out.h5.0123456789ab.tmp":
        Path(name).touch()
    assert cli(*SWEEP).code == 0
    assert names() == ["out.h5"]


def test_a_merge_that_another_overtakes_succeeds(monkeypatch):
    write_rows = merge.write_rows

    def overtaken(*arguments):
        monkeypatch.setattr(merge, "write_rows", write_rows)
        assert cli(*SWEEP).code == 0
        write_rows(*arguments)

    monkeypatch.setattr(merge, "write_rows", overtaken)
    assert cli(*SWEEP).code == 0
    assert names() == ["out.h5"]


def test_shards_stay_until_the_folder_of_the_result_is_synced(monkeypatch):
    def failing(descriptor):
        if os.path.samestat(os.fstat(descriptor), os.stat(".")):
            raise OSError(errno.EIO, "failed")

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", failing)
        for _ in range(2):  # the second run finds the result in place
            cli(*SWEEP).assert_refused("out.h5 cannot be written", "Input/output error")
            assert list(Path().glob("out.h5.shards/*.npz"))
    assert cli(*SWEEP, "--json").json["computed"] == 0
    assert names() == ["out.h5"]


@pytest.mark.parametrize(
    ("ranks", "room", "command"),
    [
        (2, 9000, SOLVE),
        (2, 9000, (*GENERATE, "out.npz")),
        (0, 9000, (*GENERATE, "out.mat")),
        (0, 1000, (*GENERATE, "out.h5")),
        (2, 90_000, (*GENERATE, "out.h5")),
    ],
)
def test_a_disk_that_fills_up_leaves_the_earlier_file(ranks, room, command):
    path = Path(command[-1])
    path.write_bytes(b"earlier work")
    run = with_fault(room, ranks, *command)
    run.assert_refused(f"{path} cannot be written: File too large")
    assert all(line.startswith(("note: ", "error: ")) for line in run.err.splitlines())
    assert names() == [path.name] and path.read_bytes() == b"earlier work"


def test_a_disk_that_fills_up_in_the_merge_loses_no_draw():
    with_fault(20_000, 2, *SWEEP).assert_refused("out.h5 cannot be written", "resume")
    assert names() == ["out.h5.shards"]
    assert cli(*SWEEP, "--json").json["computed"] == 0
    cli(*SWEEP[:-1], "plain.h5")
    assert_same_sweep(stored("out.h5"), stored("plain.h5"))


def test_no_command_needs_what_windows_lacks():
    sweep = "sweep --input p.npz --solver newton --output s.h5"
    lines = [
        "generate --realizations 6 --output p.npz",
        "--input p.npz --solver newton --output r.h5 --export r.mat",
        "verify r.h5",
        f"{sweep} --part 0/2",
        f"{sweep} --part 1/2 --export s.csv",
    ]
    run = mpirun(0, json.dumps(lines), program=program("without_posix"))
    assert run.code == 0, run.err
    assert stored("s.h5")["status"].tolist() == [[b"optimal"] * 6]
