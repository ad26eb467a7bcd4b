"""From options to what is solved: a network for each point, and the settings."""

import math
from dataclasses import dataclass

from ..declarations.option import Options
from ..engine.settings import Settings
from ..errors import InputError
from ..formulations.formulation import Formulation
from ..model.network import Network
from .digests import digested
from .goals import BUDGETS, axes_of, points_of, unused_goals
from .options import checked_options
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

    @property
    def formulation(self) -> Formulation:
        """What is solved at the first point."""
        return self.settings.formulation(self.networks[0])


def build_scenario(given: Options) -> Scenario:
    """Read the input and check everything. Runs on the root.

    ``given`` holds options as text, or as the library's keywords. Its ``command`` is ``sweep``
    if a list of targets or budgets is a list of points. If it is ``solve``, the network has the
    links and sites of the draw ``realization``.
    """
    given = checked_options(given)
    settings = Settings.among(given)
    unused = unused_goals(given, settings)
    source = open_source(given, settings)
    options, network, notes = source.options, source.loaded.network, source.loaded.notes + unused
    settings.record_in(options)
    sweeping = given.get("command") == "sweep"
    axis, points, networks = points_of(network, settings, options, sweeping, notes)
    others = [
        x.array.name for x in settings.formulation(networks[0]).limits if x.array is not BUDGETS
    ]
    by_default = "input" not in options and given.keys().isdisjoint(axes_of(BUDGETS))
    if others and by_default and settings.objective.swept is BUDGETS:
        notes.append(
            f"The stations keep their default budgets beside `{others[0]}`. "
            "A large `max_power` lifts them."
        )
    if len(points) > 1 and not sweeping:
        raise InputError(f"`{axis}` has {len(points)} values. Give one, or run a sweep.")
    digest = source.digest(digested(networks[0], settings.objective))
    draw = options.get("realization", 0)
    if given.get("command") == "solve" and draw < (network.channels.realizations or math.inf):
        networks = [networks[0].of_draw(draw)]
    unit = source.power_unit
    return Scenario(source.name, networks, axis, points, settings, options, unit, notes, digest)
