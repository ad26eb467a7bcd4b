"""The paper's two networks, hexagonal networks of any size, and links by distance."""

import re
from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..model.arrays import Indices, Reals, from_db, offsets
from ..model.fading import RayleighChannels
from ..model.limits import check_size
from ..model.network import Network, Sites
from ..model.topology import Topology

PATH_LOSS_EXPONENT = 4.0  # eta
CELL_RADIUS = 10.0  # R_BS, where 45 dB of power gives an SNR of 5 dB
INTERFERENCE_RADIUS = 10 ** (45 / 40)  # R_int, where it gives 0 dB
SPACING = 1.5 * CELL_RADIUS  # D_BS

# The paper prints no coordinates. These have its cell sizes and its sets of interfered users.
# fmt: off
_PAPER_2_USERS = [
    (-5.8, 3.0), (4.0, 2.5), (-1.6, -9.7), (-1.3, 7.7),
    (20.3, -1.0), (20.8, 5.1), (16.4, -8.2), (11.2, -2.6),
]
_PAPER_7_USERS = [
    (7.3, -2.4), (5.0, -1.7), (-5.8, 3.0),
    (16.6, -6.4), (8.8, 1.9), (22.5, -0.9),
    (12.8, 12.0), (13.3, 18.1), (14.3, 15.8),
    (-16.8, 12.4), (-16.8, 14.7), (-11.2, 8.5),
    (-20.3, 0.6), (-7.6, -4.1), (-14.8, 8.5),
    (-10.3, -6.7), (-0.5, -12.7), (-12.9, -10.1),
    (4.2, -16.7), (6.4, -19.8), (8.0, -19.1),
]
# fmt: on
_PAPER = {"paper-2": (2, _PAPER_2_USERS, 4), "paper-7": (7, _PAPER_7_USERS, 6)}
_SIDES = SPACING * np.exp(1j * np.pi / 3 * np.arange(6))
_SQUARES = 1 << 20  # the most along a side of the grid that finds the links
_CANDIDATES = 1 << 16  # (station, user) pairs that are measured at once


def generate(
    name: str,
    *,
    seed: int = 0,
    sinr_db: float = 5.0,
    snr_db: float = 5.0,
    radius: float | None = None,
    users_per_cell: int | None = None,
    antennas: int | None = None,
) -> Network:
    """Build ``paper-2``, ``paper-7`` or ``hex:RINGS``, with a noise power of 1."""
    if name in _PAPER:
        count, coordinates, default_antennas = _PAPER[name]
        stations, users = _hexagonal_grid(1)[:count], np.array(coordinates)
        if users_per_cell not in (None, len(users) // count):
            raise InputError(
                f"{name} has {len(users) // count} users a cell, at fixed places. "
                "Drop `users_per_cell`, or use `network` hex:RINGS."
            )
    elif match := re.fullmatch(r"hex:(\d{1,9})", name):
        rings, per_cell, default_antennas = int(match[1]), users_per_cell or 3, 6
        count = 3 * rings * (rings + 1) + 1
        check_size("stations", count, f"`network` {name}", "Use fewer rings.")
        check_size("users", count * per_cell, f"`network` {name}", "Lower `users_per_cell`.")
        stations = _hexagonal_grid(rings)
        users = np.repeat(stations, per_cell, axis=0) + _drop_in_hexagon(count * per_cell, seed)
    else:
        raise InputError(
            f"`network` {name!r} is unknown. Use paper-2, paper-7 or hex:RINGS, such as hex:2."
        )
    sites = Sites(stations, users, "$d_0$")
    serving = np.repeat(np.arange(count), len(users) // count)
    network = Network(
        links_within(sites, serving, INTERFERENCE_RADIUS if radius is None else radius),
        RayleighChannels(sites, antennas or default_antennas, seed, PATH_LOSS_EXPONENT),
        noise_power=np.ones(len(users)),
        sinr_target=np.full(len(users), from_db(sinr_db)),
        sites=sites,
    )
    return with_edge_snr(network, float(from_db(snr_db)))


def with_edge_snr(network: Network, snr: float) -> Network:
    """Give each station the budget that has this linear SNR at the cell's edge, by (54)."""
    budget = snr * (CELL_RADIUS**PATH_LOSS_EXPONENT * network.noise_power.mean())
    return replace(network, max_power=np.full(network.topology.stations, budget), edge_snr=snr)


def links_within(sites: Sites, serving: Indices, radius: float) -> Topology:
    """Link each station to the other cells' users within ``radius``, with no N-by-L array."""
    count, users = len(sites.stations), len(sites.users)
    # A station's users lie in the 3 by 3 squares around it, which are 3 runs of the sorted users.
    places = np.concatenate([sites.stations, sites.users])
    places = places - places.min(axis=0)
    side = max(1.001 * radius, places.max() / _SQUARES) or 1.0
    squares = np.floor(places / side).astype(np.int64) @ [2 * _SQUARES, 1]
    order = np.argsort(squares[count:], kind="stable")
    ranked, columns = (
        squares[count:][order],
        squares[:count, None] + [-2 * _SQUARES, 0, 2 * _SQUARES],
    )
    first = np.searchsorted(ranked, columns - 1)
    lengths = np.searchsorted(ranked, columns + 1, side="right") - first
    cuts = np.flatnonzero(np.diff(lengths.sum(axis=1).cumsum() // _CANDIDATES)) + 1
    pairs, total = [], 0
    for some in np.split(np.arange(count), cuts):
        runs = lengths[some].ravel()
        user = order[
            np.repeat(first[some].ravel() - offsets(runs)[:-1], runs) + np.arange(runs.sum())
        ]
        station = np.repeat(some, lengths[some].sum(axis=1))
        apart = sites.users.take(user, axis=0) - sites.stations.take(station, axis=0)
        near = np.hypot(*apart.T) < radius
        total += int(near.sum())
        check_size("links", total, "The network", "Lower `interference_radius`.")
        pairs.append(np.sort((station * users + user)[near & (serving[user] != station)]))
    return Topology(count, serving, *np.divmod(np.concatenate(pairs), users))


def _hexagonal_grid(rings: int) -> Reals:
    """Return the stations (N, 2) from the centre outward, anticlockwise in each ring."""
    points = [np.zeros(1, complex)]
    for ring in range(1, rings + 1):
        edges = ring * _SIDES[:, None] + np.roll(_SIDES, -2)[:, None] * np.arange(ring)
        points.append(edges.ravel())
    return np.concatenate(points).view(np.float64).reshape(-1, 2)


def _drop_in_hexagon(count: int, seed: int) -> Reals:
    """Return offsets (count, 2), uniform over a station's own hexagon outside d0 = 1."""
    generator = np.random.default_rng(np.random.SeedSequence(seed))
    kept, found = [], 0
    while found < count:
        points = generator.uniform(-CELL_RADIUS, CELL_RADIUS, 8192).view(np.complex128)
        inside = (points[:, None] * _SIDES.conj()).real.max(axis=1) < SPACING**2 / 2
        kept.append(points[inside & (abs(points) >= 1)])
        found += len(kept[-1])
    return np.concatenate(kept)[:count].view(np.float64).reshape(-1, 2)
