"""Loops that numba compiles for the tuned path, and that Python runs as they are elsewhere.

A conic run needs the same power control and bounds as a compiled one, but must not load numba.
So a kernel is a plain function, and nothing is compiled until ``runner`` is asked for it.
Kernels allocate nothing: their callers hand them scratch space.
"""

import hashlib
import os
import tempfile
from collections.abc import Callable
from functools import cache, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

# No allocation means no need of reference counts, which would double the cost of a small cell.
# The fast-math flags leave NaN and infinity alone: the kernels test for them.
_OPTIONS: dict[str, Any] = {
    "_nrt": False,
    "error_model": "numpy",
    "fastmath": {"contract", "arcp", "nsz"},
}
_unregistered: list[Callable[..., Any]] = []


def kernel(function: Function) -> Function:
    """Mark a function that other kernels call."""
    _unregistered.append(function)
    return function


def runner(function: Function, compiled: bool) -> Function:
    """Return an outermost kernel, ready to call from Python."""
    return cast(Function, _compiled(function) if compiled else _interpreted(function))


def must_compile() -> bool:
    """Whether the next compiled run will have to wait for numba."""
    folder = _cache_folder()
    return folder is None or not any(folder.rglob("*solve_batch*.nbc"))


def _interpreted(function: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(function)
    def quietly(*arguments: Any) -> Any:
        with np.errstate(all="ignore"):
            return function(*arguments)

    return quietly


@cache
def _compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    import numba
    from numba.extending import register_jitable

    while _unregistered:
        register_jitable(**_OPTIONS)(_unregistered.pop())
    folder, config = _cache_folder(), cast(Any, numba.config)
    theirs, config.CACHE_DIR = config.CACHE_DIR, str(folder or "")
    try:
        return numba.njit(cache=folder is not None, **_OPTIONS)(function)
    finally:
        config.CACHE_DIR = theirs


@cache
def _cache_folder() -> Path | None:
    """Find a writable folder for compiled code, named for the source of every kernel.

    numba's own key sees only the outermost function's file, and would serve stale code after
    a change to a kernel that it calls.
    """
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parents[1].glob("*/*.py")):
        if b"kernels import" in (source := path.read_bytes()):
            digest.update(source)
    homes = (
        os.environ.get("NUMBA_CACHE_DIR"),
        os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"),
    )
    for home in filter(None, homes):
        folder = Path(home, "mpi_admm", digest.hexdigest()[:16])
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None
