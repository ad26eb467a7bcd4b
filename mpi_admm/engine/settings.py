"""How to solve: the choices beside the network, checked against what the method declares."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any

from ..algorithms import METHODS
from ..algorithms.method import Method
from ..declarations.option import Option, Options, refuse_rivals
from ..declarations.values import choice, gap, number, switch, whole
from ..errors import InputError
from ..formulations import LIMITS, OBJECTIVES
from ..formulations.formulation import Formulation, counted_extras
from ..formulations.objective import Objective
from ..local.station import SOLVERS
from ..model.network import Network
from ..model.sizes import check_size
from ..parallel.line import Faults
from ..words import did_you_mean, one_of

DEFAULTS = {"problem": next(iter(OBJECTIVES)), "algorithm": METHODS[0].name, "solver": SOLVERS[0]}
_PLAIN = (str, int, float, bool, type(None))
_PAIRS_FOR_RATES = 5_000_000
_ALGORITHMS = tuple(dict.fromkeys(method.name for method in METHODS))
_GOALS = ", ".join(f"{x.name}: {x.sense.lower()} {x.noun}" for x in OBJECTIVES.values())

PROBLEM = Option("problem", choice(*OBJECTIVES), "NAME", f"{_GOALS} [{DEFAULTS['problem']}]")
OF_EVERY_METHOD = (
    Option("algorithm", choice(*_ALGORITHMS), "NAME", ", ".join(_ALGORITHMS)),
    Option(
        "solver", choice(*SOLVERS), "NAME", "auto, mosek, clarabel or newton (by far the fastest)"
    ),
    Option("rounds", whole(1), "N", "the limit [200; paper 50; primal and game 1000; wmmse 2000]"),
    Option(
        "tolerance",
        gap,
        "X",
        "the proved gap to stop at [1e-4; P2 1e-3; central 1e-6; global 1e-2], or for the other "
        "methods of rates the stationarity [1e-3]; 0: never",
    ),
    Option(
        "all_links",
        lambda value: bool(value) if isinstance(value, int) else switch(value),
        "",
        "count the ignored links for every user, or for none [where it is cheap]",
    ),
)
# It belongs to one run, and not to the settings that a result keeps.
TIME_LIMIT = Option(
    "time_limit",
    number(0, unit="s"),
    "SECONDS",
    "stop after this much work: a solve with the best that it has, and a sweep to resume later",
)
OF_OBJECTIVES = tuple(dict.fromkeys(x for each in OBJECTIVES.values() for x in each.options))
OF_METHODS = tuple(dict.fromkeys(option for method in METHODS for option in method.options))
OPTIONS = {x.name: x for x in (PROBLEM, *OF_EVERY_METHOD, *OF_OBJECTIVES, *OF_METHODS)}


@dataclass(frozen=True, eq=False)
class Settings:
    """All that says how to solve. Make one with ``Settings.checked``."""

    problem: str
    algorithm: str
    solver: str
    rounds: int
    tolerance: float
    all_links: bool | None = None  # count the ignored links; None: on a sample, if all is dear
    options: Options = field(default_factory=dict)  # the objective's and the method's own
    notes: tuple[str, ...] = ()

    @classmethod
    def checked(cls, **keywords: Any) -> "Settings":
        """Refuse what makes no sense, and fill in the defaults. A value of None is not given."""
        if all(type(value) in _PLAIN for value in keywords.values()):
            return _remembered(**keywords)
        return cls._checked(keywords)

    @classmethod
    def _checked(cls, keywords: Mapping[str, Any]) -> "Settings":
        given = dict(DEFAULTS)
        for name, value in keywords.items():
            if name not in OPTIONS:
                hint = did_you_mean(name, OPTIONS) or f"Use {one_of(OPTIONS)}, or an array's name."
                raise InputError(f"The option {name!r} is unknown. {hint}")
            if value is not None:
                given[name] = OPTIONS[name].checked(value)
        return cls._completed(given)

    @classmethod
    def among(cls, options: Mapping[str, Any]) -> "Settings":
        """Check those of a run's options that are settings."""
        return cls.checked(**{name: options.get(name) for name in OPTIONS})

    @classmethod
    def _completed(cls, given: Options) -> "Settings":
        objective, solver = OBJECTIVES[given["problem"]], given["solver"]
        method = _method(given["algorithm"], objective)
        rounds = given.get("rounds", method.rounds)
        check_size("rounds", rounds, "`rounds`", "Give fewer.")
        unused = f"`solver={solver!r}` is not used: {objective.symbol} has no conic subproblem."
        return cls(
            problem=objective.name,
            algorithm=method.name,
            solver=solver if method.conic else "newton",
            rounds=1 if method.rounds == 1 else rounds,
            tolerance=given.get("tolerance", method.tolerance(objective, solver)),
            all_links=given.get("all_links"),
            options=_objective_options(objective, given) | _own_options(method, given),
            notes=(unused,) * (not method.conic and solver not in ("auto", "newton")),
        )

    @property
    def objective(self) -> Objective:
        """What is to be made least or greatest."""
        return OBJECTIVES[self.problem]

    @cached_property
    def method(self) -> type[Method]:
        """The algorithm for that."""
        return _method(self.algorithm, self.objective)

    @cached_property
    def faults(self) -> Faults:
        """Those of the backhaul."""
        return Faults(**{name: self.options[name] for name in self.options.keys() & Faults._fields})

    @property
    def compiled(self) -> bool:
        """Whether the run may load numba."""
        return self.solver == "newton"

    def stored(self) -> Options:
        """Return the options that give these settings again, defaults too."""
        names = (option.name for option in (PROBLEM, *OF_EVERY_METHOD))
        common = {name: value for name in names if (value := getattr(self, name)) is not None}
        return common | self.options

    def record_in(self, options: Options) -> None:
        """Put these in place of the settings among a run's options."""
        for name in OPTIONS:
            options.pop(name, None)
        options |= self.stored()

    def formulation(self, network: Network) -> Formulation:
        """Return what is solved on a network, or refuse it if the method cannot do that."""
        formulation = Formulation.of(self.objective, network, self.options)
        if not self.method.takes_limits and formulation.extension:
            able = (x for x in METHODS if x.takes_limits and x.optimises)
            raise InputError(
                f"`algorithm={self.algorithm!r}` cannot take {formulation.extension}. "
                f"Use {algorithms_in_words(able, self.objective)}."
            )
        for extra, name in formulation.extras.items():
            if extra not in self.method.takes_extras:
                able = (x for x in METHODS if extra in x.takes_extras)
                raise InputError(
                    f"`algorithm={self.algorithm!r}` cannot take `{name}`. "
                    f"Use {algorithms_in_words(able, self.objective)}."
                )
        if network.rows > 1 and not self.method.takes_combiners:
            able = (x for x in METHODS if x.takes_combiners)
            raise InputError(
                f"`algorithm={self.algorithm!r}` takes only users with one antenna, and these have "
                f"{network.rows}. Use {algorithms_in_words(able, self.objective)}."
            )
        if refusal := self.method.refusal(formulation):
            raise InputError(f"`algorithm={self.algorithm!r}` {refusal}")
        return formulation

    def all_links_users(self, network: Network, cheap_pairs: int, sample: int) -> int:
        """Return for how many users the ignored links are counted.

        By default that is all, if there are clusters, or if the channels are stored or have at
        most ``cheap_pairs`` (station, user) pairs, and otherwise a ``sample``. An objective of the
        rates, like several antennas or errors, needs all users or none, and is dear enough to count
        more pairs for.
        """
        topology = network.topology
        if self.objective.of_rates or network.rows > 1 or counted_extras(network):
            cheap_pairs, sample = _PAIRS_FOR_RATES, 0
        if self.all_links or not topology.ignores_links:
            return topology.users
        if self.all_links is not None:
            return 0
        stored = network.channels.realizations is not None or topology.clusters is not None
        cheap = stored or topology.stations * topology.users <= cheap_pairs
        return topology.users if cheap else min(sample, topology.users)


