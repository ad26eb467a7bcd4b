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
    if given.get("within_budgets") and problem == "power":
        return []
    unused = [name for name in _GOALS[other] if name in given]
    for name in unused:
        if name != "max_power" and len(given[name]) > 1:
            raise InputError(f'A list in `{name}` needs `problem="{other}"`. Add that, or drop it.')
    where = f'`problem="{other}"`' + " or `within_budgets`" * (problem == "power")
    notes = [f"`{name}` is not used: it counts only with {where}." for name in unused]
    if given.get("within_budgets"):
        notes.append("`within_budgets` changes nothing: P2 always keeps within the budgets.")
    return notes


def check_problem(given: Options, problem: str) -> None:
    """Refuse the weights of the other problem."""
    for name, home in (("priorities", "balance"), ("power_weights", "power")):
        if name in given and problem != home:
            raise InputError(f'`{name}` belongs to `problem="{home}"`. Add that, or drop it.')


def with_arrays(network: Network, options: Options) -> Network:
    """Return the network with the priorities, weights and antennas' limits that options give."""
    topology, arrays = network.topology, dict[str, Any]()
    for name, size, each in (
        ("priorities", topology.users, "user"),
        ("power_weights", topology.stations, "station"),
    ):
        if name in options:
            arrays[name] = checks.positive(f"`{name}`", options[name], size, each)
    if "max_antenna_power" in options:
        limits = np.array([[linear_power(x) for x in row] for row in options["max_antenna_power"]])
        if len(limits) == 1:  # a flat list has a value a station, or is a lone station's row
            limits = limits.T if limits.size == topology.stations else limits[0]
        arrays["max_antenna_power"] = checks.antenna_limits(
            "`max_antenna_power`", limits, topology.stations, network.channels.antennas
        )
    return replace(network, **arrays) if arrays else network


def with_budgets(network: Network, options: Options) -> Network:
    """Return the network with the one set of budgets that P2 would have, for P1 to keep within."""
    if len(options.get("snr_db", ())) > 1:
        raise InputError("`snr_db` has several values, and P1's points are its targets. Give one.")
    return balance_points(network, options, sweeping=False)[2][0]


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
