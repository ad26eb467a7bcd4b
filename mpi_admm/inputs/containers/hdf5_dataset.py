"""One HDF5 dataset of numbers, read in pieces."""

import math
from typing import Any

import numpy as np

from ...model.arrays import Array
from ...model.sizes import check_size
from .hdf5_storage import Fault, faults
from .stored import Stored, UnreadableError, Window


def numeric_dataset(name: str, dataset: Any, reverse: bool) -> Stored:
    """Describe a dataset. If each element is an array, its axes follow the dataset's own."""
    kind, inner = _unwrapped(dataset.dtype)
    parts = {part[0].lower(): part for part in kind.names or ()}
    paired = parts.keys() == {"r", "i"} and len(kind) == 2 and kind[0].shape == kind[1].shape
    if paired:
        inner += _unwrapped(kind[0])[1]
    own = len(dataset.shape)
    shape = (dataset.shape + inner)[:: -1 if reverse else 1]
    known: list[Fault] | None = None

    def read(window: Window) -> Array:
        nonlocal known
        known = list(faults(dataset)) if known is None else known
        window = window[::-1] if reverse else window
        runs = [range(size)[cut] for size, cut in zip(dataset.shape, window, strict=False)]
        met = [fault for fault in known if fault.touches(runs)]
        if silent := [fault for fault in met if fault.silent]:
            raise UnreadableError(f"{name} {silent[0].text}")
        if inner:  # HDF5 gives an element only whole
            count, mend = math.prod((*map(len, runs), *inner)), "Save it as a plain dataset."
            check_size("values in an array that is read whole", count, name, mend)
        try:
            values: Any = np.asarray(dataset[window[:own]])
        except OSError:
            if met:
                raise UnreadableError(f"{name} {met[0].text}") from None
            raise
        if paired:
            values = values[parts["r"]] + 1j * values[parts["i"]]
        values = np.asarray(values[(..., *window[own:])])
        return values.T if reverse else values

    return Stored(shape, read)


def _unwrapped(kind: Any) -> tuple[Any, tuple[int, ...]]:
    shape: tuple[int, ...] = ()
    while kind.subdtype:
        kind, shape = kind.subdtype[0], shape + kind.subdtype[1]
    return kind, shape
