"""Loops that numba compiles for the tuned path, and that Python runs as they are elsewhere.

A conic run needs the same power control and bounds as a compiled one, but seldom needs numba.
So a kernel is a plain function, and nothing is compiled until it is called through `runner`.
Kernels allocate nothing: their callers hand them scratch space.
"""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, cached_property, wraps
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import numpy as np

from .cache import stamp_of
from .lanes import is_packed

Function = TypeVar("Function", bound=Callable[..., Any])

# No allocation means no need of reference counts, which would double the cost of a small cell.
# The fast-math flags leave NaN, infinity and the order of sums alone: the kernels rely on them.
_OPTIONS: dict[str, Any] = {
    "_nrt": False,
    "error_model": "numpy",
    "fastmath": {"nsz"},
    "no_cfunc_wrapper": True,
}
# The vectors are explicit, so a search for more would only slow the compiler.
_CONFIG = {"LOOP_VECTORIZE": 0, "SLP_VECTORIZE": 0}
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
    import numba
    from numba.core.errors import NumbaError
    from numba.extending import register_jitable

    from . import indexing  # noqa: F401
    from .arrays import type_of

    while _unregistered:
        register_jitable(forceinline=True, **_OPTIONS)(_unregistered.pop())
    if stamp := stamp_of(function):
        code = function.__code__.replace(co_filename=str(stamp))
        function = FunctionType(code, function.__globals__, function.__name__)
    dispatcher = numba.njit(cache=stamp is not None, **_OPTIONS)(function)

    loaded: dict[Any, Callable[..., Any]] = {}

    def call(*arguments: Any) -> Any:
        if (code := loaded.get(kinds := _kinds(arguments))) is None:
            code = loaded[kinds] = load(tuple(map(type_of, arguments)))
        return code(*arguments)

    def load(signature: tuple[Any, ...]) -> Any:
        if code := _from_cache(dispatcher, signature):
            return code
        with _compiling(numba):
            try:
                return dispatcher.compile(signature)
            except NumbaError:
                raise
            except Exception:  # a damaged cache file may raise anything
                stored = Path(dispatcher.stats.cache_path).glob(f"*.{function.__name__}-*.nb?")
                for path in stored if stamp else ():
                    path.unlink(missing_ok=True)
                return dispatcher.compile(signature)

    return call


def _from_cache(dispatcher: Any, signature: tuple[Any, ...]) -> Any:
    """Return a kernel's stored code, or None.

    numba's own way first loads the whole compiler, which is a third of a warm start. A kernel
    allocates nothing, so it needs none of that. If this shortcut fails, for a damaged file or in
    another numba, the long way still follows.
    """
    with suppress(Exception):
        if stored := dispatcher._cache._load_overload(signature, dispatcher.targetctx):
            dispatcher.add_overload(stored)
            return stored.entry_point
    return None


def _kinds(values: tuple[Any, ...]) -> tuple[Any, ...]:
    """Return all that decides the types of some arguments, far sooner than numba finds those."""
    kinds: list[Any] = [type(values)]
    for value in values:
        if isinstance(value, np.ndarray):
            kinds += value.dtype, value.ndim, is_packed(value)
        elif type(value) is Bundle:
            kinds.append(value.kinds)
        else:
            kinds.append(_kinds(value) if isinstance(value, tuple) else type(value))
    return tuple(kinds)


@contextmanager
def _compiling(numba: Any) -> Iterator[None]:
    """Say so if numba compiles, and put its settings back for the user's own compiled code."""
    from numba.core import event

    class Announcer(event.Listener):
        def on_start(self, _: Any) -> None:
            _announce()

        def on_end(self, _: Any) -> None:
            pass

    theirs = {name: getattr(numba.config, name) for name in _CONFIG}
    vars(numba.config).update(_CONFIG)
    try:
        with event.install_listener("numba:compile", Announcer()):
            yield
    finally:
        vars(numba.config).update(theirs)


@cache
def _announce() -> None:
    logging.getLogger("mpi_admm").warning(
        "note: Compiling this run's kernels for this processor. It takes up to half a minute, once."
    )
