"""From options to a network: generated, on a list of sites, or from a file of channels."""

import hashlib
import math
from collections.abc import Collection
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..engine.settings import PROBLEMS
from ..errors import InputError
from ..model import checks
from ..model.limits import check_size
from ..model.network import Network
from ..model.noise import NO_NOISE, weak_channel_notes
from .channel_file import Description
from .clusters import with_nearest
from .layouts import generate
from .options import HOMES, POWERS, SOURCES, WORKBOOKS, Options
from .power_unit import is_in_watts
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
_STORED_IF_ON = ("shadowing_db", "redraw_users", "sectors")  # off, a sweep's identity omits them


@dataclass(frozen=True, eq=False)
class Source:
    """A network with its noise, before the options' goals are put on it."""

    name: str
    loaded: Loaded
    options: Options  # with the defaults and with full paths, so that they give it again
    power_unit: str  # W, or nothing if the powers came without a unit

    def digest(self, network: Network) -> str:
        """Return a digest of the data from files, and of the goals that ``network`` adds."""
        if "network" in self.options:
            return ""
        digest, topology = hashlib.sha256(self.loaded.digest.encode()), network.topology
        links = topology.serving, topology.link_station, topology.link_user
        goals = network.sinr_target, network.max_power, network.priorities
        for array in (*links, network.noise_power, *goals):
            # Single precision, since the last bit of a power of 10 differs between machines.
            digest.update(b"" if array is None else np.asarray(array, np.float32).tobytes())
        digest.update(limits_bytes(network))
        return digest.hexdigest()[:16]


def limits_bytes(network: Network) -> bytes:
    """Return the weights, antennas' limits and clusters for a digest; nothing if there are none."""
    arrays = {
        b"weights": network.power_weights,
        b"antennas": network.max_antenna_power,
        b"clusters": network.topology.clusters,
    }
    return b"".join(
        name + np.asarray(x, np.float32).tobytes() for name, x in arrays.items() if x is not None
    )


def open_source(given: Options, problems: Collection[str] = PROBLEMS) -> Source:
    """Build or read the network that checked options describe, to solve one of ``problems``."""
    options = {
        name: value
        for name, value in given.items()
        if name not in _NOT_STORED and (value or name not in _STORED_IF_ON)
    }
    kind = _choose_source(options)
    options = {"seed": 0, **(_SITE_DEFAULTS if kind == "sites" else {}), **options}
    loaded = _load(kind, options, problems)
    powers = {name: np.ravel(options.get(name, ())) for name in POWERS}
    physical = [name for name in POWERS if any(map(is_physical, powers[name]))]
    if physical and "noise_power" not in options.keys() | loaded.held:
        raise InputError(
            f"`{physical[0]}` is in watts, but no noise power is given, and 1 W would be assumed. "
            'Give one, such as `noise_power="-95dBm"`.'
        )
    name = Path(options[kind]).name
    for option in options.keys() & ("input", "sites", "users"):
        options[option] = str(Path(options[option]).resolve())
    return Source(name, loaded, options, "W" if physical or loaded.in_watts else "")


def _choose_source(options: Options) -> str:
    described = "axes" in options or "preset" in options  # a table is then a matrix of channels
    for name in ("network",) if described else ("network", "input"):
        if (
            options.get(name, "").lower().endswith((".csv", ".tsv", *WORKBOOKS))
            and "sites" not in options
        ):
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
    if "serving" in options and "cluster_size" in options:
        raise InputError("`serving` and `cluster_size` both say who serves a user. Drop one.")
    if source == "sites" and "serving" in options and "users" not in options:
        raise InputError("`serving` needs the users' positions. Give `users`, or drop it.")
    if "users" in options and "users_per_cell" in options:
        raise InputError("`users` and `users_per_cell` both give the users. Drop one.")
    if "users" in options and "redraw_users" in options:
        raise InputError(
            "`users` fixes the users' places, and `redraw_users` moves them. Drop one."
        )
    return source


def _load(source: str, options: Options, problems: Collection[str]) -> Loaded:
    noise = [linear_power(text) for text in options.get("noise_power", ())] or None
    radius = float(options["interference_radius"]) if "interference_radius" in options else None
    if source == "network":
        options["network"] = options["network"].lower()
        names = options.keys() & ("seed", "users_per_cell", "antennas", *_STORED_IF_ON)
        network = generate(options["network"], radius=radius, **{n: options[n] for n in names})
        loaded = Loaded(network, [], "")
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
        first_station, size = options.get("first_station"), options.get("cluster_size")
        goals = ["sinr_target_db"] * ("power" in problems and "sinr_db" not in options)
        if "max_power" not in options and ("balance" in problems or options.get("within_budgets")):
            goals.append("max_power")
        watts, every_link = (
            any(map(is_physical, options.get("noise_power", ()))),
            radius is not None,
        )
        loaded = load_channels(
            path, description, given, first_station, every_link, size, goals, watts
        )
        if "noise_power" not in loaded.held and (weak := weak_channel_notes(loaded.network)):
            loaded = replace(loaded, notes=[x for x in loaded.notes if x != NO_NOISE] + weak)
        return replace(loaded, in_watts=loaded.in_watts or is_in_watts(path))
    if "cluster_size" in options:
        notes = [note for note in loaded.notes if not note.startswith("No `serving`")]
        network = with_nearest(loaded.network, options["cluster_size"], notes)
        loaded = replace(loaded, network=network, notes=notes)
    topology = loaded.network.topology
    size = (topology.users + topology.links) * loaded.network.channels.antennas
    check_size("channel coefficients in one realization", size, "The network", "Make it smaller.")
    if noise is None:
        return loaded
    noise_power = checks.positive("`noise_power`", noise, topology.users, "user")
    return replace(loaded, network=replace(loaded.network, noise_power=noise_power))


def _fill(kind: Any, options: Options) -> Any:
    return kind(**{field.name: options.get(field.name) for field in fields(kind)})
