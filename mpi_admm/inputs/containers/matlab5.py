"""MATLAB's -v6 and -v7 files, through scipy. A variable is read whole when it is first used."""

import math
import struct
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
from scipy.io import loadmat, whosmat

from ...model.arrays import Array
from ...model.limits import check_size
from .stored import Container, Stored, cell_array

_BEST_COMPRESSION = 1100  # zlib does no better than 1032 to 1
_PLAIN, _MATRIX, _COMPRESSED = {*range(1, 8), 9, 12, 13, 16, 17, 18}, 14, 15  # element types
_NUMERIC, _SPARSE, _COMPLEX = range(4, 16), 5, 0x800  # array classes, and a flag beside them


def open_matlab5(path: Path) -> Container:
    """List the variables, and the fields of the structs."""
    with path.open("rb") as file:
        _check_tags(file, "<" if file.read(128)[126:] == b"IM" else ">", path.stat().st_size)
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


def _check_tags(file: IO[bytes], order: str, end: int) -> list[int]:
    """Walk the elements up to ``end``, and return their types.

    scipy believes these tags, and crashes the process on a wrong one. It also takes the
    variables after a cut for absent.
    """
    types = []
    while file.tell() < end:
        kind, size = struct.unpack(f"{order}II", file.read(8))
        if kind >> 16:  # a small element lies within its tag
            kind, size = kind & 0xFFFF, 0
        start = file.tell()
        if start + size > end:
            raise OSError("it ends inside a variable")
        if kind not in (*_PLAIN, _MATRIX, _COMPRESSED):
            raise OSError(f"it has an element of the unknown type {kind}")
        if kind == _MATRIX and size:
            (flags,) = struct.unpack(f"{order}8xI", file.read(12))
            file.seek(start)
            parts = _check_tags(file, order, start + size)
            # Flags, shape and name; a sparse array's two indices; the real and imaginary parts.
            wanted = 4 + 2 * (flags & 0xFF == _SPARSE) + bool(flags & _COMPLEX)
            if flags & 0xFF in _NUMERIC and (len(parts) < wanted or set(parts) - _PLAIN):
                raise OSError("an array lacks its values")
        types.append(kind)
        file.seek(start + size + (0 if kind == _COMPRESSED else -size % 8))
    return types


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
