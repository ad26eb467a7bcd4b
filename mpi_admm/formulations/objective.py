"""What an objective declares."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from ..declarations.array import ArraySpec
from ..declarations.option import Option
from ..model.arrays import Reals, from_db
from ..model.network import Network
from .limit import Limit, Reducer

SLACK = 1e-6  # how far, relatively, an answer may miss a target or pass a limit


class Measured(NamedTuple):
    """What some beams do on the raw channels, at one rank's users and stations."""

    sinr: Reals  # (B, U)
    goals: Reals  # (B, U) from `Objective.goals_of`
    level: Reals  # (B,) the whole network's least SINR over goal
    power: Reals  # (B, S')
    power_costs: Reals  # (B, S') from `Objective.power_costs`
    network: Reducer


class Objective(ABC):
    """What is to be made least or greatest. An instance holds nothing."""

    name: str  # the value of the option `problem`
    symbol: str  # such as P1
    noun: str  # the objective in words,
    weighted_noun: str  # and where the network has its ``weights``
    minimises: bool
    is_power: bool  # it has the unit of power; or else it has none
    tolerance: float  # the default

    goal: str  # the word for one user's value of ``goals``
    goals: ArraySpec  # (L,) that each user's SINR is measured against; 1 if absent
    weights: ArraySpec
    swept: ArraySpec  # the array that differs between a sweep's points
    own_limits: tuple[Limit, ...] = ()  # of the paper's problem; it then needs some limit
    options: tuple[Option, ...] = ()  # beside those of its arrays

    @abstractmethod
    def value(self, measured: Measured) -> Reals:
        """Return the objective (B,), or NaN for beams that are no answer whatever the limits."""

    def power_costs(self, network: Network) -> Reals | None:
        """Return what a unit of each station's power (N,) adds to it; None for 1 everywhere."""
        return None if self.is_power else np.zeros(network.topology.stations)

    def goals_of(self, network: Network) -> Reals:
        """Return the users' goals (L,), linear."""
        if (goals := network.arrays.get(self.goals.name)) is None:
            return np.ones(network.topology.users)
        return from_db(goals) if self.goals.unit == "dB" else goals

    @property
    def arrays(self) -> tuple[ArraySpec, ...]:
        """Those that belong to it."""
        return tuple(dict.fromkeys((self.goals, self.weights)))

    @property
    def own_names(self) -> set[str]:
        """Those of its arrays and of its options."""
        return {spec.name for spec in self.arrays} | {option.name for option in self.options}

    @property
    def sense(self) -> str:
        """Least or Greatest."""
        return "Least" if self.minimises else "Greatest"
