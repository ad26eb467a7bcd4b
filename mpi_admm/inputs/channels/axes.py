"""What each axis of a channel array means: ``axes``, and the presets that stand for it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product

import numpy as np

from ...errors import InputError
from ...model.arrays import Complexes, Indices
from ...model.checks import numeric
from ..containers import Stored
from .selection import Box, Chosen, at, boxes, choose, listed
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
_SYNONYMS = {"carrier": "subcarrier", "realisation": "realization"}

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


@dataclass(frozen=True, eq=False)
class Axes:
    """The role of each axis of an array, and how to cut one station's chosen channels out of it."""

    words: tuple[str, ...]  # the axes' names, which tell one axis of realizations from another
    shape: tuple[int, ...]
    file_antennas: int
    receivers: Chosen = range(1)  # the receive antennas that are read
    user_antennas: int | None = None  # as many, if they stay an axis
    # What ``select`` takes of a role's axes together, or of the one axis with this number.
    chosen: dict[str | int, Chosen] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        text: str,
        name: str,
        shape: tuple[int, ...],
        antennas: int | None,
        rx: int | str | None,
        select: Sequence[str] = (),
    ) -> "Axes":
        """Check the axes that ``text`` lists against an array's ``shape``."""
        words = axis_names(text)
        if len(words) != len(shape):
            raise InputError(
                f"{name} has shape {shape}, but the axes {text} are {len(words)}. "
                f"Name each of its {len(shape)} axes with `axes`."
            )
        if min(shape) < 1:
            raise InputError(f"{name} declares the shape {shape}. Save it or copy it again.")
        size = {_ROLES[word]: length for word, length in zip(words, shape, strict=True)}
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
        axes = cls(words, shape, antennas or size.get("antenna", 1))
        if size.get("cell", axes.stations) != axes.stations:
            raise InputError(
                f"{found}, which has {size['cell']} cells but {axes.stations} stations. "
                "Check the axes."
            )
        chosen = axes._choose(select, found)
        count, picked = size.get("rx", 1), chosen.pop("rx", None)
        if rx == "all":
            picked = range(count) if picked is None else picked
            return replace(axes, receivers=picked, user_antennas=len(picked), chosen=chosen)
        if picked is not None:
            if len(picked) > 1 or rx not in (None, picked[0]):
                raise InputError(
                    'Give one receive antenna, in `select` or in `rx_antenna`. `rx_antenna="all"` '
                    "keeps all that `select` chooses."
                )
            rx = int(picked[0])
        if (rx is None and count > 1) or (one := int(rx or 0)) >= count:
            raise InputError(
                f"{found}, which has {count} receive antennas. If {axes.summary} is right, pick "
                'one with `rx_antenna`, counting from 0, or keep them with `rx_antenna="all"`. '
                "If not, name the axes with `axes`."
            )
        return replace(axes, receivers=range(one, one + 1), chosen=chosen)

    def _choose(self, select: Sequence[str], found: str) -> dict[str | int, Chosen]:
        chosen: dict[str | int, Chosen] = {}
        sizes = {role: self._size(role) for role in self.roles if role in ("user", "cell", "rx")}
        sizes |= {"station": self.stations, "antenna": self.antennas}
        sizes["realization"] = self.realizations
        for entry in select:
            typed = entry.partition("=")[0]
            word = _word(typed)
            key: str | int = _ROLES.get(word, "")
            if key == "realization" and self.words.count(word) == 1:
                key = self.words.index(word)
            elif key not in sizes or (key == "realization" and word != key):
                names = dict.fromkeys([*sizes, *(self.words[i] for i in self._axes("realization"))])
                raise InputError(
                    f"{found}, so `select` cannot choose by {typed}. Use {', '.join(names)}."
                )
            if key in chosen:
                raise InputError(f"`select` names the axis {typed} twice. Name it once.")
            size = self.shape[key] if isinstance(key, int) else sizes[key]
            chosen[key] = choose(entry, size, found)
        if "realization" in chosen and any(isinstance(key, int) for key in chosen):
            raise InputError(
                "`select` has realization, which counts through all the axes of draws, beside one "
                "of those axes. Choose by the axes' own names."
            )
        return chosen

    @cached_property
    def roles(self) -> tuple[str, ...]:
        """What each axis runs over."""
        return tuple(_ROLES[word] for word in self.words)

    @property
    def whole(self) -> "Axes":
        """The same axes with nothing left out."""
        return replace(self, chosen={}) if self.chosen else self

    def _axes(self, *roles: str) -> list[int]:
        return [axis for role in roles for axis, own in enumerate(self.roles) if own == role]

    def _size(self, *roles: str) -> int:
        return math.prod(self.shape[axis] for axis in self._axes(*roles))

    def _taken(self, role: str) -> Chosen:
        return self.chosen.get(role, range(self._size(role)))

    @property
    def chosen_stations(self) -> Chosen:
        """The file's numbers of the stations."""
        count = self._size("station", "antenna", "station*antenna") // self.file_antennas
        return self.chosen.get("station", range(count))

    @property
    def chosen_antennas(self) -> Chosen:
        """The file's numbers of a station's antennas."""
        return self.chosen.get("antenna", range(self.file_antennas))

    @property
    def stations(self) -> int:
        """N."""
        return len(self.chosen_stations)

    @property
    def antennas(self) -> int:
        """T."""
        return len(self.chosen_antennas)

    @property
    def users(self) -> int:
        """L. They are numbered cell after cell, and the last user axis runs fastest."""
        return len(self._taken("cell")) * len(self._taken("user"))

    @property
    def realizations(self) -> int:
        """All the axes of realizations together; the last one listed runs fastest."""
        if "realization" in self.chosen:
            return len(self.chosen["realization"])
        return math.prod(map(len, self._draw_axes.values()))

    @property
    def summary(self) -> str:
        """The sizes in words, by which a wrong reading shows."""
        counts = {"station": self.stations, "user": self.users, "antenna": self.antennas}
        stations, users, antennas = (f"{n} {word}{'s' * (n > 1)}" for word, n in counts.items())
        return f"{stations} of {antennas} with {users}"

    @cached_property
    def _draw_axes(self) -> dict[int, Chosen]:
        varying = (axis for axis in self._axes("realization") if self.shape[axis] > 1)
        return {axis: self.chosen.get(axis, range(self.shape[axis])) for axis in varying}

    @cached_property
    def file_users(self) -> Indices:
        """The file's numbers of the users (L,)."""
        cells = listed(self._taken("cell"))[:, None]
        return (cells * self._size("user") + listed(self._taken("user"))).ravel()

    @property
    def file_cells(self) -> Indices:
        """The file's number of each user's cell (L,)."""
        return self.file_users // self._size("user")

    def file_draws(self, draws: range) -> Indices:
        """Return the file's numbers of some draws."""
        if "realization" in self.chosen:
            return at(self.chosen["realization"], listed(draws))
        rest, numbers, stride = listed(draws), np.zeros(len(draws), np.int64), 1
        for axis, taken in reversed(self._draw_axes.items()):
            rest, place = np.divmod(rest, len(taken))
            numbers += at(taken, place) * stride
            stride *= self.shape[axis]
        return numbers

    def _boxes(self, places: Indices, axes: list[int]) -> list[Box]:
        shape = [self.shape[axis] for axis in axes]
        if len(places) == math.prod(shape) and (places[1:] > places[:-1]).all():
            return [Box((slice(None),) * len(axes), slice(None), len(places))]
        return list(boxes(places, shape))

    @cached_property
    def _user_boxes(self) -> list[Box]:
        return self._boxes(self.file_users, self._axes("cell", "user"))

    def cut(self, name: str, stored: Stored, station: int, draws: range) -> Complexes:
        """Read one station's channels (B, L, M T) to every chosen user, as they are stored."""
        rows = [self._cut(name, stored, station, draws, int(rx)) for rx in self.receivers]
        return np.concatenate(rows, axis=2) if len(rows) > 1 else rows[0]

    def _cut(self, name: str, stored: Stored, station: int, draws: range, rx: int) -> Complexes:
        station, antennas = int(self.chosen_stations[station]), listed(self.chosen_antennas)
        if "station*antenna" in self.roles:
            antennas = antennas + station * self.file_antennas
        fixed = {"station": station, "rx": rx}
        window = [slice(fixed[x], fixed[x] + 1) if x in fixed else slice(None) for x in self.roles]
        by_draw, by_antenna = list(self._draw_axes), self._axes("antenna", "station*antenna")
        axes = [*by_draw, *self._axes("cell", "user"), *by_antenna]
        order = self._axes("part") + axes
        order += [axis for axis in range(len(self.shape)) if axis not in order]
        kinds = "iuf" if "part" in self.roles else "iufc"
        channels = np.empty((len(draws), self.users, self.antennas), complex)
        for parts in product(
            self._boxes(self.file_draws(draws), by_draw),
            self._user_boxes,
            self._boxes(antennas, by_antenna),
        ):
            for axis, piece in zip(axes, (x for box in parts for x in box.slices), strict=True):
                window[axis] = piece
            values = numeric(name, stored.read(tuple(window)), kinds).transpose(order)
            rows = [box.rows for box in parts]
            if not all(isinstance(row, slice) for row in rows):
                sizes = zip(channels.shape, rows, strict=True)
                rows = list(np.ix_(*(np.arange(size)[row] for size, row in sizes)))
            with np.errstate(invalid="ignore"):
                values = values[0] + 1j * values[1] if "part" in self.roles else values
                channels[tuple(rows)] = values.reshape([box.length for box in parts])
        return channels


def _word(typed: str) -> str:
    """Return an axis's name in one spelling."""
    word = plain(typed) if plain(typed) in _ROLES else plain(typed).removesuffix("s")
    return _SYNONYMS.get(word, word)


def axis_names(text: str) -> tuple[str, ...]:
    """Return the names that ``axes`` lists, checked as far as they can be without the array."""
    words, roles = tuple(map(_word, text.split(","))), []
    for typed, word in zip(text.split(","), words, strict=True):
        if (role := _ROLES.get(word)) is None:
            raise InputError(f"`axes` has the unknown name {typed!r}. Use {', '.join(_NAMES)}.")
        if role in roles and role not in ("realization", "user"):
            hint = " tx means stations; transmit antennas are antenna." * ("tx" in words)
            raise InputError(f"`axes` names {role} twice. Name it once.{hint}")
        roles.append(role)
    if "station*antenna" in roles and {"station", "antenna"} & set(roles):
        raise InputError(
            "`axes` has station*antenna beside station or antenna. Give one or the other."
        )
    if not {"user", "cell"} & set(roles):
        raise InputError(f"`axes` {text} has no user axis. Name the axis that runs over users.")
    return words
