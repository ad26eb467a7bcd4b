"""Seeded problems on which floating point goes wrong."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from mpi_admm import Problem
from mpi_admm.model.arrays import Complexes, Indices, Reals

from .edge import noiseless_edge

KINDS = (
    "line of sight",
    "correlated",
    "rank deficient",
    "overloaded",
    "near far",
    "inside the edge",
    "outside the edge",
)


class _Draw(NamedTuple):
    channels: Complexes  # (N, L, T), over the noise amplitude
    serving: Indices  # (L,)
    targets: Reals  # (L,) linear


def kind_of(seed: int) -> str:
    """Return the kind of a seed's problem. The kinds take turns."""
    return KINDS[seed % len(KINDS)]


def hard_problem(seed: int) -> Problem:
    """Return a small problem of the kind ``kind_of(seed)``, with the goals of both P1 and P2."""
    rng, kind = np.random.default_rng(seed), kind_of(seed)
    on_edge = kind.endswith("edge")
    if on_edge:
        channels, serving, targets = _on_the_edge(rng)
        distance = 10 ** rng.uniform(-8.5, -6)
        targets = targets * (1 - distance if kind == "inside the edge" else 1 + distance)
    else:
        channels, serving, targets = _MAKERS[kind](rng)
    stations, users, _ = channels.shape
    interferes = rng.random((stations, users)) < (1 if on_edge or rng.random() < 0.8 else 0.6)
    # Budgets run from 10 dB under to 60 dB over what gives each user an SNR of 1.
    alone = 1 / (np.abs(channels[serving, np.arange(users)]) ** 2).sum(axis=1)
    budgets = np.bincount(serving, alone) * 10 ** (rng.uniform(-1, 5) + rng.random(stations))
    priorities = 10 ** rng.uniform(-0.5, 0.5, users) if rng.random() < 0.25 else None
    # A power of two changes the units and keeps exact ranks exact.
    amplitude = 2.0 ** -rng.integers(15, 25) if rng.random() < 0.3 else 1.0
    target_db = 10 * np.log10(targets)
    return Problem(
        channels * amplitude, serving, amplitude**2, interferes, target_db, budgets, priorities
    )


def _gaussian(rng: Generator, *shape: int) -> Complexes:
    return rng.normal(size=(*shape, 2)).view(complex)[..., 0] / np.sqrt(2)


def _cells(rng: Generator, most_stations: int, fewest_users: int, most_users: int) -> Indices:
    """Return each user's station, in no order. Every station has a user."""
    counts = rng.integers(fewest_users, most_users + 1, rng.integers(1, most_stations + 1))
    if counts.sum() == 1:
        counts += 1
    return rng.permutation(np.repeat(np.arange(len(counts)), counts))


def _path_loss(rng: Generator, serving: Indices, most_db: float = 30) -> Reals:
    """Return amplitudes (N, L, 1): 1 from a user's own station, and less from the others."""
    loss_db = rng.uniform(0, most_db, (serving.max() + 1, len(serving)))
    loss_db[serving, np.arange(len(serving))] = 0
    return 10 ** (-loss_db[..., None] / 20)


def _targets(rng: Generator, users: int, low_db: float, high_db: float) -> Reals:
    spread = rng.uniform(-3, 3, users) * (rng.random() < 0.5)
    return 10 ** ((rng.uniform(low_db, high_db) + spread) / 10)


def _line_of_sight(rng: Generator) -> _Draw:
    """Half-wavelength linear arrays, which see their users 5 to 0.001 degrees apart."""
    serving, antennas = _cells(rng, 4, 1, 3), rng.choice([2, 3, 4, 6, 8])
    stations, users = serving.max() + 1, len(serving)
    places = rng.permuted(np.tile(np.arange(users), (stations, 1)), axis=1)
    apart = 10 ** rng.uniform(-3, 0.7)
    degrees = apart * (places + rng.uniform(-0.3, 0.3, places.shape))
    if rng.random() < 0.5:  # all users in one direction, or each cell's in its own
        degrees += rng.uniform(-60, 60, (stations, 1))
    else:
        degrees += rng.uniform(-60, 60, (stations, stations))[:, serving]
    phases = np.pi * np.sin(np.radians(degrees))[..., None] * np.arange(antennas)
    channels = np.exp(1j * (phases + rng.uniform(0, 2 * np.pi, (stations, users, 1))))
    return _Draw(channels * _path_loss(rng, serving), serving, _targets(rng, users, -5, 15))


