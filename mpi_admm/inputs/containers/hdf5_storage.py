"""Whether a dataset's values are really there. HDF5 gives zeros for most of those that are not.

A value that cannot be read is refused where the run needs it, and never taken for 0.

- Links are followed. A dangling one is refused if it is a wanted array, and otherwise gets a note.
- A virtual dataset is refused if a source of the chosen part is missing or too small. Sources are
  looked for as HDF5 does, also under ``HDF5_VDS_PREFIX``.
- External raw storage is refused if a file is missing or cut off. Names are relative to the working
  folder, or to ``HDF5_EXTFILE_PREFIX``.
- A filter such as Blosc needs ``pip install hdf5plugin``, or its plugin in ``HDF5_PLUGIN_PATH``.
- Chunks that were never written, and regions that are not mapped, hold the dataset's fill value.
"""

import os
from collections.abc import Iterator
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

import h5py
from h5py import h5f, h5s, h5z

_DEEPEST = 8  # virtual datasets that are made of virtual datasets
_FILTERS = {307: "bzip2", 32001: "Blosc", 32004: "LZ4", 32008: "bitshuffle", 32013: "ZFP"}
_FILTERS |= {32015: "Zstandard", 32026: "Blosc2"}


class Fault(NamedTuple):
    """What stands in the way of reading a dataset."""

    text: str  # the rest of a sentence about the dataset, and the mend
    region: Any = None  # the selection that is affected, if not all
    silent: bool = True  # whether HDF5 would read on

    def touches(self, runs: list[range]) -> bool:
        """Tell whether any of these places along each axis are affected."""
        return self.region is None or not runs or _within(self.region, runs) > 0


def open_file(path: Path) -> Any:
    """Open a file for reading, without the locks that fail on a cluster's disks.

    But the caller may have it open, or a file that it refers to, and HDF5 then wants equal flags.
    """
    with suppress(OSError, ValueError):  # the latter if another thread closes one meanwhile
        others = h5f.get_obj_ids(types=h5f.OBJ_FILE)
        if any(file.get_access_plist().get_file_locking()[0] for file in others):
            return h5py.File(path, "r")
    return h5py.File(path, "r", locking=False)


def faults(dataset: Any, depth: int = 0) -> Iterator[Fault]:
    """Look through a dataset's storage, and that of its sources."""
    plist = dataset.id.get_create_plist()
    if plist.get_layout() == h5py.h5d.VIRTUAL:
        yield from _virtual(dataset, plist, depth)
    elif plist.get_external_count():
        yield from _external(dataset)
    elif dataset.size and not dataset.id.get_storage_size():
        yield Fault(f"declares shape {dataset.shape}, but holds no data. Write it again.")
    for code, _, _, name in map(plist.get_filter, range(plist.get_nfilters())):
        if not h5z.filter_avail(code):
            with suppress(ImportError):
                import_module("hdf5plugin")  # which registers its filters
        if not h5z.filter_avail(code):
            known = _FILTERS.get(code) or name.decode(errors="replace")[:40] or "unnamed"
            yield Fault(
                f"needs the HDF5 filter {code} ({known}), which is not installed. Run: pip install "
                "hdf5plugin. If that lacks it, set HDF5_PLUGIN_PATH, or save the array with gzip.",
                silent=False,  # a chunk may have been stored without it
            )


def _external(dataset: Any) -> Iterator[Fault]:
    left = dataset.size * dataset.id.get_type().get_size()
    folder = Path(os.fsdecode(dataset.id.get_access_plist().get_efile_prefix()))
    for name, offset, size in dataset.external:
        path, size = (folder / name).absolute(), min(size, left)
        left -= size
        if size and not path.is_file():
            yield Fault(
                f"keeps its values in {path}, which is missing. Put it there, or name its folder "
                "in HDF5_EXTFILE_PREFIX."
            )
        elif size and path.stat().st_size < offset + size:
            yield Fault(f"keeps its values in {path}, which is cut off. Copy it again.")


def _virtual(dataset: Any, plist: Any, depth: int) -> Iterator[Fault]:
    if depth > _DEEPEST or not plist.get_virtual_count():
        yield Fault("is virtual, and leads to no stored values. Write it again.")
        return
    prefixes = os.environ.get("HDF5_VDS_PREFIX", "").split(os.pathsep)
    prefixes.append(os.fsdecode(dataset.id.get_access_plist().get_virtual_prefix()))
    for region, file_name, name, taken in _mappings(dataset, plist):
        if not (wanted := _within(region, list(map(range, dataset.shape)))):
            continue
        where = name if file_name == "." else f"{name} in {file_name}"
        start = f"takes values from {where}"
        if (file := _source_file(dataset, file_name, *prefixes)) is None:
            mend = f"Put {Path(file_name).name} back, or write the array again."
            yield Fault(f"{start}, but that file is missing or cannot be opened. {mend}", region)
        elif not isinstance(source := file.get(name), h5py.Dataset):
            yield Fault(f"{start}, which is not there. Put it back.", region)
        elif _held(taken, source) < wanted:
            yield Fault(f"{start}, whose shape {source.shape} is too small. Complete it.", region)
        elif fault := next(faults(source, depth + 1), None):
            yield Fault(f"{start}, which {fault.text}", region, fault.silent)


def _mappings(dataset: Any, plist: Any) -> Iterator[tuple[Any, str, str, Any]]:
    """Yield each region, with its source's file, dataset and selection. %b counts blocks."""
    for index in range(plist.get_virtual_count()):
        region, taken = plist.get_virtual_vspace(index), plist.get_virtual_srcspace(index)
        names = plist.get_virtual_filename(index), plist.get_virtual_dsetname(index)
        regions = [region]
        if any("%b" in name.replace("%%", "") for name in names):
            start, stride, count, block = map(list, region.get_regular_hyperslab())
            axis, regions = count.index(h5s.UNLIMITED), []
            count[axis] = 1
            for first in range(start[axis], dataset.shape[axis], stride[axis]):
                start[axis] = first
                regions.append(region.copy())
                regions[-1].select_hyperslab(*map(tuple, (start, count, stride, block)))
        for number, part in enumerate(regions):
            file_name, name = (
                "%".join(piece.replace("%b", str(number)) for piece in name.split("%%"))
                for name in names
            )
            yield part, file_name, name, taken


def _source_file(node: Any, name: str, *prefixes: str) -> Any:
    """Open a file that ``node`` names where HDF5 looks for it (H5F_prefix_open_file), or None."""
    if name == ".":
        return node.file
    own, given = Path(node.file.filename), Path(name)
    folders: list[str | Path] = [*filter(None, prefixes), own.parent, ".", own.resolve().parent]
    short = given.name if given.is_absolute() else given
    for path in [given] * given.is_absolute() + [Path(folder, short) for folder in folders]:
        with suppress(OSError):
            return open_file(path)
    return None


def _held(taken: Any, source: Any) -> int:
    """Count the values that a source has for a selection."""
    if taken.get_select_type() != h5s.SEL_HYPERSLABS:
        return int(source.size or 0)
    fits = taken.get_simple_extent_ndims() == source.ndim
    return _within(taken, list(map(range, source.shape))) if fits else 0


def _within(selection: Any, runs: list[range]) -> int:
    """Count the points of a selection that lie on ``runs``."""
    if not runs or not all(runs):
        return int(not runs)
    both = selection.copy()
    start, count, step = zip(*((run.start, len(run), run.step) for run in runs), strict=True)
    both.select_hyperslab(start, count, step, op=h5s.SELECT_AND)
    return int(both.get_select_npoints())
