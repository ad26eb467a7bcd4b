"""Result files: named arrays and attributes, in HDF5 or for MATLAB.

Names mean what they do in a `Solution` or a `SweepResult`, with NaN for a missing number. Every
result has the attributes ``format_version`` (3), ``kind``, ``seed``, ``solver``, ``power_unit``
(``W`` or empty), and in JSON ``options``, ``versions`` and ``effort``. ``weighted`` is there if the
objective has weights.

- A ``solve`` has a solution's numbers and text as attributes, with ``data``, a digest of its input.
  Its arrays are datasets, with the groups ``trace`` and ``tree``, and those that are None are
  absent.
- It also has ``serving`` (L,); ``links``, as rows of a station and a user; ``clusters`` (L, C), the
  station of each part of ``beamformers`` or -1; the weights, errors, probes and limits that were
  obeyed, but budgets alone only for P1 or with clusters; and any ``sites/stations`` and
  ``sites/users``, with the attributes ``length_unit`` and ``names``.
- A ``batch`` has all of a draw's values as datasets with a first axis of draws. The group
  ``layouts`` holds the arrays of the last item where they differ by draw, padded with -1.
- One that Python saved from a `Problem` has the attribute ``library``, that problem in the group
  ``problem``, and the arrays that the solver was given in ``keywords``.
- A .mat has the same names with ``_`` for ``/``. It counts stations and users from 1, except in
  ``tree``.
- A ``sweep`` has datasets of (points, draws, ...), and the attributes ``axis`` and ``identity``:
  the settings that a resumed run must match. Its ``effort`` is that of its last run. Each dataset
  has an attribute ``crc32``, zlib's checksum of every 4,096 draws; delete that if you edit the
  dataset.
- An unfinished sweep lies in ``OUTPUT.shards/POINT-FIRST-STOP.npz``, each with the same arrays for
  a run of draws, ``format_version`` and ``identity``.

For M splits, a ``tree`` has ``split_user`` and ``split_rate`` (M,), whose weighted rate is split
and where; ``split_parent`` (M,) and ``leaf_parent`` (M + 1,), which are 2 m for the lower half of
split m, 2 m + 1 for the upper, and -1 for the first box; and ``leaf_prices`` (M + 1, L + N),
lambda_l and then nu_n P_n, each group scaled to a sum of 1.
"""

import io
import json
import platform
import re
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

from ..bounds.boxes import Tree
from ..errors import InputError
from ..formulations import ARRAYS, LIMITS, OBJECTIVES
from ..formulations.objective import Objective
from ..inputs.containers import reading
from ..model.arrays import Array
from ..model.sizes import check_size
from ..version import __version__
from .blocks import check_rows
from .names import TRACES
from .writing import replacing

FORMAT_VERSION = 3
_KINDS = ("solve", "batch", "sweep")
_LIBRARIES = ("numpy", "scipy", "h5py", "mpi4py", "numba", "cvxpy", "clarabel", "mosek")
_AS_JSON = ("options", "versions", "identity", "effort", "scalars", "bits", "notes", "names")
_INDICES = ("serving", "links", "clusters", "conflict", "problem/serving")  # from 1 in MATLAB
# The axes of the problem's arrays and of their prices. MATLAB gives everything at least two.
_AXES = {name: len(spec.axes) for name, spec in ARRAYS.items()}
_AXES |= {limit.prices: len(limit.array.axes) for limit in LIMITS}
_AXES |= dict.fromkeys(("serving", "conflict", "sinr", "rates", "power", "prices", "left_out"), 1)
_AXES |= {"probe_power": 1, "probe_prices": 1, "floor_prices": 1, "worst_errors": 4}
_AXES |= dict.fromkeys(
    ("beamformers", "combiners", "links", "clusters", "sites/stations", "sites/users"), 2
)
_AXES |= {f"trace/{name}": 1 for name in TRACES}
_AXES |= {f"tree/{name}": 1 + (name == "leaf_prices") for name in Tree._fields}


@dataclass(frozen=True, eq=False)
class Result:
    """What a result file holds. A name such as ``trace/objective`` is in a group."""

    attributes: dict[str, Any]
    arrays: dict[str, Array]

    @property
    def objective(self) -> Objective:
        """What was made least or greatest."""
        name = self.attributes["options"]["problem"]
        if name not in OBJECTIVES:
            raise InputError(f"A result has the unknown `problem={name!r}`. Upgrade mpi_admm.")
        return OBJECTIVES[name]


