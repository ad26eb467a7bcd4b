"""Writing a file so that it is either whole or untouched."""

import errno
import os
import shutil
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..errors import InputError

_OVERHEAD = 100_000  # bytes; about the size of the smallest result


def temporary_for(path: Path) -> Path:
    """Return a hidden name beside ``path`` that no other writer has."""
    return path.with_name(f".{path.name[:100]}.{uuid.uuid4().hex[:12]}.tmp")


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn a failure to write into a message about ``path``."""
    try:
        yield
    except OSError as error:
        raise _unwritable(path, error) from None


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a temporary name to write to, and rename it to ``path`` once it is on the disk."""
    temporary = temporary_for(path)
    try:
        with writing(path):
            yield temporary
            with temporary.open("rb+") as file:
                os.fsync(file.fileno())
            temporary.replace(path)
    finally:
        with suppress(OSError):
            temporary.unlink()


def sync_folder(folder: Path) -> None:
    """Put a rename on the disk, where the file system can sync a folder."""
    try:
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP, errno.EACCES):
            raise


def check_writable(path: Path, size: int = 0) -> None:
    """Find out before the work whether ``size`` bytes can be written to ``path``."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is a folder or a device. Give the name of a file to write.")
        path.parent.stat()
        with tempfile.TemporaryFile(dir=path.parent) as probe:
            probe.write(b"\0")
        free = shutil.disk_usage(path.parent).free
    except OSError as error:
        raise _unwritable(path, error) from None
    if free < (size := size + _OVERHEAD):
        raise InputError(
            f"{path} needs about {size / 1e6:,.1f} MB of space, but its disk has {free / 1e6:,.1f} "
            "MB free. Make room, or write somewhere else."
        )


def _unwritable(path: Path, error: OSError) -> InputError:
    reason = os.strerror(error.errno) if error.errno else str(error)
    return InputError(
        f"{path} cannot be written: {reason}. Give a path in a folder that exists, "
        "that you may write to, and that has room."
    )
