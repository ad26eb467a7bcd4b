"""How many rounds the search for the limits' prices takes, and that it stays finite."""

import numpy as np
import pytest

from mpi_admm import Problem, balance_sinr, generate_problem, minimize_power
from mpi_admm.bounds.curvature import Curvature

from .support import problem

NEWTON = {"solver": "newton", "all_links": False}


def cell_free(stations, users, seed):
    """Drop both on a square of 1 km that wraps around, with clusters of the four strongest."""
    rng = np.random.default_rng(seed)
    apart = 1000 * np.abs(rng.random((stations, 1, 2)) - rng.random((users, 2)))
    metres = np.sqrt((np.minimum(apart, 1000 - apart) ** 2).sum(axis=2) + 10**2)
    gain = 10 ** ((-30.5 - 36.7 * np.log10(metres) + 4 * rng.normal(size=metres.shape)) / 10)
    fading = rng.normal(size=(8, stations, users, 4, 2)).view(complex)[..., 0]
    clusters = gain >= np.sort(gain, axis=0)[-4]
    channels = fading * np.sqrt(gain / 2)[:, :, None]
    return Problem(channels, clusters=clusters, noise_power=10**-12.4, max_power=0.2)


@pytest.mark.parametrize(
    ("network", "options", "median"),
    [
        ("hex:4", {}, 13),
        ("hex:4", {"snr_db": 15}, 15),
        ("hex:2", {"max_antenna_power": 5000}, 15),
        ("hex:2", {"max_antenna_power": 10000}, 12),
        ("paper-7", {"max_antenna_power": 5000, "max_total_power": 1.2e5}, 10),
    ],
)
def test_rounds_for_p2(network, options, median):
    found = balance_sinr(generate_problem(network, realizations=48, **options), **NEWTON)
    assert np.all(found.status == "optimal")
    assert np.median(found.rounds) <= median and found.rounds.max() <= 35


@pytest.mark.parametrize(("stations", "users"), [(25, 10), (100, 40)])
def test_rounds_for_p2_without_cells(stations, users):
    found = balance_sinr(cell_free(stations, users, 1), **NEWTON)
    assert np.all(found.status == "optimal") and found.rounds.max() <= 20


def test_rounds_for_p2_in_two_cells():
    assert balance_sinr(problem("two_cell"), **NEWTON).rounds <= 7


@pytest.mark.parametrize("limit", [2500, 3500])
def test_p1_is_decided_near_the_edge_of_its_limits(limit):
    draws = generate_problem("hex:2", realizations=200, max_antenna_power=limit)
    found = minimize_power(draws, rounds=60, **NEWTON)
    assert set(found.status) == {"optimal", "infeasible"}


def test_a_user_without_channels_leaves_the_curvature_finite(monkeypatch):
    blocks, seen = Curvature.blocks, []

    def with_a_silent_user(self, cells, *others):
        own = cells.own.copy("K")
        own[:, 0] = 0.0
        silent = type(cells)(**vars(cells) | {"own": own})
        seen.append(np.isfinite(blocks(self, silent, *others)).all())
        return blocks(self, cells, *others)

    monkeypatch.setattr(Curvature, "blocks", with_a_silent_user)
    for solver in ("newton", "auto"):
        balance_sinr(problem("two_cell"), solver=solver, rounds=2)
    assert len(seen) >= 4 and all(seen)
