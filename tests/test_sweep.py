import csv
import errno
import json
import os
import pty
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy import stats

from mpi_admm.cli import progress
from mpi_admm.inputs.networks.layouts import generate
from mpi_admm.results.summary import Moments
from mpi_admm.sweep import advice, columns, worker
from mpi_admm.sweep.queue import Piece, Queue, Relay, Request, runs_of

from . import reference
from .support import (
    ENVIRONMENT,
    assert_same_sweep,
    cli,
    family,
    finish,
    kill,
    mpirun,
    program,
    start,
    stored,
)

SWEEP = ["sweep", "--solver", "newton", "--sinr-db", "5,35", "--json"]


def sweep(count, output="s.h5"):
    return [*SWEEP, "--realizations", count, "--output", output]


def shards():
    return {path.name: path.stat().st_mtime_ns for path in Path("s.h5.shards").glob("*.npz")}


def saved(names):
    return sum(int(name[:-4].split("-")[2]) - int(name.split("-")[1]) for name in names)


def await_new_shard(job, known=(), patience=np.inf):
    started = time.monotonic()
    while not shards().keys() - set(known) and time.monotonic() < started + patience:
        assert job.poll() is None and time.monotonic() < started + 120
        time.sleep(0.005)


def assert_as_if_undisturbed(count, *options):
    cli(*sweep(count, "plain.h5"), *options)
    assert_same_sweep(stored("s.h5"), stored("plain.h5"))


def test_each_draw_is_the_optimum_of_its_own_channels_at_each_point():
    cli(
        "sweep",
        "--solver",
        "newton",
        "--sinr-db=-3,10",
        "--realizations",
        4,
        "--seed",
        5,
        "--output",
        "s.h5",
    )
    result = stored("s.h5")
    assert {result[name].shape for name in ("objective", "rounds", "status")} == {(2, 4)}
    for (point, draw), objective in np.ndenumerate(result["objective"]):
        network = generate("paper-7", seed=5, sinr_db=result["points"][point])
        optimum = reference.least_power(reference.drawn_arrays(network, draw))
        assert objective == pytest.approx(optimum, rel=1e-4)
    single = cli("--solver", "newton", "--sinr-db", 10, "--seed", 5, "--realization", 3, "--json")
    assert single.json["objective"] == pytest.approx(result["objective"][1, 3], rel=1e-12)


