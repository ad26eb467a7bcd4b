"""The mark on a generated problem file whose powers are in watts.

It is no array, so that ``Problem(**np.load(path))`` takes such a file: it is the comment of an
.npz, the end of a .mat's header text, or an attribute of an HDF5 file.
"""

import zipfile
from contextlib import suppress
from pathlib import Path

UNIT_ATTRIBUTE = "power_unit"
WATTS_MARK = b"power_unit=W"
MATLAB_TEXT = 116  # bytes of free text at the start of a .mat


def is_in_watts(path: Path) -> bool:
    """Whether a file has the mark. What is wrong with a file is for its reader to say."""
    with suppress(Exception), path.open("rb") as file:
        head = file.read(MATLAB_TEXT)
        if head.startswith(b"PK"):
            return zipfile.ZipFile(file).comment == WATTS_MARK
        if head.startswith(b"\x89HDF"):
            import h5py

            with h5py.File(file) as hdf5:
                return str(hdf5.attrs.get(UNIT_ATTRIBUTE)) == "W"
        return head.startswith(b"MATLAB") and head.endswith(WATTS_MARK)
    return False
