"""Keeping legends and labels off the data, once a figure is drawn."""

from typing import Any

import numpy as np
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.transforms import ScaledTranslation

MOVABLE = "movable"  # the id of a label that may stand anywhere near its point
_SIDES = ((0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1))
_MOST_COLUMNS = 5
_DISTANCES = (7, 15, 26)  # points


def settle(figure: Figure) -> None:
    """Put each legend under its axes, and make the figure taller by as much."""
    rows: dict[int, float] = {}
    for axes in figure.axes:
        if axes.get_legend():
            row = round(100 * axes.get_position().y0)
            rows[row] = max(rows.get(row, 0.0), _legend_below(axes))
    width, height = figure.get_size_inches()
    figure.set_size_inches(width, height + sum(rows.values()))


def untangle(figure: Figure) -> None:
    """Move each movable label to the side of its point where it covers least."""
    for axes in figure.axes:
        if labels := [text for text in axes.texts if text.get_gid() == MOVABLE]:
            figure.draw_without_rendering()
            _spread(axes, labels)


def _legend_below(axes: Any) -> float:
    """Return the inches that the legend takes."""
    drop = ScaledTranslation(0, -0.42, axes.figure.dpi_scale_trans)
    place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "borderaxespad": 0}
    look = {"frameon": False, "handlelength": 2.2, "columnspacing": 1.0}
    for columns in range(min(len(axes.get_legend().get_texts()), _MOST_COLUMNS), 0, -1):
        legend = axes.legend(ncols=columns, bbox_transform=axes.transAxes + drop, **place, **look)
        if legend.get_window_extent().width < 1.1 * axes.bbox.width:
            break
    return float(legend.get_window_extent().height / axes.figure.dpi)


def _spread(axes: Any, labels: list[Any]) -> None:
    scale, frame = axes.figure.dpi / 72, axes.get_window_extent().extents
    markers = [x.get_offsets() for x in axes.collections if isinstance(x, PathCollection)]
    points = axes.transData.transform(np.concatenate(markers))
    taken = np.hstack([points - 4 * scale, points + 4 * scale])  # left, bottom, right and top
    for label in labels:
        half = label.get_window_extent().size / 2
        offsets = np.array([(half + far * scale) * side for far in _DISTANCES for side in _SIDES])
        middles = axes.transData.transform(label.xy) + offsets
        boxes = np.hstack([middles - half, middles + half])
        beyond = 4 * half.prod() - _overlaps(boxes, frame[None])
        best = np.argmin(_overlaps(boxes, taken) + beyond + 0.3 * np.arange(len(boxes)))
        label.set_position(offsets[best] / scale)
        if best >= len(_SIDES):  # a line says whose it is
            look = {"arrowstyle": "-", "lw": 0.5, "color": "0.3", "shrinkA": 5, "shrinkB": 4}
            axes.annotate("", label.xy, label.xyann, textcoords="offset points", arrowprops=look)
        taken = np.vstack([taken, boxes[best]])


def _overlaps(boxes: Any, others: Any) -> Any:
    """Return the area that each box shares with the others."""
    low = np.maximum(boxes[:, None, :2], others[:, :2])
    high = np.minimum(boxes[:, None, 2:], others[:, 2:])
    return np.maximum(high - low, 0).prod(axis=2).sum(axis=1)
