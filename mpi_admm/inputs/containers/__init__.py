"""Named arrays in .npy, .npz, HDF5 and MATLAB files, opened without reading their data."""

from pathlib import Path

from ...errors import InputError
from .stored import Container, Stored, reading

_HDF5 = b"\x89HDF\r\n\x1a\n"


def open_container(path: Path) -> Container:
    """Open a file by what it is, whatever its name says."""
    with reading(path):
        with path.open("rb") as file:
            head = file.read(1032)
        if _HDF5 in (head[:8], head[512:520], head[1024:]):
            from .hdf5 import open_hdf5

            return open_hdf5(path, matlab=head.startswith(b"MATLAB"))
        if head.startswith((b"\x93NUMPY", b"PK")):
            from .numpy_files import open_npy, open_npz

            return open_npz(path) if head.startswith(b"PK") else open_npy(path)
        if head.startswith(b"MATLAB") or head[126:128] in (b"IM", b"MI"):
            from .matlab5 import open_matlab5

            return open_matlab5(path)
    found = "a pickle, which is never loaded" if head[:1] == b"\x80" else "of no known format"
    raise InputError(
        f"{path} is {found if head else 'empty'}. Save the arrays as .npz, .npy, .h5, "
        "or .mat (-v6, -v7 or -v7.3)."
    )


__all__ = ["Container", "Stored", "open_container", "reading"]
