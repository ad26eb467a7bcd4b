"""MATLAB's -v6 and -v7 files. Names and shapes are listed first, and values read when wanted.

scipy cannot list a file that holds an object, nor a struct's fields without loading them all.
"""

import math
import mmap
import struct
import zlib
from collections.abc import Iterator
from functools import cached_property, partial
from pathlib import Path

import numpy as np

from ...model.arrays import Array
from . import octave
from .cells import Fields, cell_fields, check_cells
from .stored import Container, Stored, Window, check_whole

_MATRIX, _COMPRESSED = 14, 15  # types of element, beside those of numbers:
_NUMBERS = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8"}
_NUMBERS |= {12: "i8", 13: "u8"}
_CELL, _STRUCT, _CHAR, _SPARSE, _NUMERIC, _OPAQUE = 1, 2, 4, 5, range(6, 16), 17  # classes of array
_LOGICAL, _COMPLEX = 0x200, 0x800  # flags beside the class
_STEP = 1 << 12  # packed bytes that are unpacked at once, to at most 4 MB


def open_matlab5(path: Path) -> Container:
    """List the variables, and the fields of the structs."""
    with path.open("rb") as file:
        data = memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ))
    order, place, arrays = "<" if data[126:128] == b"IM" else ">", 128, {}
    while place < len(data):
        kind, size = struct.unpack_from(f"{order}II", data, place)
        if (end := place + 8 + size) > len(data):
            raise OSError("it ends inside a variable")
        packed = kind == _COMPRESSED
        name, fields = _Variable(path, data[place + 8 * packed : end], order, packed).array()
        if name:  # the one without a name holds the insides of objects
            arrays.update({name + field: stored for field, stored in fields.items()})
        place = end
    return Container(arrays, matlab=True)


class _Variable:
    """One pass through a variable's headers, which keeps none of the values between them."""

    def __init__(self, path: Path, data: memoryview, order: str, packed: bool) -> None:
        self._path, self._data, self._order, self._packed = path, data, order, packed
        self._tag = struct.Struct(f"{order}II").unpack_from
        self._pieces = self._unpacked() if packed else iter(())
        self._held: bytes | memoryview = b"" if packed else data
        self._start = self._place = 0  # of what is held, and of the next element
        self._label, self._values = "", 0

    def array(self) -> tuple[str, Fields]:
        """Describe the array that comes next."""
        kind, size = self._tag(self._take(8))
        if kind != _MATRIX:
            raise OSError(f"it has an element of type {kind} in place of an array")
        if not size:
            return "", {"": Stored.of(np.zeros((0, 0)))}
        end, flags = self._place + size, self._tag(self._take(16), 8)[0]
        kind = flags & 0xFF
        shape = () if kind == _OPAQUE else self._integers()
        name = str(self._element(), "latin-1")
        label = self._label = self._label or f"{name} in {self._path}"
        if kind == _CELL:
            cells = (self.array()[1] for _ in range(math.prod(shape)))
            return name, cell_fields(label, cells, shape, "F")
        if kind == _STRUCT:
            return name, self._struct(shape)
        if kind == _SPARSE:
            load = partial(self._sparse, self._place, shape, flags)
            fields = {"": Stored.loaded_once(label, shape, load)}
        elif kind in _NUMERIC:
            if math.prod(shape) > size:
                raise OSError(f"an array declares shape {shape}, which it is too small to hold")
            self._values += math.prod(shape)
            fields = {"": Stored(shape, partial(self._dense, self._place, shape, flags))}
        elif kind in (_CHAR, 3, 16, _OPAQUE, 18):  # the others are objects and functions
            fields = octave.not_numeric(label)
        else:
            raise OSError(f"it has an array of the unknown class {kind}")
        self._place = end
        return name, fields

    def _struct(self, shape: tuple[int, ...]) -> Fields:
        (length,), listed = self._integers(), str(self._element(), "latin-1")
        names = [
            listed[i : i + length].partition("\0")[0] for i in range(0, len(listed), length or 1)
        ]
        count = math.prod(shape) if names else 0
        check_cells(self._label, (count, len(names)))
        structs = (
            {f"/{name}{field}": x for name in names for field, x in self.array()[1].items()}
            for _ in range(count)
        )
        return next(structs) if count == 1 else cell_fields(self._label, structs, shape, "F")

    def _take(self, count: int) -> bytes | memoryview:
        while self._start + len(self._held) < self._place + count:
            if (piece := next(self._pieces, None)) is None:
                raise OSError("a variable is incomplete")
            passed = min(self._place - self._start, len(self._held))
            self._held, self._start = bytes(self._held[passed:]) + piece, self._start + passed
        first, self._place = self._place - self._start, self._place + count
        return self._held[first : first + count]

    def _element(self) -> bytes | memoryview:
        kind, size = self._tag(tag := self._take(8))
        if kind >> 16:  # a small element lies within its tag
            return tag[4 : 4 + (kind >> 16)]
        if size > 1 << 26:
            raise OSError(f"it has a header of {size:,} bytes")
        return self._take(size + -size % 8)[:size]

    def _integers(self) -> tuple[int, ...]:
        data = self._element()
        return struct.unpack(f"{self._order}{len(data) // 4}I", data)

    def _unpacked(self) -> Iterator[bytes]:
        stream = zlib.decompressobj()
        for first in range(0, len(self._data), _STEP):
            yield stream.decompress(self._data[first : first + _STEP])

    @cached_property
    def _whole(self) -> bytearray:
        check_whole(self._label, self._values)
        if not self._packed:
            return bytearray(self._data)
        whole = bytearray()
        for piece in self._unpacked():
            whole += piece
            if len(whole) > self._place + 8:
                raise OSError("a variable is longer than it declares")
        return whole

    def _parts(self, place: int) -> Iterator[Array]:
        """Yield the numbers of each element from ``place`` on."""
        while True:
            kind, size = self._tag(self._whole, place)
            first, place = place + 8, place + 8 + size + -size % 8
            if kind >> 16:
                kind, size, first, place = kind & 0xFFFF, kind >> 16, first - 4, first
            if kind not in _NUMBERS:
                raise OSError(f"it has numbers of the unknown type {kind}")
            dtype = np.dtype(self._order + _NUMBERS[kind])
            yield np.frombuffer(self._whole, dtype, size // dtype.itemsize, first)

    def _dense(self, place: int, shape: tuple[int, ...], flags: int, window: Window) -> Array:
        parts = (part.reshape(shape, order="F")[window] for part in self._parts(place))
        return next(parts) + 1j * next(parts) if flags & _COMPLEX else np.array(next(parts))

    def _sparse(self, place: int, shape: tuple[int, ...], flags: int) -> Array:
        parts = self._parts(place)
        rows, starts = next(parts), next(parts)
        # MATLAB gives the values of a logical one a wrong type.
        values = np.ones(len(rows), bool) if flags & _LOGICAL else next(parts)
        values = values + 1j * next(parts) if flags & _COMPLEX else values
        return octave.by_columns(self._label, shape, starts, rows, values).whole()
