"""What the figures of the analyses share."""

from typing import Any

from matplotlib.figure import Figure


def panels(count: int, width: float = 3.6, height: float = 3.0) -> tuple[Figure, list[Any]]:
    """Return a figure with a row of axes."""
    figure = Figure(figsize=(width * count, height), layout="constrained")
    return figure, list(figure.subplots(1, count, squeeze=False)[0])
