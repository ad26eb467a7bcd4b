"""Answers that owe nothing to the product: the definitions, and textbook centralised methods."""

import cvxpy as cp
import numpy as np


def spread(arrays):
    """Return channels, serving, noise and the mask of a problem's arrays, at full size."""
    channels, serving = np.asarray(arrays["channels"]), np.asarray(arrays["serving"])
    mask = np.array(arrays.get("interferes", np.ones(channels.shape[:2], bool)))
    mask[serving, np.arange(len(serving))] = True
    return channels, serving, np.broadcast_to(arrays.get("noise_power", 1.0), len(serving)), mask


def sinr(arrays, beamformers, all_links=False):
    channels, serving, noise, mask = spread(arrays)
    power = np.abs(np.einsum("jlt,jt->lj", channels[serving].conj(), beamformers)) ** 2
    power = power if all_links else power * mask[serving].T
    return power.diagonal() / (noise + (power * (1 - np.eye(len(power)))).sum(axis=1))


def station_power(arrays, beamformers):
    power = np.linalg.norm(beamformers, axis=1) ** 2
    return np.bincount(arrays["serving"], power, len(arrays["channels"]))


def assert_meets_targets(arrays, beamformers, objective):
    assert np.all(sinr(arrays, beamformers) >= 10 ** (arrays["sinr_target_db"] / 10) * (1 - 1e-6))
    np.testing.assert_allclose(station_power(arrays, beamformers).sum(), objective, rtol=1e-9)


def assert_within_budgets(arrays, beamformers, objective):
    assert np.all(station_power(arrays, beamformers) <= arrays["max_power"] * (1 + 1e-6))
    level = sinr(arrays, beamformers) / arrays.get("priorities", 1)
    np.testing.assert_allclose(level.min(), objective, rtol=1e-7)


def least_power(arrays):
    """P1 by the plain uplink fixed point from below; infinite if it runs away."""
    channels, serving, noise, mask = spread(arrays)
    h = channels * mask[:, :, None] / np.sqrt(noise)[:, None]
    users, target = np.arange(len(serving)), 10 ** (arrays["sinr_target_db"] / 10)
    own, others = h[serving, users], h[serving] * (1 - np.eye(len(users)))[:, :, None]
    identity = np.tile(np.eye(h.shape[2]), (len(users), 1, 1))
    prices, free = np.zeros(len(users)), np.sum(target / np.linalg.norm(own, axis=1) ** 2)
    for _ in range(100_000):
        stacked = np.concatenate([others.conj() * np.sqrt(prices)[:, None], identity], axis=1)
        whitened = np.linalg.solve(np.linalg.qr(stacked, mode="r").conj().mT, own[:, :, None])
        before, prices = prices, target / np.linalg.norm(whitened[:, :, 0], axis=1) ** 2
        if prices.sum() > 1e14 * free:
            return np.inf
        if np.all(prices - before < 1e-11 * prices):
            return prices.sum()
    raise AssertionError("the reference did not converge")


def budget_needed(arrays, level):
    """The least multiple of the budgets with which every SINR is ``level``, by an SOCP."""
    channels, serving, noise, mask = spread(arrays)
    budget = np.broadcast_to(arrays["max_power"], len(channels))
    target = level * np.broadcast_to(arrays.get("priorities", 1.0), len(serving))
    h = channels * mask[:, :, None] * np.sqrt(budget[:, None] / noise)[:, :, None]
    beams, load = cp.Variable((len(serving), h.shape[2]), complex=True), cp.Variable()
    constraints = [cp.norm(beams[serving == n], "fro") <= load for n in set(serving.tolist())]
    for user in range(len(serving)):
        heard = cp.sum(cp.multiply(h[serving, user].conj(), beams), axis=1)
        rest = cp.hstack([cp.multiply(heard, np.arange(len(serving)) != user), np.ones(1)])
        constraints.append(cp.norm(rest) <= cp.real(heard[user]) / np.sqrt(target[user]))
    problem = cp.Problem(cp.Minimize(load), constraints)
    try:
        return problem.solve(solver="CLARABEL") ** 2
    except cp.SolverError:
        return np.inf


def random_arrays(seed):
    """A small problem. Every third has near-parallel users, and every third condition 1e4."""
    rng = np.random.default_rng(seed)
    stations, antennas = rng.integers(1, 5), rng.integers(2, 6)
    users = rng.integers(2, stations * antennas // 2 + 3)
    serving, shape = rng.integers(0, stations, users), (stations, users, antennas)
    channels = rng.normal(size=shape) + 1j * rng.normal(size=shape)
    channels *= 10 ** rng.uniform(-2, -0.2, (stations, users, 1))
    channels[serving, np.arange(users)] *= 10 ** rng.uniform(0, 1.5, (users, 1))
    for station, own in enumerate(np.flatnonzero(serving == n) for n in range(stations)):
        if seed % 3 == 1 and len(own) > 1:
            channels[station, own[1]] = channels[station, own[0]] + 1e-3 * channels[station, own[1]]
        if seed % 3 == 2:
            left, values, right = np.linalg.svd(channels[station], full_matrices=False)
            channels[station] = left * (values[0] * np.logspace(0, -4, len(values))) @ right
    return {
        "channels": channels,
        "serving": serving,
        "noise_power": 10 ** rng.uniform(-0.5, 0.5, users),
        "interferes": rng.random((stations, users)) < rng.choice([0.4, 1.0]),
        "sinr_target_db": rng.uniform(-10, 10) + rng.uniform(-3, 3, users),
        "max_power": 10 ** rng.uniform(0, 4) * 10 ** rng.uniform(-1, 1, stations),
        "priorities": 10 ** rng.uniform(-0.5, 0.5, users) if seed % 2 else np.ones(users),
    }


def drawn_arrays(network, draw):
    """One realization of a generated network, as a problem's arrays."""
    topology, users = network.topology, np.arange(network.topology.users)
    mask = np.zeros((topology.stations, topology.users), bool)
    mask[topology.link_station, topology.link_user] = True
    rows = [network.channels.read(n, users, range(draw, draw + 1))[0] for n in range(len(mask))]
    return {
        "channels": np.stack(rows),
        "serving": topology.serving,
        "interferes": mask,
        "sinr_target_db": network.arrays["sinr_target_db"],
        "max_power": network.arrays["max_power"],
    }
