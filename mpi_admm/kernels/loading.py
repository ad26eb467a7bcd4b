"""A kernel's machine code for some arguments: from the cache, or else from numba's compiler."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import FunctionType
from typing import Any

import numba
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock
from numba.core.errors import NumbaError
from numba.extending import register_jitable

from . import indexing, notice  # noqa: F401
from .arrays import type_of
from .cache import stamp_of

Code = Callable[..., Any]

# No allocation means no need of reference counts, which would double the cost of a small cell.
# The fast-math flags leave NaN, infinity and the order of sums alone: the kernels rely on them.
_OPTIONS: dict[str, Any] = {
    "_nrt": False,
    "error_model": "numpy",
    "fastmath": {"nsz"},
    "no_cfunc_wrapper": True,
}
# The vectors are explicit, so a search for more would only slow the compiler. Python cannot run a
# kernel on vectors, so the switch with which users debug their own numba code does not apply.
_CONFIG = {"LOOP_VECTORIZE": 0, "SLP_VECTORIZE": 0, "DISABLE_JIT": 0}
_dispatchers: list[Any] = []  # they own the code that is in use


def load(function: Code, arguments: tuple[Any, ...], unregistered: list[Code]) -> Code:
    """Return an outermost kernel's code. The ``unregistered`` kernels are made known first."""
    with _our_settings():
        while unregistered:
            register_jitable(forceinline=True, **_OPTIONS)(unregistered.pop())
        dispatcher, signature = _dispatcher(function, True), tuple(map(type_of, arguments))
        if code := _from_cache(dispatcher, signature):
            return code
        with event.install_listener("numba:compile", _Announcer()):
            if code := _compile(dispatcher, signature):
                return code
            for path in Path(dispatcher.stats.cache_path).glob(f"*.{function.__name__}-*.nb?"):
                with suppress(OSError):
                    path.unlink()
            code = _compile(_dispatcher(function, True), signature)
            return code or _dispatcher(function, False).compile(signature)


def _dispatcher(function: Code, cached: bool) -> Any:
    stamp = stamp_of(function) if cached else None
    if stamp:
        code = function.__code__.replace(co_filename=str(stamp))
        function = FunctionType(code, function.__globals__, function.__name__)
    _dispatchers.append(dispatcher := numba.njit(cache=stamp is not None, **_OPTIONS)(function))
    return dispatcher


def _from_cache(dispatcher: Any, signature: tuple[Any, ...]) -> Code | None:
    """Return a kernel's stored code, if it is there and is for these types.

    numba's own way first loads the whole compiler, which is a third of a warm start. A kernel
    allocates nothing, so it needs none of that. If this shortcut fails, for a damaged file or in
    another numba, the long way still follows.
    """
    with suppress(Exception):
        stored = dispatcher._cache._load_overload(signature, dispatcher.targetctx)
        if stored and tuple(stored.signature.args) == signature:
            dispatcher.add_overload(stored)
            return stored.entry_point
    return None


def _compile(dispatcher: Any, signature: tuple[Any, ...]) -> Code | None:
    """Take numba's own way, and return None if the cache has failed it.

    Two jobs that store different signatures at once can cross the files, and numba then hands out
    the other's code unchecked.
    """
    try:
        code: Code = dispatcher.compile(signature)
    except NumbaError:
        raise
    except Exception:  # a damaged file may raise anything
        if dispatcher.stats.cache_path is None:
            raise
        return None
    return code if signature in dispatcher.signatures else None


@contextmanager
def _our_settings() -> Iterator[None]:
    """Keep numba to ourselves for the block, and put its settings back for the user's own code."""
    with global_compiler_lock:
        theirs = {name: getattr(numba.config, name) for name in _CONFIG}
        vars(numba.config).update(_CONFIG)
        try:
            yield
        finally:
            vars(numba.config).update(theirs)


class _Announcer(event.Listener):
    def on_start(self, _: Any) -> None:
        notice.compiling()

    def on_end(self, _: Any) -> None:
        pass
