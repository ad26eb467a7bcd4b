"""A network on the user's own sites, in metres and watts."""

import hashlib
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from ..errors import InputError
from ..model import checks
from ..model.arrays import Reals, from_db
from ..model.fading import RayleighChannels
from ..model.limits import check_size
from ..model.network import Sites
from . import layouts
from .drops import Uniforms, placed_network, seed_uniforms
from .problem_file import Loaded, count_from_zero
from .site_table import Table, read_table

_EQUATOR, _ECCENTRICITY_SQUARED = 6_378_137.0, 6.694_379_990e-3  # WGS 84
_WIDEST = 500_000.0  # metres from the centre; a plane is 0.3% off there
_LONE_CELL_RADIUS = 100.0


@dataclass(frozen=True)
class SiteModel:
    """The options that turn site lists into a network; each field is the option of that name."""

    sites: str
    users: str | None
    decimal: str | None
    users_per_cell: int | None
    antennas: int
    path_loss_db: float
    path_loss_exponent: float
    cell_radius: float | None
    interference_radius: float | None
    serving: Any
    first_station: int | None
    seed: int
    shadowing_db: float | None = None
    redraw_users: bool | None = None


def load_sites(model: SiteModel) -> Loaded:
    """Build the network, with a noise of 1 and no goals yet.

    Radii that are not given keep the paper's ratios to the median distance between stations.
    """
    table = read_table(Path(model.sites), model.decimal)
    stations = _in_metres(table, table, model.sites)
    check_size("stations", len(stations), model.sites, "Use a part of the list.")
    tree, distinct, notes = KDTree(stations), np.unique(stations, axis=0), []
    radius = _LONE_CELL_RADIUS
    if len(distinct) > 1:
        # Real sites come in close pairs, so the third neighbour shows the spacing better.
        neighbour = min(4, len(distinct))
        spacing = float(np.median(KDTree(distinct).query(distinct, [neighbour])[0]))
        if spacing < 1:
            raise InputError(
                f"The stations in {model.sites} are {spacing:.2g} m apart. Name the columns "
                "longitude and latitude if they hold degrees, or x_km and y_km for kilometres."
            )
        radius = spacing * layouts.CELL_RADIUS / layouts.SPACING

    drop = None
    if model.users is None:
        per_cell, radius = model.users_per_cell or 3, model.cell_radius or radius
        check_size("users", len(stations) * per_cell, model.sites, "Lower `users_per_cell`.")
        serving = np.repeat(np.arange(len(stations)), per_cell)
        drop = partial(_drop_users, stations[serving], tree, radius)
        users, when = drop(seed_uniforms(model.seed)), " in each draw" * bool(model.redraw_users)
        notes.append(
            f"{per_cell} users a station are dropped at random within {radius:.3g} m of it{when}."
        )
    else:
        listed = read_table(Path(model.users), model.decimal)
        users = _in_metres(listed, table, model.users)
        check_size("users", len(users), model.users, "Use a part of the list.")
        numbers = listed.serving if model.serving is None else model.serving
        if numbers is None:
            serving = np.asarray(tree.query(users)[1], np.int64)
            notes.append("No `serving` was given, so each user goes to its nearest station.")
        else:
            serving = count_from_zero(
                numbers, len(users), len(stations), model.first_station, False, notes
            )
        reach = np.percentile(np.hypot(*(users - stations[serving]).T), 90)
        radius = model.cell_radius or max(radius, float(reach))

    reach = model.interference_radius
    if reach is None:
        reach = radius * layouts.INTERFERENCE_RADIUS / layouts.CELL_RADIUS
        notes.append(f"The interference radius is {reach:.3g} m; see `interference_radius`.")
    gain = float(from_db(-checks.decibels("`path_loss_db`", model.path_loss_db, 1, "network")[0]))
    sites = Sites(stations, users, "m")
    channels = RayleighChannels(sites, model.antennas, model.seed, model.path_loss_exponent, gain)
    channels = replace(channels, shadowing_db=model.shadowing_db or 0.0)
    network = placed_network(channels, serving, reach, drop if model.redraw_users else None)
    return Loaded(network, notes, hashlib.sha256(stations.tobytes() + users.tobytes()).hexdigest())


def _in_metres(table: Table, stations: Table, path: str) -> Reals:
    """Return metres east and north; degrees are projected on the plane at the stations' centre."""
    if table.degrees != stations.degrees:
        raise InputError(
            f"{path} is in {'degrees' if table.degrees else 'metres'}, and the stations are not. "
            "Give both lists the same kind of coordinates."
        )
    if not table.degrees:
        return table.points
    centre = np.median(_on_earth(stations.points), axis=0)
    offsets = _on_earth(table.points) - centre
    distance = np.linalg.norm(offsets, axis=1)
    if distance.max() > _WIDEST:
        longitude, latitude = table.points[distance.argmax()]
        raise InputError(
            f"{path} has a position at latitude {latitude:g}, longitude {longitude:g}, "
            f"{distance.max() / 1000:,.0f} km from the stations' centre; the limit is "
            f"{_WIDEST / 1000:g} km. Mend that row, or split the list."
        )
    up = centre / [1, 1, 1 - _ECCENTRICITY_SQUARED]
    up /= np.linalg.norm(up)
    bearing = np.arctan2(centre[1], centre[0])
    east = np.array([-np.sin(bearing), np.cos(bearing), 0.0])
    return offsets @ np.stack([east, np.cross(up, east)], axis=1)


def _on_earth(degrees: Reals) -> Reals:
    longitude, latitude = np.radians(degrees).T
    normal = _EQUATOR / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(latitude) ** 2)
    ring, height = (
        normal * np.cos(latitude),
        normal * (1 - _ECCENTRICITY_SQUARED) * np.sin(latitude),
    )
    return np.stack([ring * np.cos(longitude), ring * np.sin(longitude), height], axis=1)


def _drop_users(homes: Reals, stations: Any, radius: float, uniforms: Uniforms) -> Reals:
    """Drop a user within ``radius`` of each home, uniformly where no other station is nearer."""
    users, waiting = homes.copy(), np.arange(len(homes))
    for attempt in range(1000):
        # A station that is hemmed in may own too little of its disc ever to be hit.
        distance = radius * 0.9 ** max(attempt - 200, 0) * np.sqrt(uniforms(len(waiting)))
        angle = 2 * np.pi * uniforms(len(waiting))
        users[waiting] = homes[waiting] + (distance * [np.cos(angle), np.sin(angle)]).T
        waiting = waiting[stations.query(users[waiting])[0] < distance - 1e-6]
        if not waiting.size:
            break
    return users
