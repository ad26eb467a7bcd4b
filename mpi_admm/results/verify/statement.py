"""What is checked: a problem, and what is claimed of it."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from ...model.arrays import Complexes, Indices, Reals


@dataclass(frozen=True, eq=False)
class Instance:
    """One realization of P1 or P2, in the user's units.

    Attributes
    ----------
    read
        Gives the J users that hear a station in the model, those it serves among them,
        and their channels (J, T). A user hears ``h.conj() @ m``.
    """

    stations: int  # N
    antennas: int  # T
    read: Callable[[int], tuple[Indices, Complexes]]
    serving: Indices  # (L,)
    noise_power: Reals  # (L,)
    targets: Reals  # (L,) gamma_l, linear, for P1; the priorities for P2
    balance: bool = False  # P2
    max_power: Reals | None = None  # (N,) the budgets, if they are to be obeyed
    max_antenna_power: Reals | None = None  # (N, T)
    power_weights: Reals | None = None  # (N,) P1's
    clusters: Indices | None = None  # (L, C) each user's stations, ascending and then -1

    @classmethod
    def of(cls, problem: Any, balance: bool = False, within_budgets: bool = False) -> "Instance":
        """Take P1, or with ``balance`` P2, from the arrays of a ``Problem``."""
        stations, users, antennas = problem.channels.shape
        serves, clusters = problem.serving == np.arange(stations)[:, None], None
        if problem.clusters is not None:
            serves = problem.clusters
            clusters = np.full((users, serves.sum(axis=0).max()), -1)
            for row, column in zip(clusters, serves.T, strict=True):
                row[: column.sum()] = np.flatnonzero(column)

        def read(station: int) -> tuple[Indices, Complexes]:
            heard = np.flatnonzero(problem.interferes[station] | serves[station])
            return heard, problem.channels[station, heard]

        if balance:
            targets = np.ones(users) if problem.priorities is None else problem.priorities
        else:
            targets = 10.0 ** (problem.sinr_target_db / 10)
        return cls(
            stations=stations,
            antennas=antennas,
            read=read,
            serving=problem.serving,
            noise_power=problem.noise_power,
            targets=targets,
            balance=balance,
            max_power=problem.max_power if balance or within_budgets else None,
            max_antenna_power=problem.max_antenna_power,
            power_weights=problem.power_weights,
            clusters=clusters,
        )

    @property
    def members(self) -> Indices:
        """(L, C) the stations that serve each user; C is 1 without clusters."""
        return self.serving[:, None] if self.clusters is None else self.clusters

    @property
    def weights(self) -> Reals:
        """(N,) what a unit of each station's power adds to the objective: nothing in P2."""
        if self.balance or self.power_weights is None:
            return np.full(self.stations, 0.0 if self.balance else 1.0)
        return self.power_weights

    @property
    def limits(self) -> dict[str, Reals]:
        """The limits that there are, by the name of their prices."""
        both = {"power_prices": self.max_power, "antenna_prices": self.max_antenna_power}
        return {name: limit for name, limit in both.items() if limit is not None}


@dataclass(frozen=True, eq=False)
class Claim:
    """The fields of a ``Solution`` that are checked, and the gap that ``optimal`` promises."""

    tolerance: float
    status: str
    objective: float | None
    bound: float | None
    worst_sinr: float | None
    beamformers: Complexes  # (L, T), or (L, C, T) with clusters
    sinr: Reals  # (L,)
    power: Reals  # (N,)
    prices: Reals | None  # (L,) lambda
    power_prices: Reals | None  # (N,) nu
    antenna_prices: Reals | None = None  # (N, T) alpha

    @classmethod
    def of(cls, solution: Any, tolerance: float) -> "Claim":
        """Take the claims of a ``Solution``."""
        return cls(tolerance, *(getattr(solution, field.name) for field in fields(cls)[1:]))
