"""Seeded problems with limits, weights and clusters."""

import numpy as np
from numpy.random import Generator

from mpi_admm import Problem, minimize_power
from mpi_admm.model.arrays import Complexes, Reals

from .socp import Arrays


def mixed_problem(seed: int) -> Arrays:
    """Return a small problem's arrays, with limits close to what the answer without them takes."""
    rng = np.random.default_rng(seed)
    stations, antennas = int(rng.integers(1, 9)), int(rng.choice([1, 2, 4, 8]))
    users = int(rng.integers(1, np.clip(0.6 * stations * antennas, 2, 16) + 1))
    gains = _gains(rng, stations, users, 1.0, 0.03, rng.uniform(2, 4)) * 10 ** rng.uniform(-10, 2)
    arrays: Arrays = {
        "channels": fading(rng, gains, antennas),
        "noise_power": 10 ** rng.uniform(-8, 0) * rng.uniform(0.5, 2, users),
        "sinr_target_db": rng.uniform(-8, 8) + rng.uniform(-2, 2, users),
    }
    rank, size = _ranks(gains), rng.integers(1, stations + 1)
    if rng.random() < 0.6:
        arrays["clusters"] = rank < (
            rng.integers(1, size + 1, users) if rng.random() < 0.5 else size
        )
    else:
        arrays["serving"] = gains.argmax(axis=0)
    if rng.random() < 0.4:
        arrays["interferes"] = rng.random(gains.shape) < 0.7
    if rng.random() < 0.4:
        arrays["power_weights"] = 10 ** rng.uniform(-1, 1, stations)
    if rng.random() < 0.3:
        arrays["priorities"] = rng.uniform(0.3, 3, users)
    free = minimize_power(Problem(**arrays), solver="newton")
    most = (
        free.power.max()
        if free.objective
        else 10 * (arrays["noise_power"] / gains.max(axis=0)).sum()
    )
    kind, uneven = rng.integers(3), rng.random() < 0.5
    if kind != 1:
        spread = rng.uniform(0.7, 1.4, stations) if uneven else 1.0
        arrays["max_power"] = most * rng.uniform(0.7, 1.3) * spread
    if kind != 0:
        spread = rng.uniform(0.7, 1.4, (stations, antennas)) if uneven else 1.0
        arrays["max_antenna_power"] = most / antennas * rng.uniform(0.9, 2.2) * spread
    if rng.random() < 0.4:
        spent = free.power.sum() if free.objective else stations * most
        arrays["max_total_power"] = spent * rng.uniform(0.85, 1.3)
        if rng.random() < 0.25:
            arrays = {
                k: v for k, v in arrays.items() if k not in ("max_power", "max_antenna_power")
            }
    return arrays


def user_centric(stations: int, users: int, seed: int = 0) -> Arrays:
    """Return four-antenna stations scattered 100 m apart, with clusters of 5 and every link."""
    rng = np.random.default_rng(seed)
    gains = _gains(rng, stations, users, np.sqrt(stations), 0.1, 3.7)
    return {"channels": fading(rng, gains, 4), "clusters": _ranks(gains) < 5, "max_power": 1.0}


def fading(rng: Generator, gains: Reals, antennas: int) -> Complexes:
    """Return Rayleigh channels (..., T) of mean power ``gains`` an antenna."""
    normal = rng.normal(size=(*gains.shape, 2 * antennas)).view(np.complex128)
    return normal * np.sqrt(gains / 2)[..., None]


def _gains(
    rng: Generator, stations: int, users: int, side: float, height: float, exponent: float
) -> Reals:
    apart = side * (rng.random((stations, 1, 2)) - rng.random((users, 2)))
    return np.hypot(np.linalg.norm(apart, axis=2), height) ** -exponent


def _ranks(gains: Reals) -> Reals:
    return np.argsort(np.argsort(-gains, axis=0), axis=0).astype(float)
