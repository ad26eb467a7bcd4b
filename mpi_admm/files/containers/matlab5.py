"""MATLAB's -v6 and -v7 files, through scipy. A variable is read whole when it is first used."""

import math
import struct
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import loadmat, whosmat

from ...model.arrays import Array
from ...model.limits import check_size
from .stored import Container, Stored, cell_array

_BEST_COMPRESSION = 1100  # zlib does no better than 1032 to 1


def open_matlab5(path: Path) -> Container:
    """List the variables, and the fields of the structs."""
    _check_whole(path)
    arrays: dict[str, Stored] = {}
    for name, shape, kind in whosmat(str(path), appendmat=False):
        label, load = f"{name} in {path}", partial(_load, path, name)
        if kind != "sparse" and math.prod(shape) > _BEST_COMPRESSION * path.stat().st_size:
            raise OSError(f"{name} declares shape {shape}, which the file is too small to hold")
        if kind in ("cell", "struct"):
            check_size("cells in a cell array", math.prod(shape), label, "Save one numeric array.")
            arrays.update(_unpack(name, label, load()))
        elif kind in ("char", "object", "function", "opaque"):
            arrays[name] = Stored.refused(f"{label} holds text or an object. Save a numeric array.")
        else:
            arrays[name] = Stored.loaded_once(label, shape, load)
    return Container(arrays, matlab=True)


def _check_whole(path: Path) -> None:
    """Refuse a file that ends inside a variable, whose later variables would pass for absent."""
    size = path.stat().st_size
    with path.open("rb") as file:
        tag = struct.Struct("<II" if file.read(128)[126:] == b"IM" else ">II")
        while file.tell() < size:
            if file.seek(tag.unpack(file.read(tag.size))[1], 1) > size:
                raise OSError("it ends inside a variable")


def _load(path: Path, name: str) -> Array:
    value = loadmat(str(path), appendmat=False, variable_names=[name])[name]
    return value.toarray() if hasattr(value, "toarray") else value


def _unpack(name: str, label: str, value: Any) -> Iterator[tuple[str, Stored]]:
    value = np.asarray(value)
    if value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            yield from _unpack(f"{name}/{field}", label, value.flat[0][field])
    elif value.dtype.names:
        for field in value.dtype.names:
            yield from _unpack(f"{name}/{field}", label, value[field])
    elif value.dtype.hasobject and value.ndim:
        cells = [dict(_unpack(name, label, cell)) for cell in value.flat]
        for inner in cells[0] if cells else ():
            if all(inner in cell for cell in cells):
                yield inner, cell_array(label, [cell[inner] for cell in cells], value.shape)
    else:
        yield name, Stored(value.shape, value.__getitem__)
