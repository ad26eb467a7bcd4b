"""Where compiled code is kept: a folder for each kernel's sources and each kind of processor."""

import hashlib
import os
import re
import sys
import tempfile
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

_ROOT = Path(__file__).parents[1]
_PACKAGES = ("kernels", "model", "local", "parallel", "bounds")  # that hold kernels


@cache
def target() -> str:
    """Return a name for all that compiled code depends on besides its source."""
    import llvmlite.binding as llvm
    import numba

    config: Any = numba.config
    features = config.CPU_FEATURES
    with suppress(RuntimeError):  # some systems do not tell
        features = llvm.get_host_cpu_features().flatten() if features is None else features
    processor = config.CPU_NAME or llvm.get_host_cpu_name()
    return f"{sys.version} {numba.__version__} {llvm.get_process_triple()} {processor} {features}"


def stamp_of(function: Callable[..., Any]) -> Path | None:
    """Return an empty file in a kernel's own folder, or None if nothing can be written.

    numba names its cache for a function's file and that file's age, and so misses a change to a
    kernel that the function calls. The stamp stands in for that file.
    """
    if (home := _home()) is None:
        return None
    stamp = home / _digest(_sources(function)) / "kernel.py"
    try:
        stamp.parent.mkdir(exist_ok=True)
        os.close(os.open(stamp, os.O_CREAT | os.O_RDONLY, 0o644))
    except OSError:
        return None
    return stamp


def is_complete(run: str) -> bool:
    """Whether this kind of processor has every kernel that a kind of ``run`` needs; * is any."""
    if (marker := _marker()) is None:
        return False
    return any(marker.parent.glob(f"{marker.name}.{run}"))


def mark_complete(run: str) -> None:
    """Record that it has."""
    if marker := _marker():
        with suppress(OSError):
            marker.with_suffix(f".{run}").touch()


def is_shared() -> bool:
    """Whether there is a cache at all, from which others could load what this process compiles."""
    return _home() is not None


def _sources(function: Callable[..., Any]) -> set[Path]:
    """Return the files that a kernel's module draws on, directly or not."""
    found: set[Path] = set()
    waiting = [Path(function.__code__.co_filename), Path(__file__).with_name("loading.py")]
    waiting.append(Path(__file__).with_name("indexing.py"))
    while waiting:
        if (path := waiting.pop()) not in found and path.is_file():
            found.add(path)
            waiting += _imports(path)
    return found


@cache
def _imports(path: Path) -> list[Path]:
    relative = re.findall(r"^from (\.+)([\w.]+) import", path.read_text(encoding="utf-8"), re.M)
    return [path.parents[len(dots) - 1] / f"{name.replace('.', '/')}.py" for dots, name in relative]


def _digest(paths: Iterable[Path]) -> str:
    digest = hashlib.sha256(target().encode())
    for path in sorted(paths):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


@cache
def _marker() -> Path | None:
    home, sources = _home(), [path for name in _PACKAGES for path in _ROOT.glob(f"{name}/**/*.py")]
    return home / _digest(sources) if home else None


@cache
def _home() -> Path | None:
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
