"""The ``check`` command: whether this installation is ready for work under this launcher."""

import json
import socket
from importlib import metadata

from ..declarations.option import Options
from ..errors import InputError
from ..kernels.cache import is_complete
from ..local.conic.licence import mosek_obstacle
from ..parallel.communicator import Communicator
from ..parallel.launcher import mpi_library
from ..version import __version__
from ..words import counted
from .console import Console


def run(options: Options, communicator: Communicator, console: Console) -> int:
    """Print the MPI library, the world size and each solver's state."""
    try:
        library = mpi_library()
    except InputError as error:
        library = f"none. {error}"
    reports = communicator.collect((socket.gethostname(), mosek_obstacle()))
    if not communicator.is_root:
        return 0
    hosts = sorted({host for host, _ in reports})
    obstacles = [obstacle for _, obstacle in reports if obstacle]
    mosek = "ready"
    if obstacles:
        mosek = f"cannot run on {len(obstacles)} of {communicator.size} ranks: {obstacles[0]}"
    solvers = {
        "mosek": _state("mosek", mosek),
        "clarabel": _state("clarabel", _state("cvxpy", "ready")),
        "newton": _state("numba", "ready" if is_complete("*") else "compiles on first use"),
    }
    if options.get("json"):
        found = {
            "version": __version__,
            "mpi": library,
            "world_size": communicator.size,
            "hosts": hosts,
        }
        console.result(json.dumps(found | {"solvers": solvers}))
        return 0
    listed = ", ".join(hosts[:4] + ["..."] * (len(hosts) > 4))
    world = f"{communicator.size}, on {counted(len(hosts), 'host')} ({listed})"
    lines = {"mpi_admm": __version__, "MPI library": library, "world size": world} | solvers
    console.result("\n".join(f"{name:13}{text}" for name, text in lines.items()))
    return 0


def _state(package: str, state: str) -> str:
    try:
        return f"{state} ({package} {metadata.version(package)})"
    except metadata.PackageNotFoundError:
        return f"not installed; run: pip install {package}"
