"""The text that Octave's ``save`` writes by default."""

import math
import re
from collections.abc import Callable
from pathlib import Path

import numpy as np

from ...model.arrays import Array
from . import octave
from .cells import Fields, cell_fields
from .stored import Container, Stored

VARIABLE = re.compile(rb"^# name: (.*)\n# type: (?:global )?(.*)\n", re.M)
_KEYWORD = re.compile(rb"\s*# (\w+): *(\w+) *\n")
_LINE = re.compile(rb".*\n")
_BLANKS = re.compile(rb"\s*")
_DENSE = re.compile(r"(float )?(complex |bool |u?int\d+ |null_)?(matrix|scalar)|bool")
_UNBRACKET = bytes.maketrans(b"(,)", b"   ")


def open_octave_text(path: Path, data: bytes) -> Container:
    """List every variable of ``data``, the text of the file."""
    if not data.endswith(b"\n"):
        raise OSError("it ends inside a line")
    reader, arrays = _Reader(path, data), {}
    while reader.skip_to_variable():
        name, fields = reader.variable()
        arrays.update({name + field: stored for field, stored in fields.items()})
    return Container(arrays, matlab=True)


class _Reader:
    """One pass through the text."""

    def __init__(self, path: Path, data: bytes) -> None:
        self.path, self.data, self.place = path, data, 0

    def skip_to_variable(self) -> bool:
        """Pass blank lines and comments, such as the header that ``save -append`` repeats."""
        while self._take(_BLANKS) and self.place < len(self.data):
            if self.data.startswith(b"# name:", self.place):
                return True
            line = self._take(_LINE)[0]
            if not line.startswith((b"#", b"%")) or line.startswith(b"# type:"):
                raise self._fault("a variable's name")
        return False

    def variable(self, label: str = "") -> tuple[str, Fields]:
        """Read a name and its value. ``label`` names the variable that it lies in, if any."""
        self._take(_BLANKS)
        name, kind = (word.decode(errors="replace") for word in self._take(VARIABLE).groups())
        return name, self._value(label or f"{name} in {self.path}", kind)

    def _value(self, label: str, kind: str) -> Fields:
        if kind == "lazy_index":
            return self.variable(label)[1]
        if kind == "cell":
            shape = self._shape()[0]
            cells = (self.variable(label)[1] for _ in range(math.prod(shape)))
            return cell_fields(label, cells, shape, "F")
        if kind in ("struct", "scalar struct"):
            if self.data.startswith(b"# ndims", self.place):
                self._shape()
            members = dict(self.variable(label) for _ in range(self._count("length")))
            return octave.struct(members, kind)
        if kind.endswith("string"):
            self._skip_string()
        elif (stored := self._array(label, kind)) is not None:
            return {"": stored}
        else:
            self._skip_object(label)
        return octave.not_numeric(label)

    def _array(self, label: str, kind: str) -> Stored | None:
        width = 2 if "complex" in kind else 1
        if _DENSE.fullmatch(kind):
            shape, by_columns = self._shape() if "matrix" in kind else ((1, 1), False)
            numbers = self._later(math.prod(shape), width)

            def load() -> Array:
                return _joined(numbers()).reshape(shape, order="F" if by_columns else "C")

            return Stored.loaded_once(label, shape, load)
        if kind in ("range", "double_range"):
            self._take(_LINE)
            return octave.spaced(label, *self._numbers(1, 3)[0].tolist())
        if kind.startswith("sparse "):
            count, shape = self._count("nnz"), self._shape()[0]
            table = self._numbers(count, 2 + width)
            rows, columns = table[:, :2].T - 1
            return octave.scattered(label, shape, rows, columns, _joined(table[:, 2:]))
        if kind.endswith("diagonal matrix"):
            shape = self._shape()[0]
            values = _joined(self._numbers(min(shape), width))
            diagonal = np.arange(len(values))
            return octave.scattered(label, shape, diagonal, diagonal, values)
        if kind == "permutation matrix":
            size, by_columns = self._count("size"), self._take(_KEYWORD)[2] == b"c"
            places = self._numbers(size, 1)[:, 0] - 1, np.arange(size)
            rows, columns = places if by_columns else places[::-1]
            return octave.scattered(label, (size, size), rows, columns, np.ones(size))
        return None

    def _shape(self) -> tuple[tuple[int, ...], bool]:
        """Return a shape, and whether its values are listed with the first index fastest."""
        if not self.data.startswith(b"# ndims", self.place):
            return (self._count("rows"), self._count("columns")), False
        axes, sizes = self._count("ndims"), self._take(_LINE)[0].split()
        if not 2 <= len(sizes) == axes <= 32 or not all(size.isdigit() for size in sizes):
            raise self._fault("a shape")
        return tuple(map(int, sizes)), True

    def _numbers(self, rows: int, width: int) -> Array:
        return self._later(rows, width)()

    def _later(self, rows: int, width: int) -> Callable[[], Array]:
        """Pass all that lies before the next keyword, which must be (rows, width) numbers."""
        start, end, wanted = self.place, self._next(b"#"), f"{rows * width:,} numbers"
        if rows * width > end - start:
            raise self._fault(wanted)
        self.place = end

        def read() -> Array:
            # The closing 0 shows that numpy did not stop early, which some versions do in silence.
            text = self.data[start:end].translate(_UNBRACKET).replace(b"NA", b"NaN") + b" 0"
            try:
                values = np.fromstring(text, sep=" ")
            except ValueError:
                values = np.zeros(0)
            if len(values) != rows * width + 1:
                self.place = start
                raise self._fault(wanted)
            return values[:-1].reshape(rows, width)

        return read

    def _skip_string(self) -> None:
        """Pass a string by its length, since it may hold lines that look like keywords."""
        if self.data.startswith(b"# ndims", self.place):
            length = math.prod(self._shape()[0])
            self.place += length
        else:
            for _ in range(self._count("elements")):
                length = self._count("length")
                self.place += length
        if self.place > len(self.data):
            raise OSError("it ends inside a string")

    def _skip_object(self, label: str) -> None:
        """Pass a function or an object, with the variables that it holds."""
        end = self._next(b"# name: ")
        held = re.search(rb"^# length: (\d+)", self.data[self.place : end], re.M)
        self.place = end
        for _ in range(int(held[1]) if held else 0):
            self.variable(label)

    def _next(self, mark: bytes) -> int:
        found = self.data.find(mark, self.place)
        return len(self.data) if found < 0 else found

    def _count(self, keyword: str) -> int:
        found = _KEYWORD.match(self.data, self.place)
        if not found or found[1] != keyword.encode() or not found[2].isdigit():
            raise self._fault(f"'# {keyword}:'")
        self.place = found.end()
        return int(found[2])

    def _take(self, pattern: re.Pattern[bytes]) -> re.Match[bytes]:
        if not (found := pattern.match(self.data, self.place)):
            raise self._fault("the rest of a variable")
        self.place = found.end()
        return found

    def _fault(self, wanted: str) -> OSError:
        line = self.data.count(b"\n", 0, self.place) + 1
        return OSError(f"expected {wanted} from line {line}")


def _joined(table: Array) -> Array:
    """Return one value for each row, which is a real number or the two parts of a complex one."""
    return (np.ascontiguousarray(table).view(complex) if table.shape[1] == 2 else table)[:, 0]
