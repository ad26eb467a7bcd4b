"""Moving a vector between its lanes and their places in an ordinary array.

A batch's arrays have their draws side by side in memory, so the lanes' places are usually next to
each other, and one instruction moves them all. Each access tests for that, and else takes them one
by one. The values are the same either way.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from llvmlite import ir
from numba.core import cgutils

from .lanes import CACHE_LINE, WIDTH
from .vectors import VALUES, WORD, pair, parts, splat

_LANE = ir.IntType(32)
_FAR_AHEAD = 4096  # bytes
_SHORT_BATCH = 40  # draws


class Places(NamedTuple):
    """An element of an array for each lane."""

    address: Any
    offsets: Any  # from there, in bytes
    wanted: Any  # the other lanes read 0 and write nothing
    numbers: Any  # an element, as a vector of one number or, if it is complex, two
    size: int  # its bytes
    column: Any  # the bytes from one of the array's items to the next; None if it has one axis


def gather(builder: Any, places: Places, kind: str) -> Any:
    """Return the lanes' elements, as a vector of that kind."""
    count = places.numbers.count

    def together() -> Any:
        return builder.load(_run(builder, places, 0), align=1)

    def alike() -> Any:
        one = builder.load(_first(builder, places, places.numbers), align=1)
        return _pick(builder, one, one, list(range(count)) * WIDTH)

    def apart() -> Any:
        pieces = [builder.load(address, align=1) for address in _each(builder, places)]
        while len(pieces) > 1:
            order = range(2 * pieces[0].type.count)
            pieces = [
                _pick(builder, x, y, order) for x, y in zip(pieces[::2], pieces[1::2], strict=True)
            ]
        return pieces[0]

    def otherwise() -> Any:
        return _if_spaced(builder, places, 0, alike, apart) if places.column is None else apart()

    whole = _if_spaced(builder, places, places.size, together, otherwise)
    if count == 2:
        return pair(
            builder, *(_pick(builder, whole, whole, range(i, 2 * WIDTH, 2)) for i in (0, 1))
        )
    if kind == "flag":
        return builder.icmp_unsigned("!=", whole, whole.type(None))
    return whole if whole.type == VALUES[kind] else builder.zext(whole, VALUES[kind])


def scatter(builder: Any, places: Places, value: Any) -> None:
    """Write a vector to the lanes' elements. Where two lanes share one, the first wins."""
    count, stored = places.numbers.count, places.numbers.element
    if count == 2:
        order = [lane + part * WIDTH for lane in range(WIDTH) for part in (0, 1)]
        value = _pick(builder, *parts(builder, value), order)
    elif value.type.element != stored:
        resize = builder.zext if value.type.element.width < stored.width else builder.trunc
        value = resize(value, ir.VectorType(stored, WIDTH))

    def together() -> None:
        builder.store(value, _run(builder, places, 1), align=1)

    def apart() -> None:
        for lane, address in reversed(list(enumerate(_each(builder, places)))):
            piece = _pick(builder, value, value, range(count * lane, count * (lane + 1)))
            builder.store(piece, address, align=1)

    _if_spaced(builder, places, places.size, together, apart)


def _if_spaced(
    builder: Any,
    places: Places,
    spacing: int,
    then: Callable[[], Any],
    otherwise: Callable[[], Any],
) -> Any:
    """Branch on whether all lanes are wanted, and that many bytes apart; return what it gives."""
    first = splat(builder, builder.extract_element(places.offsets, _LANE(0)))
    spaced = builder.add(first, first.type([spacing * lane for lane in range(WIDTH)]))
    flags = builder.and_(places.wanted, builder.icmp_signed("==", places.offsets, spaced))
    bits, results = ir.IntType(WIDTH), []
    everywhere = builder.icmp_signed("==", builder.bitcast(flags, bits), bits(-1))
    with builder.if_else(everywhere, likely=True) as branches:
        for branch, emit in zip(branches, (then, otherwise), strict=True):
            with branch:
                results.append((emit(), builder.block))
    if results[0][0] is None:
        return None
    joined = builder.phi(results[0][0].type)
    for value, block in results:
        joined.add_incoming(value, block)
    return joined


def _first(builder: Any, places: Places, pointee: Any) -> Any:
    address = builder.gep(places.address, [builder.extract_element(places.offsets, _LANE(0))])
    return builder.bitcast(address, pointee.as_pointer())


def _run(builder: Any, places: Places, writing: int) -> Any:
    """Return the address of adjacent elements, and ask the cache for those of a later vector.

    In a long batch that has the next draws, and in a short one the items of a later cell.
    """
    address, length = _first(builder, places, ir.IntType(8)), WIDTH * places.size
    if places.column is not None:
        short = builder.icmp_signed("<=", places.column, WORD(_SHORT_BATCH * places.size))
        later = builder.gep(address, [builder.select(short, WORD(_FAR_AHEAD), WORD(2 * length))])
        signature = ir.FunctionType(ir.VoidType(), [address.type, *[_LANE] * 3])
        prefetch = cgutils.get_or_insert_function(builder.module, signature, "llvm.prefetch.p0")
        for line in range(0, length, CACHE_LINE):
            builder.call(prefetch, [builder.gep(later, [WORD(line)]), *map(_LANE, (writing, 2, 1))])
    whole = ir.VectorType(places.numbers.element, WIDTH * places.numbers.count)
    return builder.bitcast(address, whole.as_pointer())


def _each(builder: Any, places: Places) -> list[Any]:
    """Return the lanes' addresses. One that is not wanted gets a spare 0."""
    spare = cgutils.alloca_once(builder, places.numbers, zfill=True)
    start, spare = (splat(builder, builder.ptrtoint(x, WORD)) for x in (places.address, spare))
    each = builder.select(places.wanted, builder.add(start, places.offsets), spare)
    numbers = (builder.extract_element(each, _LANE(lane)) for lane in range(WIDTH))
    return [builder.inttoptr(number, places.numbers.as_pointer()) for number in numbers]


def _pick(builder: Any, one: Any, other: Any, order: Any) -> Any:
    return builder.shuffle_vector(one, other, ir.VectorType(_LANE, len(order))(list(order)))
