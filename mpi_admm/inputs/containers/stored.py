"""An array that is still in its file, and the ways to put several together."""

import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...model.arrays import Array
from ...model.limits import check_size

Window = tuple[slice, ...]  # one slice for each axis


@dataclass(frozen=True)
class Stored:
    """A numeric array with its axes in the order that its author saw."""

    shape: tuple[int, ...]
    read: Callable[[Window], Array]
    outer: int = 0  # how many leading axes run over separate arrays, such as a cell array's

    @classmethod
    def loaded_once(cls, name: str, shape: tuple[int, ...], load: Callable[[], Array]) -> "Stored":
        """Describe an array whose format cannot give it in pieces."""

        @cache
        def whole() -> Array:
            mend = "Save it as HDF5, MATLAB -v7.3 or uncompressed numpy, which are read in pieces."
            check_size("values in an array that is read whole", math.prod(shape), name, mend)
            return load()

        return cls(shape, lambda window: whole()[window])

    @classmethod
    def refused(cls, message: str) -> "Stored":
        """Describe something that is no numeric array. It is an error only if it is wanted."""

        def refuse(window: Window) -> Array:
            raise InputError(message)

        return cls((), refuse)

    def whole(self) -> Array:
        """Read all of it."""
        return self.read((slice(None),) * len(self.shape))

    def reshaped(self, axes: int) -> "Stored":
        """Add trailing axes of length 1, which MATLAB drops, until there are ``axes``."""
        own = len(self.shape)

        def read(window: Window) -> Array:
            return self.read(window[:own])[(..., *[None] * (axes - own))]

        return Stored(self.shape + (1,) * (axes - own), read, self.outer)


@dataclass(frozen=True)
class Container:
    """The arrays of one file. A field of a struct or a group is named ``parent/field``."""

    arrays: dict[str, Stored]
    matlab: bool = False
    verify: Callable[[], None] = lambda: None  # check the file's own checksums


def stack(name: str, parts: list[Stored], grid: tuple[int, ...]) -> Stored:
    """Join arrays of one shape along new leading axes; ``parts`` fill the ``grid`` row by row."""
    depth = max((len(part.shape) for part in parts), default=0)
    if depth == 0:
        return Stored.refused(f"{name} holds no numeric arrays. Give an array of channels.")
    parts = [part.reshaped(depth) for part in parts]
    if len(shapes := {part.shape for part in parts}) > 1:
        return Stored.refused(
            f"The arrays of {name} differ in shape: {', '.join(map(str, sorted(shapes)[:3]))}. "
            "Give them all one shape; a link that does not exist has a channel of 0."
        )
    places = np.arange(len(parts)).reshape(grid)

    def read(window: Window) -> Array:
        chosen = places[window[: len(grid)]]
        pieces = np.stack([parts[i].read(window[len(grid) :]) for i in chosen.flat])
        return pieces.reshape(chosen.shape + pieces.shape[1:])

    return Stored(grid + parts[0].shape, read, len(grid) + parts[0].outer)


def cell_array(name: str, parts: list[Stored], shape: tuple[int, ...]) -> Stored:
    """Join a MATLAB cell array. A row or a column of cells makes one axis."""
    return stack(name, parts, (len(parts),) if len(parts) == max(shape) else shape)


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn whatever a damaged file makes a library raise into one message."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except InputError:
        raise
    except (FileNotFoundError, IsADirectoryError, NotADirectoryError, PermissionError) as error:
        raise InputError(f"{path} cannot be opened: {error.strerror}. Check the path.") from None
    except Exception as error:
        detail = (str(error).splitlines() or [""])[0][:120] or type(error).__name__
        raise InputError(
            f"{path} is damaged or cut off ({detail}). Save it or copy it again."
        ) from None
