"""The public functions. ``mpi_admm`` exports them."""

from ..errors import InputError
from ..model.problem import Problem
from ..results.evaluation import Evaluation
from ..results.solution import Solution
from ..results.sweep_result import SweepResult
from .evaluation import evaluate
from .plot import plot
from .problems import generate_problem, load_problem
from .results import load_result
from .solve import balance_sinr, minimize_power
from .sweeps import run_sweep

__all__ = [
    "Evaluation",
    "InputError",
    "Problem",
    "Solution",
    "SweepResult",
    "balance_sinr",
    "evaluate",
    "generate_problem",
    "load_problem",
    "load_result",
    "minimize_power",
    "plot",
    "run_sweep",
]
