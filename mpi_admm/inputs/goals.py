"""From options to the targets or the budgets of each point."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import InputError
from ..model import checks
from ..model.arrays import from_db
from ..model.network import Network
from .layouts import with_edge_snr
from .options import Options
from .values import linear_power

DEFAULT_DB = 5.0
_GOALS = {"power": ("sinr_db",), "balance": ("snr_db", "max_power")}


def unused_goals(given: Options, problem: str) -> list[str]:
    """Point out the goals that belong to the other problem; refuse a sweep over them."""
    other = "balance" if problem == "power" else "power"
    unused = [name for name in _GOALS[other] if name in given]
    for name in unused:
        if name != "max_power" and len(given[name]) > 1:
            raise InputError(f'A list in `{name}` needs `problem="{other}"`. Add that, or drop it.')
    return [f'`{name}` is not used: it counts only with `problem="{other}"`.' for name in unused]


def with_priorities(network: Network, options: Options) -> Network:
    """Return the network with the options' priorities, if they give any."""
    if "priorities" not in options:
        return network
    users = network.topology.users
    priorities = checks.positive("`priorities`", options["priorities"], users, "user")
    return replace(network, priorities=priorities)


def power_points(
    network: Network, options: Options, notes: list[str]
) -> tuple[str, list[float], list[Network]]:
    """Return P1's axis, its points, and the network with each point's targets."""
    if "sinr_db" not in options and "input" in options:
        if network.sinr_target is not None:
            return "sinr_db", [_common(10 * np.log10(network.sinr_target))], [network]
        notes.append(f"No `sinr_db` was given, so every user's target is {DEFAULT_DB:g} dB.")
    points, users = options.setdefault("sinr_db", [DEFAULT_DB]), network.topology.users
    return (
        "sinr_db",
        points,
        [replace(network, sinr_target=np.full(users, from_db(x))) for x in points],
    )


def balance_points(
    network: Network, options: Options, sweeping: bool
) -> tuple[str, list[float], list[Network]]:
    """Return P2's axis, its points, and the network with each point's budgets."""
    stations = network.topology.stations
    if "max_power" in options:
        if "snr_db" in options:
            raise InputError("`snr_db` and `max_power` both set the budget. Give one of them.")
        powers = [linear_power(text) for text in options["max_power"]]
        budgets = [
            checks.positive("`max_power`", budget, stations, "station")
            for budget in (powers if sweeping else [powers])
        ]
        networks = [replace(network, max_power=budget, edge_snr=None) for budget in budgets]
        return "max_power", [_common(budget) for budget in budgets], networks
    if "input" in options:
        return "max_power", [_common(network.max_power)], [network]
    points = options.setdefault("snr_db", [DEFAULT_DB])
    return "snr_db", points, [with_edge_snr(network, snr) for snr in from_db(points).tolist()]


def _common(values: Any) -> float:
    """Return the one value that all share, or NaN."""
    return float(f"{values[0]:.12g}") if values is not None and np.ptp(values) == 0 else math.nan
