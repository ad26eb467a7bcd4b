"""Sweeps, their files and anyone's beamformers, from Python."""

import os
import signal
import tracemalloc
import warnings
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat

from mpi_admm import InputError, Problem, evaluate, generate_problem, load_result, run_sweep
from mpi_admm.sweep import advice, worker

from .support import CASES, EXPECTED, ROOT, assert_same_sweep, case, cli, mpirun, problem, stored

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

VERSION_1 = ROOT / "tests" / "stored" / "version-1"
FAST = {"solver": "newton"}
TYPED = ("sweep", "--network", "paper-2", "--solver", "newton")


def dense_sinr(arrays, beamformers, every_link=False):
    """The SINR from its definition, for one draw."""
    serving = arrays["serving"]
    gains = abs(np.einsum("jlt,jt->jl", arrays["channels"][serving].conj(), beamformers)) ** 2
    signal = gains.diagonal().copy()
    np.fill_diagonal(gains, 0)
    if not every_link:
        gains *= arrays["interferes"][serving] | (serving[:, None] == serving)
    return signal / (arrays["noise_power"] + gains.sum(axis=0))


def test_a_sweep_in_memory_is_the_command_lines_and_leaves_no_file():
    result = run_sweep("paper-2", sinr_target_db=np.array([0, 5]), realizations=2, seed=3, **FAST)
    assert os.listdir() == []
    assert result.objective.mean(axis=1) == pytest.approx([11274.6549, 51755.168], rel=2e-4)
    assert (result.status == "optimal").all() and result.points.tolist() == [0, 5]
    assert (result.axis, result.stopped, result.beamformers, result.trace) == (
        ("sinr_db", None, None, {})
    )


@pytest.mark.parametrize("source", [problem("two_cell"), CASES / "two_cell.npz"])
def test_a_problem_or_its_file_is_swept_at_its_own_goals(source):
    least, fair = run_sweep(source, **FAST), run_sweep(source, problem="balance", **FAST)
    assert least.objective.tolist() == [[pytest.approx(EXPECTED["two_cell"]["min_power"], 2e-4)]]
    assert fair.objective.item() == pytest.approx(EXPECTED["two_cell"]["max_min_sinr"], 2e-3)


def test_the_library_and_the_command_line_resume_each_other():
    typed = (*TYPED, "--problem", "balance", "--max-power", "1e4,2e4", "--json", "--output")
    same = {"problem": "balance", "max_power": [1e4, 2e4], "output": Path("s.h5"), **FAST}
    cli(*typed, "s.h5", "--realizations", 3, "--no-keep-beamformers")
    with pytest.warns(UserWarning, match="6 of 10 draws are already saved"):
        assert run_sweep("paper-2", realizations=5, **same).effort["draws"] == 4
    half = run_sweep("paper-2", realizations=12, part=(0, 2), **same)
    assert (half.status == "pending").sum(axis=1).tolist() == [6, 6] and half.stopped
    assert cli(*typed, "s.h5", "--realizations", 12).json["computed"] == 12
    cli(*typed, "whole.h5", "--realizations", 12)
    assert_same_sweep(stored("s.h5"), stored("whole.h5"))
    assert run_sweep("paper-2", realizations=2, **same).objective.shape == (2, 2)
    with pytest.raises(InputError, match="`keep_beamformers` is not given there"):
        run_sweep("paper-2", keep_beamformers=True, **same)


def test_another_problem_is_refused_on_the_same_output():
    arrays = case("two_cell")
    run_sweep(Problem(**arrays), output="s.h5", export="s.csv", **FAST)
    assert Path("s.csv").read_text().startswith("sinr_db,")
    arrays["channels"][1, 7, 0] *= 1.001
    with pytest.raises(InputError, match="data in the input has changed"):
        run_sweep(Problem(**arrays), output="s.h5", **FAST)


@pytest.mark.parametrize("output", [None, "s.h5"])
def test_ctrl_c_keeps_what_was_solved(output, monkeypatch):
    whole, solve, calls = run_sweep("paper-2", realizations=40, **FAST), worker.solve_batch, []

    def pressed_in_the_second(*arguments, **keywords):
        calls.append(None)
        if len(calls) == 2:
            signal.raise_signal(signal.SIGINT)
        return solve(*arguments, **keywords)

    monkeypatch.setattr(worker, "solve_batch", pressed_in_the_second)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.warns(UserWarning, match="Stopped by Ctrl-C") as caught:
        part = run_sweep("paper-2", realizations=40, output=output, **FAST)
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler
    assert caught[-1].filename == __file__
    done = part.status != "pending"
    assert part.stopped == "Ctrl-C" and 2 <= done.sum() < 40
    np.testing.assert_allclose(part.objective, np.where(done, whole.objective, np.nan), rtol=1e-9)
    if output:
        with pytest.raises(InputError, match="unfinished"):
            load_result(output)
        rest = run_sweep("paper-2", realizations=40, output=output, **FAST)
        assert rest.effort["draws"] == 40 - done.sum()


