"""The hidden names under which files are written, and removing those of killed writers."""

import os
import re
import socket
import time
import uuid
import zlib
from contextlib import suppress
from pathlib import Path

_LONGEST = 100  # bytes of the file's own name, which leaves room for the rest
_ABANDONED_SECONDS = 24 * 3600  # without a write, where the writer cannot be looked up


def temporary_for(path: Path) -> Path:
    """Return a hidden name beside ``path`` that no other writer has, and that names this one."""
    writer = f"{_machine()}-{os.getpid()}"
    return path.with_name(f".{_stem(path)}.{writer}-{uuid.uuid4().hex[:12]}.tmp")


def remove_temporaries(path: Path, living_too: bool = False) -> None:
    """Remove what dead writers of ``path`` left. One that will not go is passed over."""
    writer = r"(?:([0-9a-f]{8})-(\d{1,9})-)?"  # release 0.1.0 named none
    pattern = re.compile(rf"\.{re.escape(_stem(path))}\.{writer}[0-9a-f]{{12}}\.tmp")
    try:
        names = os.listdir(path.parent)
    except OSError:
        return
    for match in filter(None, map(pattern.fullmatch, names)):
        temporary = path.with_name(match[0])
        with suppress(OSError):
            dead = match[1] == _machine() and _is_gone(int(match[2]))
            if living_too or dead or time.time() - temporary.stat().st_mtime > _ABANDONED_SECONDS:
                temporary.unlink()


def _stem(path: Path) -> str:
    name = os.fsencode(path.name)
    if len(name) <= _LONGEST:
        return path.name
    return f"{name[:_LONGEST].decode(errors='ignore')}{zlib.crc32(name):08x}"


def _machine() -> str:
    """Name the place in which a process number means something: a host, or a container on it."""
    place = socket.gethostname()
    with suppress(OSError):
        place += os.readlink("/proc/self/ns/pid")
    return f"{zlib.crc32(os.fsencode(place)):08x}"


def _is_gone(process: int) -> bool:
    if os.name != "posix":  # elsewhere, signal 0 is no mere question
        return False
    try:
        os.kill(process, 0)
    except ProcessLookupError:
        return True
    except PermissionError:
        return False
    with suppress(OSError):  # a container may never collect a killed rank
        return Path(f"/proc/{process}/stat").read_bytes().rpartition(b") ")[2].startswith(b"Z")
    return False
