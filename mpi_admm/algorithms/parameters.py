"""The choices that a method reads. ``engine.settings`` checks them, and fills in the defaults."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Parameters:
    """An algorithm and a local solver, with their limits and their tuning."""

    problem: str = "power"
    algorithm: str = "adaptive"
    solver: str = "auto"
    rounds: int = 0
    tolerance: float = 0.0
    rho: float | None = None
    rho_factor: float | None = None
    epsilon: float | None = None
    alpha_max: float | None = None
    step: float | None = None
    within_budgets: bool | None = None  # P1 obeys the stations' budgets too

    @property
    def compiled(self) -> bool:
        """Whether the run may load numba."""
        return self.solver == "newton"
