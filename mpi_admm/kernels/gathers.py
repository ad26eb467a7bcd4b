"""Moving a vector between its lanes and their places in an ordinary array.

A batch's arrays have their draws side by side in memory, so the lanes' places are usually next to
each other, and one instruction moves them all. Each access tests for that, and else takes them one
by one. The values are the same either way.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from llvmlite import ir
from numba.core import cgutils

from .lanes import WIDTH
from .vectors import DOUBLE, VALUES, WORD, pair, parts, splat

_LANE = ir.IntType(32)
_CACHE_LINE = 64


class Places(NamedTuple):
    """An element of an array for each lane."""

    address: Any
    offsets: Any  # from there, in bytes
    wanted: Any  # the other lanes read 0 and write nothing
    stored: Any  # the element's type
    size: int  # and its bytes
    table: bool  # the array has one axis, so all lanes may well want the same element

    @property
    def is_complex(self) -> bool:
        """Whether an element is two numbers."""
        return isinstance(self.stored, ir.BaseStructType)

    @property
    def number(self) -> Any:
        """The type of those."""
        return DOUBLE if self.is_complex else self.stored


def gather(builder: Any, places: Places, kind: str) -> Any:
    """Return the lanes' elements, as a vector of that kind."""
    count = 1 + places.is_complex

    def together() -> list[Any]:
        whole = builder.load(_run(builder, places, 0), align=1)
        return [_pick(builder, whole, whole, range(i, count * WIDTH, count)) for i in range(count)]

    def alike() -> list[Any]:
        address = builder.bitcast(_first(builder, places), places.number.as_pointer())
        return [splat(builder, builder.load(builder.gep(address, [WORD(i)]))) for i in range(count)]

    def apart() -> list[Any]:
        return [_each_loaded(builder, places, part) for part in range(count)]

    def otherwise() -> list[Any]:
        return _if_spaced(builder, places, 0, alike, apart) if places.table else apart()

    value, *imag = _if_spaced(builder, places, places.size, together, otherwise)
    if imag:
        return pair(builder, value, *imag)
    if kind == "flag":
        return builder.icmp_unsigned("!=", value, value.type(None))
    return value if value.type == VALUES[kind] else builder.zext(value, VALUES[kind])


def scatter(builder: Any, places: Places, value: Any) -> None:
    """Write a vector to the lanes' elements. Where two lanes share one, the first wins."""
    vectors, stored = parts(builder, value) if places.is_complex else (value,), places.number
    if vectors[0].type.element != stored:
        resize = builder.zext if value.type.element.width < stored.width else builder.trunc
        vectors = (resize(value, ir.VectorType(stored, WIDTH)),)

    def together() -> list[Any]:
        order = [lane + part * WIDTH for lane in range(WIDTH) for part in range(len(vectors))]
        whole = _pick(builder, vectors[0], vectors[-1], order)
        builder.store(whole, _run(builder, places, 1), align=1)
        return []

    def apart() -> list[Any]:
        for part, vector in enumerate(vectors):
            _each_stored(builder, places, part, vector)
        return []

    _if_spaced(builder, places, places.size, together, apart)


def _if_spaced(
    builder: Any,
    places: Places,
    spacing: int,
    then: Callable[[], list[Any]],
    otherwise: Callable[[], list[Any]],
) -> list[Any]:
    """Branch on whether all lanes are wanted, and that many bytes apart; return what it gives."""
    first = splat(builder, builder.extract_element(places.offsets, _LANE(0)))
    spaced = builder.add(first, first.type([spacing * lane for lane in range(WIDTH)]))
    flags = builder.and_(places.wanted, builder.icmp_signed("==", places.offsets, spaced))
    bits, results = ir.IntType(WIDTH), []
    with builder.if_else(
        builder.icmp_signed("==", builder.bitcast(flags, bits), bits(-1)), likely=True
    ) as branches:
        for branch, emit in zip(branches, (then, otherwise), strict=True):
            with branch:
                results.append((emit(), builder.block))
    joined = [builder.phi(value.type) for value in results[0][0]]
    for values, block in results:
        for phi, value in zip(joined, values, strict=True):
            phi.add_incoming(value, block)
    return joined


def _first(builder: Any, places: Places) -> Any:
    return builder.gep(places.address, [builder.extract_element(places.offsets, _LANE(0))])


def _run(builder: Any, places: Places, writing: int) -> Any:
    """Return the address of adjacent elements, and ask the cache for those of the next draws."""
    address, length = _first(builder, places), WIDTH * places.size
    if not places.table:
        for ahead in range(length, 2 * length, _CACHE_LINE):
            line = builder.gep(address, [WORD(ahead)])
            hints = map(_LANE, (writing, 2, 1))
            _call(builder, "llvm.prefetch.p0", ir.VoidType(), line, *hints)
    numbers = ir.VectorType(places.number, WIDTH * (1 + places.is_complex))
    return builder.bitcast(address, numbers.as_pointer())


def _pick(builder: Any, one: Any, other: Any, order: Any) -> Any:
    return builder.shuffle_vector(one, other, ir.VectorType(_LANE, len(order))(list(order)))


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), arguments)


def _pointers(builder: Any, places: Places, part: int) -> Any:
    start = builder.add(builder.ptrtoint(places.address, WORD), WORD(8 * part))
    numbers = builder.add(splat(builder, start), places.offsets)
    return builder.inttoptr(numbers, ir.VectorType(places.number.as_pointer(), WIDTH))


def _each_loaded(builder: Any, places: Places, part: int) -> Any:
    vector = ir.VectorType(places.number, WIDTH)
    name = f"llvm.masked.gather.v{WIDTH}{places.number.intrinsic_name}.v{WIDTH}p0"
    pointers = _pointers(builder, places, part)
    return _call(builder, name, vector, pointers, _LANE(1), places.wanted, vector(None))


def _each_stored(builder: Any, places: Places, part: int, vector: Any) -> None:
    name = f"llvm.masked.scatter.v{WIDTH}{places.number.intrinsic_name}.v{WIDTH}p0"
    vector, pointers, wanted = (
        _pick(builder, x, x, range(WIDTH)[::-1])
        for x in (vector, _pointers(builder, places, part), places.wanted)
    )
    _call(builder, name, ir.VoidType(), vector, pointers, _LANE(1), wanted)
