"""A uniform linear array: its response to a direction, and a station's beam pattern."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ..declarations.option import Option
from ..declarations.values import number, whole
from ..errors import InputError
from ..model import checks
from ..model.arrays import Complexes
from ..results.solution import Solution
from .plot import drawing_on

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_ANTENNAS, _SPACING = (
    Option("antennas", whole(1, 4096), "", ""),
    Option("spacing", number(0), "", ""),
)


def array_response(degrees: ArrayLike, antennas: int, spacing: float = 0.5) -> Complexes:
    """Return the channels from a uniform linear array to far receivers, of gain 1 an antenna.

    Parameters
    ----------
    degrees
        The directions, from broadside, in any shape.
    antennas
        T.
    spacing
        Between neighbouring antennas, in wavelengths.

    Returns
    -------
    (..., T) complex
        ``exp(2j pi spacing t sin(angle))``. The response to Q directions, with a first axis of
        stations, is ``probe_channels``.
    """
    angles = checks.numeric("degrees", degrees)
    if not np.isfinite(angles).all():
        raise InputError("degrees holds NaN or infinity. Give finite angles.")
    phases = np.sin(np.radians(angles, dtype=float))[..., None] * np.arange(
        _ANTENNAS.checked(antennas)
    )
    return np.asarray(np.exp(2j * np.pi * _SPACING.checked(spacing) * phases))


def plot_pattern(
    solution: Solution, station: int = 0, *, spacing: float = 0.5, ax: "Axes | None" = None
) -> "Figure":
    """Draw the power that a station sends in each direction, as a uniform linear array.

    Parameters
    ----------
    solution
        Of one draw.
    station
        From 0. The curves are those of its users' beams, and their sum.
    spacing
        As for `array_response`.
    ax
        Axes to draw on, in place of a new figure.
    """
    if not isinstance(solution, Solution) or np.ndim(solution.status) or solution.objective is None:
        raise InputError("There are no beams to draw. Give one draw's Solution that has an answer.")
    station = Option("station", whole(0, len(solution.power) - 1), "", "").checked(station)
    members = solution._about.get("clusters", solution._about["serving"][:, None])
    users, places = np.nonzero(members == station)
    if not len(users):
        raise InputError(f"Station {station} serves no user, and so sends nothing. Give another.")
    antennas, degrees = solution.beamformers.shape[-1], np.linspace(-90, 90, 721)
    beams = solution.beamformers.reshape(len(members), -1, members.shape[1], antennas)[
        users, :, places
    ]
    powers = (abs(beams @ array_response(degrees, antennas, spacing).conj().T) ** 2).sum(axis=1)
    with drawing_on(ax) as figure:
        from ..plots.pattern import draw_pattern

        unit = solution._about.get("power_unit", "")
        draw_pattern(ax or figure, degrees, dict(zip(users.tolist(), powers, strict=True)), unit)
    return figure
