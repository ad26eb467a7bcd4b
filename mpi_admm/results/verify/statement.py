"""What is checked: a problem, and what is claimed of it."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from ...model.arrays import Complexes, Indices, Reals


@dataclass(frozen=True, eq=False)
class Instance:
    """One realization of P1, or of P2 if it has budgets, in the user's units.

    Attributes
    ----------
    read
        Gives the J users that hear a station in the model, its own among them, and their
        channels (J, T). A user hears ``h.conj() @ m``.
    """

    stations: int  # N
    antennas: int  # T
    read: Callable[[int], tuple[Indices, Complexes]]
    serving: Indices  # (L,)
    noise_power: Reals  # (L,)
    targets: Reals  # (L,) gamma_l, linear, for P1; the priorities for P2
    max_power: Reals | None = None  # (N,) for P2

    @classmethod
    def of(cls, problem: Any, balance: bool = False) -> "Instance":
        """Take P1, or with ``balance`` P2, from the arrays of a ``Problem``."""
        stations, users, antennas = problem.channels.shape

        def read(station: int) -> tuple[Indices, Complexes]:
            heard = np.flatnonzero(problem.interferes[station] | (problem.serving == station))
            return heard, problem.channels[station, heard]

        if balance:
            targets = np.ones(users) if problem.priorities is None else problem.priorities
        else:
            targets = 10.0 ** (problem.sinr_target_db / 10)
        budgets = problem.max_power if balance else None
        return cls(stations, antennas, read, problem.serving, problem.noise_power, targets, budgets)


@dataclass(frozen=True, eq=False)
class Claim:
    """The fields of a ``Solution`` that are checked, and the gap that ``optimal`` promises."""

    tolerance: float
    status: str
    objective: float | None
    bound: float | None
    worst_sinr: float | None
    beamformers: Complexes  # (L, T)
    sinr: Reals  # (L,)
    power: Reals  # (N,)
    prices: Reals | None  # (L,) lambda
    power_prices: Reals | None  # (N,) nu

    @classmethod
    def of(cls, solution: Any, tolerance: float) -> "Claim":
        """Take the claims of a ``Solution``."""
        return cls(tolerance, *(getattr(solution, field.name) for field in fields(cls)[1:]))
