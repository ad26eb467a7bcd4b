"""An objective on a network, with the limits that it obeys there."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..declarations.option import Options
from ..errors import InputError
from ..model.arrays import Reals
from ..model.network import Network
from ..model.sizes import check_size
from ..words import counted, one_of
from . import EXTRAS, LIMITS
from .error_ball import ERROR_BALL
from .extra import Extra
from .limit import Limit
from .objective import STREAMS, Objective
from .probes import CHANNELS as PROBES
from .probes import PROBING
from .station_budgets import STATION_BUDGETS

_EXTRA_ARRAYS = {spec.name for extra in EXTRAS for spec in extra.arrays}


def obeyed(objective: Objective, switches: Collection[str]) -> list[Limit]:
    """Return the limits that count if they are given, with these ``switches`` on."""
    return [
        limit
        for limit in LIMITS
        if limit.switch is None or limit in objective.own_limits or limit.switch.name in switches
    ]


def counted_extras(network: Network) -> dict[Extra, str]:
    """Check a network's extras, and return those that count, each with an array's name."""
    if network.arrays.keys().isdisjoint(_EXTRA_ARRAYS):
        return {}
    for extra in EXTRAS:
        extra.check({**network.arrays, **network.by_draw})
    return {extra: names[-1] for extra in EXTRAS if (names := extra.counting(network))}


@dataclass(frozen=True, eq=False)
class Formulation:
    """What is solved."""

    objective: Objective
    network: Network
    limits: dict[Limit, Reals]
    options: Options  # the objective's and the method's
    extras: dict[Extra, str]  # that count, each with the name of an array that does

    @classmethod
    def of(cls, objective: Objective, network: Network, options: Options) -> "Formulation":
        """Find the limits, or refuse a network that lacks what is needed."""
        for spec in objective.needs:
            if spec.name not in network.arrays:
                raise InputError(f"{objective.title} needs `{spec.name}`. Give it.")
        limits, counting = {}, obeyed(objective, options)
        for limit in counting:
            if limit.array.name in network.arrays:
                limits[limit] = network.arrays[limit.array.name]
            elif limit.switch and limit.switch.name in options:
                raise InputError(
                    f"`{limit.switch.name}` needs the budgets. "
                    f"Give `{limit.array.name}`, or drop it."
                )
        if objective.own_limits and not limits:
            names = dict.fromkeys(f"`{x.array.name}`" for x in (*objective.own_limits, *counting))
            raise InputError(f"{objective.title} needs a power budget. Give {one_of(names)}.")
        if network.rows > 1 or STREAMS.name in options:
            _check_streams(objective, network, options.get(STREAMS.name, 1))
        extras = counted_extras(network)
        for extra, name in extras.items():
            if obstacle := extra.obstacle(objective, network):
                raise InputError(f"`{name}` cannot go with {obstacle}. Drop one of them.")
        formulation = cls(objective, network, limits, options, extras)
        if formulation.relaxed:
            _check_relaxation(formulation)
        return formulation

    @property
    def relaxed(self) -> bool:
        """Whether it is solved as a semidefinite program."""
        return not self.objective.of_rates and any(extra.conic for extra in self.extras)

    @property
    def probes(self) -> int:
        """Q, if they count."""
        return self.network.arrays[PROBES.name].shape[-2] if PROBING in self.extras else 0

    @property
    def in_span(self) -> bool:
        """Whether a station's best beams lie in the span of its users' and probes' channels."""
        return not any("antenna" in limit.array.axes for limit in self.limits)

    @property
    def error_shape(self) -> tuple[int, int, int] | None:
        """That of a station's `Solution.worst_errors`, if there are balls."""
        if ERROR_BALL not in self.extras:
            return None
        heard, antennas = int(self.network.topology.listeners.max()), self.network.sizes.antenna
        return (
            heard,
            min(heard + 2 * self.probes if self.in_span else antennas, antennas) + 2,
            antennas,
        )

    @property
    def streams(self) -> int:
        """D, the most that a user may have."""
        usual = min(self.network.rows, self.network.sizes.antenna) if self.objective.of_rates else 1
        return self.options.get(STREAMS.name, usual)

    @property
    def weighted(self) -> bool:
        """Whether the objective has its weights."""
        return self.objective.weights.name in self.network.arrays

    @property
    def noun(self) -> str:
        """The objective in words."""
        return self.objective.in_words(self.weighted, self.options)

    @cached_property
    def extension(self) -> str | None:
        """Name a limit that takes it beyond the paper's problem, if one does."""
        for limit in self.limits:
            if limit not in self.objective.own_limits:
                return f"`{(limit.switch or limit.array).name}`"
        joint = self.limits and self.network.topology.clusters is not None
        return f"clusters in {self.objective.symbol}" if joint else None

    @property
    def uniform_cells(self) -> bool:
        """Whether the prices treat all the antennas of a cell alike, and see its users alone."""
        priced = self.limits or self.extras or self.network.rows > 1  # its combiners take a limit
        joint, conic = self.network.topology.clusters is not None, any(x.conic for x in self.extras)
        return self.in_span and not (conic or (priced and joint))

    @property
    def unheeded_budgets(self) -> Reals | None:
        """The user's own budgets (N,), if they are not obeyed. A cell-edge SNR's are a default."""
        own = self.network.edge_snr is None and STATION_BUDGETS not in self.limits
        return self.network.arrays.get(STATION_BUDGETS.array.name) if own else None


def _check_relaxation(formulation: Formulation) -> None:
    """Refuse a semidefinite program whose dense systems would take hours."""
    network, name = formulation.network, f"With `{[*formulation.extras.values()][-1]}`, the problem"
    probes = formulation.probes
    sets = sum(math.prod(limit.array.shape(network.sizes)) for limit in formulation.limits)
    mend = "Solve a part of the network, or describe errors by `error_variance`."
    check_size("rows of a semidefinite program", network.sizes.user + 2 * probes + sets, name, mend)
    if shape := formulation.error_shape:
        heard = np.minimum(network.topology.listeners + 2 * probes, shape[1] - 2)
        unknowns = network.topology.served * (heard if formulation.in_span else shape[2]) ** 2
        check_size("unknowns of a station under balls", int(unknowns.max()), name, mend)


def _check_streams(objective: Objective, network: Network, streams: int) -> None:
    sending = network.sizes.antenna * network.topology.members.shape[1]
    if streams > 1 and not objective.of_rates:
        raise InputError(f"{objective.title} takes one stream a user. Drop `{STREAMS.name}`.")
    if streams > min(network.rows, sending):
        raise InputError(
            f"`{STREAMS.name}` is {streams}, but a user has {counted(network.rows, 'antenna')} and "
            f"is served by {sending}. Give at most {min(network.rows, sending)}, or "
            "`user_antennas`."
        )
    if network.rows > 1 and objective.of_rates and objective.serves_all(network):
        raise InputError(
            f"`{objective.goals.name}` takes only users with one antenna, and these have "
            f"{network.rows}. Drop it."
        )