def test_a_time_limit_before_the_first_draw():
    result = run_sweep(realizations=3, time_limit=1e-9, keep_beamformers=True, trace=True, **FAST)
    assert result.stopped == "the time limit" and "0 of 3 draws" in result.notes[-1]
    assert result.beamformers.shape == (1, 3, 21, 6) and np.isnan(result.objective).all()


def test_a_slow_sweep_hears_of_newton_before_its_work_is_done(monkeypatch):
    monkeypatch.setattr(advice, "_EVIDENCE_SECONDS", 0.0)
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        with pytest.raises(UserWarning, match=r'solver="newton".* hundreds of times'):
            run_sweep("paper-2", solver="clarabel", realizations=100_000, time_limit=20)


@pytest.mark.parametrize(
    ("source", "keywords", "words"),
    [
        (np.ones((2, 2, 2)), {}, "Problem"),
        ("paper-2", {"realisations": 3}, "Did you mean realizations"),
        ("paper-2", {"sinr_db": 1, "sinr_target_db": 2}, "both set"),
        ("paper-2", {"part": (0, 2)}, "`output`"),
        ("paper-2", {"output": "s.mat"}, "HDF5"),
        ("hex:8", {"keep_beamformers": True, "realizations": 10**6}, "drop `keep_beamformers`"),
        (problem("two_cell"), {"seed": 1}, "`seed` describes a network"),
        (problem("two_cell"), {"realizations": 2}, "has 1"),
    ],
)
def test_bad_sweeps_are_refused(source, keywords, words):
    with pytest.raises(InputError, match=words):
        run_sweep(source, **keywords)
    assert os.listdir() == []


def test_results_too_large_for_the_memory_are_refused(monkeypatch):
    monkeypatch.setattr(os, "sysconf", lambda name: 4096)
    with pytest.raises(InputError, match=r"GB of memory.*`keep_beamformers`"):
        run_sweep(realizations=10_000, keep_beamformers=True)


def test_kept_beamformers_are_in_the_users_order_on_any_group_size():
    arrays = case("seven_cell")
    order = np.random.default_rng(0).permutation(21)
    arrays = {name: arrays[name][:, order] for name in ("channels", "interferes")} | {
        "serving": arrays["serving"][order],
        "noise_power": 1.0,
    }
    np.savez("p.npz", **arrays)
    script = """if True:
        import mpi_admm, numpy as np
        from mpi4py.MPI import COMM_WORLD as comm
        keywords = dict(problem="balance", max_power=[1e4, 1e5], solver="newton", comm=comm)
        mpi_admm.run_sweep("p.npz", keep_beamformers=True, group_size=3, output="s.h5", **keywords)
        problem = mpi_admm.Problem(**np.load("p.npz"))
        result = mpi_admm.run_sweep(problem, keep_beamformers=True, group_size=2, **keywords)
        np.save(f"{comm.rank}.npy", result.beamformers)
        try:
            mpi_admm.run_sweep(problem, seed=1, **keywords)
        except mpi_admm.InputError:
            open(f"{comm.rank}.refused", "w").close()
    """
    job = mpirun(3, program=("-c", script), timeout=120)
    assert job.code == 0 and len(list(Path().glob("*.refused"))) == 3, job.err
    saved = stored("s.h5")
    assert saved["prices"].shape == (2, 1, 21) and saved["power_prices"].shape == (2, 1, 7)
    for beamformers in (saved["beamformers"], *(np.load(f"{rank}.npy") for rank in range(3))):
        for point in range(2):
            sinr = dense_sinr(arrays, beamformers[point, 0])
            np.testing.assert_allclose(sinr, saved["objective"][point, 0], rtol=2e-3)
    cli(*TYPED[:1], "--config", "s.h5", "--output", "alone.h5")
    for name in ("prices", "power_prices"):
        np.testing.assert_allclose(saved[name], stored("alone.h5")[name], rtol=1e-5, atol=1e-12)


def test_kept_beamformers_resume():
    typed = (*TYPED, "--keep-beamformers", "--sinr-db", "5,40", "--output", "s.h5")
    cli(*typed, "--realizations", 2)
    cli(*typed, "--realizations", 6, "--part", "0/2")
    assert cli(*typed, "--realizations", 6, "--json").json["computed"] == 6
    result = load_result("s.h5")
    assert result.beamformers.shape == (2, 6, 8, 4) and result.power_prices is None
    np.testing.assert_allclose(np.sum(abs(result.beamformers) ** 2, (2, 3)), result.objective)
    np.testing.assert_allclose(result.prices.sum(axis=2), result.bound, rtol=1e-6)