@pytest.mark.parametrize(("ranks", "size"), [(1, 1), (2, 1), (6, 3), (14, 7), (5, 3)])
def test_results_do_not_depend_on_ranks_or_groups(ranks, size):
    crowded = "--antennas", 3, "--sinr-db", "0,4"
    run = mpirun(ranks, *sweep(60), *crowded, "--group-size", size)
    assert run.json["effort"]["groups"] == -(-ranks // size)
    assert {b"optimal", b"infeasible"} == set(stored("s.h5")["status"].flat)
    assert_as_if_undisturbed(60, *crowded)


def test_p2_traces_do_not_depend_on_the_groups():
    options = ["sweep", "--problem", "balance", "--snr-db", "5,25", "--solver", "newton", "--trace"]
    mpirun(3, *options, "--realizations", 20, "--group-size", 3, "--output", "split.h5")
    cli(*options, "--realizations", 20, "--output", "alone.h5")
    result = stored("alone.h5")
    assert_same_sweep(stored("split.h5"), result)
    np.testing.assert_array_equal(np.isfinite(result["trace/bound"]).sum(axis=2), result["rounds"])


def test_one_message_a_neighbour_carries_a_whole_batch():
    options = "sweep --solver newton --algorithm paper --rounds 5 --tolerance 0 --realizations 9"
    effort = mpirun(7, *options.split(), "--group-size", 7, "--json").json["effort"]
    topology = generate("paper-7").topology
    links = set(zip(topology.link_station, topology.serving[topology.link_user], strict=True))
    neighbours = links | {pair[::-1] for pair in links}
    # Two batches, of 1 and of 8 draws; each ends with one message along the links for the check.
    assert effort["messages"] == 2 * (5 * len(neighbours) + len(links))


def test_the_split_is_chosen_and_said():
    assert "2 groups of 1 rank" in mpirun(2, *sweep(10)).err
    few = mpirun(2, "sweep", "--network", "paper-2", "--solver", "clarabel", "--realizations", 1)
    assert "1 group of 2 ranks" in few.err


def test_the_queue_hands_out_each_draw_once_in_shrinking_pieces():
    pending = np.random.default_rng(0).random((3, 5000)) < 0.9999
    runs = [run for point, row in enumerate(pending) for run in runs_of(row, point)]
    queue, counts, sizes = Queue(runs, 4), np.zeros(pending.shape, int), []
    while piece := queue.answer(Request(0, 1000, None)):
        counts[piece.point, piece.draws] += 1
        sizes.append(len(piece.draws))
    np.testing.assert_array_equal(counts, pending)
    assert max(sizes) == 1000 and max(sizes[-4:]) < 20


def test_relays_hand_out_each_draw_once_and_spare_the_root():
    queue, asked, pieces = Queue([Piece(0, range(100_000))], 100), [], []
    relays = [Relay(lambda request: asked.append(1) or queue.answer(request), 25) for _ in range(4)]
    while given := list(filter(None, (relay.answer(Request(0, 99, None)) for relay in relays))):
        pieces += given
    assert sorted(draw for piece in pieces for draw in piece.draws) == list(range(100_000))
    assert len(asked) < len(pieces) / 20


def test_many_ranks_share_the_merge_and_survive_a_full_disk_on_one():
    def watched(full, count):
        return mpirun(5, full, *sweep(count), program=program("watched_sweep"), timeout=120)

    watched(2, 4500).assert_refused("s.h5 cannot be written", "No space left")
    names = set(shards())
    assert saved(names) == 9000 and not list(Path().glob("*s.h5*tmp")) + list(Path().glob("s.h5"))
    run = watched(-1, 5000)
    opened = [set(json.loads(path.read_text())) for path in Path().glob("opened-*.json")]
    assert len(opened) == 5 and set.union(*opened) >= names
    assert not any(some >= names for some in opened)
    assert run.json["computed"] == 1000 and not Path("s.h5.shards").exists()
    plain = cli(*sweep(5000, "plain.h5")).json["points"]
    assert_same_sweep(stored("s.h5"), stored("plain.h5"))
    assert run.json["points"] == [pytest.approx(row, rel=1e-9) for row in plain]
    assert cli(*sweep(5001)).json["computed"] == 2  # reads every rank's blocks and checksums


def test_a_damaged_result_is_neither_extended_nor_drawn():
    cli(*sweep(20))
    with h5py.File("s.h5") as file:
        starts = {name: file[name].id.get_offset() for name in file if name != "points"}
    assert not any(start % 4096 for start in starts.values())
    data = bytearray(Path("s.h5").read_bytes())
    data[starts["objective"] + 9] ^= 1
    Path("s.h5").write_bytes(data)
    cli(*sweep(30)).assert_refused("checksum", "start afresh")
    cli("plot", "s.h5").assert_refused("checksum")


def test_a_new_column_with_trailing_axes_is_blank_for_earlier_draws(monkeypatch):
    cli(*sweep(3))
    cli(*sweep(8), "--part", "0/2")
    beams = columns.Column(complex(np.nan), lambda batch: batch.beamformers, required=False)
    monkeypatch.setitem(columns.COLUMNS, "beams", beams)
    cli(*sweep(8))
    cli(*sweep(9))
    result = stored("s.h5")
    assert result["beams"].shape == (2, 9, 21, 6) and np.isnan(result["beams"][:, :4]).all()
    power = np.sum(abs(result["beams"][0, 4:]) ** 2, axis=(1, 2))
    np.testing.assert_allclose(power, result["objective"][0, 4:])


@pytest.mark.parametrize("count", [30, 1001, 20_000])
def test_pooled_moments_give_students_interval(count):
    values = 1e4 + np.random.default_rng(0).normal(size=count)
    pooled = sum(map(Moments.of, np.split(values, [0, 1, 20])), Moments())
    width = stats.t.ppf(0.975, count - 1) * stats.sem(values)
    assert pooled.interval() == pytest.approx((values.mean(), width), rel=1e-10)


def test_twenty_kills_lose_no_shard_and_change_no_result():
    rng, count, known = np.random.default_rng(0), 15_000, {}
    for attempt in range(20):
        job = start((0, 2)[attempt % 4 == 3], *sweep(count))
        # Some die as they start, the rest among their first pieces, when they are often writing.
        await_new_shard(job, known, np.inf if attempt % 5 else rng.uniform(0, 1.0))
        time.sleep(rng.uniform(0, 0.03))
        kill(job)
        assert known.items() <= shards().items()
        known = shards()
    assert mpirun(2, *sweep(count)).json["computed"] == 2 * count - saved(known) < 2 * count
    assert not Path("s.h5.shards").exists()
    assert_as_if_undisturbed(count)


@pytest.mark.parametrize(("number", "ranks"), [(signal.SIGUSR1, 3), (signal.SIGTERM, 0)])
def test_a_signal_to_any_rank_saves_and_exits_75(number, ranks):
    job = start(ranks, *sweep(500_000), "--group-size", 2)
    await_new_shard(job)
    [process for process in family(job) if "python" in process.name()][ranks > 0].send_signal(
        number
    )
    run = finish(job, 60)
    assert (run.code, run.json["status"]) == (75, "stopped")
    assert run.json["saved"] == saved(shards()) > 0


def test_a_time_limit_saves_and_the_same_command_resumes():
    first = cli(*sweep(10_000), "--time-limit", 0.05)
    assert first.code == 75 and not Path("s.h5").exists()
    assert cli(*sweep(10_000)).json["computed"] == 20_000 - first.json["saved"] < 20_000
    assert_as_if_undisturbed(10_000)


def test_a_draw_that_would_outlast_the_time_limit_is_given_up(monkeypatch):
    monkeypatch.setattr(worker, "_GRACE_SECONDS", 0.0)
    run = cli(*sweep(1), "--tolerance", 0, "--rounds", 10**6, "--time-limit", 0.1)
    assert (run.code, run.json["saved"]) == (75, 0)


def test_more_realizations_extend_a_sweep_and_fewer_lose_nothing():
    cli(*sweep(30))
    assert cli(*sweep(50)).json["computed"] == 40
    assert cli(*sweep(10)).json["computed"] == 0
    assert_as_if_undisturbed(50)


def test_parts_of_a_job_array_make_one_result():
    for index in (2, 0):
        assert cli(*sweep(50), "--part", f"{index}/3").json["status"] == "part finished"
    assert cli(*sweep(50), "--part", "1/3").json["status"] == "finished"
    assert_as_if_undisturbed(50)


@pytest.mark.parametrize("part", ["0/1", "0/2"])
def test_other_settings_on_the_same_output_are_refused_by_name(part):
    cli(*sweep(10), "--part", part)
    before = {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}
    cli(*sweep(10), "--seed", 7).assert_refused("--seed is 0 there and 7 here")
    assert before == {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def test_a_solve_does_not_overwrite_a_sweep():
    cli(*sweep(2))
    cli("--output", "s.h5").assert_refused("holds a sweep")


@pytest.mark.parametrize("damage", ["cut", "flip", "empty"])
def test_a_damaged_shard_is_computed_again(damage):
    cli(*sweep(400), "--part", "0/2")
    shard = max(Path("s.h5.shards").iterdir(), key=lambda path: path.stat().st_size)
    data = bytearray(shard.read_bytes())
    data[data.index(b"objective") + 300] ^= 1
    shard.write_bytes({"cut": shard.read_bytes()[:-200], "flip": data, "empty": b""}[damage])
    run = cli(*sweep(400))
    assert run.json["computed"] == 400 + saved([shard.name])
    assert "Damaged" in run.err
    assert_as_if_undisturbed(400)


def test_a_disk_without_room_is_found_before_the_work(monkeypatch):
    usage = shutil.disk_usage(".")
    monkeypatch.setattr(shutil, "disk_usage", lambda path: usage._replace(free=10_000))
    cli(*sweep(1000)).assert_refused("s.h5", "MB free")
    assert not list(Path().iterdir())


def test_a_disk_that_fills_up_stops_the_sweep_and_keeps_its_shards(monkeypatch):
    def full(descriptor):
        if len(shards()) == 2:
            raise OSError(errno.ENOSPC, "full")

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        cli(*sweep(300)).assert_refused("No space left", "resume")
    assert cli(*sweep(300)).json["computed"] < 600
    assert_as_if_undisturbed(300)


def test_the_table_has_means_intervals_and_shares():
    options = "sweep --solver newton --network paper-2 --sinr-db 5,15 --output s.h5 --export t.csv"
    report = cli(*options.split()).out
    row = list(csv.DictReader(Path("t.csv").read_text().splitlines()))[1]
    objective = stored("s.h5")["objective"][1]
    answers = objective[np.isfinite(objective)]
    low, high = stats.ttest_1samp(answers, 0).confidence_interval()
    assert float(row["objective_mean"]) == pytest.approx(answers.mean())
    assert float(row["objective_ci95"]) == pytest.approx((high - low) / 2)
    assert float(row["infeasible"]) == pytest.approx(1 - len(answers) / 100)
    level = 10 * np.log10(answers.mean())
    assert float(row["objective_mean_db"]) == pytest.approx(level)
    assert float(row["answered"]) == len(answers) / 100
    assert f"{level:.2f} +- " in report and f"{len(answers):.1f}%" in report


def test_a_log_gets_plain_lines_and_one_mention_of_newton(monkeypatch):
    monkeypatch.setattr(progress, "_FIRST_LINE_SECONDS", 0.01)
    monkeypatch.setattr(advice, "_EVIDENCE_SECONDS", 0.0)
    monkeypatch.setattr(advice, "_LONG_SECONDS", 0.0)
    log = cli("sweep", "--network", "paper-2", "--solver", "clarabel", "--realizations", 12).err
    assert log.count("--solver newton") == 1
    assert "of 12 draws" in log and "\r" not in log


def test_a_terminal_gets_a_bar_even_through_mpirun():
    ours, theirs = pty.openpty()
    command = ["mpirun", "-n", "2", sys.executable, "-m", "mpi_admm", *map(str, sweep(500))]
    subprocess.run(
        command, env=ENVIRONMENT, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL,
        stderr=theirs, timeout=120, check=True,
    )  # fmt: skip
    assert b"%|" in os.read(ours, 4096)
