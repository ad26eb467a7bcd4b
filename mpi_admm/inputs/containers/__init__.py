"""Named arrays in numpy, HDF5, MATLAB, Octave and text files, read no earlier than need be."""

import codecs
import gzip
import re
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from ...errors import InputError
from ...model.sizes import LARGEST, check_size
from .foreign import refuse_known, unknown_refusal
from .stored import Container, Stored, UnreadableError, reading

_HDF5 = b"\x89HDF\r\n\x1a\n"


def open_container(path: Path) -> Container:
    """Open a file by what it is, whatever its name says."""
    with reading(path):
        with path.open("rb") as file:
            head, is_hdf5 = file.read(128), _is_hdf5(file, path.stat().st_size)
        if is_hdf5:
            from .hdf5 import open_hdf5

            return open_hdf5(path, matlab=head.startswith(b"MATLAB"))
        if head.startswith((b"\x93NUMPY", b"PK")):
            from .numpy_files import open_npy, open_npz

            return open_npz(path) if head.startswith(b"PK") else open_npy(path)
        if head.startswith(b"MATLAB") or head[124:128] in (b"\0\1IM", b"\1\0MI"):
            from .matlab5 import open_matlab5

            return open_matlab5(path)
        return _open_text(path, gzipped=head.startswith(b"\x1f\x8b"))


def _is_hdf5(file: IO[bytes], size: int) -> bool:
    """Look for the signature, which may follow a user block of any power of two from 512 bytes."""
    for place in (0, *(1 << power for power in range(9, size.bit_length()))):
        file.seek(place)
        if file.read(8) == _HDF5:
            return True
    return False


def _open_text(path: Path, gzipped: bool) -> Container:
    from .octave_text import VARIABLE, open_octave_text
    from .text import blocks_of, decode, is_text
    from .text_matrix import open_text_matrix

    def blocks() -> Iterator[str]:
        with gzip.open(path) if gzipped else path.open("rb") as file:
            yield from blocks_of(file)

    mend = "Save it as .npz, .h5 or .mat -v7.3."
    with gzip.open(path) if gzipped else path.open("rb") as file:
        if not (head := file.read(1032)):
            raise InputError(f"{path} is empty. Save the arrays as .npz, .npy, .h5, .mat or CSV.")
        refuse_known(path, head)
        if not is_text(head) and not VARIABLE.search(head):
            raise unknown_refusal(path, gzipped)
        size = path.stat().st_size
        if gzipped:  # measure it first, since a small file may unpack to any size
            size = len(head)
            while size <= LARGEST["bytes of text"] and (piece := file.read(1 << 20)):
                size += len(piece)
        check_size("bytes of text", size, f"{path}, unpacked," if gzipped else str(path), mend)
        if not re.search(r"^# name: .*\n# type: ", next(blocks(), ""), re.M):
            return open_text_matrix(path, blocks)
        file.seek(0)
        data = file.read(size)
    # Octave counts its strings in bytes, so its own files are not decoded.
    if b"\r" not in head.partition(b"\n")[0] and VARIABLE.search(data, 0, 1 << 20):
        return open_octave_text(path, data.removeprefix(codecs.BOM_UTF8))
    return open_octave_text(path, decode(data).encode())


__all__ = ["Container", "Stored", "UnreadableError", "open_container", "reading"]
