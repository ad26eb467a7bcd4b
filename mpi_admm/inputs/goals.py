"""From options to the arrays of the objectives and the limits, at each point of a sweep."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..declarations.array import ArraySpec
from ..declarations.option import EVERY_COMMAND, Option, Options, refuse_rivals
from ..declarations.values import linear_power, listed, number
from ..engine.settings import Settings
from ..errors import InputError
from ..formulations import ARRAYS, LIMITS, OBJECTIVES
from ..formulations.formulation import obeyed
from ..formulations.min_power import TARGETS
from ..formulations.station_budgets import STATION_BUDGETS, WITHIN_BUDGETS
from ..model.arrays import from_db
from ..model.network import Network
from ..words import one_of
from .networks.layouts import with_edge_snr

BUDGETS = STATION_BUDGETS.array
_DEFAULT_SNR_DB = 5.0
_DECIBELS = listed(number(-200, 200, "dB"))


class Axis(NamedTuple):
    """An option whose values are a sweep's points."""

    option: Option
    array: ArraySpec  # that it sets
    noun: str
    heading: str  # of its column in a table


_SINR = Option("sinr_db", _DECIBELS, "X", "P1's target [5]; a sweep takes a list", EVERY_COMMAND)
_SNR = Option(
    "snr_db",
    _DECIBELS,
    "X",
    "the SNR at a cell's edge, or of rayleigh, which sets the budgets [5]; a sweep takes a list",
    EVERY_COMMAND,
    ("network",),
    BUDGETS.role,
)
AXES = {
    _SINR.name: Axis(_SINR, TARGETS, "SINR target", "target dB"),
    _SNR.name: Axis(_SNR, BUDGETS, "cell-edge SNR", "SNR dB"),
    BUDGETS.name: Axis(BUDGETS.option, BUDGETS, "station budget", "budget"),
}
GIVEN_ARRAYS = [x for x in ARRAYS.values() if x.typed and x not in (TARGETS, BUDGETS)]  # as typed


class Points(NamedTuple):
    """The values along an axis, NaN where users or stations differ, and the network at each."""

    axis: str
    values: list[float]
    networks: list[Network]


def axes_of(array: ArraySpec) -> list[str]:
    """Return the names of the options that set an array point by point."""
    return [name for name, axis in AXES.items() if axis.array is array]


def needed_arrays(settings: Settings) -> set[ArraySpec]:
    """Return the arrays of the axes that a run uses."""
    limits = {limit.array for limit in obeyed(settings.objective, settings.options)}
    return {settings.objective.swept} | (limits & {BUDGETS})


def unused_goals(given: Options, settings: Settings) -> list[str]:
    """Refuse another objective's arrays, and a sweep over its goals. Point out its single goals."""
    objective, needed, notes = settings.objective, needed_arrays(settings), []
    for name, spec in ARRAYS.items():
        owners = [f'`problem="{x.name}"`' for x in OBJECTIVES.values() if spec in x.arrays]
        if name in given and owners and spec not in objective.arrays:
            raise InputError(f"`{name}` belongs to {one_of(owners)}. Add that, or drop it.")
    for name, axis in AXES.items():
        if name in given and axis.array not in needed:
            owners = [f'`problem="{x.name}"`' for x in OBJECTIVES.values() if x.swept is axis.array]
            if name != BUDGETS.name and len(given[name]) > 1:
                raise InputError(
                    f"A list in `{name}` needs {one_of(owners)}. Add that, or drop it."
                )
            owners += [f"`{x.switch.name}`" for x in LIMITS if x.switch and x.array is axis.array]
            notes.append(f"`{name}` is not used: it counts only with {one_of(owners)}.")
    if given.get(WITHIN_BUDGETS.name) and WITHIN_BUDGETS not in objective.options:
        notes.append(
            f"`{WITHIN_BUDGETS.name}` changes nothing: {objective.symbol} always keeps within the "
            "budgets."
        )
    return notes


def with_arrays(network: Network, options: Options) -> Network:
    """Return the network with the arrays that options give and that no axis sets."""
    given = [spec for spec in GIVEN_ARRAYS if spec.name in options]
    roles = {spec.role for spec in given if spec.role}  # an option replaces a file's rival array
    rivals = {spec.name for spec in GIVEN_ARRAYS if spec.role in roles}
    arrays, by_draw = (
        {name: x for name, x in held.items() if name not in rivals}
        for held in (network.arrays, network.by_draw)
    )
    network = replace(network, arrays=arrays, by_draw=by_draw)
    return network.with_arrays({x.name: x.of_option(options[x.name], network.sizes) for x in given})


def points_of(
    network: Network, settings: Settings, options: Options, sweeping: bool, notes: list[str]
) -> Points:
    """Return a run's points. A default goes into ``options``, unless it is the ``input``'s."""
    network = with_arrays(network, options)
    if settings.objective.swept is BUDGETS:
        return budget_points(network, options, sweeping)
    if BUDGETS in needed_arrays(settings):
        if len(options.get("snr_db", ())) > 1:
            raise InputError("`snr_db` has several values, and the points are targets. Give one.")
        (network,) = budget_points(network, options, sweeping=False).networks
    return _target_points(network, options, notes)


def _target_points(network: Network, options: Options, notes: list[str]) -> Points:
    if "sinr_db" not in options and "input" in options:
        if TARGETS.name in network.arrays:
            return Points("sinr_db", [_common(network, TARGETS)], [network])
        notes.append(f"No `sinr_db` was given, so every user's target is {TARGETS.default:g} dB.")
    values = options.setdefault("sinr_db", [TARGETS.default])
    targets = (np.full(network.topology.users, value) for value in values)
    return Points("sinr_db", values, [network.with_arrays({TARGETS.name: x}) for x in targets])


def budget_points(network: Network, options: Options, sweeping: bool) -> Points:
    """Return the points of the budgets. A list of them is one a station, unless ``sweeping``."""
    refuse_rivals(AXES[name].option for name in axes_of(BUDGETS) if name in options)
    if BUDGETS.name in options:
        powers = [linear_power(text) for text in options[BUDGETS.name]]
        label, network = f"`{BUDGETS.name}`", replace(network, edge_snr=None)
        budgets = [
            BUDGETS.checked(x, network.sizes, label) for x in (powers if sweeping else [powers])
        ]
        networks = [network.with_arrays({BUDGETS.name: budget}) for budget in budgets]
        return Points(BUDGETS.name, [_common(x, BUDGETS) for x in networks], networks)
    if "input" in options and "snr_db" not in options:
        return Points(BUDGETS.name, [_common(network, BUDGETS)], [network])
    values = options.setdefault("snr_db", [_DEFAULT_SNR_DB])
    return Points("snr_db", values, [with_edge_snr(network, x) for x in from_db(values).tolist()])


def _common(network: Network, spec: ArraySpec) -> float:
    """Return the one value of an array that all share, in every draw, or NaN."""
    values = network.by_draw.get(spec.name, network.arrays.get(spec.name))
    return (
        float(f"{values.flat[0]:.12g}") if values is not None and np.ptp(values) == 0 else math.nan
    )
