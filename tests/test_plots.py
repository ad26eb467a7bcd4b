"""Pictures: what they show, what they say, and what they refuse."""

import re
import shutil
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest
from matplotlib import image, pyplot
from matplotlib.text import Text

from mpi_admm import InputError, Problem, load_result, minimize_power, plot

from .support import CASES, ROOT, case, cli, mpirun, stored

VERSION_1 = ROOT / "tests" / "stored" / "version-1"
SOLVE, SWEEP = VERSION_1 / "solve.h5", VERSION_1 / "sweep.h5"


@pytest.fixture(autouse=True)
def _no_windows():
    pyplot.switch_backend("agg")
    yield
    pyplot.close("all")


def saved(options, name="r.h5"):
    run = cli(*options.split(), "--solver", "newton", "--output", name)
    assert run.code != 2, run.err
    return name


def words(figure):
    return " ".join(" ".join(text.get_text() for text in figure.findobj(Text)).split())


def curves(axes):
    return {line.get_label(): line for line in axes.lines}


def panel(figure, title):
    return next(axes for axes in figure.axes if axes.get_title().startswith(title))


def db(ratio):
    return 10 * np.log10(ratio)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(
    "options",
    [
        "--network hex:0",
        f"--input {CASES / 'uneven.npz'} --problem balance --algorithm paper --rounds 2",
        f"--input {CASES / 'infeasible_local.npz'}",
        "sweep --realizations 1",
        "sweep --realizations 5 --network paper-2 --sinr-db 40 --trace",
        "sweep --realizations 5 --problem balance --max-power 1W,2W --noise-power 1mW --trace",
    ],
)
def test_any_result_is_drawn_with_labelled_axes(options):
    figure = plot(load_result(saved(options)))
    figure.savefig("r.png", dpi=40)
    assert image.imread("r.png").std() > 0.05
    assert "(dB" in figure.axes[0].get_xlabel() + figure.axes[0].get_ylabel()
    assert pyplot.get_fignums() == [figure.number]


def test_the_picture_of_a_solve_shows_the_stored_bounds():
    drawn = curves(plot(SOLVE).axes[0])["Proved lower bound"].get_ydata()
    np.testing.assert_allclose(drawn, db(stored(SOLVE)["trace/bound"]))


def test_a_solve_shows_its_cost_and_its_stations_powers():
    solution = load_result(saved(""))
    text = words(plot(solution))
    assert re.search(f"{solution.rounds} rounds?, {solution.effort['exchanges']} exchanges", text)
    assert all(f"{n}: {db(power):.1f} dB" in text for n, power in enumerate(solution.power))
    assert "interference_radius=inf" in text and "--" not in text


def test_an_infeasible_solve_says_what_was_proved_and_of_whom():
    solution = load_result(saved("--network paper-2 --sinr-db 40"))
    text = words(plot(solution))
    assert "Proved infeasible" in text and f"over {np.floor(db(solution.bound)):.0f} dB" in text
    assert all(f"user {user}" in text for user in solution.conflict)


def test_a_large_map_says_what_it_leaves_out():
    assert "Too many to draw: 507 users" in words(plot(saved("--network hex:7")))


def test_a_sweep_shows_the_mean_of_feasible_draws_their_share_and_their_cdf():
    name = saved("sweep --network paper-2 --sinr-db 15,0 --realizations 40")
    figure, arrays = plot(name), {key: values[::-1] for key, values in stored(name).items()}
    objective, shares = arrays["objective"], 100 * np.isfinite(arrays["objective"]).mean(axis=1)
    assert 0 < shares[1] < 100
    mean = panel(figure, "Mean over feasible draws only").lines[0]
    assert f"{shares[1]:.0f}% at 15 dB" in mean.get_label()
    np.testing.assert_allclose(mean.get_data(), [[0, 15], db(np.nanmean(objective, axis=1))])
    np.testing.assert_allclose(panel(figure, "Draws with").lines[0].get_ydata(), shares)
    x, share = panel(figure, "CDF").lines[1].get_data()
    assert (x[-1], share[-1]) == pytest.approx((db(np.nanmax(objective[1])), shares[1]))
    exchanges = panel(figure, "Exchanges").lines[0].get_ydata()
    np.testing.assert_allclose(exchanges, arrays["exchanges"].mean(axis=1))


