"""An array that is still in its file."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import numpy as np

from ...errors import InputError, quietly
from ...model.arrays import Array
from ...model.sizes import check_size

Window = tuple[slice, ...]  # one slice for each axis


class UnreadableError(InputError):
    """Values that a file should hold and cannot give. They are never passed over."""


@dataclass(frozen=True, slots=True)
class Cells:
    """The cells of a cell array, row by row, and its shape as MATLAB shows it."""

    parts: list["Stored"]
    shape: tuple[int, ...]


@dataclass(frozen=True, eq=False, slots=True)
class Stored:
    """A numeric array with its axes in the order that its author saw."""

    shape: tuple[int, ...]
    read: Callable[[Window], Array]
    outer: int = 0  # how many leading axes run over separate arrays, such as a cell array's
    extents: Array | None = None  # (*outer axes, other axes) those arrays' shapes, if they differ
    cells: Cells | None = None
    fault: type[InputError] | None = None  # what any read raises

    @classmethod
    def of(cls, values: Array) -> "Stored":
        """Describe an array that is in memory."""
        return cls(values.shape, values.__getitem__)

    @classmethod
    def loaded_once(cls, name: str, shape: tuple[int, ...], load: Callable[[], Array]) -> "Stored":
        """Describe an array whose format cannot give it in pieces."""

        @cache
        def whole() -> Array:
            check_whole(name, math.prod(shape))
            return load()

        return cls(shape, lambda window: whole()[window])

    @classmethod
    def refused(cls, message: str, fault: type[InputError] = InputError) -> "Stored":
        """Describe something that is no numeric array. It is an error only if it is wanted."""

        def refuse(window: Window) -> Array:
            raise fault(message)

        return cls((), refuse, fault=fault)

    def whole(self) -> Array:
        """Read all of it."""
        return self.read((slice(None),) * len(self.shape))

    def own_shapes(self) -> Array:
        """Return ``extents``, also where the separate arrays have one shape."""
        if self.extents is not None:
            return self.extents
        inner = np.array(self.shape[self.outer :], int)
        return np.broadcast_to(inner, (*self.shape[: self.outer], len(inner)))

    def unequal(self, name: str) -> InputError:
        """Say that the separate arrays differ in shape."""
        shapes = self.own_shapes().reshape(-1, len(self.shape) - self.outer)
        listed = ", ".join(str(tuple(shape)) for shape in np.unique(shapes, axis=0)[:3].tolist())
        return InputError(
            f"The arrays of {name} differ in shape: {listed}. Only the stations' antenna counts "
            "may differ, and a link that does not exist has a channel of 0. Check `axes`, or pick "
            "one array with `variable`, as in H{1}."
        )

    def reshaped(self, axes: int) -> "Stored":
        """Add trailing axes of length 1, which MATLAB drops, until there are ``axes``."""
        if (own := len(self.shape)) == axes:
            return self

        def read(window: Window) -> Array:
            return self.read(window[:own])[(..., *[None] * (axes - own))]

        extents = self.extents
        if extents is not None:
            extents = np.pad(extents, [(0, 0)] * self.outer + [(0, axes - own)], constant_values=1)
        return Stored(self.shape + (1,) * (axes - own), read, self.outer, extents, self.cells)


@dataclass(frozen=True)
class Container:
    """The arrays of one file. A field of a struct or a group is named ``parent/field``."""

    arrays: dict[str, Stored]
    matlab: bool = False
    verify: Callable[[], None] = lambda: None  # check the file's own checksums
    notes: list[str] = field(default_factory=list)  # for its user; reading values may add some


def check_whole(name: str, count: int) -> None:
    """Refuse too many values in a format that cannot give them in pieces."""
    mend = "Save it as HDF5, MATLAB -v7.3 or uncompressed numpy, which are read in pieces."
    check_size("values in an array that is read whole", count, name, mend)


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn whatever a damaged file makes a library raise into one message."""
    try:
        with quietly():
            yield
    except InputError:
        raise
    except (FileNotFoundError, IsADirectoryError, NotADirectoryError, PermissionError) as error:
        raise InputError(f"{path} cannot be opened: {error.strerror}. Check the path.") from None
    except Exception as error:
        detail = (str(error).splitlines() or [""])[0][:120] or type(error).__name__
        raise UnreadableError(
            f"{path} is damaged or cut off ({detail}). Save it or copy it again."
        ) from None
