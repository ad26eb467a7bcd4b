import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat, savemat

from . import forms, reference
from .forms import ARRAYS, FORMS, ROWS, H
from .support import ROOT, case, cli, mpirun, stored

REAL = ROOT.parent / "shared" / "real"


def solve(options, ranks=None):
    arguments = ["--input", *options.split(), "--solver", "newton", "--json", "--output", "r.h5"]
    return (mpirun(ranks, *arguments) if ranks else cli(*arguments)).json


@pytest.mark.parametrize(
    ("name", "ranks"), [*((name, None) for name in FORMS), ("mat73", 3), ("quadriga_cells", 2)]
)
def test_every_form_gives_one_answer_on_the_raw_channels(name, ranks):
    objective = solve(FORMS[name](), ranks)["objective"]
    assert objective == pytest.approx(reference.least_power(ARRAYS), rel=1e-4)
    reference.assert_meets_targets(ARRAYS, stored("r.h5")["beamformers"], objective)


def test_real_channels_are_read():
    np.savez("p.npz", **(arrays := ARRAYS | {"channels": H.real, "sinr_target_db": -5.0}))
    assert solve("p.npz")["objective"] == pytest.approx(reference.least_power(arrays), rel=1e-4)


def test_a_matlab_file_of_one_antenna_has_lost_its_last_axis():
    arrays = ARRAYS | {"channels": H[:, :, :1], "sinr_target_db": -10.0}
    savemat("p.mat", arrays | {"channels": H[:, :, 0]})
    assert solve("p.mat")["objective"] == pytest.approx(reference.least_power(arrays), rel=1e-4)


def test_without_serving_users_go_to_the_strongest_station_and_are_told():
    np.savez("p.npz", channels=H)
    assert "strongest" in cli("--input", "p.npz", "--solver", "newton", "--output", "r.h5").out
    np.testing.assert_array_equal(
        stored("r.h5")["serving"], np.linalg.norm(H, axis=2).argmax(axis=0)
    )


def test_station_numbers_that_could_start_at_either_are_asked_about():
    savemat("p.mat", ARRAYS | {"serving": [1.0, 1, 1, 2, 2, 2], "sinr_target_db": -10})
    cli("--input", "p.mat").assert_refused("--first-station")
    for first in (0, 1):
        solve(f"p.mat --first-station {first}")
        np.testing.assert_array_equal(stored("r.h5")["serving"], np.repeat([1, 2], 3) - first)


def test_an_array_that_is_nearly_a_known_one_is_pointed_out():
    np.savez("p.npz", channels=H, serving=ARRAYS["serving"], noise_pwr=0.5)
    assert any("noise_pwr" in note for note in solve("p.npz")["notes"])


@pytest.mark.parametrize(
    "noise", ["0.5", "0.5W", "500mW", "26.9897dBm", "-3.0103dB", "5e-1,.5,.5,.5,.5,.5"]
)
def test_powers_are_typed_in_any_unit(noise):
    np.savez("p.npz", **ARRAYS | {"noise_power": 7.0})
    objective = solve(f"p.npz --noise-power {noise}")["objective"]
    assert objective == pytest.approx(reference.least_power(ARRAYS), rel=1e-4)


def test_beamformers_go_back_to_matlab_in_the_users_convention():
    solve(forms.bjornson() + " --export w.mat")
    result = loadmat("w.mat")
    stations = result["serving"].ravel().astype(int) - 1
    power = np.abs(np.einsum("jlt,jt->lj", ROWS[stations], result["beamformers"])) ** 2
    sinr = power.diagonal() / (0.5 + power.sum(axis=1) - power.diagonal())
    np.testing.assert_allclose(sinr, 10**0.3, rtol=1e-6)
    assert result["format_version"] == 3


@pytest.mark.parametrize("save", [forms.h5, forms.v73, savemat])
def test_axes_of_realizations_feed_a_sweep(save):
    scale = 1 + np.arange(2 * 3 * 5).reshape(2, 1, 1, 1, 1, 3, 5)
    save("p.mat", {"h": ROWS.transpose(1, 0, 2)[None, :, None, :, :, None, None] * np.sqrt(scale)})
    options = f"sweep --input p.mat --preset sionna {forms.REST} --solver newton --output s.h5"
    assert mpirun(2, *options.split(), "--group-size", 2).code == 0
    wanted = reference.least_power(ARRAYS) / scale.ravel()
    np.testing.assert_allclose(stored("s.h5")["objective"][0], wanted, rtol=1e-4)
    save("p.mat", {"h": ROWS.transpose(1, 0, 2)[None, :, None, :, :, None, None] * scale})
    cli(*options.split()).assert_refused("has changed")


def test_a_large_file_is_read_in_pieces():
    np.save("p.npy", np.broadcast_to(H.astype(np.complex64), (600_000, *H.shape)))
    solve(forms.npz())
    tracemalloc.start()
    found = solve(
        "p.npy --axes snapshot,station,user,antenna --convention hHw "
        f"{forms.REST} --realization 599999"
    )
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found["objective"] == pytest.approx(reference.least_power(ARRAYS), rel=1e-4)
    assert peak < Path("p.npy").stat().st_size / 4
    Path("p.npy").unlink()


def test_an_infinite_radius_overrides_a_files_links():
    np.savez("p.npz", **case("two_cell"))
    wanted = reference.least_power(case("two_cell") | {"interferes": np.ones((2, 8), bool)})
    assert solve("p.npz --interference-radius inf")["objective"] == pytest.approx(wanted, rel=1e-4)


@pytest.mark.skipif(not REAL.exists(), reason="other people's files are not in the repository")
@pytest.mark.parametrize("solver", ["newton", "auto"])
@pytest.mark.parametrize(
    ("name", "ranks", "options", "power", "sinr"),
    [
        (
            "wsr_2cell",
            2,
            "--axes rx,antenna,user,station --convention Hw --serving 0,0,1,1 --max-power 12dB",
            0.7860236,
            72.8628,
        ),
        (
            "eefair_3cell",
            3,
            "--axes antenna,user,cell,station --convention hHw "
            "--noise-power -134dBm --max-power 35dBm",
            7.073088e-3,
            203.294,
        ),
    ],
)
def test_other_peoples_matlab_files(name, ranks, options, power, sinr, solver):
    arguments = ["--input", REAL / f"{name}.mat", *options.split(), "--solver", solver, "--json"]
    least = mpirun(ranks, *arguments, "--sinr-db", 5).json
    balanced = cli(*arguments, "--problem", "balance").json
    assert least["status"] == balanced["status"] == "optimal"
    assert least["rounds"] <= 20 and balanced["rounds"] <= 100
    assert least["bound"] <= power * (1 + 1e-6) and power * (1 - 1e-6) <= least["objective"]
    assert balanced["objective"] <= sinr * (1 + 1e-5) and sinr * (1 - 1e-5) <= balanced["bound"]
