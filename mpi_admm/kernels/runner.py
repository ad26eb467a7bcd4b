"""Loops that numba compiles for the tuned path, and that Python runs as they are elsewhere.

A conic run needs the same power control and bounds as a compiled one, but seldom needs numba.
So a kernel is a plain function, and nothing is compiled until it is called through `runner`.
Kernels allocate nothing: their callers hand them scratch space.
"""

from collections.abc import Callable
from functools import cache, cached_property, wraps
from threading import Lock
from typing import Any, TypeVar, cast

import numpy as np

from .lanes import is_packed

Function = TypeVar("Function", bound=Callable[..., Any])

_loading = Lock()
_unregistered: list[Callable[..., Any]] = []
_tokens: dict[tuple[Any, ...], object] = {}


def kernel(function: Function) -> Function:
    """Mark a function that other kernels call. It is inlined, to spare passing its arrays."""
    _unregistered.append(function)
    return function


class Bundle(tuple[Any, ...]):
    """Arguments that last from call to call, so that their types need be found only once."""

    @cached_property
    def kinds(self) -> object:
        """A token that stands for those, and is quick to compare."""
        return _tokens.setdefault(_kinds(self), object())


def runner(function: Function, compiled: bool) -> Function:
    """Return an outermost kernel, ready to call from Python."""
    return cast(Function, _compiled(function) if compiled else _interpreted(function))


@cache
def _interpreted(function: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(function)
    def quietly(*arguments: Any) -> Any:
        with np.errstate(all="ignore"):
            return function(*arguments)

    return quietly


@cache
def _compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    loaded: dict[Any, Callable[..., Any]] = {}

    def call(*arguments: Any) -> Any:
        if (code := loaded.get(kinds := _kinds(arguments))) is None:
            with _loading:
                from .loading import load

                code = loaded[kinds] = load(function, arguments, _unregistered)
        return code(*arguments)

    return call


def _kinds(values: tuple[Any, ...]) -> tuple[Any, ...]:
    """Return all that decides the types of some arguments, far sooner than numba finds those."""
    kinds: list[Any] = [type(values)]
    for value in values:
        if (kind := type(value)) is np.ndarray:  # most are, so `is_packed` is spelled out
            kinds += value.dtype, value.ndim, value.ndim == 1 and value.flags.c_contiguous
        elif isinstance(value, np.ndarray):
            kinds += value.dtype, value.ndim, is_packed(value)
        elif kind is Bundle:
            kinds.append(value.kinds)
        else:
            kinds.append(_kinds(value) if isinstance(value, tuple) else kind)
    return tuple(kinds)
