"""The public functions. ``mpi_admm`` exports them."""

from ..results.sweep_result import SweepResult
from .results import load_result
from .solve import InputError, Problem, Solution, balance_sinr, minimize_power

__all__ = [
    "InputError",
    "Problem",
    "Solution",
    "SweepResult",
    "balance_sinr",
    "load_result",
    "minimize_power",
]
