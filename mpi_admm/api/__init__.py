"""The public functions. ``mpi_admm`` exports them."""

from ..errors import InputError
from ..model.problem import Problem
from ..results.solution import Solution
from ..results.sweep_result import SweepResult
from .plot import plot
from .results import load_result
from .solve import balance_sinr, minimize_power

__all__ = [
    "InputError",
    "Problem",
    "Solution",
    "SweepResult",
    "balance_sinr",
    "load_result",
    "minimize_power",
    "plot",
]
