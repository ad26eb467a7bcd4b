"""Loops that numba compiles for the tuned path, and that Python runs as they are elsewhere.

A conic run needs the same power control and bounds as a compiled one, but seldom needs numba.
So a kernel is a plain function, and nothing is compiled until ``runner`` is asked for it.
Kernels allocate nothing: their callers hand them scratch space.
"""

import hashlib
import os
import re
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, wraps
from importlib import metadata
from pathlib import Path
from types import FunctionType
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
# A cell's loops have a few turns each: pairing real with imaginary parts pays, wide vectors do not.
_CONFIG = {"LOOP_VECTORIZE": 0, "SLP_VECTORIZE": 1}
_ROOT, _PACKAGES = Path(__file__).parents[1], ("kernels", "local", "bounds")
_unregistered: list[tuple[Callable[..., Any], bool]] = []


def kernel(function: Function) -> Function:
    """Mark a function that other kernels call. It is inlined, to spare passing its arrays."""
    _unregistered.append((function, True))
    return function


def large_kernel(function: Function) -> Function:
    """Mark a kernel that would take too long to compile once for each call of it."""
    _unregistered.append((function, False))
    return function


def runner(function: Function, compiled: bool) -> Function:
    """Return an outermost kernel, ready to call from Python."""
    return cast(Function, _compiled(function) if compiled else _interpreted(function))


def must_compile() -> bool:
    """Whether the next compiled run will have to wait for numba."""
    return (marker := _marker()) is None or not marker.exists()


def mark_compiled() -> None:
    """Record that every kernel is in the cache."""
    if marker := _marker():
        with suppress(OSError):
            marker.touch()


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
    from numba.extending import register_jitable

    from . import indexing  # noqa: F401

    while _unregistered:
        inner, inline = _unregistered.pop()
        register_jitable(forceinline=inline, **_OPTIONS)(inner)
    stamp = _stamp(_digest(_sources(function)))
    if stamp:
        # numba names its cache for a function's file and that file's age. A stamp named for the
        # sources' content stands in, so that a copy or a new install keeps the compiled code.
        code = function.__code__.replace(co_filename=str(stamp))
        function = FunctionType(code, function.__globals__, function.__name__)
    dispatcher = numba.njit(cache=stamp is not None, **_OPTIONS)(function)

    def call(*arguments: Any) -> Any:
        if dispatcher.overloads:
            return dispatcher(*arguments)
        with _configured(numba.config, **_CONFIG):
            return dispatcher(*arguments)

    return call


@contextmanager
def _configured(config: Any, **settings: Any) -> Iterator[None]:
    """Change numba's settings, and put them back for the user's own compiled code."""
    theirs = {name: getattr(config, name) for name in settings}
    vars(config).update(settings)
    try:
        yield
    finally:
        vars(config).update(theirs)


def _sources(function: Callable[..., Any]) -> set[Path]:
    """Return the files that a kernel's module draws on, directly or not.

    numba's own key sees only the outermost function's file, and would serve stale code after
    a change to a kernel that it calls.
    """
    found: set[Path] = set()
    waiting = [Path(function.__code__.co_filename), Path(__file__).with_name("indexing.py")]
    while waiting:
        if (path := waiting.pop()) not in found and path.is_file():
            found.add(path)
            for dots, name in re.findall(r"^from (\.+)([\w.]+) import", path.read_text(), re.M):
                waiting.append(path.parents[len(dots) - 1] / f"{name.replace('.', '/')}.py")
    return found


def _digest(paths: Iterable[Path]) -> str:
    digest = hashlib.sha256(sys.version.encode())
    with suppress(metadata.PackageNotFoundError):
        digest.update(metadata.version("numba").encode())
    for path in sorted(paths):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


def _stamp(digest: str) -> Path | None:
    if (home := _cache_home()) is None:
        return None
    stamp = home / digest / "kernel.py"
    try:
        stamp.parent.mkdir(exist_ok=True)
        os.close(os.open(stamp, os.O_CREAT | os.O_RDONLY, 0o644))
    except OSError:
        return None
    return stamp


@cache
def _marker() -> Path | None:
    home, sources = (
        _cache_home(),
        [path for name in _PACKAGES for path in _ROOT.glob(f"{name}/**/*.py")],
    )
    return home / f"{_digest(sources)}.complete" if home else None


@cache
def _cache_home() -> Path | None:
    """Find a writable folder for compiled code."""
    homes = (
        os.environ.get("NUMBA_CACHE_DIR"),
        os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"),
    )
    for home in filter(None, homes):
        folder = Path(home, "mpi_admm")
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None