@pytest.mark.parametrize("name", ["s.h5", "s.mat"])
def test_a_loaded_solution_is_what_the_solve_printed(name):
    found = cli("--solver", "newton", "--problem", "balance", "--json", "--output", name).json
    solution = load_result(name)
    for field in ("status", "objective", "bound", "rounds", "scalars", "all_links_users"):
        assert getattr(solution, field) == found[field]
    assert solution.prices.tolist() == found["prices"] and solution.beamformers.shape == (21, 6)
    assert list(solution.notes) == found["notes"] and solution.conflict == ()


def test_results_of_format_version_1_load():
    matlab = loadmat(VERSION_1 / "solve.mat")
    for name in ("solve.h5", "solve.mat"):
        solution = load_result(VERSION_1 / name)
        np.testing.assert_array_equal(solution.beamformers, matlab["beamformers"])
        assert solution.objective == matlab["objective"].item() and solution.prices is None
    sweep, raw = load_result(VERSION_1 / "sweep.h5"), stored(VERSION_1 / "sweep.h5")
    np.testing.assert_array_equal(sweep.trace["bound"], raw["trace/bound"])
    np.testing.assert_array_equal(sweep.unproved, raw["status"] == b"infeasible")
    assert sweep.status[0, 0] == raw["status"][0, 0].decode() and (sweep.exchanges == -1).all()
    with pytest.raises(InputError, match="not a result"):
        load_result(CASES / "two_cell.npz")


def test_evaluate_measures_by_the_definition():
    arrays = case("seven_cell")
    beams = np.random.default_rng(1).normal(size=(2, 21, 6, 2)) @ [100, 100j]
    beams[1, 0] = np.nan
    found, one = evaluate(Problem(**arrays), beams), evaluate(Problem(**arrays), beams[0])
    np.testing.assert_allclose(one.sinr, dense_sinr(arrays, beams[0]))
    np.testing.assert_allclose(one.sinr_all_links, dense_sinr(arrays, beams[0], every_link=True))
    sent = np.bincount(arrays["serving"], np.sum(abs(beams[0]) ** 2, axis=1))
    np.testing.assert_allclose(one.power, sent)
    np.testing.assert_allclose(found.sinr[0], one.sinr)
    assert np.isnan(found.sinr[1, 0]) and (one.sinr_all_links < one.sinr).all()
    for bad, words in ((beams[0].T, "swapped"), (None, "keep_beamformers"), ("a", "text")):
        with pytest.raises(InputError, match=words):
            evaluate(Problem(**arrays), bad)


@pytest.mark.parametrize("network", [{}, {"shadowing_db": 6, "redraw_users": True}])
def test_a_batch_is_swept_and_measured_draw_by_draw(network):
    batch = generate_problem("paper-2", seed=2, realizations=5, **network)
    named = run_sweep("paper-2", seed=2, realizations=5, sinr_db=[0, 3], **network, **FAST)
    keywords = {"sinr_db": [0, 3], "keep_beamformers": True, "output": "s.h5", **FAST}
    run_sweep(batch[2:], realizations=2, **keywords)
    last = run_sweep(batch[2:], **keywords)
    assert last.effort["draws"] == 2
    np.testing.assert_allclose(last.objective, named.objective[:, 2:], rtol=1e-9)
    with pytest.raises(InputError, match="has changed"):
        run_sweep(batch[1:4], **keywords)

    found = evaluate(batch[2:], last.beamformers)
    np.testing.assert_allclose(found.sinr.min(axis=2), last.worst_sinr, rtol=1e-9)
    np.testing.assert_allclose(found.power.sum(axis=2), last.objective, rtol=1e-9)
    arrays = {name: getattr(batch[4], name) for name in ("channels", "serving", "noise_power")}
    true = dense_sinr(arrays, last.beamformers[1, 2], every_link=True)
    np.testing.assert_allclose(found.sinr_all_links[1, 2], true)
    np.testing.assert_allclose(evaluate(batch, last.beamformers[1, 2]).sinr_all_links[4], true)
    with pytest.raises(InputError, match=r"\(5, 8, 4\)"):
        evaluate(batch, last.beamformers)


def test_evaluate_never_makes_a_large_network_dense():
    large = generate_problem("hex:18")  # 1,027 stations: its dense channels take 304 MB
    tracemalloc.start()
    found = evaluate(large, np.ones((3081, 6)))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 30e6 and found.power.tolist() == [18] * 1027
