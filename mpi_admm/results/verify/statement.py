"""What is checked: a problem, and what is claimed of it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...model.arrays import Array, Complexes, Flags, Indices, Reals


class Cap(NamedTuple):
    """A kind of limit on power, in the checker's own words."""

    array: str
    prices: str
    axes: int  # how many of (station, antenna) tell its sets apart
    check: str  # the name of its finding
    spender: str  # its fullest set, given the indices


CAPS = (
    Cap("max_power", "power_prices", 1, "budgets", "the fullest station, {0},"),
    Cap(
        "max_antenna_power",
        "antenna_prices",
        2,
        "antennas",
        "the fullest antenna, {1} of station {0},",
    ),
    Cap("max_total_power", "total_power_price", 0, "total", "the network"),
)
PROBLEMS = ("power", "balance", "rate", "efficiency")
_OF_OBJECTIVES = ("sinr_target_db", "priorities", "power_weights", "rate_weights", "min_sinr_db")
ARRAYS: tuple[str, ...] = (*_OF_OBJECTIVES, "circuit_power", *(cap.array for cap in CAPS))
ARRAYS += ("error_variance", "relative_error_variance", "error_radius", "relative_error_radius")
ARRAYS += ("probe_channels", "max_probe_power", "min_probe_power")


@dataclass(frozen=True, eq=False)
class Instance:
    """One realization of a problem, in the user's units.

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
    problem: str  # one of ``PROBLEMS``
    options: Mapping[str, Any]  # within_budgets, if P1 is to obey max_power; a rate's utility
    arrays: Mapping[str, Reals]  # those of ``ARRAYS`` that there are
    clusters: Indices | None = None  # (L, C) each user's stations, ascending and then -1
    skip_blocked: bool = False  # users without a channel do not count, unless all are such
    user_antennas: int | None = None  # M; a channel is then (M T,), antenna after antenna
    streams: int = 1  # so many users in a row are the streams of one,
    left_out: Flags | None = None  # (L,) and it is then known who does not count

    @classmethod
    def of(cls, problem: Any, name: str = "power", **options: Any) -> "Instance":
        """Take one of ``PROBLEMS`` from the arrays of a ``Problem``."""
        stations, users, *_, antennas = problem.channels.shape
        serves, clusters = problem.serving == np.arange(stations)[:, None], None
        if problem.clusters is not None:
            serves = problem.clusters
            clusters = np.full((users, serves.sum(axis=0).max()), -1)
            for row, column in zip(clusters, serves.T, strict=True):
                row[: column.sum()] = np.flatnonzero(column)

        def read(station: int) -> tuple[Indices, Complexes]:
            heard = np.flatnonzero(problem.interferes[station] | serves[station])
            return heard, problem.channels[station].reshape(users, -1)[heard]

        return cls(
            stations=stations,
            antennas=antennas,
            read=read,
            serving=problem.serving,
            noise_power=problem.noise_power,
            problem=name,
            options=options,
            arrays={each: x for each in ARRAYS if (x := getattr(problem, each)) is not None},
            clusters=clusters,
            user_antennas=problem.user_antennas,
            skip_blocked=bool(problem._skips),
        )

    @property
    def members(self) -> Indices:
        """(L, C) the stations that serve each user; C is 1 without clusters."""
        return self.serving[:, None] if self.clusters is None else self.clusters

    @cached_property
    def counted(self) -> Flags:
        """(L,) the users that the problem is about."""
        if self.left_out is not None:
            return ~self.left_out
        reached = np.full(len(self.serving), not self.skip_blocked)
        for station in np.unique(self.members[self.members >= 0]).tolist() * self.skip_blocked:
            heard, channels = self.read(station)
            reached[heard] |= channels.any(axis=1) & (self.members[heard] == station).any(axis=1)
        return reached | ~reached.any()

    def has_errors(self, kind: str) -> bool:
        """Whether some error's ``variance`` or ``radius`` is above 0."""
        return any(np.any(self.arrays.get(f"{x}error_{kind}", 0)) for x in ("", "relative_"))

    @cached_property
    def has_balls(self) -> bool:
        """Whether the SINRs are the worst of some balls."""
        return self.has_errors("radius")

    def errors(self, station: int, kind: str) -> tuple[Indices, Reals]:
        """Return the J users that hear a station, and each link's ``variance`` or ``radius``."""
        heard, channels = self.read(station)
        if f"error_{kind}" in self.arrays:
            return heard, self.arrays[f"error_{kind}"][station, heard]
        squares = abs(channels) ** 2
        size = squares.mean(axis=1) if kind == "variance" else np.sqrt(squares.sum(axis=1))
        return heard, size * self.arrays.get(f"relative_error_{kind}", 0.0)

    @cached_property
    def probes(self) -> tuple[Array, Reals, Reals] | None:
        """Their channels (N, Q, T), caps and floors (Q,), if there is any cap or floor."""
        caps, floors = (
            self.arrays.get("max_probe_power", np.inf),
            self.arrays.get("min_probe_power", 0.0),
        )
        if np.all(caps == np.inf) and not np.any(floors):
            return None
        none = np.zeros(self.arrays["probe_channels"].shape[1])
        return self.arrays["probe_channels"], caps + none, floors + none

    @property
    def minimises(self) -> bool:
        """Whether it is P1. Any other problem's prices bound the least SINR over its target."""
        return self.problem == "power"

    @property
    def of_rates(self) -> bool:
        """Whether the objective is one of the rates."""
        return self.problem not in ("power", "balance")

    @property
    def has_trees(self) -> bool:
        """Whether a tree of boxes can bound it."""
        plain = self.problem == "rate" and self.options.get("utility", "sum") == "sum"
        plain &= not self.has_errors("variance")
        return plain and self.clusters is None and "max_power" in self.arrays

    @property
    def demands(self) -> bool:
        """Whether the targets must be met."""
        return self.minimises or (self.of_rates and "min_sinr_db" in self.arrays)

    @cached_property
    def targets(self) -> Reals:
        """(L,) P1's gamma_l or the floors, linear; P2's priorities."""
        if self.demands:
            return 10.0 ** (self.arrays["sinr_target_db" if self.minimises else "min_sinr_db"] / 10)
        return self.arrays.get("priorities", np.ones(len(self.serving)))

    @property
    def weights(self) -> Reals:
        """(N,) what a unit of each station's power adds to P1's objective, and else 0."""
        return self.arrays.get("power_weights", np.ones(self.stations)) * self.minimises

    @property
    def rate_weights(self) -> Reals:
        """(L,) w."""
        return self.arrays.get("rate_weights", np.ones(len(self.serving))) * self.counted

    def rates(self, sinr: Reals) -> Reals:
        """Return the users' rates, from the SINRs of all streams."""
        return np.log1p(sinr).reshape(-1, self.streams).sum(axis=1) / np.log(2)

    def objective(self, sinr: Reals, power: Reals) -> float:
        """Return its value for some SINRs (L,) and stations' powers (N,)."""
        if self.minimises:
            return float(self.weights @ power)
        if not self.of_rates:
            return float((sinr / self.targets)[self.counted].min())
        weights, rates = self.rate_weights[:: self.streams], self.rates(sinr)
        if self.options.get("utility") == "proportional":
            return float(np.prod(rates ** (weights / weights.sum())))
        if self.problem == "efficiency":
            sent = (self.arrays.get("power_weights", 1.0) * power).sum()
            return float(weights @ rates / (sent + self.arrays["circuit_power"]))
        return float(weights @ rates)

    @property
    def limits(self) -> dict[Cap, Reals]:
        """The limits that are to be obeyed."""
        budgets = not self.minimises or self.options.get("within_budgets")
        obeyed = (cap for cap in CAPS if budgets or cap.array != "max_power")
        return {
            cap: np.asarray(self.arrays[cap.array]) for cap in obeyed if cap.array in self.arrays
        }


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
    total_power_price: float | None = None  # tau
    tree: Mapping[str, Array] | None = None
    rates: Reals | None = None  # (L,)
    left_out: Flags | None = None  # (L,)
    combiners: Complexes | None = None  # (L, D, M); the beamformers then have that axis of streams
    bound_for_combiners: float | None = None
    probe_power: Reals | None = None  # (Q,)
    probe_prices: Reals | None = None  # (Q,) mu
    worst_errors: Complexes | None = None  # (N, n, J, T)

    @classmethod
    def of(cls, solution: Any, tolerance: float) -> "Claim":
        """Take the claims of a ``Solution``."""
        return cls(tolerance, *(getattr(solution, field.name) for field in fields(cls)[1:]))
