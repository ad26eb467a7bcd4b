"""HDF5 files, and MATLAB's -v7.3, which is HDF5 with the axes reversed."""

from pathlib import Path
from typing import Any

import h5py
import numpy as np

from .cells import cell_array, check_cells
from .hdf5_dataset import numeric_dataset
from .octave_hdf5 import octave_variable
from .stored import Container, Stored

_DEEPEST_CELL = 2


def open_hdf5(path: Path, matlab: bool) -> Container:
    """List every dataset, and the root's attributes that are numbers."""
    try:
        file = h5py.File(path, "r", locking=False)
    except OSError as error:
        if "locking" not in str(error):
            raise
        file = h5py.File(path, "r")  # the caller has it open too, and HDF5 wants the same flags
    arrays = {}
    octave = {name for name in file if "OCTAVE_NEW_FORMAT" in getattr(file.get(name), "attrs", ())}
    for name in sorted(octave):
        fields = octave_variable(f"{name} in {path}", file[name], set())
        arrays.update({name + field: stored for field, stored in fields.items()})

    def visit(name: str, node: Any) -> None:
        if name.startswith("#") or name.partition("/")[0] in octave:
            return
        if isinstance(node, h5py.Dataset):
            arrays[name] = _describe(f"{name} in {path}", node, matlab, 0)
        elif "MATLAB_sparse" in node.attrs:
            arrays[name] = Stored.refused(f"{name} in {path} is sparse. Save full({name}).")

    file.visititems(visit)
    for name, value in file.attrs.items():
        if (array := np.asarray(value)).dtype.kind in "biuf":
            arrays.setdefault(name, Stored.of(array))
    note = f"{path} is Octave's: its axes are taken in the order that Octave's size() shows."
    return Container(arrays, matlab or bool(octave), notes=(note,) if octave else ())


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
        check_cells(name, shape)
        cells = (dataset.file[reference] for reference in dataset[()].T.flat)
        return cell_array(name, [_describe(name, c, matlab, depth + 1) for c in cells], shape)
    return numeric_dataset(name, dataset, reverse)
