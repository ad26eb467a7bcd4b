"""A station's beam pattern."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..model.arrays import Reals, to_db
from .style import COLUMN, curve, legend_above, styled

_DEPTH_DB, _MOST_BEAMS = 50, 5


def draw_pattern(place: Any, degrees: Reals, beams: dict[int, Reals], unit: str) -> None:
    """Draw the power of each user's beam by direction, on some axes or an empty figure."""
    total, offset = sum(beams.values(), 0 * degrees), 30 * bool(unit)
    with styled():
        if isinstance(place, Figure):
            place.set(size_inches=COLUMN, layout_engine="constrained")
            place = place.subplots()
        for index, (user, power) in enumerate(
            beams.items() if 1 < len(beams) <= _MOST_BEAMS else ()
        ):
            look = curve(index + 1) | {"marker": "", "linewidth": 0.9}
            place.plot(degrees, to_db(power) + offset, label=f"User {user}", **look)
        place.plot(degrees, to_db(total) + offset, color=curve(0)["color"], label="All beams")
        top = to_db(total.max()) + offset
        place.set(xlim=(-90, 90), xticks=np.arange(-90, 91, 30), ylim=(top - _DEPTH_DB, top + 3))
        place.set(xlabel="Direction (degrees)", ylabel=f"Power ({'dBm' if unit else 'dB'})")
        legend_above(place)
