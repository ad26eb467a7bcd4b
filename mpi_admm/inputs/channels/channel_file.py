"""A file of channels as a ``ChannelSource``: each rank reads only what it is asked for."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...model.arrays import Complexes, Indices
from ...problems.checking import USER_ANTENNAS, check_dimensions
from ..containers import Container, Stored, open_container, reading
from .axes import Axes, axis_names, preset_axes
from .cell_choice import as_links, check_padding, with_axes
from .readings import axes_notes, check_preset
from .variables import check_declared, find, find_channels, plain, read_small

BATCH_AXES = "realization,station,user,antenna", "realization,station,user,rx,antenna"


@dataclass(frozen=True)
class Description:
    """What the user has said of a channel array; each field is the option of that name."""

    variable: str | None = None
    axes: str | None = None
    convention: str | None = None  # hHw or Hw
    preset: str | None = None
    antennas: int | None = None
    rx_antenna: int | str | None = None
    user_antennas: int | None = None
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
        self.antennas = self.axes.antennas * len(self.axes.receivers)
        self.realizations = self.axes.realizations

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
            notes, rows = [], said.user_antennas or _declared_rows(container, said, self.path)
            if said.preset == "quadriga" and not said.axes:
                stored = as_links(name, stored)
            if said.preset and not said.axes:
                users = len(said.serving) if said.serving and not said.select else None
                notes += check_preset(said.preset, name, stored, container.matlab, users)
        text, convention = _layout(said, found, name, stored, container.matlab, rows)
        if container.matlab:
            stored = with_axes(stored, text.count(",") + 1)
        rx = "all" if rows and said.rx_antenna is None else said.rx_antenna
        axes = Axes.of(text, name, stored.shape, said.antennas, rx, said.select or ())
        held = dict(zip(axes.roles, axes.shape, strict=True)).get("rx", 1)
        if rows and rows != (len(axes.receivers) if said.user_antennas else held):
            raise InputError(
                f"{name} has shape {stored.shape}, read as {text}, which does not give a user the "
                f"{rows} antennas of `user_antennas`. Check the axes, or drop it."
            )
        notes += check_padding(name, stored, axes.roles) + axes_notes(axes, name)
        label = f"{name}, of shape {stored.shape},"
        check_dimensions(label, axes.stations, axes.users, axes.antennas * len(axes.receivers))
        return _Opened(container, name, stored, axes, convention, text, notes)


def _declared_rows(container: Container, said: Description, path: Path) -> int | None:
    """Return a problem file's own ``user_antennas``. Other files may mean anything by that name."""
    if said.axes or said.preset or not (found := find(container, USER_ANTENNAS.name, path)):
        return None
    if 0 in container.arrays[found].shape:  # MATLAB's []
        return None
    return USER_ANTENNAS.checked(read_small(container, found, 1, path), f"{found} in {path}")


def _layout(
    said: Description, found: str, name: str, stored: Stored, matlab: bool, rows: int | None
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
    own = "station,user,rx,antenna" if rows or said.rx_antenna == "all" else "station,user,antenna"
    if len(stored.shape) == own.count(",") + 2:
        own = f"realization,{own}"
    elif rows and len(stored.shape) == 3 and not matlab:
        own = own.removeprefix("station,")
    return said.axes or own, said.convention or "hHw"
