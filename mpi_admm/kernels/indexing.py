"""numba's side of `lanes`: arrays of vectors, and gathers and scatters on ordinary arrays."""

import itertools
import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.pythonapi import NativeValue
from numba.extending import lower_builtin, models, register_model, type_callable, typeof_impl, unbox

from .lanes import WIDTH, Lanes
from .vectors import SCALARS, VALUES, WORD, Vector, convert, kind_of, pair, parts

_BYTES = ir.VectorType(ir.IntType(8), WIDTH)
_LANE = ir.IntType(32)
_STORED = VALUES | {"flag": _BYTES}


class LanesType(types.Type):
    """A `Lanes` array: just an address and a shape, so it is cheap to pass and to compile."""

    def __init__(self, kind: str, ndim: int) -> None:
        self.kind, self.ndim = kind, ndim
        super().__init__(f"Lanes({kind}, {ndim})")


@register_model(LanesType)
class _LanesModel(models.StructModel):
    def __init__(self, manager: Any, array: LanesType) -> None:
        members = [("data", types.voidptr), ("shape", types.UniTuple(types.intp, array.ndim))]
        super().__init__(manager, array, members)


@typeof_impl.register(Lanes)
def _typeof(array: Lanes, context: Any) -> LanesType:
    assert array.dtype.names and array.flags.c_contiguous
    return LanesType(array.dtype.names[0], array.ndim)


@unbox(LanesType)
def _unbox(wanted: LanesType, source: Any, c: Any) -> NativeValue:
    array = c.context.make_array(types.Array(types.uint8, wanted.ndim, "C"))(c.context, c.builder)
    error = c.pyapi.numba_array_adaptor(
        source, c.builder.bitcast(array._getpointer(), c.pyapi.voidptr)
    )
    lanes = cgutils.create_struct_proxy(wanted)(c.context, c.builder)
    lanes.data, lanes.shape = array.data, array.shape
    return NativeValue(lanes._getvalue(), is_error=cgutils.is_not_null(c.builder, error))


def _members(index: Any) -> tuple[Any, ...]:
    return tuple(index) if isinstance(index, (types.Tuple, types.UniTuple)) else (index,)


def _element(array: Any, index: Any) -> Any:
    """Return the type of ``array[index]``, if it is for this module to say."""
    members = _members(index)
    wide = [isinstance(member, Vector) for member in members]
    if any(kind_of(member) not in ("index", "slot") for member in members):
        return None
    if isinstance(array, LanesType) and not any(wide) and len(members) <= array.ndim:
        left = array.ndim - len(members)
        return LanesType(array.kind, left) if left else Vector(array.kind)
    if isinstance(array, types.Array) and any(wide) and len(members) == array.ndim:
        return Vector(str(kind_of(array.dtype)))
    return None


def _indices(context: Any, builder: Any, given: Any, value: Any) -> list[Any]:
    values = cgutils.unpack_tuple(builder, value) if isinstance(given, types.BaseTuple) else [value]
    return [
        v if isinstance(member, Vector) else context.cast(builder, v, member, types.intp)
        for member, v in zip(_members(given), values, strict=True)
    ]


def _address(context: Any, builder: Any, signature: Any, values: Any) -> tuple[Any, list[Any]]:
    """Return where a `Lanes` index leads, and the shape that is left."""
    # Loops over a cell have a few turns each. Unrolled, they run slower and compile far slower.
    builder.function.attributes.add("optsize")
    array = cgutils.create_struct_proxy(signature.args[0])(context, builder, values[0])
    indices = _indices(context, builder, signature.args[1], values[1])
    shape, offset = cgutils.unpack_tuple(builder, array.shape), WORD(0)
    for axis, extent in enumerate(shape):
        offset = builder.mul(offset, extent)
        offset = builder.add(offset, indices[axis]) if axis < len(indices) else offset
    stored = _STORED[signature.args[0].kind]
    start = builder.bitcast(array.data, stored.as_pointer())
    return builder.gep(start, [offset], inbounds=True), shape[len(indices) :]


