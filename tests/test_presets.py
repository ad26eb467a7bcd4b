"""The presets on their tools' own output, which cases/tools/make.py recorded."""

import numpy as np
import pytest

import mpi_admm

from .support import CASES

# A radio map counts rays over a cell, so it is only near the power at the cell's centre.
TOLERANCE_DB = {"sionna": 0.001, "sionna-rt": 0.3, "deepmimo": 0.3}
OPTIONS = {"sionna": {"rx_antenna": 1}}


def recorded(preset):
    with np.load(CASES / "tools" / f"{preset}.npz") as arrays:
        return dict(arrays)


def solve(path, preset, tool, **options):
    """Solve the draws that the tool sent."""
    problem = mpi_admm.load_problem(
        path,
        preset=preset,
        serving=tool["serving"].tolist(),
        noise_power=float(tool["noise_power"]),
        **OPTIONS.get(preset, {}) | options,
    )
    return mpi_admm.minimize_power(
        problem[: len(tool["beams"])],
        sinr_target_db=float(tool["sinr_target_db"]),
        solver="newton",
    )


def distance(beams, sent):
    """The largest relative difference of two sets of beams, but for each beam's phase."""
    phase = np.exp(1j * np.angle(np.sum(beams.conj() * sent, axis=-1, keepdims=True)))
    return np.max(np.linalg.norm(beams * phase - sent, axis=-1) / np.linalg.norm(sent, axis=-1))


@pytest.mark.parametrize(
    ("preset", "array"),
    [
        ("sionna", "h"),
        ("sionna-rt", "h"),
        ("sionna-rt", "pair"),
        ("deepmimo", "h"),
        ("deepmimo", "timed"),
    ],
)
def test_the_tool_hears_the_sinrs_that_we_claim(tmp_path, preset, array):
    tool = recorded(preset)
    np.save(tmp_path / "h.npy", tool[array])
    solution = solve(tmp_path / "h.npy", preset, tool)
    assert distance(solution.beamformers, tool["beams"]) < 0.02
    signal = np.diagonal(tool["heard"], axis1=1, axis2=2)
    sinr = signal / (tool["heard"].sum(axis=2) - signal + tool["noise_power"])
    np.testing.assert_allclose(10 * np.log10(solution.sinr / sinr), 0, atol=TOLERANCE_DB[preset])


def test_deepmimo_with_an_array_a_station(tmp_path):
    tool = recorded("deepmimo")
    np.savez(tmp_path / "h.npz", bs0=tool["h"][0], bs1=tool["h"][1])
    solution = solve(tmp_path / "h.npz", "deepmimo", tool, variable="bs*")
    assert distance(solution.beamformers, tool["beams"]) < 0.02


@pytest.mark.parametrize("preset", TOLERANCE_DB)
def test_the_recordings_tell_the_conventions_apart(tmp_path, preset):
    tool = recorded(preset)
    np.save(tmp_path / "h.npy", tool["h"].conj())
    assert distance(solve(tmp_path / "h.npy", preset, tool).beamformers, tool["beams"]) > 0.5
