"""Coordinated multicell MISO beamforming by distributed ADMM.

The names in ``__all__`` are the library. The subpackages are private, and change freely.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .version import __version__ as __version__

# Loaded on first use, so that the command line can limit BLAS's threads before numpy starts.
_HOMES = {
    "Evaluation": "results.evaluation",
    "InputError": "errors",
    "Problem": "problems.problem",
    "Solution": "results.solution",
    "SweepResult": "results.sweep_result",
    "Verification": "results.verification",
    "array_response": "api.patterns",
    "balance_sinr": "api.solve",
    "check": "api.installation",
    "evaluate": "api.evaluation",
    "generate_problem": "api.problems",
    "gradient": "api.gradient",
    "load_problem": "api.problems",
    "load_result": "api.results",
    "maximize_efficiency": "api.solve",
    "maximize_rate": "api.solve",
    "minimize_power": "api.solve",
    "plot": "api.plot",
    "plot_pattern": "api.patterns",
    "run_solve": "api.single_draw",
    "run_sweep": "api.sweeps",
    "save_problem": "api.problems",
    "verify": "api.verification",
}
__all__ = list(_HOMES)

if TYPE_CHECKING:
    from .api.evaluation import evaluate as evaluate
    from .api.gradient import gradient as gradient
    from .api.installation import check as check
    from .api.patterns import array_response as array_response
    from .api.patterns import plot_pattern as plot_pattern
    from .api.plot import plot as plot
    from .api.problems import generate_problem as generate_problem
    from .api.problems import load_problem as load_problem
    from .api.problems import save_problem as save_problem
    from .api.results import load_result as load_result
    from .api.single_draw import run_solve as run_solve
    from .api.solve import balance_sinr as balance_sinr
    from .api.solve import maximize_efficiency as maximize_efficiency
    from .api.solve import maximize_rate as maximize_rate
    from .api.solve import minimize_power as minimize_power
    from .api.sweeps import run_sweep as run_sweep
    from .api.verification import verify as verify
    from .errors import InputError as InputError
    from .problems.problem import Problem as Problem
    from .results.evaluation import Evaluation as Evaluation
    from .results.solution import Solution as Solution
    from .results.sweep_result import SweepResult as SweepResult
    from .results.verification import Verification as Verification


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return globals().setdefault(name, getattr(import_module(f".{_HOMES[name]}", __name__), name))


def __dir__() -> list[str]:
    return sorted([*__all__, "__version__"])
