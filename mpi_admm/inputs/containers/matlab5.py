"""MATLAB's -v6 and -v7 files, through scipy. A variable is read whole when it is first used."""

import math
import struct
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
from scipy.io import loadmat, whosmat

from ...model.arrays import Array
from .cells import Fields, cell_fields, check_cells
from .stored import Container, Stored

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
            check_cells(label, shape)
            arrays.update({name + field: part for field, part in _unpack(label, load()).items()})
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


def _unpack(label: str, value: Any) -> Fields:
    if hasattr(value, "toarray"):
        return {"": Stored.loaded_once(label, value.shape, value.toarray)}
    value = np.asarray(value)
    if value.dtype.names:
        members = value.flat[0] if value.size == 1 else value
        return {
            f"/{member}{field}": part
            for member in value.dtype.names
            for field, part in _unpack(label, members[member]).items()
        }
    if value.dtype.hasobject and value.ndim:
        return cell_fields(label, [_unpack(label, cell) for cell in value.flat], value.shape)
    return {"": Stored.of(value)}
