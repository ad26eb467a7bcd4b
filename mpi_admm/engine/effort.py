"""What a run cost, summed over its ranks."""

from dataclasses import dataclass

from .subnetwork import Subnetwork


@dataclass(frozen=True)
class Effort:
    """Counts and times. Seconds are summed over the ranks that worked."""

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
    solvers: frozenset[str] = frozenset()
    licence_errors: frozenset[int] = frozenset()

    @classmethod
    def of(cls, subnetwork: Subnetwork, seconds: float) -> "Effort":
        """Read one rank's meters."""
        tally = subnetwork.tally
        return cls(
            ranks=1,
            local_solves=tally.solves,
            fallbacks=tally.fallbacks,
            exchanges=subnetwork.exchanges,
            root_solves=subnetwork.root_solves,
            solving_seconds=tally.seconds,
            control_seconds=subnetwork.control.seconds,
            total_seconds=seconds,
            solvers=frozenset(tally.used),
            licence_errors=frozenset(tally.licence_errors),
            **vars(subnetwork.backhaul.traffic),
        )

    def __add__(self, other: "Effort") -> "Effort":
        sums = {name: value + getattr(other, name) for name, value in self.numbers().items()}
        errors = self.licence_errors | other.licence_errors
        return Effort(**sums, solvers=self.solvers | other.solvers, licence_errors=errors)

    def numbers(self) -> dict[str, float]:
        """Return the counts and the times by name."""
        return {name: x for name, x in vars(self).items() if not isinstance(x, frozenset)}

    @property
    def solver(self) -> str:
        """The solver that did the work. What it handed on is in ``fallbacks``."""
        return next((x for x in ("newton", "mosek", "clarabel") if x in self.solvers), "none")
