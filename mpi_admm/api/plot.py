"""Drawing results. matplotlib is loaded by the first call."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from threading import Lock
from typing import TYPE_CHECKING, Any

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
        from ..plots.figure import draw_figure, draw_main_curves

        found, names = _gather(results, labels)
        if ax is None:
            draw_figure(figure, found, names, lambda text: text.replace("`", ""))
        else:
            draw_main_curves(ax, found, names)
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


def save_plot(
    files: Sequence[Path], labels: list[str] | None, picture: Path, wording: Callable[[str], str]
) -> None:
    """Write the picture of result files, with no window. ``wording`` translates the keywords."""
    from matplotlib.figure import Figure

    from ..plots.figure import draw_figure
    from ..plots.style import save, styled

    found, names = _gather(files, labels)
    with styled():
        figure = Figure()
        draw_figure(figure, found, names, wording)
        save(figure, picture)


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
