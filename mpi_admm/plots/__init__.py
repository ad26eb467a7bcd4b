"""Pictures of result files."""

from pathlib import Path

from ..errors import InputError
from ..inputs.containers import reading
from ..results.file import read_result
from .solve import draw_solve
from .style import save, styled
from .sweep import draw_sweep

FORMATS = (".png", ".pdf", ".svg")


def plot_result(path: Path, picture: Path) -> None:
    """Draw the picture that fits a result."""
    if picture.suffix.lower() not in FORMATS:
        raise InputError(f"`output` {picture} is no picture. End it in {', '.join(FORMATS)}.")
    result = read_result(path)
    with styled():
        with reading(path):  # an array that is missing or misshapen shows only now
            figure = (draw_solve if result.attributes["kind"] == "solve" else draw_sweep)(result)
        save(figure, picture)
