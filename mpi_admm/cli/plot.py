"""The ``plot`` command."""

from pathlib import Path

from ..declarations.option import Options
from ..errors import InputError
from ..parallel.communicator import Communicator
from .console import Console, with_flags

_FORMATS = (".png", ".pdf", ".svg")


def run(options: Options, communicator: Communicator, console: Console) -> int:
    """Draw the results on the root, and print the picture's name."""

    def draw() -> None:
        from ..api.plot import save_plot

        files, labels = [Path(name) for name in options["files"]], options.get("label")
        # An overlay gets a name of its own, and so leaves the first result's picture alone.
        name = files[0].stem + "-overlay" * (len(files) > 1)
        name += f"-{options['panel']}" if "panel" in options else ""
        picture = Path(options.get("output") or files[0].parent / f"{name}.png")
        if picture.suffix.lower() not in _FORMATS:
            raise InputError(f"--output {picture} is no picture. End it in {', '.join(_FORMATS)}.")
        if labels and len(labels) != len(files):
            raise InputError(
                f"The files are {len(files)}, and the labels {len(labels)}. "
                "Give --label once for each file, or not at all."
            )
        save_plot(options, picture, with_flags)
        console.result(str(picture))

    communicator.on_root(draw)
    return 0
