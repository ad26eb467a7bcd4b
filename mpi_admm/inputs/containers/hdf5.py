"""HDF5 files, and MATLAB's -v7.3, which is HDF5 with the axes reversed."""

from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ...errors import InputError
from ...model.arrays import Array
from ...model.limits import check_size
from .stored import Container, Stored, Window, cell_array

_DEEPEST_CELL = 2


def open_hdf5(path: Path, matlab: bool) -> Container:
    """List every dataset, and the root's attributes that are numbers."""
    file = h5py.File(path, "r", locking=False)
    arrays = {}

    def visit(name: str, node: Any) -> None:
        if name.startswith("#"):
            return
        if isinstance(node, h5py.Dataset):
            arrays[name] = _describe(f"{name} in {path}", node, matlab, 0)
        elif "MATLAB_sparse" in node.attrs:
            arrays[name] = Stored.refused(f"{name} in {path} is sparse. Save full({name}).")

    file.visititems(visit)
    for name, value in file.attrs.items():
        if (array := np.asarray(value)).dtype.kind in "biuf":
            arrays.setdefault(name, Stored(array.shape, array.__getitem__))
    return Container(arrays, matlab)


def _describe(name: str, dataset: Any, matlab: bool, depth: int) -> Stored:
    if not isinstance(dataset, h5py.Dataset) or dataset.shape is None or depth > _DEEPEST_CELL:
        return Stored.refused(f"{name} is no numeric array. Save the channels as one.")
    kind = dataset.attrs.get("MATLAB_class")
    # Writers other than MATLAB itself may leave out its header, but not its attributes.
    reverse = matlab or kind is not None
    if kind in (b"char", "char") or "MATLAB_object_decode" in dataset.attrs:
        return Stored.refused(f"{name} holds text or an object. Save a numeric array.")
    if dataset.attrs.get("MATLAB_empty"):
        return Stored((0, 0), lambda window: np.zeros((0, 0)))
    shape = dataset.shape[::-1] if reverse else dataset.shape
    if h5py.check_ref_dtype(dataset.dtype):
        check_size("cells in a cell array", dataset.size, name, "Save one numeric array.")
        cells = (dataset.file[reference] for reference in dataset[()].T.flat)
        return cell_array(name, [_describe(name, c, matlab, depth + 1) for c in cells], shape)
    hollow = dataset.size and not dataset.is_virtual and not dataset.id.get_storage_size()

    def read(window: Window) -> Array:
        if hollow:
            raise InputError(f"{name} declares shape {shape}, but holds no data. Write it again.")
        values = np.asarray(dataset[window[::-1] if reverse else window])
        parts = {part[0].lower(): part for part in values.dtype.names or ()}
        if parts.keys() == {"r", "i"}:
            values = values[parts["r"]] + 1j * values[parts["i"]]
        return values.T if reverse else values

    return Stored(shape, read)
