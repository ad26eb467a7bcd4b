"""How to solve: the choices that do not change the problem."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from numbers import Integral, Real
from typing import Any

from ..algorithms.parameters import Parameters
from ..errors import InputError
from ..local.station import SOLVERS
from ..model.arrays import Reals
from ..model.limits import check_size
from ..model.network import Network

PROBLEMS = ("power", "balance")
BASELINES = ("zf", "rzf", "mrt")
ALGORITHMS = ("adaptive", "paper", "dual", "duality", "central", *BASELINES)

_ROUNDS = {"adaptive": 200, "paper": 50, "dual": 200, "duality": 200, "central": 200}
# The problem and the algorithm that each tuning knob belongs to.
_KNOBS = {
    "rho": (PROBLEMS, "paper"),
    "rho_factor": (("power",), "paper"),
    "epsilon": (("balance",), "paper"),
    "alpha_max": (("balance",), "paper"),
    "step": (("power",), "dual"),
}


@dataclass(frozen=True)
class Settings(Parameters):
    """All that says how to solve. Make one with ``Settings.checked``."""

    all_links: bool | None = None  # count the ignored links; None: on a sample, if all is dear

    @classmethod
    def checked(
        cls,
        problem: str = "power",
        algorithm: str = "adaptive",
        solver: str = "auto",
        rounds: int | None = None,
        tolerance: float | None = None,
        all_links: bool | None = None,
        within_budgets: bool | None = None,
        **knobs: float | None,
    ) -> "Settings":
        """Refuse what makes no sense, and fill in the defaults."""
        for name, value, choices in (
            ("problem", problem, PROBLEMS),
            ("algorithm", algorithm, ALGORITHMS),
            ("solver", solver, SOLVERS),
        ):
            if value not in choices:
                raise InputError(f"`{name}` {value!r} is unknown. Use {', '.join(choices)}.")
        if problem == "balance" and algorithm in ("dual", "duality"):
            raise InputError(
                f"`algorithm={algorithm!r}` solves only P1, the least power. "
                "For P2 use adaptive, paper or central."
            )
        if rounds is None:
            rounds = _ROUNDS.get(algorithm, 1)
        if not isinstance(rounds, Integral) or rounds < 1:
            raise InputError(f"`rounds` is {rounds!r}. Give a whole number of 1 or more.")
        check_size("rounds", int(rounds), "`rounds`", "Give fewer.")
        if tolerance is None:
            tolerance = 1e-4 if problem == "power" else 1e-3
            if algorithm == "central" and (problem == "power" or solver == "newton"):
                tolerance = 1e-6  # it serves as the reference; the bisection has its own limit
        if not isinstance(tolerance, Real) or not 0 <= tolerance < 1:
            raise InputError(
                f"`tolerance` is {tolerance!r}. Give a relative gap under 1, such as 1e-4, "
                "or 0 to run every round."
            )
        settings = cls(problem, algorithm, solver, int(rounds), float(tolerance))
        if algorithm in BASELINES:
            settings = replace(settings, rounds=1)
        within = True if within_budgets and problem == "power" else None  # P2 always is
        return replace(settings, all_links=all_links, within_budgets=within)._with_knobs(knobs)

    @classmethod
    def among(cls, options: Mapping[str, Any]) -> "Settings":
        """Check those of a run's options that are settings."""
        return cls.checked(**{x.name: options[x.name] for x in fields(cls) if x.name in options})

    def record_in(self, options: dict[str, Any]) -> None:
        """Write these into a run's options, defaults too, so that the options rerun it."""
        options.pop("within_budgets", None)  # the settings have it just where it counts
        options |= {name: value for name, value in vars(self).items() if value is not None}

    def _with_knobs(self, knobs: dict[str, float | None]) -> "Settings":
        given: dict[str, float] = {}
        for name, value in knobs.items():
            if name not in _KNOBS:
                known = ", ".join(["algorithm", "solver", "rounds", "tolerance", *_KNOBS])
                raise InputError(
                    f"The option {name!r} is unknown. Use {known}, all_links, start or comm, "
                    "or a goal such as sinr_target_db or max_power."
                )
            if value is None:
                continue
            keyword, (problems, algorithm) = f"`{name}`", _KNOBS[name]
            if not isinstance(value, Real) or not 0 < value < math.inf:
                raise InputError(f"{keyword} is {value!r}. Give a finite number above 0.")
            if self.algorithm != algorithm or self.problem not in problems:
                only = "" if len(problems) > 1 else f" with `problem={problems[0]!r}`"
                raise InputError(
                    f"{keyword} belongs to `algorithm={algorithm!r}`{only}. Use that, or drop it."
                )
            given[name] = float(value)
        if "rho" in given and "rho_factor" in given:
            raise InputError("`rho` and `rho_factor` both set the penalty. Give one of them.")
        if self.algorithm == "paper" and self.problem == "balance":
            given = {"rho": 0.5, "epsilon": 0.1} | given
        elif self.algorithm == "paper" and "rho" not in given:
            given.setdefault("rho_factor", 2.0)
        return replace(self, **given)  # type: ignore[arg-type]

    def budgets_of(self, network: Network) -> Reals | None:
        """Return the station budgets (N,) that the run obeys."""
        return network.max_power if self.within_budgets or self.problem == "balance" else None

    def prices_limits(self, network: Network) -> bool:
        """Whether the run needs a price on each limit. Plain P2 has its own, simpler weights."""
        joint = self.problem == "balance" and network.topology.clusters is not None
        return bool(joint or self.within_budgets or network.max_antenna_power is not None)

    def all_links_users(self, network: Network, cheap_pairs: int, sample: int) -> int:
        """Return for how many users the ignored links are counted.

        By default that is all, if there are clusters, or if the channels are stored or have at
        most ``cheap_pairs`` (station, user) pairs, and otherwise a ``sample``.
        """
        topology = network.topology
        if self.all_links or not topology.ignores_links:
            return topology.users
        if self.all_links is not None:
            return 0
        stored = network.channels.realizations is not None or topology.clusters is not None
        cheap = stored or topology.stations * topology.users <= cheap_pairs
        return topology.users if cheap else min(sample, topology.users)
