"""Writing a file so that it is either whole or untouched."""

import errno
import io
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from ..errors import InputError
from .temporaries import remove_temporaries, temporary_for

_OVERHEAD = 100_000  # bytes; about the size of the smallest result


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn a failure to write into a message about ``path``."""
    try:
        yield
    except OSError as error:
        raise _unwritable(path, error) from None


@contextmanager
def replacing(path: Path, tidy: bool = True) -> Iterator[Path]:
    """Give a temporary name to write to, and rename it to ``path`` once it is on the disk.

    With ``tidy``, what killed writers left is removed first, and the folder is synced last.
    """
    if tidy:
        remove_temporaries(path)
    temporary = temporary_for(path)
    try:
        with writing(path):
            yield temporary
            with temporary.open("rb+") as file:
                os.fsync(file.fileno())
            temporary.replace(path)
            if tidy:
                sync_folder(path.parent)
    finally:
        with suppress(OSError):
            temporary.unlink()


class ShieldedFile(io.FileIO):
    """A new file for HDF5, which can crash if a write fails. ``check`` raises the failure later."""

    def __init__(self, path: Path) -> None:
        super().__init__(path, "w+")
        self._failure: OSError | None = None

    def write(self, data: Any) -> int:
        """Write all of ``data``, or nothing more after a failure."""
        view, done = memoryview(data).cast("B"), 0
        try:
            while done < len(view) and self._failure is None:
                done += super().write(view[done:])
        except OSError as error:
            self._failure = error.with_traceback(None)
        return len(view)

    def truncate(self, size: int | None = None) -> int:
        """Set the file's size."""
        try:
            return super().truncate(size)
        except OSError as error:
            self._failure = self._failure or error.with_traceback(None)
            return size or 0

    def check(self) -> None:
        """Raise the first failure, if there was one."""
        if self._failure:
            raise self._failure

    def __exit__(self, *raised: Any) -> None:
        self.close()
        self.check()


def sync_folder(folder: Path) -> None:
    """Put a rename on the disk, where the file system can sync a folder."""
    try:
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP, errno.EACCES, errno.EROFS):
            raise


def check_writable(path: Path, size: int = 0) -> None:
    """Find out before the work whether ``size`` bytes can be written to ``path``."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is a folder or a device. Give the name of a file to write.")
        path.parent.stat()
        remove_temporaries(path)  # they may hold the room that is needed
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
