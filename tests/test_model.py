import json
import tracemalloc

import numpy as np
import pytest
from scipy import stats

from mpi_admm.inputs.networks.layouts import generate
from mpi_admm.parallel.partition import assign_stations

from .support import CASES, case


@pytest.mark.parametrize(("name", "file"), [("paper-2", "two_cell"), ("paper-7", "seven_cell")])
def test_paper_networks_have_the_reference_places_and_links(name, file):
    network, layout = generate(name), json.loads((CASES / "layouts.json").read_text())[name]
    np.testing.assert_allclose(network.sites.stations, layout["stations"], atol=1e-6)
    np.testing.assert_allclose(network.sites.users, layout["users"])
    np.testing.assert_allclose(network.arrays["max_power"], 10**4.5)
    topology, mask = network.topology, case(file)["interferes"]
    mask[layout["serving"], np.arange(topology.users)] = False
    np.testing.assert_array_equal([topology.link_station, topology.link_user], mask.nonzero())
    assert network.channels.antennas == layout["antennas"]


def test_interfered_users_are_those_of_figure_1():
    assert set(generate("paper-2").topology.link_user + 1) == {2, 8}
    listed = {1, 2, 3, 4, 5, 7, 10, 12, 14, 15, 16, 17, 18, 19}
    assert set(generate("paper-7").topology.link_user + 1) == listed


@pytest.mark.parametrize("radius", [0, 13.3, 30, np.inf])
def test_hexagonal_links_are_those_within_the_radius(radius):
    network = generate("hex:3", radius=radius, users_per_cell=2)
    sites, topology = network.sites, network.topology
    distance = np.linalg.norm(sites.stations[:, None] - sites.users, axis=2)
    np.testing.assert_array_equal(distance.argmin(axis=0), topology.serving)
    foreign = np.arange(37)[:, None] != topology.serving
    links = [topology.link_station, topology.link_user]
    np.testing.assert_array_equal(links, ((distance < radius) & foreign).nonzero())
    apart = np.linalg.norm(sites.stations[:, None] - sites.stations, axis=2)
    np.testing.assert_allclose(np.sort(apart)[:, 1], 15)


def test_fading_is_independent_rayleigh_under_the_path_loss():
    network, users = generate("paper-7"), np.arange(21)
    draws = []
    for station in (0, 1):
        distance = np.linalg.norm(network.sites.users - network.sites.stations[station], axis=1)
        draws.append(network.channels.read(station, users, range(4000)) * distance[:, None] ** 2)
    unit = np.concatenate(draws, axis=1).reshape(4000, -1)
    for part in (unit.real, unit.imag):
        assert stats.kstest(part.ravel() * np.sqrt(2), "norm").pvalue > 1e-3
    assert np.abs(unit.conj().T @ unit / 4000 - np.eye(unit.shape[1])).max() < 0.08
    assert np.abs(unit[1:].conj().T @ unit[:-1] / 4000).max() < 0.08


def test_a_channel_depends_only_on_seed_realization_station_and_user():
    whole = generate("paper-7", seed=3).channels.read(2, np.arange(21), range(10))
    part = generate("paper-7", seed=3, radius=np.inf).channels.read(
        2, np.array([9, 4]), range(7, 9)
    )
    np.testing.assert_array_equal(part, whole[7:9, [9, 4]])
    assert not np.allclose(
        generate("paper-7", seed=4).channels.read(2, np.arange(21), range(10)), whole
    )


def test_a_large_network_is_built_without_an_array_of_stations_by_users():
    tracemalloc.start()
    topology = generate("hex:18").topology
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert topology.stations == 1027
    assert peak < topology.stations * topology.users


def test_blocks_are_even_and_compact():
    network = generate("hex:10")
    owner, topology = assign_stations(network, 6), network.topology
    assert np.ptp(np.bincount(owner)) <= 1
    cut = owner[topology.link_station] != owner[topology.serving[topology.link_user]]
    assert cut.mean() < 0.15
