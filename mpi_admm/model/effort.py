"""What a run has cost."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from time import perf_counter


@dataclass
class Effort:
    """Counts and times. Each rank keeps its own, and a run's is their sum."""

    ranks: int = 0
    local_solves: int = 0
    fallbacks: int = 0  # local solves that the first choice of solver handed on
    exchanges: int = 0  # waves of messages between neighbouring stations, summed over the draws
    root_solves: int = 0  # exact power controls that a distributed algorithm fell back on
    messages: int = 0  # point-to-point, between ranks
    collectives: int = 0
    solving_seconds: float = 0.0  # in the local solver
    control_seconds: float = 0.0  # in power control
    message_seconds: float = 0.0  # packing, posting and unpacking
    waiting_seconds: float = 0.0  # for other ranks
    total_seconds: float = 0.0
    solvers: set[str] = field(default_factory=set)  # that gave an answer
    licence_errors: set[int] = field(default_factory=set)  # MOSEK's codes; it is not tried again

    def __add__(self, other: "Effort") -> "Effort":
        sums = {name: value + getattr(other, name) for name, value in self.numbers().items()}
        errors = self.licence_errors | other.licence_errors
        return Effort(**sums, solvers=self.solvers | other.solvers, licence_errors=errors)

    def become(self, other: "Effort") -> None:
        """Take another's values, in all the places that share this object."""
        vars(self).update(vars(other))

    @contextmanager
    def solving(self, solves: int) -> Iterator[None]:
        """Count the block as that many local solves."""
        started = perf_counter()
        yield
        self.solving_seconds += perf_counter() - started
        self.local_solves += solves

    def numbers(self) -> dict[str, float]:
        """Return the counts and the times by name."""
        return {name: x for name, x in vars(self).items() if not isinstance(x, set)}

    @property
    def solver(self) -> str:
        """The solver that did the work. What it handed on is in ``fallbacks``."""
        return next((x for x in ("newton", "mosek", "clarabel") if x in self.solvers), "none")
