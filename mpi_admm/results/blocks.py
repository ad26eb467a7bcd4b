"""An HDF5 result that many ranks write and read, each its own rows, without parallel HDF5.

A dataset (points, realizations, ...) is contiguous and starts on a page. Its first two axes count
as one axis of rows, cut into blocks. A block is whole pages whatever a row's size, so no two
writers share a page, which NFS clients would overwrite for each other. The dataset's attribute
``crc32`` has a checksum for each block.
"""

import io
import math
import os
import zlib
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..model.arrays import Array

BLOCK = 4096  # rows in a block, and bytes in a page
_CHECKSUMS = "crc32"


class Dataset(NamedTuple):
    """What the root must know of a dataset to leave room for it."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    checksums: Array  # (blocks,)


def checksums(rows: Array) -> Array:
    """Return the CRC-32 of each block of ``rows``, which start on a block."""
    starts = range(0, len(rows), BLOCK)
    return np.array([zlib.crc32(_bytes(rows[at : at + BLOCK])) for at in starts], np.uint32)


def lay_out(
    path: Path, attributes: dict[str, Any], small: dict[str, Array], large: dict[str, Dataset]
) -> dict[str, int]:
    """Write a file with the ``small`` arrays and room for the ``large``; return where each starts.

    HDF5 writes to memory alone, because it can crash when the disk fills up under it.
    """
    import h5py

    image, starts = _SparseImage(), {}
    aligned = {"alignment_threshold": 1, "alignment_interval": BLOCK}
    with h5py.File(image, "w", libver=("v108", "v108"), **aligned) as file:
        file.attrs.update(attributes)
        for name, values in small.items():
            file.create_dataset(name, data=values, fletcher32=True)
        for name, (shape, dtype, sums) in large.items():
            early = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
            early.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
            early.set_fill_time(h5py.h5d.FILL_TIME_NEVER)
            dataset = file.create_dataset(name, shape, dtype, dcpl=early)
            dataset.attrs[_CHECKSUMS] = sums
            starts[name] = dataset.id.get_offset() or 0
    with path.open("xb") as empty:
        empty.truncate(image.size)
    _write(path, image.writes)
    return starts


def write_rows(path: Path, starts: dict[str, int], first: int, arrays: dict[str, Array]) -> None:
    """Write each dataset's rows from ``first`` on, and wait until they are on the disk."""
    writes = []
    for name, rows in arrays.items():
        row_bytes = rows.itemsize * math.prod(rows.shape[1:])
        writes.append((starts[name] + first * row_bytes, _bytes(rows)))
    _write(path, writes)


def read_rows(dataset: Any, rows: range) -> Array:
    """Read some rows of an h5py dataset. Raise ``OSError`` if a block of theirs is damaged."""
    points, width = dataset.shape[:2]
    first, stop = rows.start // BLOCK * BLOCK, min(-(-rows.stop // BLOCK) * BLOCK, points * width)
    values = np.concatenate(
        [
            dataset[point, max(first - point * width, 0) : stop - point * width]
            for point in range(first // width, -(-stop // width))
        ]
    )
    check_rows(dataset, first, values)
    return values[rows.start - first : rows.stop - first]


def check_rows(dataset: Any, first: int, rows: Array) -> None:
    """Raise ``OSError`` unless whole blocks, from row ``first`` on, match their checksums.

    A dataset without the attribute has Fletcher checksums, which HDF5 tests as it reads.
    """
    if _CHECKSUMS in dataset.attrs:
        found = checksums(rows)
        if not np.array_equal(found, dataset.attrs[_CHECKSUMS][first // BLOCK :][: len(found)]):
            raise OSError(f"{dataset.name} does not match its checksum")


def _bytes(values: Array) -> memoryview:
    return np.ascontiguousarray(values).reshape(-1).view(np.uint8).data


def _write(path: Path, writes: list[tuple[int, memoryview]]) -> None:
    with path.open("rb+", buffering=0) as file:  # a buffer would touch other writers' pages
        for start, data in writes:
            file.seek(start)
            while data:
                data = data[file.write(data) :]
        os.fsync(file.fileno())


class _SparseImage(io.RawIOBase):
    """A file in memory that holds only what was written, however far apart."""

    def __init__(self) -> None:
        self.writes: list[tuple[int, memoryview]] = []
        self.size = self._position = 0

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self.size)[whence]
        return self._position

    def truncate(self, size: int | None = None) -> int:
        self.size = self._position if size is None else size
        return self.size

    def write(self, data: Any) -> int:
        copy = memoryview(bytes(data))
        self.writes.append((self._position, copy))
        self._position += len(copy)
        self.size = max(self.size, self._position)
        return len(copy)

    def readinto(self, buffer: Any) -> int:
        found, first = bytearray(len(buffer)), self._position
        for start, data in self.writes:
            low, high = max(start, first), min(start + len(data), first + len(found))
            if low < high:
                found[low - first : high - first] = data[low - start : high - start]
        memoryview(buffer).cast("B")[:] = found
        self._position += len(found)
        return len(found)
