"""A communicator, or none: the same calls work for one process without MPI."""

import operator
import os
import sys
import time
import traceback
from array import array
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cached_property, partial
from typing import Any, TypeVar

from ..errors import InputError

Value = TypeVar("Value")

_yield_core = getattr(os, "sched_yield", lambda: None)
_SPIN_SECONDS, _NAP_SECONDS = 0.02, 0.0005
_DELIVERY = 9  # a tag
_ALONE = nullcontext()


def mpi() -> Any:
    """Return ``mpi4py.MPI``. The first call initialises MPI."""
    from mpi4py import MPI

    return MPI


def wait_until(ready: Callable[[], bool]) -> None:
    """Poll until ``ready``. MPI's own wait spins, and starves the ranks that share its core."""
    started = time.perf_counter()
    while not ready():
        if time.perf_counter() - started < _SPIN_SECONDS:
            _yield_core()
        else:
            time.sleep(_NAP_SECONDS)


def wait(requests: list[Any]) -> None:
    """Wait for MPI requests."""
    wait_until(partial(mpi().Request.Testall, requests))


class Communicator:
    """The ranks that work on something together. Rank 0 is the root."""

    def __init__(self, comm: Any = None) -> None:
        self.size: int = 1 if comm is None else comm.Get_size()
        self.rank: int = 0 if comm is None else comm.Get_rank()
        self.comm: Any = comm if self.size > 1 else None

    @cached_property
    def _large(self) -> Any:
        """The same ranks, for pickles that may pass 2 GiB, the limit of a message before MPI 4."""
        from mpi4py.util import pkl5

        return pkl5.Intracomm(self.comm)

    @property
    def is_root(self) -> bool:
        """Whether this is rank 0."""
        return self.rank == 0

    def meet(self) -> None:
        """Wait for every rank, without taking a core while some are still busy."""
        if self.comm is not None:
            wait([self.comm.Ibarrier()])

    def arrive(self) -> Callable[[], bool]:
        """Enter a barrier without waiting, and return a test of whether every rank has."""
        return (lambda: True) if self.comm is None else self.comm.Ibarrier().Test

    def share(self, value: Value) -> Value:
        """Give every rank the root's ``value``."""
        self.meet()
        return value if self.comm is None else self._large.bcast(value)

    def collect(self, value: Value) -> list[Value]:
        """Give the root every rank's ``value``, and the others an empty list."""
        self.meet()
        return [value] if self.comm is None else self._large.gather(value) or []

    def reduce(self, value: Value, operation: Callable[[Value, Value], Value]) -> Value | None:
        """Give the root the ranks' summaries, combined pairwise up a tree in the order of ranks.

        Arrays of any size go by `collect`, `share` or `deliver`.
        """
        self.meet()
        return value if self.comm is None else self.comm.reduce(value, operation)

    def combine(self, value: Value, operation: Callable[[Value, Value], Value]) -> Value:
        """Give every rank what `reduce` gives the root."""
        self.meet()
        return value if self.comm is None else self.comm.allreduce(value, operation)

    def total(self, value: Value) -> Value:
        """Give every rank the sum of the ranks' values."""
        return self.combine(value, operator.add)

    def first(self, message: str | None) -> str | None:
        """Give every rank the message of the lowest rank that has one."""
        if not self.any(bool(message)):
            return None
        return self.combine(message, lambda one, other: one or other)

    def deliver(self, outgoing: dict[int, list[Value]]) -> list[Value]:
        """Send each list to its rank, and return all the items sent here, in no set order.

        No rank needs to know who will send to it, or spends anything on those that do not:
        each enters a barrier once its own sends have been received.
        """
        arrived = list(outgoing.get(self.rank, ()))
        if self.comm is None:
            return arrived
        comm, others = self._large, [rank for rank in outgoing if rank != self.rank]
        sends = [comm.issend(outgoing[rank], rank, _DELIVERY) for rank in others]
        barrier: list[Any] = []

        def finished() -> bool:
            while message := comm.improbe(tag=_DELIVERY):
                arrived.extend(message.recv())
            if not barrier and all(send.test()[0] for send in sends):
                barrier.append(comm.Ibarrier())
            return bool(barrier) and barrier[0].Test()

        wait_until(finished)
        self.meet()  # or a slow rank could take the next delivery's items for this one's
        return arrived

    def any(self, flag: bool) -> bool:
        """Whether ``flag`` is set on any rank."""
        if self.comm is None:
            return flag
        mine, anyone = bytearray([flag]), bytearray(1)
        wait([self.comm.Iallreduce(mine, anyone, mpi().MAX)])
        return bool(anyone[0])

    def alike(self, checksum: int) -> bool:
        """Whether every rank has the same ``checksum``, of up to 63 bits."""
        if self.comm is None:
            return True
        mine, largest = array("q", [checksum, -checksum]), array("q", [0, 0])
        wait([self.comm.Iallreduce(mine, largest, mpi().MAX)])
        return largest[0] == -largest[1]

    def on_root(self, work: Callable[[], Value]) -> Value:
        """Do ``work`` on the root alone, and give every rank its result or its ``InputError``."""
        with self.agreed():
            value: Any = work() if self.is_root else None
        return self.share(value)

    def split(self, colour: int | None) -> AbstractContextManager["Communicator | None"]:
        """Form a communicator of each ``colour``; a rank with none sits out."""
        return (
            self._split(colour) if self.size > 1 else nullcontext(None if colour is None else self)
        )

    def agreed(self) -> AbstractContextManager[None]:
        """Raise on every rank the ``InputError`` that the block raised on any of them.

        The block must not communicate after the point at which it may raise.
        """
        return self._agreed() if self.size > 1 else _ALONE

    def guarded(self) -> AbstractContextManager[None]:
        """End the whole job on an exception that the other ranks would wait on for ever."""
        return self._guarded() if self.size > 1 else _ALONE

    @contextmanager
    def _split(self, colour: int | None) -> Iterator["Communicator | None"]:
        part = self.comm.Split(mpi().UNDEFINED if colour is None else colour, self.rank)
        yield None if colour is None else Communicator(part)
        if colour is not None:
            part.Free()

    @contextmanager
    def _agreed(self) -> Iterator[None]:
        message = None
        try:
            yield
        except InputError as error:
            message = str(error)
        if first := self.first(message):
            raise AgreedInputError(first)

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            yield
        except AgreedInputError:
            raise
        except BaseException as error:
            refused = isinstance(error, InputError)
            account = f"error: {error}\n" if refused else traceback.format_exc()
            sys.stderr.write(f"mpi_admm: rank {self.rank} of {self.size} ends the job.\n{account}")
            sys.stderr.flush()
            time.sleep(0.2)  # a launcher may drop what is still in the pipe when it kills
            self.comm.Abort(2 if refused else 1)


class AgreedInputError(InputError):
    """An ``InputError`` that every rank is raising, so that none is left waiting."""


def checked_communicator(comm: Any) -> Communicator:
    """Return that of a caller's ``comm``, which may be None."""
    if comm is not None and not hasattr(comm, "Get_rank"):
        raise InputError(f"comm is {comm!r}. Give an mpi4py communicator, or None.")
    return Communicator(comm)