def stamped(kind: str, options: dict[str, Any], **more: Any) -> dict[str, Any]:
    """Return the attributes that every result carries, and ``more``."""
    versions = {"mpi_admm": __version__, "python": platform.python_version()}
    for name in _LIBRARIES:
        try:
            versions[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            continue
    stamp = {"format_version": FORMAT_VERSION, "kind": kind, "versions": versions}
    return stamp | {"options": options, "seed": options.get("seed", 0), **more}


def encoded(attributes: dict[str, Any]) -> dict[str, Any]:
    """Return attributes as a file holds them."""
    return {
        name: json.dumps(value) if name in _AS_JSON else value for name, value in attributes.items()
    }


def write_result(path: Path, result: Result) -> None:
    """Write HDF5, or MATLAB's format if the name ends in .mat."""
    attributes = encoded(result.attributes)
    # Built in memory, because HDF5 can crash when the disk fills up under it.
    image = io.BytesIO()
    if _is_matlab(path):
        from scipy.io import savemat

        for name, values in result.arrays.items():
            attributes[name.replace("/", "_")] = values + 1.0 if name in _INDICES else values
        savemat(image, attributes, oned_as="column")
    else:
        import h5py

        with h5py.File(image, "w") as file:
            file.attrs.update(attributes)
            for name, values in result.arrays.items():
                file.create_dataset(name, data=values, fletcher32=bool(values.ndim and values.size))
    with replacing(path) as temporary:
        temporary.write_bytes(image.getbuffer())


def read_result(path: Path, arrays: bool = True) -> Result:
    """Read a result of this or any earlier format version, or only its attributes."""
    with reading(path):
        path.open("rb").close()
        result = _read_matlab(path) if _is_matlab(path) else _read_hdf5(path, arrays)
        found = result.attributes
        if "format_version" not in found:
            raise InputError(
                f"{path} is not a result of mpi_admm. Give the `output` of a solve or a sweep."
            )
        check_version(path, int(found["format_version"]))
        found.update({name: json.loads(found[name]) for name in _AS_JSON if name in found})
        if found["kind"] not in _KINDS or not isinstance(found["options"], dict):
            raise OSError("its attributes make no sense")
    return result


def holds_sweep(path: Path) -> bool:
    """Whether a file is there, and is the result of a sweep."""
    try:
        return not _is_matlab(path) and read_result(path, False).attributes["kind"] == "sweep"
    except InputError:
        return False


def check_version(path: Path, version: int) -> None:
    """Refuse a file from a later release."""
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, and this release reads up to "
            f"{FORMAT_VERSION}. Upgrade mpi_admm."
        )


def _is_matlab(path: Path) -> bool:
    return path.suffix.lower() == ".mat"


def _read_hdf5(path: Path, with_arrays: bool) -> Result:
    import h5py

    arrays = {}

    def visit(name: str, node: Any) -> None:
        if isinstance(node, h5py.Dataset):
            check_size("values in an array that is read whole", node.size, str(path), "Check it.")
            arrays[name] = values = node[()]
            if node.ndim > 1:
                rows = node.shape[0] * node.shape[1]
                check_rows(node, 0, values.reshape(rows, *node.shape[2:]))

    if not h5py.is_hdf5(path):
        return Result({}, {})
    with h5py.File(path, "r", locking=False) as file:
        attributes = {
            k: v.item() if isinstance(v, np.generic) else v for k, v in file.attrs.items()
        }
        if with_arrays and "format_version" in attributes:
            file.visititems(visit)
    return Result(attributes, arrays)


def _read_matlab(path: Path) -> Result:
    from ..inputs.containers import open_container

    result, container = Result({}, {}), open_container(path)
    if "format_version" not in container.arrays:
        return result
    from scipy.io import loadmat

    for flat, values in loadmat(str(path)).items():
        name = re.sub("^(trace|sites|tree|problem|keywords)_", r"\1/", flat)
        if name in _INDICES:
            values = (values - 1).astype(np.int64)
        if name in _AXES:
            axes = _AXES[name]  # MATLAB drops last axes of length 1 when it saves the file again
            result.arrays[name] = values.reshape(
                ((), -1, values.shape + (1,) * (axes - values.ndim))[min(axes, 2)]
            )
        elif name.startswith(("problem/", "keywords/")):  # a `Problem` takes MATLAB's shapes
            result.arrays[name] = values
        elif not name.startswith("__"):
            result.attributes[name] = values.item() if values.size else ""
    arrays = result.arrays
    for name, axes in (
        ("combiners", 3),
        ("beamformers", 2 + len(arrays.keys() & ("clusters", "combiners"))),
    ):
        if name in arrays:
            arrays[name] = arrays[name].reshape(
                arrays[name].shape + (1,) * (axes - arrays[name].ndim)
            )
    if "sinr" in arrays and "combiners" in arrays and arrays["combiners"].shape[1] > 1:
        arrays["sinr"] = arrays["sinr"].reshape(-1, arrays["combiners"].shape[1])
    return result
