"""Keeping BLAS to one thread during a solve, since every core has its own rank."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from threading import Lock

from threadpoolctl import ThreadpoolController

_limiting = Lock()
_first_found = cache(ThreadpoolController)


@contextmanager
def one_blas_thread(look_again: bool = True) -> Iterator[None]:
    """Limit the libraries for the block, unless another thread's solve is doing so.

    Two that overlapped would each put back what they had found, and the later one had found 1.
    Finding the libraries takes longer than a compiled solve, which loads no new ones.
    """
    if not _limiting.acquire(blocking=False):
        yield
        return
    try:
        with (ThreadpoolController() if look_again else _first_found()).limit(limits=1):
            yield
    finally:
        _limiting.release()
