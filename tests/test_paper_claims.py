"""The qualitative claims of docs/paper.md that hold, on small samples, and its figures."""

from pathlib import Path

import numpy as np
import pytest

from analysis.paper import drawing, measures, runs
from mpi_admm import run_sweep

from .support import cli, stored


def swept(options):
    Path("s.h5").unlink(missing_ok=True)
    assert cli("sweep", "--solver", "newton", "--output", "s.h5", *options.split()).code == 0
    return stored("s.h5")


def traced(options):
    return swept(f"{options} --tolerance 0 --trace")


@pytest.mark.parametrize("network", runs.NETWORKS)
def test_admm_is_far_faster_than_dual_decomposition_at_any_of_the_penalties(network):
    sample = f"--network {network} --realizations 20"
    optimum = swept(f"{sample} --algorithm central")["objective"][0, :, None]

    def errors(options):
        return np.nanmedian(
            np.abs(traced(f"{sample} {options}")["trace/objective"][0] / optimum - 1), axis=0
        )

    for factor in runs.RHO_FACTORS:
        assert errors(f"--algorithm paper --rho-factor {factor}")[14:].max() < 1e-2
    dual = [errors(f"--algorithm dual --step {step} --rounds 100")[-1] for step in runs.STEPS]
    assert dual[0] > dual[1] > dual[2] > 1e-2


def test_admm_finds_feasible_points_where_dual_decomposition_finds_none():
    sample = "--sinr-db 15 --realizations 20 --rounds 50"
    admm = np.isfinite(traced(f"{sample} --algorithm paper")["trace/feasible"][0]).mean(axis=0)
    assert admm[0] < admm[9] <= admm[49] == 1
    assert np.isnan(traced(f"{sample} --algorithm dual --step 50")["objective"]).all()


def test_admm_reaches_the_centralised_power_over_the_range_of_targets():
    sample = "--sinr-db 0,7.5,15 --realizations 20"
    iterate = traced(f"{sample} --algorithm paper")["trace/objective"][:, :, 49]
    optimum = swept(f"{sample} --algorithm central")["objective"]
    np.testing.assert_allclose(iterate.mean(axis=1), optimum.mean(axis=1), rtol=5e-3)


def test_gamma_overshoots_and_the_best_feasible_sinr_converges_on_two_cells():
    sample = "--network paper-2 --problem balance --realizations 1"
    optimum = swept(f"{sample} --algorithm central")["objective"].item()
    run = traced(f"{sample} --algorithm paper")
    assert run["trace/objective"].max() > 1.05 * optimum
    assert 0.99 * optimum < run["trace/feasible"][0, 0, 9] <= optimum


def test_first_and_settling_rounds_count_from_one():
    within = np.array([False, True, False, True, True])
    assert (measures.first_round(within), measures.settling_round(within)) == (2, 4)
    assert measures.settling_round(~within) == np.inf


@pytest.mark.filterwarnings("ignore::RuntimeWarning", "ignore::UserWarning")
def test_every_figure_is_drawn_from_stored_sweeps():
    for name, keywords in runs.sweeps().items():
        fewer = {"realizations": 1 if "once" in name else 2}
        shorter = {"rounds": 100} if keywords.get("rounds") == 1000 else {}
        run_sweep(**keywords | fewer | shorter, solver="newton", output=f"{name}.h5")
    drawing.draw(Path())
    assert (
        len(list(Path("figures").glob("*.png"))) == len(list(Path("figures").glob("*.pdf"))) == 10
    )
    assert "| Measured |" in Path("figures/claims.md").read_text()
