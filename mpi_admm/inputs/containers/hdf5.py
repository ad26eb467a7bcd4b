"""HDF5 files, and MATLAB's -v7.3, which is HDF5 with the axes reversed."""

import re
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ...errors import InputError
from .cells import Fields, cell_fields, check_cells
from .hdf5_dataset import numeric_dataset
from .hdf5_storage import open_file
from .octave import not_numeric
from .octave_hdf5 import octave_variable
from .stored import Container, Stored, UnreadableError

_MOST_NAMES = 500_000  # links to groups multiply them


def open_hdf5(path: Path, matlab: bool) -> Container:
    """List every dataset under each name that leads to it, and the root's numeric attributes."""
    file, walk = open_file(path), _Walk(path, matlab)
    arrays = {name[1:]: stored for name, stored in walk.fields("", file["/"]).items()}
    for name, value in file.attrs.items():
        if (array := np.asarray(value)).dtype.kind in "biuf":
            arrays.setdefault(name, Stored.of(array))
        elif re.match(r"(\[?b?')?\s*[-+]?\.?\d", str(array)):
            message = f"The attribute {name} of {path} is text. Save it as a number, with no unit."
            arrays.setdefault(name, Stored.refused(message))
    if walk.octave:
        note = f"{path} is Octave's: its axes are taken in the order that Octave's size() shows."
        walk.notes.append(note)
    return Container(arrays, matlab or walk.octave, notes=walk.notes)


class _Walk:
    """Follows links and references. All the names of one dataset get the same ``Stored``."""

    def __init__(self, path: Path, matlab: bool) -> None:
        self._path, self._matlab, self.octave = path, matlab, False
        self._seen: dict[Any, Fields] = {}
        self.notes: list[str] = []

    def fields(self, name: str, node: Any) -> Fields:
        """Describe a group or a dataset. A link back to what it lies in adds nothing."""
        if node.id not in self._seen:
            self._seen[node.id] = {}
            self._seen[node.id] = self._describe(name, node)
        return self._seen[node.id]

    def _describe(self, name: str, node: Any) -> Fields:
        label, marks = f"{name[1:]} in {self._path}", node.attrs
        kind = marks.get("MATLAB_class")
        if name and "OCTAVE_NEW_FORMAT" in marks:
            self.octave = True
            return octave_variable(label, node, set())
        if kind in (b"char", "char") or "MATLAB_object_decode" in marks:
            return not_numeric(label)
        if isinstance(node, h5py.Group):
            if "MATLAB_sparse" in marks:
                return {"": Stored.refused(f"{label} is sparse. Save full({name[1:]}).")}
            return self._group(name, node)
        if not isinstance(node, h5py.Dataset):  # a named type
            return {}
        if node.shape is None:
            return {"": Stored.refused(f"{label} is no numeric array. Save it as one.")}
        if marks.get("MATLAB_empty"):
            return {"": Stored.of(np.zeros((0, 0)))}
        # Writers other than MATLAB itself may leave out its header, but not its attributes.
        reverse = self._matlab or kind is not None
        if not h5py.check_ref_dtype(node.dtype):
            return {"": numeric_dataset(label, node, reverse)}
        check_cells(label, node.shape)
        file, references = node.file, np.atleast_1d(node[()])
        references = references.T if reverse else references
        cells = (self._cell(name, file[x] if x else None, reverse) for x in references.flat)
        return cell_fields(label, cells, references.shape)

    def _cell(self, name: str, node: Any, matlab: bool) -> Fields:
        is_struct = isinstance(node, h5py.Group) and (matlab or "MATLAB_class" in node.attrs)
        found = self.fields(name, node) if is_struct or isinstance(node, h5py.Dataset) else {}
        return found or not_numeric(f"A cell of {name[1:]} in {self._path}")

    def _group(self, name: str, group: Any) -> Fields:
        fields: Fields = {}
        for key in group:
            if not name and key.startswith("#"):  # MATLAB's own
                continue
            try:
                node = group[key]
            except (KeyError, OSError, RuntimeError):
                if isinstance(link := group.get(key, getlink=True), h5py.HardLink | None):
                    raise
                fields[f"/{key}"] = self._dangling(f"{name}/{key}", link)
                continue
            inner = self.fields(f"{name}/{key}", node)
            if len(fields) + len(inner) > _MOST_NAMES:
                raise InputError(
                    f"{self._path} has over {_MOST_NAMES:,} names of arrays. Save the channels as "
                    "one array, in a file of their own."
                )
            fields.update({f"/{key}{field}": stored for field, stored in inner.items()})
        return fields

    def _dangling(self, name: str, link: Any) -> Stored:
        where = f" in {link.filename}" if isinstance(link, h5py.ExternalLink) else ""
        fault = f"{name[1:]} in {self._path} links to {link.path}{where}, which cannot be opened"
        if len(self.notes) < 3:
            self.notes.append(f"{fault}. Nothing behind that link is used.")
        return Stored.refused(f"{fault}. Put it back, or remove the link.", UnreadableError)
