"""A problem held in memory, as the library takes it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InputError
from . import checks
from .arrays import Complexes, Flags, Indices, Reals, from_db, squared_norms
from .limits import check_size
from .network import Network
from .topology import Topology


@dataclass(frozen=True, eq=False)
class _HeldChannels:
    """A ``ChannelSource`` of one realization."""

    array: Complexes  # (N, L, T)
    realizations: int | None = 1

    @property
    def antennas(self) -> int:
        return self.array.shape[2]

    def read(self, station: int, users: Indices, draws: range) -> Complexes:
        return self.array[station, users][None]


class Problem:
    """N stations with T antennas each, and L users with one.

    Parameters
    ----------
    channels : (N, L, T) complex
        User l hears ``channels[n, l].conj() @ m`` when station n sends m.
    serving : (L,) int
        Each user's station, from 0.
    noise_power : scalar or (L,)
        In the unit of power that the answer will have.
    interferes : (N, L) bool, optional
        The links in the model; all of them by default.
    sinr_target_db : scalar or (L,), optional
        P1 needs it.
    max_power : scalar or (N,), optional
        P2 needs it.
    priorities : scalar or (L,), optional
        P2 holds the SINRs in these ratios, and maximises the least ``sinr / priorities``.

    Raises
    ------
    InputError
        If an array has the wrong shape or an impossible value.
    """

    def __init__(
        self,
        channels: Any,
        serving: Any = None,
        noise_power: Any = 1.0,
        interferes: Any = None,
        sinr_target_db: Any = None,
        max_power: Any = None,
        priorities: Any = None,
    ) -> None:
        array = checks.numeric("channels", channels, "iufc")
        if array.ndim != 3 or not array.size:
            raise InputError(
                f"channels has shape {array.shape}. Give (stations, users, antennas), all above 0."
            )
        stations, users, _ = array.shape
        check_dimensions("channels", *array.shape)
        self.channels: Complexes = array.astype(complex, order="C")
        self.serving: Indices = checks.serving_stations(
            squared_norms(self.channels).argmax(axis=0) if serving is None else serving,
            users,
            stations,
        )
        self.noise_power = checks.positive(
            "noise_power", 1.0 if noise_power is None else noise_power, users, "user"
        )
        self.interferes: Flags = np.ones((stations, users), bool)
        if interferes is not None:
            self.interferes = checks.link_mask(interferes, stations, users)
        self.sinr_target_db, self.max_power, self.priorities = checked_goals(
            {"sinr_target_db": sinr_target_db, "max_power": max_power, "priorities": priorities},
            stations,
            users,
        )
        direct = np.empty((1, users))
        for station in range(stations):
            gains = checks.channel_gains(
                "channels", self.channels[None, station], station, range(1)
            )
            np.copyto(direct, gains, where=self.serving == station)
        checks.check_direct("channels", direct, self.noise_power, self.serving, range(1))

    def __repr__(self) -> str:
        return "Problem({} stations, {} users, {} antennas)".format(*self.channels.shape)


def check_dimensions(source: str, stations: int, users: int, antennas: int) -> None:
    """Refuse a dense channel array that is past the limits."""
    mend = "Check the order of its axes, or solve a part of the network."
    for what, count in (("stations", stations), ("users", users), ("antennas", antennas)):
        check_size(what, count, source, mend)
    check_size("channel coefficients in one realization", stations * users * antennas, source, mend)


def checked_goals(
    arrays: dict[str, Any], stations: int, users: int
) -> tuple[Reals | None, Reals | None, Reals | None]:
    """Check the targets, budgets and priorities, each of which may be None."""

    def optional(check: Any, name: str, size: int, each: str) -> Reals | None:
        return None if arrays.get(name) is None else check(name, arrays[name], size, each)

    return (
        optional(checks.decibels, "sinr_target_db", users, "user"),
        optional(checks.positive, "max_power", stations, "station"),
        optional(checks.positive, "priorities", users, "user"),
    )


def draws_of(problem: Problem) -> tuple[range, bool]:
    """Return the draws of `as_network` that the problem stands for, and whether it is a batch."""
    return range(1), False


def as_network(problem: Problem, changes: dict[str, Any]) -> Network:
    """Return the problem with some arrays changed, checked, as the algorithms take it."""
    if not isinstance(problem, Problem):
        raise InputError(
            f"The problem is a {type(problem).__name__}. Give mpi_admm.Problem(channels, serving)."
        )
    problem = Problem(**vars(problem) | changes)
    return Network(
        Topology.from_mask(problem.serving, problem.interferes),
        _HeldChannels(problem.channels),
        problem.noise_power,
        None if problem.sinr_target_db is None else from_db(problem.sinr_target_db),
        problem.max_power,
        problem.priorities,
    )
