"""Coordinated multicell MISO beamforming by distributed ADMM.

The names in ``__all__`` are the library. The subpackages are private, and change freely.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.2.0"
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

if TYPE_CHECKING:
    from .api import (
        Evaluation,
        InputError,
        Problem,
        Solution,
        SweepResult,
        balance_sinr,
        evaluate,
        generate_problem,
        load_problem,
        load_result,
        minimize_power,
        run_sweep,
    )
    from .api.plot import plot


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that the command line can limit BLAS's threads before numpy starts.
    if name in __all__:
        return globals().setdefault(name, getattr(import_module(".api", __name__), name))
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, "__version__"])
