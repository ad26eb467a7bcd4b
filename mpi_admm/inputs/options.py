"""The options that describe a run, checked alike whether they were typed or passed as keywords."""

import difflib
import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from ..engine.settings import ALGORITHMS, PROBLEMS
from ..errors import InputError
from ..local.station import SOLVERS
from ..model.limits import LIMITS
from .axes import PRESETS
from .selection import selections, spelled
from .values import choice, listed, number, part, power, radius, rows, switch, whole

Options = dict[str, Any]

SOURCES = ("network", "input", "sites")
PATHS = ("input", "sites", "users", "output", "export")
POWERS = ("noise_power", "max_power", "max_antenna_power")  # stored as they were typed
WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")  # which hold sites, and never channels
_TABLES = ("max_antenna_power",)  # the options that may have rows
_DECIBELS = listed(number(-200, 200, "dB"))
_SHOWN = 200  # characters of a refused value

# From an option's text to the value that a result stores.
PARSERS: dict[str, Callable[[str], Any]] = {
    **dict.fromkeys(("network", "variable", "axes", *PATHS), str),
    **dict.fromkeys(("rho", "rho_factor", "epsilon", "alpha_max", "step"), number(0)),
    "users_per_cell": whole(1),
    "antennas": whole(1, LIMITS["antennas"]),
    "interference_radius": radius,
    "shadowing_db": number(0, 30, "dB", closed=True),
    "redraw_users": switch,
    "noise_power": listed(power),
    "seed": whole(0),
    "preset": choice(*PRESETS),
    "convention": choice("hHw", "Hw"),
    "rx_antenna": whole(0),
    "select": selections,
    "serving": listed(whole(0)),
    "first_station": whole(0, 1),
    "cell_radius": number(0, 1e6, "m"),
    "path_loss_db": number(-200, 200, "dB"),
    "path_loss_exponent": number(0, 8),
    "sectors": switch,
    "decimal": choice("point", "comma"),
    "problem": choice(*PROBLEMS),
    "sinr_db": _DECIBELS,
    "snr_db": _DECIBELS,
    "max_power": listed(power),
    "priorities": listed(number(0)),
    "power_weights": listed(number(0)),
    "within_budgets": switch,
    "max_antenna_power": rows(power),
    "cluster_size": whole(1, LIMITS["stations"]),
    "algorithm": choice(*ALGORITHMS),
    "solver": choice(*SOLVERS),
    "rounds": whole(1),
    "tolerance": number(),
    "all_links": switch,
    "sample_users": whole(1, 256),
    "realization": whole(0),
    "realizations": whole(1),
    "group_size": whole(1),
    "time_limit": number(0, unit="s"),
    "part": part,
    "trace": switch,
    "keep_beamformers": switch,
    "json": switch,
}
# The sources that an option goes with, unless that is all of them.
HOMES: dict[str, tuple[str, ...]] = {
    "snr_db": ("network",),
    "sectors": ("sites",),
    **dict.fromkeys(("users_per_cell", "shadowing_db", "redraw_users"), ("network", "sites")),
    **dict.fromkeys(("preset", "variable", "axes", "convention", "rx_antenna"), ("input",)),
    "select": ("input",),
    **dict.fromkeys(("serving", "first_station"), ("input", "sites")),
    **dict.fromkeys(
        ("users", "cell_radius", "path_loss_db", "path_loss_exponent", "decimal"), ("sites",)
    ),
}


def checked_options(keywords: Mapping[str, Any]) -> Options:
    """Return the options that the same values would give if they were typed.

    A value may be text, a number, a path, or a list or array of them. None is left out, and
    options that are already checked come back as they are.
    """
    options: Options = {}
    for name, value in keywords.items():
        if name == "command":
            options[name] = value
        elif name not in PARSERS:
            raise InputError(f"`{name}` is unknown. {did_you_mean(name, PARSERS) or 'Drop it.'}")
        elif value is not None:
            options[name] = parse_value(name, _as_typed(name, value), f"`{name}`")
    return options


def parse_value(name: str, value: Any, where: str) -> Any:
    """Parse an option's value, given as text or as TOML's own types."""
    parts = value if isinstance(value, list) else [value]
    if name == "select":
        parts = [
            x for part in parts for x in (spelled(part) if isinstance(part, Mapping) else [part])
        ]
    if name in _TABLES and all(isinstance(part, list) for part in parts):
        parts = [";".join(",".join(map(str, row)) for row in parts)]
    text = ",".join(str(part) for part in parts).strip()
    try:
        if not text:
            raise ValueError("a value")
        if PARSERS[name] is str and not all(isinstance(part, str) for part in parts):
            raise ValueError("text in quotes")
        return PARSERS[name](text)
    except ValueError as wanted:
        shown = text[:_SHOWN] + "..." * (len(text) > _SHOWN)
        raise InputError(f"{where} is {shown!r}. Give {wanted}.") from None


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """Return a question that offers the nearest known word, or nothing if none is near."""
    close = difflib.get_close_matches(word, list(known), 1)
    return f"Did you mean {close[0]}?" if close else ""


def _has_rows(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return any(isinstance(row, list | tuple | np.ndarray) for row in value)
    return np.ndim(value) == 2


def _as_typed(name: str, value: Any) -> list[Any]:
    """Return a value's parts as people type them: 2.0 as 2, since a power is stored as text."""
    if isinstance(value, os.PathLike):
        return [os.fspath(value)]
    if name in _TABLES and _has_rows(value):
        return [
            _as_typed(name, row)
            for row in (value if isinstance(value, list | tuple) else np.asarray(value))
        ]
    if hasattr(value, "__array__"):
        array = np.asarray(value)
        if sum(size > 1 for size in array.shape) > 1:
            raise InputError(f"`{name}` has shape {array.shape}. Give one value, or a flat list.")
        value = list(array.flat)
    parts = value if isinstance(value, list | tuple | range) else [value]
    return [
        int(x)
        if isinstance(x, float | np.floating) and float(x).is_integer() and abs(float(x)) < 1e15
        else x
        for x in parts
    ]
