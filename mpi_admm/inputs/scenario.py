"""From options to what is solved: a network for each point, and the settings."""

import math
from dataclasses import dataclass

from ..engine.settings import Settings
from ..errors import InputError
from ..model.network import Network
from .goals import (
    balance_points,
    check_problem,
    power_points,
    unused_goals,
    with_arrays,
    with_budgets,
)
from .options import Options, checked_options
from .source import open_source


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
    if a list of targets or budgets is a list of points. If it is ``solve``, the network has the
    links and sites of the draw ``realization``.
    """
    given = checked_options(given)
    settings = Settings.among(given)
    check_problem(given, settings.problem)
    source = open_source(given, [settings.problem])
    options = source.options
    settings.record_in(options)

    network = with_arrays(source.loaded.network, options)
    notes = source.loaded.notes + unused_goals(given, settings.problem)
    sweeping = given.get("command") == "sweep"
    if settings.within_budgets:
        network = with_budgets(network, options)
    defaults = not given.keys() & {"snr_db", "max_power"} and "input" not in options
    if settings.problem == "balance" and "max_antenna_power" in given and defaults:
        notes.append(
            "The stations keep their default budgets beside `max_antenna_power`. "
            "A large `max_power` lifts them."
        )
    if settings.problem == "power":
        axis, points, networks = power_points(network, options, notes)
    else:
        axis, points, networks = balance_points(network, options, sweeping)
    if len(points) > 1 and not sweeping:
        raise InputError(f"`{axis}` has {len(points)} values. Give one, or run a sweep.")
    digest, draw = source.digest(networks[0]), options.get("realization", 0)
    if given.get("command") == "solve" and draw < (network.channels.realizations or math.inf):
        networks = [networks[0].of_draw(draw)]
    unit = source.power_unit
    return Scenario(source.name, networks, axis, points, settings, options, unit, notes, digest)
