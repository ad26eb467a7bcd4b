"""The ``check`` command: whether this installation is ready for work under this launcher."""

import json

from ..api.installation import state_of
from ..declarations.option import Options
from ..parallel.communicator import Communicator
from ..words import counted
from .console import Console


def run(options: Options, communicator: Communicator, console: Console) -> int:
    """Print the MPI library, the world size and each solver's state."""
    found = state_of(communicator)
    hosts = found["hosts"]
    listed = ", ".join(hosts[:4] + ["..."] * (len(hosts) > 4))
    world = f"{communicator.size}, on {counted(len(hosts), 'host')} ({listed})"
    lines = {"mpi_admm": found["version"], "MPI library": found["mpi"], "world size": world}
    table = "\n".join(f"{name:13}{text}" for name, text in (lines | found["solvers"]).items())
    console.result(json.dumps(found) if options.get("json") else table)
    return 0
