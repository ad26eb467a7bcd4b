"""The ``plot`` command."""

from pathlib import Path

from ..parallel.team import Team
from .console import Console
from .options import Options
from .signals import Interrupts


def run(options: Options, team: Team, console: Console, interrupts: Interrupts) -> int:
    """Draw a result on the root, and print the picture's name."""

    def draw() -> None:
        from ..files.plots import plot_result

        result = Path(options["file"])
        picture = Path(options.get("output") or result.parent / f"{result.stem}.png")
        plot_result(result, picture)
        console.result(str(picture))

    team.on_root(draw)
    return 0
