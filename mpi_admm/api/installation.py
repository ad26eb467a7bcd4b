"""Whether this installation is ready for work."""

import socket
from importlib import metadata
from typing import Any

from ..errors import InputError
from ..kernels.cache import is_complete
from ..local.conic.licence import mosek_obstacle
from ..parallel.communicator import Communicator, checked_communicator
from ..parallel.launcher import mpi_library
from ..version import __version__


def check(comm: Any = None) -> dict[str, Any]:
    """Return the ``version``, ``mpi`` library, ``world_size``, ``hosts`` and ``solvers``' states.

    Parameters
    ----------
    comm
        An mpi4py communicator, all of whose ranks make this call.
    """
    return state_of(checked_communicator(comm))


def state_of(communicator: Communicator) -> dict[str, Any]:
    """Return what `check` does, on every rank."""
    try:
        library = mpi_library()
    except InputError as error:
        library = f"none. {error}"
    reports = communicator.share(communicator.collect((socket.gethostname(), mosek_obstacle())))
    mosek = "ready"
    if obstacles := [obstacle for _, obstacle in reports if obstacle]:
        mosek = f"cannot run on {len(obstacles)} of {communicator.size} ranks: {obstacles[0]}"
    return {
        "version": __version__,
        "mpi": library,
        "world_size": communicator.size,
        "hosts": sorted({host for host, _ in reports}),
        "solvers": {
            "mosek": _state("mosek", mosek),
            "clarabel": _state("clarabel", _state("cvxpy", "ready")),
            "newton": _state("numba", "ready" if is_complete("*") else "compiles on first use"),
        },
    }


def _state(package: str, state: str) -> str:
    try:
        return f"{state} ({package} {metadata.version(package)})"
    except metadata.PackageNotFoundError:
        return f"not installed; run: pip install {package}"
