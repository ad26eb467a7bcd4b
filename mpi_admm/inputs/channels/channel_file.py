"""A file of channels as a ``ChannelSource``: each rank reads only what it is asked for."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...model.arrays import Complexes, Indices
from ...problems.checking import check_dimensions
from ..containers import Container, Stored, open_container, reading
from .axes import Axes, axis_names, preset_axes
from .cell_choice import as_links, check_padding, with_axes
from .readings import axes_notes, check_preset
from .variables import check_declared, find_channels, plain

_PROBLEM_AXES = "station,user,antenna"
BATCH_AXES = f"realization,{_PROBLEM_AXES}"


@dataclass(frozen=True)
class Description:
    """What the user has said of a channel array; each field is the option of that name."""

    variable: str | None = None
    axes: str | None = None
    convention: str | None = None  # hHw or Hw
    preset: str | None = None
    antennas: int | None = None
    rx_antenna: int | None = None
    select: list[str] | None = None
    serving: list[int] | None = None

    def check(self) -> None:
        """Refuse what is wrong whatever the file holds."""
        if self.axes and not (self.convention or self.preset):
            raise InputError(
                "`axes` needs `convention`: Hw if a user hears H w, or hHw if it hears h^H w. "
                "The wrong one gives the same power and useless beamformers."
            )
        if self.axes:
            axis_names(self.axes)


@dataclass(frozen=True)
class _Opened:
    container: Container
    name: str
    stored: Stored
    axes: Axes
    convention: str
    layout: str  # the axes, as they were given or assumed
    notes: list[str]  # on how they were read


class ChannelFile:
    """Channels in a file. It pickles as its path, and opens again on the rank that receives it."""

    def __init__(self, path: Path, description: Description) -> None:
        self.path, self._description = path, description
        description.check()
        self.axes = self.opened.axes
        self.antennas, self.realizations = self.axes.antennas, self.axes.realizations

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "opened"}

    def read(self, station: int, users: Indices, draws: range) -> Complexes:
        """Return h (B, n, T), conjugated if the file holds the H of ``H w``."""
        opened = self.opened
        with reading(self.path):
            channels = opened.axes.cut(opened.name, opened.stored, station, draws).take(
                users, axis=1
            )
        return channels.conj() if opened.convention == "Hw" else channels

    @cached_property
    def opened(self) -> _Opened:
        """The open file, with its channel array found and its axes checked."""
        container, said = open_container(self.path), self._description
        with reading(self.path):
            found, stored = find_channels(container, said.variable, self.path)
            name = f"{found} in {self.path}" if found else str(self.path)
            check_declared(name, stored)
            notes = []
            if said.preset == "quadriga" and not said.axes:
                stored = as_links(name, stored)
            if said.preset and not said.axes:
                users = len(said.serving) if said.serving and not said.select else None
                notes += check_preset(said.preset, name, stored, container.matlab, users)
        text, convention = _layout(said, found, name, stored, container.matlab)
        if container.matlab:
            stored = with_axes(stored, text.count(",") + 1)
        axes = Axes.of(text, name, stored.shape, said.antennas, said.rx_antenna, said.select or ())
        notes += check_padding(name, stored, axes.roles) + axes_notes(axes, name)
        label = f"{name}, of shape {stored.shape},"
        check_dimensions(label, axes.stations, axes.users, axes.antennas)
        return _Opened(container, name, stored, axes, convention, text, notes)


def _layout(
    said: Description, found: str, name: str, stored: Stored, matlab: bool
) -> tuple[str, str]:
    """Return the axes and the convention. Only a problem file's own may go without saying."""
    if said.preset:
        return said.axes or preset_axes(said.preset, name, stored, matlab), said.convention or "Hw"
    if not said.axes and found and plain(found.rpartition("/")[2]) != "channels":
        raise InputError(
            f"{name} has shape {stored.shape}, and nothing says what its axes are. Give `preset`, "
            f"or name all {len(stored.shape)} in their order with `axes`, from station, user, "
            "antenna, rx and realization, and give `convention`."
        )
    own = BATCH_AXES if len(stored.shape) == 4 else _PROBLEM_AXES
    return said.axes or own, said.convention or "hHw"
