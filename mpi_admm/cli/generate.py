"""The ``generate`` command."""

from pathlib import Path

from ..declarations.option import Options
from ..errors import InputError
from ..inputs.problems import build_origin
from ..parallel.communicator import Communicator
from ..results.preflight import check_targets
from ..results.problem_file import check_problem_path, write_problem
from .console import Console


def run(options: Options, communicator: Communicator, console: Console) -> int:
    """Write a generated network's draws as a problem file. The root does it alone."""
    communicator.on_root(lambda: _generate(options, console))
    return 0


def _generate(options: Options, console: Console) -> None:
    if "output" not in options:
        raise InputError("generate needs a file to write. Give --output, such as channels.npz.")
    path = Path(options["output"])
    check_problem_path(path)
    check_targets(options, "problem file", "")
    origin = build_origin(options)
    for note in origin.notes:
        console.say(note)
    write_problem(path, origin)
    shape, rows = (
        origin.unfolded(origin.shape),
        ["user antennas"] * bool(origin.network.user_antennas),
    )
    axes = ("draws", "stations", "users", *rows, "antennas")[-len(shape) :]
    console.result(f"{path} holds {origin.name}: channels is {shape}, as {', '.join(axes)}.")
