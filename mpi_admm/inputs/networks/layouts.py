"""The paper's two networks, and hexagonal networks of any size."""

import re
from dataclasses import replace
from functools import partial

import numpy as np

from ...errors import InputError
from ...model.arrays import Reals, from_db
from ...model.fading import RayleighChannels
from ...model.network import Network, Sites
from ...model.sizes import check_size
from .drops import Uniforms, placed_network, seed_uniforms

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


def generate(
    name: str,
    *,
    seed: int = 0,
    sinr_db: float = 5.0,
    snr_db: float = 5.0,
    radius: float | None = None,
    users_per_cell: int | None = None,
    antennas: int | None = None,
    shadowing_db: float = 0.0,
    redraw_users: bool = False,
) -> Network:
    """Build ``paper-2``, ``paper-7`` or ``hex:RINGS``, with a noise power of 1."""
    label, places = f'`network="{name}"`', None
    if name in _PAPER:
        count, places, default_antennas = _PAPER[name]
        rings, per_cell = 1, users_per_cell or len(places) // count
        if per_cell * count != len(places) and not redraw_users:
            raise InputError(
                f"{name} has {len(places) // count} users a cell, at fixed places. Drop "
                '`users_per_cell`, add `redraw_users=True`, or use `network="hex:RINGS"`.'
            )
    elif match := re.fullmatch(r"hex:(\d{1,9})", name):
        rings, per_cell, default_antennas = int(match[1]), users_per_cell or 3, 6
        count = 3 * rings * (rings + 1) + 1
    else:
        raise InputError(f"{label} is unknown. Use paper-2, paper-7 or hex:RINGS, such as hex:2.")
    check_size("stations", count, label, "Use fewer rings.")
    check_size("users", count * per_cell, label, "Lower `users_per_cell`.")
    stations, serving = _hexagonal_grid(rings)[:count], np.repeat(np.arange(count), per_cell)
    drop = partial(_drop_in_hexagons, stations[serving])
    sites = Sites(stations, np.array(places) if places else drop(seed_uniforms(seed)), "$d_0$")
    channels = RayleighChannels(
        sites, antennas or default_antennas, seed, PATH_LOSS_EXPONENT, shadowing_db=shadowing_db
    )
    radius = INTERFERENCE_RADIUS if radius is None else radius
    network = placed_network(channels, serving, radius, drop if redraw_users else None)
    network = network.with_arrays({"sinr_target_db": np.full(len(serving), float(sinr_db))})
    return with_edge_snr(network, float(from_db(snr_db)))


def with_edge_snr(network: Network, snr: float) -> Network:
    """Give each station the budget that has this linear SNR at the cell's edge, by (54)."""
    budget = snr * (CELL_RADIUS**PATH_LOSS_EXPONENT * network.noise_power.mean())
    budgets = {"max_power": np.full(network.topology.stations, budget)}
    return replace(network.with_arrays(budgets), edge_snr=snr)


def _hexagonal_grid(rings: int) -> Reals:
    """Return the stations (N, 2) from the centre outward, anticlockwise in each ring."""
    points = [np.zeros(1, complex)]
    for ring in range(1, rings + 1):
        edges = ring * _SIDES[:, None] + np.roll(_SIDES, -2)[:, None] * np.arange(ring)
        points.append(edges.ravel())
    return np.concatenate(points).view(np.float64).reshape(-1, 2)


def _drop_in_hexagons(homes: Reals, uniforms: Uniforms) -> Reals:
    """Drop a user (L, 2) uniformly in the hexagon around each home, outside d0 = 1."""
    kept, found, count = [], 0, len(homes)
    while found < count:
        square = -CELL_RADIUS + 2 * CELL_RADIUS * uniforms(min(8192, 6 * count))
        points = square.view(np.complex128)
        inside = (points[:, None] * _SIDES.conj()).real.max(axis=1) < SPACING**2 / 2
        kept.append(points[inside & (abs(points) >= 1)])
        found += len(kept[-1])
    return homes + np.concatenate(kept)[:count].view(np.float64).reshape(-1, 2)
