"""Writing a network's draws as a problem file, a piece at a time where the format allows."""

import math
import zipfile
from pathlib import Path

import numpy as np
from numpy.lib import format as npy

from ..errors import InputError
from ..inputs.channels.power_unit import MATLAB_TEXT, UNIT_ATTRIBUTE, WATTS_MARK
from ..model.arrays import Array
from ..model.sizes import check_size
from ..problems.checking import check_dimensions
from ..problems.origin import Origin
from .writing import ShieldedFile, check_writable, replacing

_COMPLEX_BYTES = 16
_MATLAB_BYTES = 2**31 - 1024  # of one array before v7.3, less its header


def check_problem_path(path: Path) -> None:
    """Refuse a name that says no format."""
    if path.suffix.lower() not in _WRITERS:
        raise InputError(f"{path} names no format. End it in .npz, .h5 or .mat.")


def write_problem(path: Path, origin: Origin) -> None:
    """Write the file whole, or leave what was there untouched."""
    check_problem_path(path)
    write, count = _WRITERS[path.suffix.lower()], math.prod(origin.shape)
    check_dimensions(origin.name, *origin.shape[-3:])
    check_size("values in a channel array", count, str(path), "Lower `realizations`.")
    if write is _write_matlab and count * _COMPLEX_BYTES > _MATLAB_BYTES:
        raise InputError(
            f"The channels take {count * _COMPLEX_BYTES / 1e9:,.1f} GB, and an array in {path} "
            "holds 2.1 GB. Write .h5 or .npz, or lower `realizations`."
        )
    masks = count // origin.shape[-1] if origin.network.redrawn else 0
    masks *= 1 if origin.network.topology.clusters is None else 2
    check_writable(path, count * _COMPLEX_BYTES + masks)
    arrays = {"serving": origin.serving(), **origin.small_arrays()}
    if origin.network.user_antennas:
        arrays["user_antennas"] = np.array(origin.network.user_antennas)
    arrays["interferes"] = origin.interferes()
    if (clusters := origin.clusters()) is not None:
        arrays["clusters"] = clusters
    with replacing(path) as temporary:
        write(temporary, origin, arrays)


def _write_numpy(path: Path, origin: Origin, arrays: dict[str, Array]) -> None:
    header = {
        "descr": np.dtype(complex).str,
        "fortran_order": False,
        "shape": origin.unfolded(origin.shape),
    }
    with zipfile.ZipFile(path, "w") as archive:
        archive.comment = WATTS_MARK if origin.power_unit else b""
        with archive.open("channels.npy", "w", force_zip64=True) as member:
            npy.write_array_header_1_0(member, header)
            for _, piece in origin.pieces():
                member.write(piece.tobytes())
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                npy.write_array(member, array)


def _write_hdf5(path: Path, origin: Origin, arrays: dict[str, Array]) -> None:
    import h5py

    with ShieldedFile(path) as shielded, h5py.File(shielded, "w") as file:
        file.update(arrays)
        if origin.power_unit:
            file.attrs[UNIT_ATTRIBUTE] = origin.power_unit
        channels = file.create_dataset("channels", origin.unfolded(origin.shape), complex)
        for (draws, stations), folded in origin.pieces():
            piece = folded.reshape(origin.unfolded(folded.shape))
            if origin.batch:
                channels[draws, stations] = piece
            else:
                channels[stations] = piece[0]
            shielded.check()


def _write_matlab(path: Path, origin: Origin, arrays: dict[str, Array]) -> None:
    from scipy.io import savemat

    from_one = {"serving": arrays["serving"] + 1.0, "first_station": 1.0}
    with path.open("wb") as file:
        savemat(file, {"channels": origin.channels(), **arrays, **from_one}, oned_as="column")
        if origin.power_unit:
            file.seek(MATLAB_TEXT - len(WATTS_MARK))
            file.write(WATTS_MARK)


_WRITERS = {".npz": _write_numpy, ".h5": _write_hdf5, ".hdf5": _write_hdf5, ".mat": _write_matlab}
