"""numba's side of `lanes`: vectors and their arithmetic, as LLVM vector instructions.

LLVM splits a vector to fit the processor, so this is the same for AVX-512, AVX2 and NEON.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.extending import (
    lower_builtin,
    lower_cast,
    models,
    overload,
    register_model,
    type_callable,
)

from .lanes import WIDTH, abs2, call_back, only, some, where, width_of, worse

DOUBLE, WORD = ir.DoubleType(), ir.IntType(64)
_REALS = ir.VectorType(DOUBLE, WIDTH)
VALUES = {
    "flag": ir.VectorType(ir.IntType(1), WIDTH),
    "index": ir.VectorType(WORD, WIDTH),
    "real": _REALS,
    "complex": ir.LiteralStructType([_REALS, _REALS]),
}
SCALARS = {
    "flag": types.boolean,
    "index": types.int64,
    "real": types.float64,
    "complex": types.complex128,
}
_KINDS = list(VALUES)  # each widens to the later ones
VALUES["slot"] = VALUES["index"]  # from `only`: an index that is -1 in the lanes left out
_CLASSES = types.Boolean, types.Integer, types.Float, types.Complex


class Vector(types.Type):
    """A flag, index, real or complex number in each lane."""

    def __init__(self, kind: str) -> None:
        self.kind = kind
        super().__init__(f"Vector({kind})")

    def unify(self, context: Any, other: Any) -> Any:
        """Let a variable start as a plain number."""
        return common(self, other)

    def can_convert_from(self, context: Any, other: Any) -> Any:
        """Allow what `convert` does."""
        return Conversion.safe if common(self, other) == self else None


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        super().__init__(manager, vector, VALUES[vector.kind])


REAL, FLAG = Vector("real"), Vector("flag")


def kind_of(given: Any) -> str | None:
    """Return the kind of a vector or of a plain number."""
    if isinstance(given, Vector):
        return given.kind
    return next(
        (k for k, cls in zip(_KINDS, _CLASSES, strict=True) if isinstance(given, cls)), None
    )


def common(*given: Any) -> Vector | None:
    """Return the vector that holds them all, if all are numbers and one is a vector."""
    kinds = [kind for each in given if (kind := kind_of(each)) and kind in _KINDS]
    if len(kinds) < len(given) or not any(isinstance(each, Vector) for each in given):
        return None
    return Vector(max(kinds, key=_KINDS.index))


def pair(builder: Any, real: Any, imag: Any) -> Any:
    """Join two real vectors."""
    return builder.insert_value(builder.insert_value(VALUES["complex"](None), real, 0), imag, 1)


def parts(builder: Any, value: Any) -> tuple[Any, Any]:
    """Split a complex vector or number."""
    return builder.extract_value(value, 0), builder.extract_value(value, 1)


def splat(builder: Any, value: Any) -> Any:
    """Put one number in every lane."""
    lane = ir.IntType(32)
    first = builder.insert_element(ir.VectorType(value.type, WIDTH)(None), value, lane(0))
    return builder.shuffle_vector(first, first, ir.VectorType(lane, WIDTH)(None))


def convert(context: Any, builder: Any, given: Any, wanted: Vector, value: Any) -> Any:
    """Widen a number or a vector."""
    kind = kind_of(given)
    if not isinstance(given, Vector):
        value = context.cast(builder, value, given, SCALARS[wanted.kind])
        if wanted.kind == "complex":
            return pair(builder, *(splat(builder, part) for part in parts(builder, value)))
        return splat(builder, value)
    if kind == wanted.kind:
        return value
    if wanted.kind == "complex":
        return pair(builder, convert(context, builder, given, REAL, value), _REALS(None))
    if wanted.kind == "index":
        return builder.zext(value, VALUES["index"])
    return (builder.uitofp if kind == "flag" else builder.sitofp)(value, _REALS)


for _given in (Vector, types.Number, types.Boolean):
    lower_cast(_given, Vector)(convert)


def _define(function: Any, count: int, typer: Callable[..., Any], emit: Callable[..., Any]) -> None:
    """Register a function of ``count`` arguments, of which one at least is a vector.

    ``typer`` takes their kinds to those that ``emit`` wants, followed by the result's.
    """

    def resolve(*given: Any) -> Any:
        kinds = typer(*map(kind_of, given)) if common(*given) else None
        return kinds and (Vector(kinds[-1]) if kinds[-1] else types.boolean)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kinds = typer(*map(kind_of, signature.args))
        each = zip(signature.args, kinds, values, strict=False)
        return emit(builder, *(convert(context, builder, a, Vector(k), v) for a, k, v in each))

    fixed = (lambda x: resolve(x), lambda x, y: resolve(x, y), lambda x, y, z: resolve(x, y, z))
    type_callable(function)(lambda context: fixed[count - 1])
    for choice in np.ndindex(*[3] * count):
        if 0 in choice:
            classes = [(Vector, types.Number, types.Boolean)[i] for i in choice]
            lower_builtin(function, *classes)(lower)


def _widest(*kinds: str, least: str = "index") -> str:
    return max(least, *kinds, key=_KINDS.index)


def _is_complex(value: Any) -> bool:
    return value.type == VALUES["complex"]


def _intrinsic(name: str) -> Callable[..., Any]:
    def emit(builder: Any, *values: Any) -> Any:
        signature = ir.FunctionType(_REALS, [_REALS] * len(values))
        full = f"llvm.{name}.v{WIDTH}f64"
        return builder.call(cgutils.get_or_insert_function(builder.module, signature, full), values)

    return emit


# The compiler may not fuse products with sums by itself: it would do so in one copy of a loop and
# not in another, and a draw's last bits would depend on its place in the batch.
_multiply_add = _intrinsic("fmuladd")


def _additive(name: str) -> Callable[..., Any]:
    def emit(builder: Any, x: Any, y: Any) -> Any:
        if _is_complex(x):
            return pair(
                builder, *map(getattr(builder, f"f{name}"), parts(builder, x), parts(builder, y))
            )
        return getattr(builder, f"f{name}" if x.type == _REALS else name)(x, y)

    return emit


def _multiply(builder: Any, x: Any, y: Any) -> Any:
    times = builder.fmul
    if _is_complex(x) and _is_complex(y):
        (a, b), (c, d) = parts(builder, x), parts(builder, y)
        real = _multiply_add(builder, a, c, builder.fneg(times(b, d)))
        return pair(builder, real, _multiply_add(builder, a, d, times(b, c)))
    if _is_complex(x) or _is_complex(y):
        x, y = (x, y) if _is_complex(x) else (y, x)
        return pair(builder, *(times(part, y) for part in parts(builder, x)))
    return (times if x.type == _REALS else builder.mul)(x, y)


def _factors(x: str, y: str) -> tuple[str, ...]:
    """Keep a real factor real beside a complex one."""
    if "complex" in (x, y):
        return _widest(x, least="real"), _widest(y, least="real"), "complex"
    return (_widest(x, y),) * 3


def _compare(sign: str) -> Callable[..., Any]:
    def emit(builder: Any, x: Any, y: Any) -> Any:
        real = builder.fcmp_unordered if sign == "!=" else builder.fcmp_ordered
        return (real if x.type == _REALS else builder.icmp_signed)(sign, x, y)

    return emit


def _select(builder: Any, condition: Any, x: Any, y: Any) -> Any:
    if _is_complex(x):
        both = zip(parts(builder, x), parts(builder, y), strict=True)
        return pair(builder, *(builder.select(condition, *choices) for choices in both))
    return builder.select(condition, x, y)


def _extreme(sign: str) -> Callable[..., Any]:
    """Keep the first of two values unless the second beats it, as Python does."""
    return lambda builder, x, y: builder.select(_compare(sign)(builder, y, x), y, x)


def _worse(builder: Any, largest: Any, value: Any) -> Any:
    known = builder.select(
        builder.fcmp_ordered("==", value, value), value, _REALS([np.inf] * WIDTH)
    )
    return _extreme(">")(builder, largest, known)


def _only(builder: Any, condition: Any, index: Any) -> Any:
    return builder.select(condition, index, index.type([-1] * WIDTH))


def _negate(builder: Any, x: Any) -> Any:
    if _is_complex(x):
        return pair(builder, *map(builder.fneg, parts(builder, x)))
    return builder.fneg(x)


def _abs2(builder: Any, x: Any) -> Any:
    real, imag = parts(builder, x)
    return _multiply_add(builder, real, real, builder.fmul(imag, imag))


def _conjugate(builder: Any, x: Any) -> Any:
    real, imag = parts(builder, x)
    return pair(builder, real, builder.fneg(imag))


def _some(builder: Any, flags: Any) -> Any:
    bits = ir.IntType(WIDTH)
    return builder.icmp_unsigned("!=", builder.bitcast(flags, bits), bits(0))


def _alike(*kinds: str) -> tuple[str, ...]:
    return (_widest(*kinds),) * (len(kinds) + 1)


def _always(*kinds: str | None) -> Callable[..., Any]:
    return lambda *given: kinds


for _name, _typer, _emit in (
    ("add", _alike, _additive("add")),
    ("sub", _alike, _additive("sub")),
    ("mul", _factors, _multiply),
    ("truediv", _always("real", "real", "real"), ir.IRBuilder.fdiv),
    ("and", _always("flag", "flag", "flag"), ir.IRBuilder.and_),
    ("or", _always("flag", "flag", "flag"), ir.IRBuilder.or_),
):
    for _prefix in ("", "i"):
        _define(getattr(operator, f"__{_prefix}{_name}__"), 2, _typer, _emit)
for _name, _sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}.items():
    _define(getattr(operator, _name), 2, lambda *k: (*_alike(*k)[1:], "flag"), _compare(_sign))
for _function, _name in ((np.sqrt, "sqrt"), (np.log, "log"), (np.exp, "exp"), (abs, "fabs")):
    _define(_function, 1, _always("real", "real"), _intrinsic(_name))
_define(max, 2, _alike, _extreme(">"))
_define(min, 2, _alike, _extreme("<"))
_define(operator.neg, 1, lambda kind: (_widest(kind, least="real"),) * 2, _negate)
_define(operator.invert, 1, _always("flag", "flag"), ir.IRBuilder.not_)
_define(where, 3, lambda _, *k: ("flag", *[_widest(*k, least="flag")] * 3), _select)
_define(some, 1, _always("flag", None), _some)
_define(abs2, 1, _always("complex", "real"), _abs2)
_define(worse, 2, _always("real", "real", "real"), _worse)
_define(only, 2, _always("flag", "index", "slot"), _only)
_define(complex, 2, _always("real", "real", "complex"), pair)
_define(np.conj, 1, _always("complex", "complex"), _conjugate)
_define(np.real, 1, _always("complex", "real"), lambda builder, x: parts(builder, x)[0])
_define(np.imag, 1, _always("complex", "real"), lambda builder, x: parts(builder, x)[1])


def _for_numbers(function: Any, body: Any) -> None:
    """Let compiled code call ``function`` on plain numbers too."""

    def choose(*given: Any) -> Any:
        return None if any(isinstance(each, Vector) for each in given) else body

    options: Any = {"_nrt": False, "forceinline": True}
    overload(function, strict=False, jit_options=options)(choose)


_for_numbers(where, lambda *x: x[1] if x[0] else x[2])
_for_numbers(worse, lambda *x: max(x[0], x[1] if x[1] < np.inf else np.inf))
_for_numbers(some, lambda *x: x[0])
type_callable(width_of)(lambda context: lambda lanes: types.intp)
lower_builtin(width_of, Vector)(lambda *_: WORD(WIDTH))
lower_builtin(width_of, types.Number)(lambda *_: WORD(1))


@type_callable(call_back)
def _type_call_back(context: Any) -> Any:
    return lambda address, first, second: types.none


@lower_builtin(call_back, types.Integer, types.Integer, types.Integer)
def _call_back(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    each = zip(values, signature.args, strict=True)
    address, *arguments = (context.cast(builder, v, given, types.int64) for v, given in each)
    function = ir.FunctionType(ir.VoidType(), [WORD, WORD]).as_pointer()
    builder.call(builder.inttoptr(address, function), arguments)
    return context.get_dummy_value()
