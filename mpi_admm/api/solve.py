"""The functions that ``import mpi_admm`` offers."""

import warnings
from typing import Any

from ..engine.settings import Settings
from ..errors import InputError
from ..model.problem import Problem, as_network
from ..parallel.communicator import Communicator
from ..results.solution import Solution, solve

__all__ = ["InputError", "Problem", "Solution", "balance_sinr", "minimize_power"]

_MEND = "Leave interferes out of the Problem to put every link in the model."


def minimize_power(problem: Problem, *, comm: Any = None, **options: Any) -> Solution:
    """Solve P1: the least sum power that meets every user's SINR target.

    Parameters
    ----------
    problem
        The same problem on every rank.
    comm
        An mpi4py communicator, all of whose ranks make this call and get the solution. With
        none, the work is done in this process and MPI is not loaded.
    **options
        ``algorithm``, ``solver``, ``rounds``, ``tolerance``, ``rho``, ``rho_factor``, ``step``
        and ``all_links``, as on the command line; ``sinr_target_db`` replaces the problem's.
    """
    return _solve("power", problem, comm, options, ("sinr_target_db",))


def balance_sinr(problem: Problem, *, comm: Any = None, **options: Any) -> Solution:
    """Solve P2: the greatest least SINR within every station's power budget.

    Parameters
    ----------
    problem, comm
        As for `minimize_power`.
    **options
        ``algorithm``, ``solver``, ``rounds``, ``tolerance``, ``rho``, ``epsilon``, ``alpha_max``
        and ``all_links``, as on the command line; ``max_power`` and ``priorities`` replace the
        problem's.
    """
    return _solve("balance", problem, comm, options, ("max_power", "priorities"))


def _solve(
    kind: str, problem: Problem, comm: Any, options: dict[str, Any], goals: tuple[str, ...]
) -> Solution:
    if comm is not None and not hasattr(comm, "Get_rank"):
        raise InputError(f"comm is {comm!r}. Give an mpi4py communicator, or None.")
    communicator = Communicator(comm)
    with communicator.guarded():
        with communicator.agreed():
            network = as_network(
                problem, {key: options.pop(key) for key in goals if key in options}
            )
            settings = Settings.checked(kind, **options)
        solution = solve(network, settings, communicator, mend=_MEND)
    for note in solution.notes if communicator.is_root else ():
        warnings.warn(note, stacklevel=3)
    return solution
