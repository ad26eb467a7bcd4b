"""Shapes and names that can be read in two ways: asking, or saying which way was taken."""

from ...errors import InputError
from ..containers import Stored
from .axes import Axes

_STACKED, _TIMED = "station,user,rx,antenna,subcarrier", "user,rx,antenna,subcarrier,time"


def check_preset(
    preset: str, name: str, stored: Stored, matlab: bool, users: int | None
) -> list[str]:
    """Ask where a tool writes this shape in two ways; return notes where one is far likelier.

    ``users`` is how many the user's ``serving`` lists, if it was given.
    """
    shape = stored.shape
    if preset == "deepmimo" and len(shape) == 5 and not stored.outer:
        # As one station with time samples, it would have one antenna, or one sample.
        unlikely = shape[1] > 1 and 1 in (shape[2], shape[4])
        if users == shape[1] != shape[0]:
            return []
        if not unlikely or users == shape[0] != shape[1]:
            raise _question(name, shape, _TIMED, _STACKED)
        return [
            f"{name} is read as {_reading(_STACKED, shape)}. If it is one station with time "
            f'samples, give `axes="{_TIMED}"`.'
        ]
    # MATLAB drops trailing axes of length 1, which makes a (real, imaginary) pair look like users.
    pair = preset == "sionna-rt" and matlab and 2 < len(shape) < 7 and shape[0] == 2
    if pair and stored.read((slice(1),) * len(shape)).dtype.kind != "c":
        axes = "user,rx,station,antenna,time,subcarrier"
        raise _question(name, shape, f"part,{axes}", axes)
    return []


def axes_notes(axes: Axes, name: str) -> list[str]:
    """Say how names were read that people also use in another sense."""
    notes, whole = [], axes.whole
    if "tx" in axes.words:
        notes.append(
            f"tx in `axes` is read as stations, so {name} has {whole.summary}. "
            "If that axis runs over transmit antennas, call it antenna."
        )
    if axes.roles.count("user") > 1:
        notes.append(
            f"The user axes of {name} make {whole.users} users, with the last axis running "
            "fastest. If one of them runs over the cells, call it cell."
        )
    return notes


def _reading(text: str, shape: tuple[int, ...]) -> str:
    words = tuple(text.split(","))
    shape += (1,) * (len(words) - len(shape))
    return Axes(words, shape, shape[words.index("antenna")]).summary


def _question(name: str, shape: tuple[int, ...], *layouts: str) -> InputError:
    ways = ", or ".join(f'`axes="{text}"` for {_reading(text, shape)}' for text in layouts)
    return InputError(f"{name} has shape {shape}, which can be read in two ways. Add {ways}.")
