"""What an objective declares."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..declarations.array import ArraySpec
from ..declarations.option import Option
from ..declarations.values import whole
from ..model.arrays import Flags, Reals, from_db
from ..model.network import Network
from .limit import Limit, Reducer

STREAMS = Option(
    "streams",
    whole(1),
    "D",
    "the most for a user with several antennas [1 for P1 and P2, else as many as fit]",
)
SLACK = 1e-6  # how far, relatively, an answer may miss a target or pass a limit


def levels_of(sinr: Reals, goals: Reals | float, absent: Flags | None) -> Reals:
    """Return each SINR over its goal (B, U). A user that is ``absent`` is never the worst."""
    return sinr / goals if absent is None else np.where(absent, np.inf, sinr / goals)


class Measured(NamedTuple):
    """What some beams do on the raw channels, at one rank's users and stations."""

    sinr: Reals  # (B, U)
    goals: Reals  # (B, U) from `Objective.goals_of`
    absent: Flags | None  # (B, U) the users that are no part of their draw
    power: Reals  # (B, S')
    power_costs: Reals  # (B, S') from `Objective.power_costs`
    given: Mapping[str, Any]  # its options; its arrays, (B, U) or (B,), in the units of ``power``
    network: Reducer

    @property
    def level(self) -> Reals:
        """(B,) the whole network's least SINR over goal."""
        return self.network.least(levels_of(self.sinr, self.goals, self.absent))


class Objective(ABC):
    """What is to be made least or greatest. An instance holds nothing."""

    name: str  # the value of the option `problem`
    symbol: str  # such as P1, in a sentence
    noun: str  # the objective in words,
    weighted_noun: str  # and where the network has its ``weights``
    minimises: bool
    of_rates = False  # it is a `RateObjective`, under which the worst user may get nothing
    power_degree = 0  # its unit holds that of power to this exponent
    unit = ""  # beside that. An objective without one is shown in decibels
    tolerance: float  # the default

    goal: str  # the word for one user's value of ``goals``
    goals: ArraySpec  # (L,) that each user's SINR is measured against; 1 if absent
    weights: ArraySpec
    swept: ArraySpec  # the array that differs between a sweep's points
    own_limits: tuple[Limit, ...] = ()  # of the paper's problem; it then needs some limit
    options: tuple[Option, ...] = (STREAMS,)  # beside those of its arrays
    needs: tuple[ArraySpec, ...] = ()  # the arrays that it cannot do without

    @abstractmethod
    def value(self, measured: Measured) -> Reals:
        """Return the objective (B,), or NaN for beams that are no answer whatever the limits."""

    def power_costs(self, network: Network) -> Reals | None:
        """Return what a unit of each station's power (N,) adds to it; None for 1 everywhere."""
        return None if self.counts_power else np.zeros(network.topology.stations)

    def with_default_goals(self, network: Network) -> Network:
        """Return the same network, unless it lacks goals that have a default."""
        if (goals := self.goals).default is None or goals.name in network.arrays:
            return network
        return network.with_arrays({goals.name: goals.checked(goals.default, network.sizes)})

    def goals_of(self, network: Network) -> Reals:
        """Return the users' goals (L,), linear."""
        if (goals := network.arrays.get(self.goals.name)) is None:
            return np.ones(network.topology.users)
        return from_db(goals) if self.goals.unit == "dB" else goals

    def serves_all(self, network: Network) -> bool:
        """Whether a user without a channel makes the problem infeasible."""
        return True

    def in_words(self, weighted: bool, options: Mapping[str, Any]) -> str:
        """Return its noun."""
        return self.weighted_noun if weighted else self.noun

    def unit_in_words(self, power_unit: str) -> str:
        """Return its whole unit, if it is not shown in decibels."""
        return self.unit + f" per {power_unit or 'unit of power'}" * (self.power_degree < 0)

    @property
    def is_power(self) -> bool:
        """Whether it has the unit of power."""
        return self.power_degree == 1

    @property
    def counts_power(self) -> bool:
        """Whether it depends on the power itself."""
        return self.power_degree != 0

    @cached_property
    def arrays(self) -> tuple[ArraySpec, ...]:
        """Those that belong to it."""
        return tuple(dict.fromkeys((self.goals, self.weights, *self.needs)))

    @property
    def own_names(self) -> set[str]:
        """Those of its arrays and of its options."""
        return {spec.name for spec in self.arrays} | {option.name for option in self.options}

    @property
    def title(self) -> str:
        """Its symbol, at the start of a sentence."""
        return self.symbol[0].upper() + self.symbol[1:]

    @property
    def sense(self) -> str:
        """Least or Greatest."""
        return "Least" if self.minimises else "Greatest"