def _correlated(rng: Generator) -> _Draw:
    """Each station's users share a covariance whose eigenvalues span 20 to 140 dB."""
    serving, antennas = _cells(rng, 3, 1, 3), int(rng.integers(2, 7))
    stations, users = serving.max() + 1, len(serving)
    bases = np.linalg.qr(_gaussian(rng, stations, antennas, antennas))[0]
    roots = np.logspace(0, -rng.uniform(1, 7), antennas)
    channels = (_gaussian(rng, stations, users, antennas) * roots) @ bases
    return _Draw(channels * _path_loss(rng, serving), serving, _targets(rng, users, -5, 12))


def _rank_deficient(rng: Generator) -> _Draw:
    """Each station's channels span fewer dimensions than it has, exactly or but for rounding."""
    serving, antennas = _cells(rng, 3, 1, 3), int(rng.integers(2, 7))
    stations, users, rank = serving.max() + 1, len(serving), int(rng.integers(1, antennas))
    mix = _gaussian(rng, stations, users, rank) * _path_loss(rng, serving)
    basis = _gaussian(rng, stations, rank, antennas)
    channels = _short(mix) @ _short(basis) if rng.random() < 0.5 else mix @ basis
    if rng.random() < 0.2:  # two users in one place
        channels[:, 1] = channels[:, 0]
    return _Draw(channels, serving, _targets(rng, users, -10, 8))


def _short(values: Complexes) -> Complexes:
    """Round to so few bits that a matrix product is exact."""
    return np.round(values * 2**20) / 2**20


def _overloaded(rng: Generator) -> _Draw:
    """Cells with more users than antennas, and targets around what a lone cell could bear."""
    antennas = int(rng.integers(1, 4))
    serving = _cells(rng, 2, antennas + 1, antennas + 3)
    stations, users = serving.max() + 1, len(serving)
    channels = _gaussian(rng, stations, users, antennas) * _path_loss(rng, serving)
    bearable = antennas / (np.bincount(serving).max() - antennas)
    return _Draw(channels, serving, bearable * _targets(rng, users, -6, 1))


def _near_far(rng: Generator) -> _Draw:
    """Users whose gains differ by 60 to 120 dB, alike at all stations or link by link."""
    serving, antennas = _cells(rng, 3, 1, 3), int(rng.integers(2, 7))
    stations, users = serving.max() + 1, len(serving)
    depth = rng.random((stations if rng.random() < 0.5 else 1, users))
    depth[:, :2] = 0, 1
    ratio_db = min(rng.uniform(60, 135), 120)
    channels = _gaussian(rng, stations, users, antennas) * _path_loss(rng, serving)
    channels *= 10 ** (-ratio_db * depth[..., None] / 20)
    return _Draw(channels, serving, _targets(rng, users, -5, 12))


def _on_the_edge(rng: Generator) -> _Draw:
    """Targets that are approached as the power grows without end."""
    if rng.random() < 0.5:
        serving = _cells(rng, 3, 1, 3)
        stations, users = serving.max() + 1, len(serving)
        antennas = int(rng.integers(1, min(users, 4)))
        channels = _gaussian(rng, stations, users, antennas) * _path_loss(rng, serving, 15)
        shape = _targets(rng, users, 0, 0)
        if (level := noiseless_edge(channels, serving, shape)) is not None:
            return _Draw(channels, serving, level * shape)
    # One cell in general position: the edge is where sum gamma / (1 + gamma) is the rank.
    rank = int(rng.integers(1, 5))
    users, antennas = rank + int(rng.integers(1, 4)), rank + int(rng.integers(0, 3))
    channels = _short(_gaussian(rng, 1, users, rank)) @ _short(_gaussian(rng, rank, antennas))
    tilt = rng.uniform(-0.09, 0.09, users) * (rng.random() < 0.5)
    shares = rank / users + tilt - tilt.mean()
    return _Draw(channels, np.zeros(users, np.int64), shares / (1 - shares))


_MAKERS = {
    "line of sight": _line_of_sight,
    "correlated": _correlated,
    "rank deficient": _rank_deficient,
    "overloaded": _overloaded,
    "near far": _near_far,
}
