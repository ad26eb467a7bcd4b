"""How compiled code sees an array: an address, a shape and strides.

numba's own array type is several times as large, tests every index for counting from the end, and
asks for new code with each memory order. So every array reaches a kernel as an `ArrayType`.
"""

from typing import Any

import numba
import numpy as np
from numba import types
from numba.core import cgutils
from numba.core.pythonapi import NativeValue
from numba.extending import (
    lower_builtin,
    make_attribute_wrapper,
    models,
    register_model,
    type_callable,
    unbox,
)

from .lanes import is_packed
from .vectors import Vector


class ArrayType(types.Type):
    """An array of numbers or of vectors. If it is ``packed``, its last axis has no gaps."""

    def __init__(self, element: Any, ndim: int, packed: bool) -> None:
        self.element, self.ndim, self.packed = element, ndim, packed
        super().__init__(f"Array({element}, {ndim}, {packed})")


@register_model(ArrayType)
class _ArrayModel(models.StructModel):
    def __init__(self, manager: Any, array: ArrayType) -> None:
        axes = types.UniTuple(types.intp, array.ndim)
        members = [("data", types.voidptr), ("shape", axes), ("strides", axes)]
        super().__init__(manager, array, members)


def type_of(value: Any) -> Any:
    """Return the type that a kernel's argument is compiled for."""
    if isinstance(value, tuple):
        named = type(value) if hasattr(value, "_fields") else None
        return types.BaseTuple.from_types([type_of(member) for member in value], named)
    if not isinstance(value, np.ndarray):
        return numba.typeof(value)
    names = value.dtype.names
    element = Vector(names[0]) if names else numba.from_dtype(value.dtype)
    return ArrayType(element, value.ndim, is_packed(value))


@unbox(ArrayType)
def _unbox(wanted: ArrayType, source: Any, c: Any) -> NativeValue:
    theirs = c.context.make_array(types.Array(types.uint8, wanted.ndim, "A"))(c.context, c.builder)
    error = c.pyapi.numba_array_adaptor(
        source, c.builder.bitcast(theirs._getpointer(), c.pyapi.voidptr)
    )
    ours = cgutils.create_struct_proxy(wanted)(c.context, c.builder)
    ours.data, ours.shape, ours.strides = theirs.data, theirs.shape, theirs.strides
    return NativeValue(ours._getvalue(), is_error=cgutils.is_not_null(c.builder, error))


make_attribute_wrapper(ArrayType, "shape", "shape")
type_callable(len)(lambda context: lambda x: types.intp if isinstance(x, ArrayType) else None)
lower_builtin(len, ArrayType)(
    lambda context, builder, signature, values: builder.extract_value(values[0], (1, 0))
)