def test_exchanges_that_version_1_did_not_count_are_left_out():
    assert "exchanges were not recorded" in words(plot(SWEEP))
    shutil.copy(SWEEP, "s.h5")
    cli("sweep", "--config", "s.h5", "--realizations", 6, "--output", "s.h5")
    drawn = panel(plot("s.h5"), "Exchanges").lines[0].get_ydata()
    np.testing.assert_allclose(drawn, stored("s.h5")["exchanges"][:, 4:].mean(axis=1))


def test_overlays_are_labelled_by_what_differs():
    def labels(*results):
        ax = pyplot.figure().subplots()
        plot(*results, ax=ax)
        return [text.get_text().split("\n")[0] for text in ax.get_legend().get_texts()]

    sweep = "sweep --sinr-db 0,5 --realizations 3"
    first, second = saved(sweep, "a.h5"), saved(f"{sweep} --algorithm paper", "b.h5")
    assert labels(first, second) == ["adaptive", "paper"]
    assert labels(first, saved(f"{sweep} --seed 1", "c.h5")) == ["seed 0", "seed 1"]
    assert labels(first, shutil.copy(first, "d.h5")) == ["a.h5", "d.h5"]
    assert labels([load_result(first)] * 2) == ["result 1", "result 2"]


def test_a_callers_axes_get_new_colours_and_the_loss_to_ignored_links():
    name = saved("sweep --sinr-db 5,15 --realizations 3")
    figure, (ax, other) = pyplot.subplots(2)
    assert plot(name, ax=ax) is plot(name, ax=ax, labels="again") is figure
    assert len({line.get_color() for line in ax.lines}) == 2 and not other.lines
    assert "with all links the worst user loses" in ax.lines[1].get_label()


def test_the_librarys_solutions_are_drawn_alone_and_in_a_batch():
    arrays = case("two_cell")
    one = minimize_power(Problem(**arrays), solver="newton")
    higher = minimize_power(Problem(**arrays), solver="newton", sinr_target_db=7)
    assert "target 7 dB" in words(plot(one, higher).axes[0].get_legend())
    arrays["channels"] = np.stack([arrays["channels"], 2 * arrays["channels"]])
    batch = minimize_power(Problem(**arrays), solver="newton")
    x = panel(plot(batch), "CDF").lines[0].get_xdata()
    np.testing.assert_allclose(x[1:], db(np.sort(batch.objective)))


def test_a_baseline_without_an_answer_claims_no_proof_and_asks_for_no_rounds():
    run = cli("--algorithm", "mrt", "--sinr-db", 20, "--solver", "newton", "--output", "r.h5")
    assert "unsolved" in run.out and "--rounds" not in run.out
    assert "does not prove" in words(plot("r.h5"))


def test_a_users_text_stays_text():
    labels = ["_hidden", r"$\nonsense$ `seed`"]
    figure = plot(SOLVE, replace(load_result(SOLVE), rounds=9), labels=labels)
    figure.draw_without_rendering()
    legend = words(figure.axes[0].get_legend())
    assert "_hidden" in legend and r"\$\nonsense\$ `seed`" in legend


def test_the_command_overlays_files_and_speaks_of_flags():
    saved("", "a.h5")
    saved("--algorithm duality", "b.h5")
    assert cli("plot", "a.h5").out == "a.png\n" and image.imread("a.png").std() > 0.05
    assert cli("plot", "a.h5", "b.h5").out == "a-overlay.png\n"
    cli("plot", "a.h5", "b.h5", "--label", "`seed`", "--label", "two", "--output", "r.svg")
    picture = Path("r.svg").read_text()
    assert "interference-radius inf" in picture and "`seed`: With all links" in picture


