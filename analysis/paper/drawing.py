"""Drawing every figure from the stored results, with no solving."""

from pathlib import Path

from mpi_admm.plots.style import save, styled

from . import our_figures, their_figures
from .claims import claims
from .runs import Stored


def draw(folder: Path) -> str:
    """Write each figure as PNG and PDF, and the measurements as claims.md; say where they are."""
    stored, figures = Stored(folder), folder / "figures"
    measured = claims(stored)
    figures.mkdir(exist_ok=True)
    (figures / "claims.md").write_text(measured)
    with styled():
        for name, make in (their_figures.FIGURES | our_figures.FIGURES).items():
            figure = make(stored)
            for suffix in ("png", "pdf"):
                save(figure, figures / f"{name}.{suffix}")
    return f"The figures and claims.md are in {figures}."
