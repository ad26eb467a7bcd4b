"""Drawing results. matplotlib is loaded by the first call."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from threading import Lock
from typing import TYPE_CHECKING, Any

from ..declarations.option import Options
from ..errors import InputError
from ..inputs.containers import reading
from ..results.conversion import as_result
from ..results.file import Result
from ..results.solution import Solution
from ..results.sweep_result import SweepResult
from .results import load_result

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_drawing = Lock()  # matplotlib's settings and pyplot's figures are global


def plot(
    *results: Solution | SweepResult | str | os.PathLike[str],
    ax: "Axes | None" = None,
    labels: Iterable[str] | None = None,
    panel: str | None = None,
    math: bool = False,
) -> "Figure":
    """Draw a result, or several on the same axes.

    Parameters
    ----------
    *results
        Solutions of one draw or of a batch, sweeps, or the paths of result files. Several must
        be of one problem, and either all of one draw or all of many.
    ax
        Axes that get the main curve alone: the objective by round for one draw, its CDF for a
        batch, and its mean by point for a sweep.
    labels
        A name for each result. By default they are named by the options that differ.
    panel
        Draws one panel alone: on ``ax``, or else 3.5 inches wide, for a journal's column. Solves
        have ``objective``, ``gap``, ``rates``, and alone ``map`` and ``limits``, or together
        ``answers`` and ``worst``. Batches and sweeps have ``objective``, ``cdf``, ``status``,
        ``worst``, ``rates``, ``rounds``, ``exchanges`` and, if it was kept, ``trace``.
    math
        Sets what the ``labels`` have between dollar signs as mathematics.

    Returns
    -------
    matplotlib.figure.Figure
        That of ``ax``, or a new one of pyplot's, for ``savefig``, ``plt.show`` and ``plt.close``.

    Raises
    ------
    InputError
        If something is no result, or the results cannot share axes.
    """
    with drawing_on(ax) as figure:
        _draw(ax or figure, results, labels, panel, math, lambda text: text.replace("`", ""))
    return figure


@contextmanager
def drawing_on(ax: "Axes | None") -> Iterator["Figure"]:
    """Yield the figure of a caller's axes, or a new one that is closed if the drawing fails."""
    with _drawing:
        from matplotlib import pyplot
        from matplotlib.axes import Axes

        if ax is not None and not isinstance(ax, Axes):
            raise InputError(
                f"`ax` is of type {type(ax).__name__}. Give one matplotlib Axes, or leave it out."
            )
        figure: Any = pyplot.figure() if ax is None else ax.figure.figure  # beyond a subfigure
        try:
            yield figure
        except BaseException:
            if ax is None:
                pyplot.close(figure)
            raise


def save_plot(options: Options, picture: Path, wording: Callable[[str], str]) -> None:
    """Write the picture of the command's files, with no window. ``wording`` translates keywords."""
    from matplotlib.figure import Figure

    from ..plots.style import save, styled

    with styled():
        figure, panel, math = Figure(), options.get("panel"), bool(options.get("math"))
        _draw(figure, options["files"], options.get("label"), panel, math, wording)
        save(figure, picture)


def _draw(
    place: Any,
    results: Sequence[Any],
    labels: Iterable[str] | None,
    panel: str | None,
    math: bool,
    wording: Callable[[str], str],
) -> None:
    from matplotlib.figure import Figure

    from ..plots.figure import draw_figure, draw_main_curves, draw_panel
    from ..plots.style import styled
    from ..plots.text import literal

    found, names = _gather(results, labels)
    with styled(own := isinstance(place, Figure)):
        names = [literal(name, math and labels is not None) for name in names]
        if panel is not None:
            draw_panel(place, found, names, str(panel))
        elif own:
            draw_figure(place, found, names, wording)
        else:
            draw_main_curves(place, found, names)


def _gather(results: Sequence[Any], labels: Iterable[str] | None) -> tuple[list[Result], list[str]]:
    """Return the results as the plots take them, checked, and a label for each."""
    from ..plots.figure import check_alike
    from ..plots.labels import distinct_labels

    if len(results) == 1 and isinstance(results[0], list | tuple):
        results = results[0]
    if not results:
        raise InputError("There is nothing to plot. Give a Solution, a sweep or a result's path.")
    files = [str(each) if isinstance(each, str | os.PathLike) else None for each in results]
    found = [
        as_result(each) if file is None else _read(file)
        for each, file in zip(results, files, strict=True)
    ]
    check_alike(found, [file or f"Result {number}" for number, file in enumerate(files, 1)])
    if labels is None:
        return found, distinct_labels(found, files)
    several = isinstance(labels, Iterable) and not isinstance(labels, str)
    names = [str(label) for label in labels] if several else [str(labels)]
    if len(names) != len(found):
        raise InputError(
            f"The results are {len(found)}, and the `labels` {len(names)}. Give one for each."
        )
    return found, names


def _read(file: str) -> Result:
    """Read a result, and blame the file for any array that is missing or misshapen."""
    from ..plots.figure import check_arrays

    result = as_result(load_result(file))
    with reading(Path(file)):
        check_arrays(result)
    return result