@lru_cache(32, typed=True)
def _remembered(**keywords: Any) -> Settings:
    """Spare a loop of solves the checks of options that have not changed."""
    return Settings._checked(keywords)


def algorithms_in_words(methods: Iterable[type[Method]], objective: Objective) -> str:
    """Name those of some methods that solve an objective."""
    return one_of(f'`algorithm="{x.name}"`' for x in methods if objective in x.objectives)


def _method(name: str, objective: Objective) -> type[Method]:
    named = [method for method in METHODS if method.name == name]
    for method in named:
        if objective in method.objectives:
            return method
    solved = (x for method in named for x in method.objectives)
    goals = (f"{x.symbol}, " * (not x.of_rates) + f"the {x.sense.lower()} {x.noun}" for x in solved)
    raise InputError(
        f"`algorithm={name!r}` solves only {' and '.join(goals)}. For "
        f"{objective.symbol} use {one_of(x.name for x in METHODS if objective in x.objectives)}."
    )


def _objective_options(objective: Objective, given: Options) -> Options:
    """Return an objective's options. Another's are refused, but for a switch of a limit."""
    for option in set(OF_OBJECTIVES) - {*objective.options, *(limit.switch for limit in LIMITS)}:
        if option.name in given:
            owners = (f"`problem={x.name!r}`" for x in OBJECTIVES.values() if option in x.options)
            raise InputError(f"`{option.name}` belongs to {one_of(owners)}. Use that, or drop it.")
    return {x.name: given[x.name] for x in objective.options if given.get(x.name)}


def _own_options(method: type[Method], given: Options) -> Options:
    """Return a method's options with their defaults. Those of other methods are refused."""
    chosen = [option for option in OF_METHODS if option.name in given]
    for option in chosen:
        if option not in method.options:
            owners = [x for x in METHODS if option in x.options]
            problems = {objective.name for x in owners for objective in x.objectives}
            only = f" with `problem={problems.pop()!r}`" if len(problems) == 1 else ""
            names = one_of(dict.fromkeys(f"`algorithm={x.name!r}`" for x in owners))
            raise InputError(f"`{option.name}` belongs to {names}{only}. Use that, or drop it.")
    refuse_rivals(chosen)
    filled = {option.role for option in chosen if option.role}
    defaults = {
        x.name: v for x, v in method.options.items() if v is not None and x.role not in filled
    }
    return defaults | {option.name: given[option.name] for option in chosen}
