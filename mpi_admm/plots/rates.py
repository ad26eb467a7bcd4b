"""The distribution of the users' rates."""

from typing import Any

from ..model.arrays import Reals
from .curves import distribution, explain
from .style import say_instead


def draw_rates(axes: Any, curves: list[tuple[Reals | None, str]]) -> None:
    """Draw a CDF of each labelled array of rates, over its users and draws."""
    for index, (rates, label) in enumerate(curves):
        if rates is not None:
            distribution(axes, rates.ravel(), index, label, banded=False)
    axes.set(xlabel="A user's rate (bit/s/Hz)", ylabel="Users at or below (%)")
    explain(axes)
    if not (axes.lines or axes.texts):
        say_instead(axes, "The users' rates were not kept. A sweep does so with keep_rates.")
