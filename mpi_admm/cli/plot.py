"""The ``plot`` command."""

from pathlib import Path

from ..parallel.communicator import Communicator
from .console import Console
from .options import Options
from .signals import Interrupts


def run(
    options: Options, communicator: Communicator, console: Console, interrupts: Interrupts
) -> int:
    """Draw a result on the root, and print the picture's name."""

    def draw() -> None:
        from ..plots import plot_result

        result = Path(options["file"])
        picture = Path(options.get("output") or result.parent / f"{result.stem}.png")
        plot_result(result, picture)
        console.result(str(picture))

    communicator.on_root(draw)
    return 0
