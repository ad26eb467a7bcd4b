""".npy and .npz files. Uncompressed arrays are mapped, and so read only where they are used."""

import math
import struct
import zipfile
from pathlib import Path
from typing import IO

import numpy as np
from numpy.lib import format as npy

from ...errors import InputError
from ...model.arrays import Array
from .foreign import archive_refusal
from .stored import Container, Stored

_LOCAL_HEADER = struct.Struct("<26xHH")  # a zip member's, ending in two lengths


def open_npy(path: Path) -> Container:
    """Open a single array, whose name is the empty string."""
    with path.open("rb") as file:
        return Container({"": _describe(path, str(path), file, path.stat().st_size, 0)})


def open_npz(path: Path) -> Container:
    """Open an archive of arrays."""
    arrays = {}
    with zipfile.ZipFile(path) as archive, path.open("rb") as raw:
        for member in archive.infolist():
            if not member.filename.endswith(".npy"):
                continue
            place: int | str = member.filename
            if member.compress_type == zipfile.ZIP_STORED:
                raw.seek(member.header_offset)
                place = sum(_LOCAL_HEADER.unpack(raw.read(_LOCAL_HEADER.size))) + raw.tell()
            with archive.open(member) as file:
                name = member.filename[:-4]
                arrays[name] = _describe(path, f"{name} in {path}", file, member.file_size, place)
        if not arrays:
            raise archive_refusal(path, archive.namelist())

    def verify() -> None:
        with zipfile.ZipFile(path) as archive:
            if damaged := archive.testzip():
                raise OSError(f"{damaged} fails its checksum")

    return Container(arrays, verify=verify)


def _describe(path: Path, name: str, file: IO[bytes], size: int, place: int | str) -> Stored:
    """Read an array's header. ``place`` is its offset in ``path``, or its compressed member."""
    first_version = npy.read_magic(file) == (1, 0)
    read_header = npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0
    shape, fortran, dtype = read_header(file)
    if dtype.hasobject:
        return Stored.refused(
            f"{name} holds Python objects, and pickles are never loaded. Save a numeric array."
        )
    declared, held = math.prod(shape) * dtype.itemsize, size - file.tell()
    if declared > held:
        raise InputError(
            f"{name} is cut off: it declares shape {shape}, or {declared:,} bytes, "
            f"but holds {held:,}. Save it or copy it again."
        )
    if declared == 0:
        return Stored(shape, lambda window: np.zeros(0))
    if isinstance(place, str):

        def load() -> Array:
            with np.load(path, allow_pickle=False) as archive:
                return archive[place]

        return Stored.loaded_once(name, shape, load)
    mapped = np.memmap(path, dtype, "r", place + file.tell(), shape or 1, "F" if fortran else "C")
    return Stored(shape, lambda window: np.array(mapped.reshape(shape)[window]))
