"""Indexing in compiled code: by numbers, or with a place of its own for each lane."""

import operator
from typing import Any, NamedTuple

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

from .arrays import ArrayType
from .gathers import Places, gather, scatter
from .lanes import ELEMENTS, WIDTH
from .vectors import DOUBLE, VALUES, WORD, Vector, convert, kind_of, splat

_BYTES = ir.VectorType(ir.IntType(8), WIDTH)


class _Found(NamedTuple):
    """Where an index leads."""

    address: Any  # by its plain numbers
    offsets: Any  # from there to each lane's element, in bytes; None if it holds no vector
    wanted: Any  # the lanes that `only` has not left out
    shape: list[Any]  # the whole array's
    strides: list[Any]


def _members(index: Any) -> tuple[Any, ...]:
    return tuple(index) if isinstance(index, (types.Tuple, types.UniTuple)) else (index,)


def _element(array: Any, index: Any) -> Any:
    """Return the type of ``array[index]``, if it is for this module to say."""
    members = _members(index)
    if not isinstance(array, ArrayType) or len(members) > array.ndim:
        return None
    if any(kind_of(member) not in ("index", "slot") for member in members):
        return None
    left = array.ndim - len(members)
    if any(isinstance(member, Vector) for member in members):
        plain = not left and not isinstance(array.element, Vector)
        return Vector(str(kind_of(array.element))) if plain else None
    return ArrayType(array.element, left, array.packed) if left else array.element


def _stored(context: Any, element: Any) -> tuple[Any, int]:
    """Return an element's type in memory, and its bytes."""
    if isinstance(element, Vector):
        stored = _BYTES if element.kind == "flag" else VALUES[element.kind]
        return stored, ELEMENTS[element.kind].itemsize
    stored = context.get_data_type(element)
    return stored, context.get_abi_sizeof(stored)


def _find(context: Any, builder: Any, signature: Any, values: Any) -> _Found:
    # Loops over a cell have a few turns each. Unrolled, they run slower and compile far slower.
    builder.function.attributes.add("optsize")
    given, index = signature.args[:2]
    address = builder.extract_value(values[0], 0)
    shape, strides = (
        cgutils.unpack_tuple(builder, builder.extract_value(values[0], member)) for member in (1, 2)
    )
    if given.packed:
        strides[-1] = WORD(_stored(context, given.element)[1])
    numbers = [values[1]]
    if isinstance(index, types.BaseTuple):
        numbers = cgutils.unpack_tuple(builder, values[1])
    offsets, wanted = None, VALUES["flag"]([1] * WIDTH)
    for member, number, stride in zip(_members(index), numbers, strides, strict=False):
        if not isinstance(member, Vector):
            steps = context.cast(builder, number, member, types.intp)
            address = builder.gep(address, [builder.mul(steps, stride)], inbounds=True)
            continue
        more = builder.mul(number, splat(builder, stride))
        offsets = more if offsets is None else builder.add(offsets, more)
        if member.kind == "slot":
            wanted = builder.and_(wanted, builder.icmp_signed(">=", number, number.type(None)))
    return _Found(address, offsets, wanted, shape, strides)


def _places(context: Any, array: ArrayType, found: _Found) -> Places:
    stored, size = _stored(context, array.element)
    numbers = ir.VectorType(*((DOUBLE, 2) if kind_of(array.element) == "complex" else (stored, 1)))
    column = found.strides[1] if array.ndim > 1 else None
    return Places(found.address, found.offsets, found.wanted, numbers, size, column)


def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array, found = signature.args[0], _find(context, builder, signature, values)
    if found.offsets is not None:
        return gather(builder, _places(context, array, found), signature.return_type.kind)
    if isinstance(signature.return_type, ArrayType):
        part = cgutils.create_struct_proxy(signature.return_type)(context, builder)
        part.data = found.address
        part.shape, part.strides = (
            cgutils.pack_array(builder, axes[-signature.return_type.ndim :]) for axes in found[-2:]
        )
        return part._getvalue()
    address = builder.bitcast(found.address, _stored(context, array.element)[0].as_pointer())
    if not isinstance(array.element, Vector):
        return context.unpack_value(builder, array.element, address)
    value = builder.load(address, align=8)
    return builder.icmp_unsigned("!=", value, _BYTES(None)) if value.type == _BYTES else value


def _store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    (array, _, given), found = signature.args, _find(context, builder, signature, values)
    address = builder.bitcast(found.address, _stored(context, array.element)[0].as_pointer())
    if found.offsets is None and not isinstance(array.element, Vector):
        value = context.cast(builder, values[2], given, array.element)
        context.pack_value(builder, array.element, value, address)
        return context.get_dummy_value()
    kind = str(kind_of(array.element))
    value = convert(context, builder, given, Vector(kind), values[2])
    if found.offsets is not None:
        scatter(builder, _places(context, array, found), value)
    else:
        builder.store(builder.zext(value, _BYTES) if kind == "flag" else value, address, align=8)
    return context.get_dummy_value()


type_callable(operator.getitem)(lambda context: _element)
type_callable(operator.setitem)(
    lambda context: lambda array, index, value: _element(array, index) and types.none
)
lower_builtin(operator.getitem, ArrayType, types.Any)(_load)
lower_builtin(operator.setitem, ArrayType, types.Any, types.Any)(_store)
