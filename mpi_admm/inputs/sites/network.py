"""A network on the user's own sites, in metres and watts."""

import hashlib
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError
from ...model import checks
from ...model.arrays import Indices, Reals, from_db
from ...model.fading import RayleighChannels
from ...model.geometry import Sites
from ...model.sectors import BEAMWIDTH, Sectors
from ...model.sizes import check_size
from ...model.uniforms import Uniforms
from ..channels.problem_file import Loaded, count_from_zero
from ..networks import layouts
from ..networks.drops import Drop, drop_in_discs, placed_network, seed_drop
from ..networks.links import check_room
from .numbers import parse_numbers
from .sectors import TIE_DB, Coverage
from .serving import Lists, listed_serving
from .table import Table, read_table

_EQUATOR, _ECCENTRICITY_SQUARED = 6_378_137.0, 6.694_379_990e-3  # WGS 84
_WIDEST = 500_000.0  # metres from the centre; a plane is 0.3% off there
_LONE_CELL_RADIUS = 100.0
_OMNIDIRECTIONAL = ("", "-", "omni", "omnidirectional", "nd", "n/a", "na")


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
    sectors: bool | None = None


def load_sites(model: SiteModel) -> Loaded:
    """Build the network, with a noise of 1 and no goals yet.

    Radii that are not given keep the paper's ratios to the median distance between stations.
    """
    table = read_table(Path(model.sites), model.decimal)
    listed = None if model.users is None else read_table(Path(model.users), model.decimal, "users")
    from scipy.spatial import KDTree  # slow to load, so only once the lists are read

    stations = _in_metres(table, table, model.sites)
    tree, distinct = KDTree(stations), np.unique(stations, axis=0)
    notes: list[str] = []
    sectors = _sectors(table, stations, model, notes)
    coverage = Coverage(tree, sectors, model.path_loss_exponent) if sectors else None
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

    drop: Drop | None = None
    if listed is None:
        per_cell, radius = model.users_per_cell or 3, model.cell_radius or radius
        check_size("users", len(stations) * per_cell, model.sites, "Lower `users_per_cell`.")
        serving = np.repeat(np.arange(len(stations)), per_cell)
        sure = max(_reach(model, radius) - radius, 0)  # from a station to all of another's users
        check_room(stations, stations, serving, sure, model.antennas)
        drop = partial(_drop_users, stations[serving], tree, radius)
        if coverage:
            drop = partial(coverage.drop, serving, radius)
        users, when = seed_drop(drop, model.seed), " in each draw" * bool(model.redraw_users)
        notes.append(
            f"{per_cell} users a station are dropped at random within {radius:.3g} m of it{when}."
        )
        if coverage:
            notes += _outshone(coverage, serving, users)
    else:
        users = _in_metres(listed, table, listed.source)
        if model.serving is not None:
            serving = count_from_zero(
                model.serving, len(users), len(stations), model.first_station, False, notes
            )
        elif listed.serving:
            lists = Lists(table, listed, stations, users, coverage)
            serving = listed_serving(lists, model.first_station, model.decimal, notes)
        elif coverage:
            serving = coverage.best(users)[0][:, 0]
            notes.append("No `serving` was given, so each user goes to its strongest sector.")
        else:
            serving = np.asarray(tree.query(users)[1], np.int64)
            notes.append("No `serving` was given, so each user goes to its nearest station.")
        reach = np.percentile(np.hypot(*(users - stations[serving]).T), 90)
        radius = model.cell_radius or max(radius, float(reach))

    reach = _reach(model, radius)
    if model.interference_radius is None:
        notes.append(f"The interference radius is {reach:.3g} m; see `interference_radius`.")
    gain = float(from_db(-checks.decibels("`path_loss_db`", model.path_loss_db, 1, "network")[0]))
    sites = Sites(stations, users, "m", _names(table))
    channels = RayleighChannels(sites, model.antennas, model.seed, model.path_loss_exponent, gain)
    channels = replace(channels, shadowing_db=model.shadowing_db or 0.0, sectors=sectors)
    network = placed_network(channels, serving, reach, drop if model.redraw_users else None)
    data = stations.tobytes() + users.tobytes()
    if sectors:
        data += np.nan_to_num(sectors.azimuths, nan=1000).astype(np.float32).tobytes()
    return Loaded(network, notes, hashlib.sha256(data).hexdigest())


def _names(table: Table) -> tuple[str, ...]:
    """Return the stations' names, or failing those their ids."""
    columns = sorted(table.ids, key=lambda column: "name" not in column.title.lower())
    values = columns[0].values.tolist() if columns else []
    return tuple(f"{x:.15g}" if isinstance(x, float) else str(x).strip() for x in values)


def _reach(model: SiteModel, cell_radius: float) -> float:
    """Return the interference radius."""
    usual = cell_radius * layouts.INTERFERENCE_RADIUS / layouts.CELL_RADIUS
    return usual if model.interference_radius is None else model.interference_radius


def _sectors(table: Table, stations: Reals, model: SiteModel, notes: list[str]) -> Sectors | None:
    """Return where the stations face, if that is asked for; or else note the unused column."""
    titles = " and ".join(repr(column.title) for column in table.azimuth)
    if not model.sectors:
        if titles:
            notes.append(
                f"The column {titles} of {table.source} is not used, so every station sends "
                "alike in all directions. `sectors` models it."
            )
        return None
    if len(table.azimuth) != 1:
        raise InputError(
            f"`sectors` needs one column azimuth, and {table.source} has {titles or 'none'}. "
            "Give one, in degrees clockwise from north."
        )
    (column,) = table.azimuth
    if "rad" in column.title.lower():
        raise InputError(f"{table.source} has {titles} in radians. Give it in degrees.")
    faces = np.array([e.text.strip().lower() not in _OMNIDIRECTIONAL for e in column])
    if not faces.any():
        raise InputError(f"{titles} in {table.source} has no angles. Add them, or drop `sectors`.")
    azimuths = np.full(len(stations), np.nan)
    angles = parse_numbers([column.only(faces)], table.source, model.decimal, ",")
    azimuths[faces] = angles[:, 0] % 360
    if table.degrees:  # away from the plane's centre, north is not along its y axis
        south = replace(table, points=table.points - [0, 1e-4])
        north = stations - _in_metres(south, table, model.sites)
        azimuths += np.degrees(np.arctan2(*north.T)).round(3)
    note = f"Sectors are {BEAMWIDTH:g} degrees wide, and face {titles} clockwise from north."
    if not faces.all():
        note += f" Stations without one ({(~faces).sum():,}) send alike in all directions."
    notes.append(note)
    _, first, mast = np.unique(stations, axis=0, return_index=True, return_inverse=True)
    return Sectors(azimuths, first[mast.ravel()])


def _outshone(coverage: Coverage, serving: Indices, users: Reals) -> list[str]:
    """Point out the sectors for which no place was found where they are strongest."""
    behind = coverage.loss_db(serving, users) - coverage.best(users)[1][:, 0]
    if not (weak := np.unique(serving[behind > TIE_DB])).size:
        return []
    return [
        f"Some sectors ({len(weak):,}, first station {weak[0]}) are hardly anywhere the strongest, "
        "so their users are dropped where they are within 3 dB of it."
    ]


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
    return drop_in_discs(
        homes,
        # A station that is hemmed in may own too little of its disc ever to be hit.
        lambda attempt: radius * 0.9 ** max(attempt - 200, 0),
        lambda attempt, users, places, distance: stations.query(places)[0] < distance - 1e-6,
        uniforms,
    )
