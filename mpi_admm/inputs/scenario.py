"""From options to what is solved: a network for each point, and the settings."""

import hashlib
import math
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..engine.settings import Settings
from ..errors import InputError
from ..model import checks
from ..model.limits import check_size
from ..model.network import Network
from .channel_file import Description
from .goals import balance_points, power_points, unused_goals
from .layouts import generate
from .options import HOMES, SOURCES, Options, checked_options
from .problem_file import Loaded, load_channels
from .values import is_physical, linear_power

_SITE_DEFAULTS: Options = {
    "antennas": 6,
    "path_loss_db": 15.3,  # with the exponent, 128.1 dB at 1 km
    "path_loss_exponent": 3.76,
    "noise_power": ["-95dBm"],
    "max_power": ["30dBm"],
}
_NOT_STORED = ("command", "output", "export", "json", "time_limit", "part", "group_size")


@dataclass(frozen=True, eq=False)
class Scenario:
    """All that a solve or a sweep needs to know, checked."""

    name: str
    networks: list[Network]  # one for each point
    axis: str
    points: list[float]  # NaN where the file's own targets or budgets are used
    settings: Settings
    options: Options  # resolved, so that they rerun it
    power_unit: str  # W, or nothing if the powers came without a unit
    notes: list[str]
    digest: str  # of the data that came from files


def build_scenario(given: Options) -> Scenario:
    """Read the input and check everything. Runs on the root.

    ``given`` holds options as text, or as the library's keywords. Its ``command`` is ``sweep``
    if a list of targets or budgets is a list of points.
    """
    given = checked_options(given)
    options: Options = {name: value for name, value in given.items() if name not in _NOT_STORED}
    source = _choose_source(options)
    options = {"seed": 0, **(_SITE_DEFAULTS if source == "sites" else {}), **options}
    names = [field.name for field in fields(Settings)]
    settings = Settings.checked(**{name: options[name] for name in names if name in options})
    options |= {name: value for name in names if (value := getattr(settings, name)) is not None}

    loaded = _load(source, options)
    network, notes = _with_priorities(loaded.network, options), loaded.notes
    physical = {n: any(map(is_physical, options.get(n, ()))) for n in ("noise_power", "max_power")}
    if physical["max_power"] and "noise_power" not in options.keys() | loaded.held:
        raise InputError(
            "`max_power` is in watts, but no noise power is given, and 1 W would be assumed. "
            "Give `noise_power`, such as -95dBm."
        )
    notes += unused_goals(given, settings.problem)
    sweeping = given.get("command") == "sweep"
    if settings.problem == "power":
        axis, points, networks = power_points(network, options, notes)
    else:
        axis, points, networks = balance_points(network, options, sweeping)
    if len(points) > 1 and not sweeping:
        raise InputError(f"`{axis}` has {len(points)} values. Give one, or run a sweep.")
    name = Path(options[source]).name
    for option in ("input", "sites", "users"):
        if option in options:
            options[option] = str(Path(options[option]).resolve())
    unit = "W" if any(physical.values()) else ""
    digest = _digest(loaded, networks[0]) if source != "network" else ""
    return Scenario(name, networks, axis, points, settings, options, unit, notes, digest)


def _choose_source(options: Options) -> str:
    for name in ("network", "input"):
        if options.get(name, "").lower().endswith((".csv", ".tsv")) and "sites" not in options:
            options["sites"] = options.pop(name)
    source, *rivals = [name for name in SOURCES if name in options] or ["network"]
    if rivals:
        raise InputError(f"`{source}` and `{rivals[0]}` both give the network. Drop one.")
    options[source] = options.get(source, "paper-7")
    for name in options:
        homes = HOMES.get(name)
        if homes and source not in homes:
            mend = "Give the budget with `max_power`." if name == "snr_db" else "Drop it."
            belongs = " or ".join(f"`{home}`" for home in homes)
            raise InputError(f"`{name}` goes with {belongs}, not with `{source}`. {mend}")
    if source == "sites" and "serving" in options and "users" not in options:
        raise InputError("`serving` needs the users' positions. Give `users`, or drop it.")
    if "users" in options and "users_per_cell" in options:
        raise InputError("`users` and `users_per_cell` both give the users. Drop one.")
    return source


def _load(source: str, options: Options) -> Loaded:
    noise = [linear_power(text) for text in options.get("noise_power", ())] or None
    radius = float(options["interference_radius"]) if "interference_radius" in options else None
    if source == "network":
        options["network"] = options["network"].lower()
        sizes: Options = {name: options.get(name) for name in ("users_per_cell", "antennas")}
        loaded = Loaded(
            generate(options["network"], seed=options["seed"], radius=radius, **sizes), [], ""
        )
    elif source == "sites":
        from .site_network import SiteModel, load_sites

        loaded = load_sites(_fill(SiteModel, options | {"interference_radius": radius}))
    else:
        if radius not in (None, math.inf):
            raise InputError(
                "`interference_radius` needs positions, which a file of channels has not. "
                "Give inf for every link, or add the array interferes."
            )
        given = {"serving": options["serving"]} if "serving" in options else {}
        if noise is not None:
            given["noise_power"] = noise
        path, description = Path(options["input"]), _fill(Description, options)
        first_station = options.get("first_station")
        return load_channels(path, description, given, first_station, radius is not None)
    topology = loaded.network.topology
    size = (topology.users + topology.links) * loaded.network.channels.antennas
    check_size("channel coefficients in one realization", size, "The network", "Make it smaller.")
    if noise is None:
        return loaded
    noise_power = checks.positive("`noise_power`", noise, topology.users, "user")
    return replace(loaded, network=replace(loaded.network, noise_power=noise_power))


def _fill(kind: Any, options: Options) -> Any:
    return kind(**{field.name: options.get(field.name) for field in fields(kind)})


def _with_priorities(network: Network, options: Options) -> Network:
    users = network.topology.users
    if "priorities" in options:
        if options["problem"] != "balance":
            raise InputError('`priorities` belongs to `problem="balance"`. Add that, or drop it.')
        priorities = checks.positive("`priorities`", options["priorities"], users, "user")
        network = replace(network, priorities=priorities)
    return network


def _digest(loaded: Loaded, network: Network) -> str:
    digest, topology = hashlib.sha256(loaded.digest.encode()), network.topology
    links = topology.serving, topology.link_station, topology.link_user
    goals = network.sinr_target, network.max_power, network.priorities
    for array in (*links, network.noise_power, *goals):
        # Single precision, since the last bit of a power of 10 differs between machines.
        digest.update(b"" if array is None else np.asarray(array, np.float32).tobytes())
    return digest.hexdigest()[:16]
