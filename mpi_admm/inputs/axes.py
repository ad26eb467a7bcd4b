"""What each axis of a channel array means: ``axes``, and the presets that stand for it."""

import math
from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..model.arrays import Complexes
from ..model.checks import numeric
from .containers import Stored
from .variables import plain

_NAMES = {
    "station": "station bs tx transmitter",
    "user": "user ue",
    "cell": "cell",
    "antenna": "antenna txantenna txant",
    "station*antenna": "stationantenna",
    "rx": "rx rxantenna rxant",
    "part": "part complex",
    "realization": "realization realisation batch snapshot subcarrier carrier symbol time",
}
_ROLES = {name: role for role, names in _NAMES.items() for name in names.split()}

# Each preset's layouts, as (axes, how many of them run over separate arrays, or None for any).
# All of them mean H w.
_PRESETS: dict[str, list[tuple[str, int | None]]] = {
    "sionna": [("batch,user,rx,station,antenna,symbol,subcarrier", None)],
    "sionna-rt": [
        ("user,rx,station,antenna,time,subcarrier", None),
        ("part,user,rx,station,antenna,time,subcarrier", None),
    ],
    "deepmimo": [
        ("user,rx,antenna,subcarrier", 0),
        ("station,user,rx,antenna,subcarrier", None),
        ("station,user,rx,antenna,subcarrier,time", None),
    ],
    "quadriga": [
        ("user,station,rx,antenna,subcarrier,snapshot", 2),
        ("rx,antenna,subcarrier,snapshot,user,station", 0),
    ],
    "bjornson": [("user,station*antenna", 0), ("user,station*antenna,realization", 0)],
}
PRESETS = tuple(_PRESETS)


def preset_axes(preset: str, name: str, stored: Stored, matlab: bool) -> str:
    """Return the preset's axes that fit the array."""
    fitting = [axes for axes, outer in _PRESETS[preset] if outer in (None, stored.outer)]
    spare = {axes: axes.count(",") + 1 - len(stored.shape) for axes in fitting}
    # MATLAB drops trailing axes of length 1, but the Python tools' own files never do.
    drops = matlab and (preset != "deepmimo" or stored.outer > 0)
    for axes in fitting:
        if spare[axes] == 0 or (drops and spare[axes] > 0):
            return axes
    layouts = " or ".join(f"({axes})" for axes, _ in _PRESETS[preset])
    raise InputError(
        f'{name} has shape {stored.shape}, but `preset="{preset}"` expects {layouts}. '
        "Describe the array with `axes` and `convention` instead."
    )


@dataclass(frozen=True)
class Axes:
    """The role of each axis of an array, and how to cut one station's channels out of it."""

    roles: tuple[str, ...]
    shape: tuple[int, ...]
    antennas: int
    receive_antenna: int

    @classmethod
    def of(
        cls, text: str, name: str, shape: tuple[int, ...], antennas: int | None, rx: int | None
    ) -> "Axes":
        """Check the axes that ``text`` lists against an array's ``shape``."""
        roles = _parse(text)
        if len(roles) != len(shape):
            raise InputError(
                f"{name} has shape {shape}, but the axes {text} are {len(roles)}. "
                f"Name each of its {len(shape)} axes with `axes`."
            )
        size = dict(zip(roles, shape, strict=True))
        found = f"{name} has shape {shape}, read as {text}"
        if joint := size.get("station*antenna"):
            if not antennas or joint % antennas:
                raise InputError(
                    f"{found}. Give `antennas`, the number a station, as a divisor of {joint}."
                )
        elif antennas not in (None, size.get("antenna", 1)):
            raise InputError(f"{found}, which has not {antennas} antennas. Drop `antennas`.")
        if size.get("part", 2) != 2:
            raise InputError(f"{found}, but a real and an imaginary part are 2. Check the axes.")
        if (rx is None and size.get("rx", 1) > 1) or (rx or 0) >= size.get("rx", 1):
            raise InputError(
                f"{found}, which has {size.get('rx', 1)} receive antennas; a user here has one. "
                "Pick it with `rx_antenna`, counting from 0, or check the axes."
            )
        axes = cls(roles, shape, antennas or size.get("antenna", 1), rx or 0)
        if size.get("cell", axes.stations) != axes.stations:
            raise InputError(
                f"{found}, which has {size['cell']} cells but {axes.stations} stations. "
                "Check the axes."
            )
        return axes

    def _size(self, *roles: str) -> int:
        return math.prod(n for role, n in zip(self.roles, self.shape, strict=True) if role in roles)

    @property
    def stations(self) -> int:
        """N."""
        return self._size("station", "antenna", "station*antenna") // self.antennas

    @property
    def users(self) -> int:
        """L. With a ``cell`` axis they are numbered cell after cell."""
        return self._size("cell", "user")

    @property
    def realizations(self) -> int:
        """All the axes of realizations together; the last one listed runs fastest."""
        return self._size("realization")

    def cut(self, name: str, stored: Stored, station: int, draws: range) -> Complexes:
        """Read one station's channels (B, L, T) to every user, as they are stored."""
        fixed = {
            "station": slice(station, station + 1),
            "station*antenna": slice(station * self.antennas, (station + 1) * self.antennas),
            "rx": slice(self.receive_antenna, self.receive_antenna + 1),
        }
        window = [fixed.get(role, slice(None)) for role in self.roles]
        varying = [
            i for i, role in enumerate(self.roles) if role == "realization" and self.shape[i] > 1
        ]
        rank = {"part": 0, "cell": 2, "user": 3, "antenna": 4, "station*antenna": 4}
        order = np.argsort([rank.get(role, 1) for role in self.roles], kind="stable")
        pieces, draw = [], draws.start
        while draw < draws.stop:
            count = 1
            if varying:
                index = np.unravel_index(draw, [self.shape[axis] for axis in varying])
                count = min(draws.stop - draw, self.shape[varying[-1]] - int(index[-1]))
                for axis, first in zip(varying, index, strict=True):
                    window[axis] = slice(first, first + (count if axis == varying[-1] else 1))
            kinds = "iuf" if "part" in self.roles else "iufc"
            values = numeric(name, stored.read(tuple(window)), kinds).transpose(order)
            with np.errstate(invalid="ignore"):
                values = values[0] + 1j * values[1] if "part" in self.roles else values
                pieces.append(values.reshape(count, self.users, self.antennas).astype(complex))
            draw += count
        return np.concatenate(pieces)


def _parse(text: str) -> tuple[str, ...]:
    roles = []
    for word in text.split(","):
        role = _ROLES.get(plain(word)) or _ROLES.get(plain(word).removesuffix("s"))
        if role is None:
            raise InputError(f"`axes` has the unknown name {word!r}. Use {', '.join(_NAMES)}.")
        if role in roles and role != "realization":
            hint = " For users listed cell by cell, call one axis cell." if role == "user" else ""
            raise InputError(f"`axes` names {role} twice. Name it once.{hint}")
        roles.append(role)
    if "station*antenna" in roles and {"station", "antenna"} & set(roles):
        raise InputError(
            "`axes` has station*antenna beside station or antenna. Give one or the other."
        )
    if not {"user", "cell"} & set(roles):
        raise InputError(f"`axes` {text} has no user axis. Name the axis that runs over users.")
    return tuple(roles)