def _addresses(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    """Return each lane's place in an ordinary array. A lane that is left out gets a spare 0."""
    given, index = signature.args[:2]
    array, addresses = context.make_array(given)(context, builder, values[0]), []
    indices = _indices(context, builder, index, values[1])
    slots = [axis for axis, member in enumerate(_members(index)) if kind_of(member) == "slot"]
    spare = cgutils.alloca_once(builder, array.data.type.pointee, zfill=True) if slots else None
    for lane in range(WIDTH):
        place = [i if i.type == WORD else builder.extract_element(i, _LANE(lane)) for i in indices]
        address = cgutils.get_item_pointer(context, builder, given, array, place)
        for axis in slots:
            address = builder.select(builder.icmp_signed("<", place[axis], WORD(0)), spare, address)
        addresses.append(address)
    return addresses


def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    address, shape = _address(context, builder, signature, values)
    if shape:
        part = cgutils.create_struct_proxy(signature.return_type)(context, builder)
        part.data = builder.bitcast(address, cgutils.voidptr_t)
        part.shape = cgutils.pack_array(builder, shape)
        return part._getvalue()
    value = builder.load(address, align=8)
    return builder.icmp_unsigned("!=", value, _BYTES(None)) if value.type == _BYTES else value


def _store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind = signature.args[0].kind
    value = convert(context, builder, signature.args[2], Vector(kind), values[2])
    value = builder.zext(value, _BYTES) if kind == "flag" else value
    builder.store(value, _address(context, builder, signature, values)[0], align=8)
    return context.get_dummy_value()


def _gather(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    stored, kind = signature.args[0].dtype, signature.return_type.kind
    numbers = [
        context.cast(builder, context.unpack_value(builder, stored, address), stored, SCALARS[kind])
        for address in _addresses(context, builder, signature, values)
    ]

    def vector(numbers: Any) -> Any:
        value = ir.VectorType(numbers[0].type, WIDTH)(None)
        for lane, number in enumerate(numbers):
            value = builder.insert_element(value, number, _LANE(lane))
        return value

    if kind != "complex":
        return vector(numbers)
    return pair(builder, *map(vector, zip(*(parts(builder, n) for n in numbers), strict=True)))


def _scatter(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    stored = signature.args[0].dtype
    kind = str(kind_of(stored))
    value = convert(context, builder, signature.args[2], Vector(kind), values[2])
    vectors = parts(builder, value) if kind == "complex" else (value,)
    addresses = _addresses(context, builder, signature, values)
    for lane in reversed(range(WIDTH)):  # so that a spare lane never has the last word
        number, *imag = (builder.extract_element(vector, _LANE(lane)) for vector in vectors)
        if imag:
            number = cgutils.make_anonymous_struct(builder, [number, *imag])
        number = context.cast(builder, number, SCALARS[kind], stored)
        context.pack_value(builder, stored, number, addresses[lane])
    return context.get_dummy_value()


type_callable(operator.getitem)(lambda context: _element)
type_callable(operator.setitem)(
    lambda context: lambda array, index, value: _element(array, index) and types.none
)
type_callable(len)(lambda context: lambda x: types.intp if isinstance(x, LanesType) else None)
lower_builtin(len, LanesType)(
    lambda context, builder, signature, values: builder.extract_value(values[0], (1, 0))
)
lower_builtin(operator.getitem, LanesType, types.Any)(_load)
lower_builtin(operator.setitem, LanesType, types.Any, types.Any)(_store)
# Each kind of index is named in full, so that numba's own indexing is left as it is.
for _count in (1, 2, 3):
    for _kinds in itertools.product((Vector("index"), Vector("slot"), types.intp), repeat=_count):
        if set(_kinds) != {types.intp}:
            _index = types.BaseTuple.from_types(_kinds) if _count > 1 else _kinds[0]
            lower_builtin(operator.getitem, types.Array, _index)(_gather)
            lower_builtin(operator.setitem, types.Array, _index, types.Any)(_scatter)
