"""From options to a network: generated, on a list of sites, or from a file of channels."""

import hashlib
import math
from collections.abc import Collection
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..declarations.array import ArraySpec
from ..declarations.option import SOURCES, Options, refuse_rivals
from ..declarations.values import is_physical, linear_power
from ..engine.settings import Settings
from ..errors import InputError
from ..model import checks
from ..model.network import Network
from ..model.sizes import check_size
from ..problems.association import Choice
from ..problems.checking import may_be_of_rates
from ..problems.noise import NO_NOISE, watts_without_noise, weak_channel_notes
from ..words import one_of
from .channels.channel_file import Description
from .channels.power_unit import is_in_watts
from .channels.problem_file import Loaded, load_channels
from .digests import goal_bytes, limit_bytes, rough_bytes
from .goals import AXES, axes_of, needed_arrays
from .networks.association import with_strongest
from .networks.clusters import with_nearest
from .networks.layouts import defaults_of, generate
from .options import OPTIONS, POWERS, WORKBOOKS

_SITE_DEFAULTS: Options = {
    "antennas": 6,
    "path_loss_db": 15.3,  # with the exponent, 128.1 dB at 1 km
    "path_loss_exponent": 3.76,
    "noise_power": ["-95dBm"],
    "max_power": ["30dBm"],
}
_NOT_STORED = ("command", "output", "export", "json", "time_limit", "part", "group_size")
# A sweep's identity omits these where they are off.
_STORED_IF_ON: Options = dict.fromkeys(
    ("shadowing_db", "redraw_users", "sectors", "skip_blocked"), 0
)
_STORED_IF_ON["associate"] = "average"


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
        digest.update(
            b"".join([*map(rough_bytes, links), goal_bytes(network), limit_bytes(network)])
        )
        return digest.hexdigest()[:16]


def open_source(given: Options, settings: Settings | None = None) -> Source:
    """Build or read the network that checked options describe, for these settings or for any."""
    options = {name: value for name, value in given.items() if name not in _NOT_STORED}
    defaults = defaults_of(options.get("network", "").lower())
    for name, off in _STORED_IF_ON.items():
        if name not in defaults and options.get(name) == off:
            del options[name]
    kind = _choose_source(options)
    if defaults and "snr_db" in options:
        raise InputError("`snr_db` needs a cell edge, which cell-free has not. Give `max_power`.")
    options = {"seed": 0, **(_SITE_DEFAULTS if kind == "sites" else defaults), **options}
    needed = needed_arrays(settings) if settings else {axis.array for axis in AXES.values()}
    loaded = _load(kind, options, needed)
    loaded = replace(loaded, network=replace(loaded.network, seed=options["seed"]))
    held = loaded.held | options.keys()
    if "skip_blocked" in options:
        notes = [note for note in loaded.notes if "`skip_blocked" not in note]
        loaded = replace(loaded, network=replace(loaded.network, skip_blocked=True), notes=notes)
    elif loaded.unreached and not (
        settings.objective.of_rates if settings else may_be_of_rates(held)
    ):
        raise InputError(loaded.unreached)
    powers = {name: np.ravel(options.get(name, ())) for name in POWERS}
    physical = [name for name in POWERS if any(map(is_physical, powers[name]))]
    if physical and "noise_power" not in options.keys() | loaded.held:
        raise watts_without_noise(physical[0])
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
    refuse_rivals(OPTIONS[name] for name in SOURCES if name in options)
    source = next((name for name in SOURCES if name in options), "network")
    options.setdefault(source, "paper-7")
    given = [option for name, option in OPTIONS.items() if name in options]
    for option in given:
        if source not in option.sources:
            mend = "Give the budget with `max_power`." if option.name in AXES else "Drop it."
            homes = one_of(f"`{home}`" for home in option.sources)
            raise InputError(f"`{option.name}` goes with {homes}, not with `{source}`. {mend}")
    refuse_rivals(option for option in given if option.name not in AXES)
    if source == "sites" and "serving" in options and "users" not in options:
        raise InputError("`serving` needs the users' positions. Give `users`, or drop it.")
    if "associate" in options and "serving" in options:
        raise InputError('`serving` and `associate="draw"` both say who serves a user. Drop one.')
    if "users" in options and "redraw_users" in options:
        raise InputError(
            "`users` fixes the users' places, and `redraw_users` moves them. Drop one."
        )
    return source


def _load(source: str, options: Options, needed: Collection[ArraySpec]) -> Loaded:
    noise = [linear_power(text) for text in options.get("noise_power", ())] or None
    radius = float(options["interference_radius"]) if "interference_radius" in options else None
    size, by_draw = options.get("cluster_size"), "associate" in options
    if source == "network":
        options["network"] = options["network"].lower()
        names = options.keys() & (
            "seed",
            "users_per_cell",
            "antennas",
            "shadowing_db",
            "redraw_users",
        )
        network = generate(options["network"], radius=radius, **{n: options[n] for n in names})
        loaded = Loaded(network, [], "")
    elif source == "sites":
        from .sites.network import SiteModel, load_sites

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
        first_station, choice = options.get("first_station"), Choice(size, by_draw)
        goals = [x.name for x in needed if options.keys().isdisjoint(axes_of(x))]
        watts, every_link = (
            any(map(is_physical, options.get("noise_power", ()))),
            radius is not None,
        )
        loaded = load_channels(
            path, description, given, first_station, every_link, choice, goals, watts
        )
        if "noise_power" not in loaded.held and (weak := weak_channel_notes(loaded.network)):
            loaded = replace(loaded, notes=[x for x in loaded.notes if x != NO_NOISE] + weak)
        return replace(loaded, in_watts=loaded.in_watts or is_in_watts(path))
    if rows := options.get("user_antennas"):
        channels: Any = loaded.network.channels
        channels = replace(channels, antennas=rows * channels.antennas)
        loaded = replace(
            loaded, network=replace(loaded.network, channels=channels, user_antennas=rows)
        )
    if size or by_draw:
        notes = [note for note in loaded.notes if not note.startswith("No `serving`")]
        if size and not by_draw and not defaults_of(options.get("network", "")):
            network = with_nearest(loaded.network, size, notes)
        else:
            network = with_strongest(loaded.network, size, fading=by_draw)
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