def test_the_command_refuses_bad_input():
    cli("plot", CASES / "watts.npz").assert_refused("not a result")
    cli("plot", SOLVE, "--output", "r.h5").assert_refused(".png")
    cli("plot", SOLVE, SWEEP).assert_refused("one draw", "many draws", "separately")
    cli("plot", SOLVE, saved("--problem balance")).assert_refused("(P1)", "(P2)")
    cli("plot", SOLVE, SOLVE, "--label", "one").assert_refused("--label")
    with h5py.File("r.h5", "a") as file:
        del file["trace/bound"]
    cli("plot", "r.h5").assert_refused("r.h5 is damaged")
    cli("plot", saved("--problem balance", "s.h5"), "r.h5").assert_refused("r.h5 is damaged")


@pytest.mark.parametrize(
    ("results", "options", "message"),
    [
        ((), {}, "nothing to plot"),
        ((3,), {}, "no result"),
        ((SOLVE,), {"labels": ["a", "b"]}, "one for each"),
        ((SOLVE,), {"ax": []}, "matplotlib Axes"),
    ],
)
def test_the_library_refuses_bad_input_and_leaves_no_figure(results, options, message):
    with pytest.raises(InputError, match=message):
        plot(*results, **options)
    assert not pyplot.get_fignums()


def test_matplotlib_is_loaded_only_by_a_call():
    script = "import sys; from mpi_admm import plot; print('matplotlib' in sys.modules)"
    assert mpirun(0, program=("-c", script)).out == "False\n"


def covered(axes):
    """The legends and labels of some axes that lie on its frame's inside, or on each other."""
    axes.figure.draw_without_rendering()
    boxes = [text.get_window_extent() for text in axes.texts if text.get_text()]
    pairs = [a.overlaps(b) for n, a in enumerate(boxes) for b in boxes[:n]]
    legend = axes.get_legend()
    return sum(pairs) + bool(legend and legend.get_window_extent().overlaps(axes.bbox))


def test_no_legend_covers_data_and_the_title_counts_every_draw():
    figure = plot(saved("sweep --network paper-2 --sinr-db 0,10,15 --realizations 20"))
    assert "60 draws, 20 at each of 3 points" in words(figure)
    assert not any(map(covered, figure.axes))


def test_no_cdf_is_repeated_or_is_one_vertical_line():
    sweep = "sweep --network paper-2 --interference-radius inf --realizations 9"
    for number, options in enumerate(("--problem balance", "", "--algorithm zf --antennas 8")):
        figure = plot(saved(f"{sweep} {options}", f"{number}.h5"))
        drawn = [line.get_xdata() for axes in figure.axes for line in axes.lines]
        drawn = [tuple(np.round(x, 2)) for x in drawn if len(x)]
        assert len(set(drawn)) == len(drawn) and all(np.ptp(x) > 0 for x in drawn)
    assert "always 1" in words(figure)


@pytest.mark.filterwarnings("error:Glyph")
def test_a_map_has_the_sites_names_in_any_script_and_apart():
    rows = ["1,Harbour,0,0", "2,Töölö,400,0", "3,Market,405,5", "4,東京\U00013000,200,350"]
    Path("sites.csv").write_text("\n".join(["id,name,x,y", *rows]), "utf-8")
    for name in ("r.h5", "r.mat"):
        figure = plot(saved("--sites sites.csv --problem balance", name), labels="\U00013000")
        figure.savefig("r.png", dpi=40)
        assert all(f"{site}: " in words(figure) for site in ("Harbour", "Töölö", "Market"))
        assert not any(map(covered, figure.axes))


def test_one_panel_fits_a_column_and_sets_maths_on_request():
    figure = plot(SWEEP, SWEEP, panel="cdf", labels=[r"$\rho = 1$", "b"], math=True)
    assert figure.get_figwidth() == 3.5 and len(figure.axes) == 1 and not covered(figure.axes[0])
    assert r"$\rho = 1$" in words(figure)
    shutil.copy(SOLVE, "a.h5")
    assert cli("plot", "a.h5", "--panel", "map").out == "a-map.png\n"
    assert image.imread("a-map.png").shape[1] == 1050
    cli("plot", "a.h5", "--panel", "cdf").assert_refused("--panel", "objective", "map")
    cli("plot", "a.h5", "--label", r"$\nonsense$", "--math").assert_refused("nonsense", "--math")
