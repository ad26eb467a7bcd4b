"""Networks by name: the paper's two, hexagonal ones of any size, and those of `textbook`."""

import re
from dataclasses import replace
from functools import partial, reduce

import numpy as np

from ...declarations.option import Options
from ...errors import InputError
from ...model.arrays import Indices, Reals, from_db
from ...model.fading import RayleighChannels
from ...model.geometry import Sites
from ...model.network import Network, Sizes
from ...model.sizes import check_size
from ...model.uniforms import Uniforms
from . import textbook
from .drops import Drop, placed_network, seed_drop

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
_TEXTBOOK = re.compile(r"(rayleigh|cell-free):\s*([1-9]\d{0,8})\s*,\s*([1-9]\d{0,8})")
NAMES = "paper-2, paper-7, hex:RINGS, rayleigh:STATIONS,USERS or cell-free:STATIONS,USERS"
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
    """Build one of the ``NAMES``, with a noise power of 1."""
    if match := _TEXTBOOK.fullmatch(name):
        kind, stations, users = match[1], int(match[2]), int(match[3])
        unfit = {
            "users_per_cell": users_per_cell,
            "interference_radius": radius not in (None, np.inf),
            "redraw_users": redraw_users and kind == "rayleigh",
        }
        antennas = antennas or textbook.ANTENNAS
        _check_textbook(name, Sizes(stations, users, antennas), unfit)
        build = textbook.rayleigh if kind == "rayleigh" else textbook.cell_free
        network = build(stations, users, antennas, seed, shadowing_db)
    else:
        channels, serving, drop = _hexagonal(name, seed, users_per_cell, antennas, redraw_users)
        channels = replace(channels, shadowing_db=shadowing_db)
        radius = INTERFERENCE_RADIUS if radius is None else radius
        network = placed_network(channels, serving, radius, drop if redraw_users else None)
        network = replace(network, snr_loss=CELL_RADIUS**PATH_LOSS_EXPONENT)
    targets = np.full(network.topology.users, float(sinr_db))
    network = network.with_arrays({"sinr_target_db": targets})
    return with_edge_snr(network, float(from_db(snr_db))) if network.snr_loss else network


def defaults_of(name: str) -> Options:
    """Return the options that a network has unless they are given."""
    if not (match := _TEXTBOOK.fullmatch(name)) or match[1] != "cell-free":
        return {}
    size = min(textbook.CELL_FREE_CLUSTER, int(match[2]))
    return {**textbook.CELL_FREE_DEFAULTS, "cluster_size": size}


def _check_textbook(name: str, sizes: Sizes, unfit: dict[str, object]) -> None:
    label, mend = f'`network="{name}"`', "Use fewer stations or users."
    for option in (option for option, given in unfit.items() if given):
        raise InputError(
            f"`{option}` does not go with {label}, whose name counts its users, and in which each "
            "hears every station wherever it is. Drop it."
        )
    check_size("stations", sizes.station, label, mend)
    check_size("users that hear one station", sizes.user, label, mend)
    check_size("links", sizes.station * sizes.user, label, mend)


def _hexagonal(
    name: str, seed: int, users_per_cell: int | None, antennas: int | None, redraw_users: bool
) -> tuple[RayleighChannels, Indices, Drop]:
    """Return the channels of a hexagonal network, each user's station, and a way to drop them."""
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
        raise InputError(f"{label} is unknown. Use {NAMES}, such as hex:2 or rayleigh:2,8.")
    check_size("stations", count, label, "Use fewer rings.")
    check_size("users", count * per_cell, label, "Lower `users_per_cell`.")
    stations, serving = _hexagonal_grid(rings)[:count], np.repeat(np.arange(count), per_cell)
    drop = partial(_drop_in_hexagons, stations[serving])
    sites = Sites(stations, np.array(places) if places else seed_drop(drop, seed), "$d_0$")
    channels = RayleighChannels(sites, antennas or default_antennas, seed, PATH_LOSS_EXPONENT)
    return channels, serving, drop


def with_edge_snr(network: Network, snr: float) -> Network:
    """Give each station the budget that has this linear SNR at the cell's edge, by (54)."""
    if network.snr_loss is None:
        raise InputError("`snr_db` needs a generated network's cell edge. Give `max_power`.")
    budget = snr * (network.snr_loss * network.noise_power.mean())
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
    """Drop a user (B, L, 2) uniformly in the hexagon around each home, outside d0 = 1."""
    count, draws, tried, kept = len(homes), uniforms.draws, [], []
    found = np.zeros(draws, np.int64)
    while found.min() < count:
        square = -CELL_RADIUS + 2 * CELL_RADIUS * uniforms.take(min(8192, 6 * count))
        tried.append(points := square.view(np.complex128).reshape(draws, -1))
        reach = reduce(np.maximum, (abs((points * side.conj()).real) for side in _SIDES[:3]))
        kept.append((reach < SPACING**2 / 2) & (abs(points) >= 1))
        found += np.count_nonzero(kept[-1], axis=1)
    inside = np.concatenate(kept, axis=1)
    points = np.concatenate(tried, axis=1)[inside & (inside.cumsum(axis=1) <= count)]
    return homes + points.view(np.float64).reshape(draws, count, 2)
