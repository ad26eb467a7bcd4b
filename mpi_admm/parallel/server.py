"""Questions from any rank to one that is busy with work of its own."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import Event, RLock, Thread
from typing import Any, Generic, TypeVar

from .communicator import Communicator, mpi, wait_until

Question = TypeVar("Question")
Reply = TypeVar("Reply")

_QUESTION, _REPLY = 7, 8  # tags
_POLL_SECONDS = 0.005


def ask(communicator: Communicator, server: int, question: Any) -> Any:
    """Put a question to the ``QueueServer`` of another rank, and wait for its reply."""
    comm = communicator.comm
    sending = comm.isend(question, server, _QUESTION)
    wait_until(lambda: comm.Iprobe(server, _REPLY))
    sending.wait()
    return comm.recv(source=server, tag=_REPLY)


class QueueServer(Generic[Question, Reply]):
    """Answers whenever its rank calls ``serve``. A client that is told None asks no more."""

    def __init__(
        self, communicator: Communicator, clients: int, answer: Callable[[Question], Reply | None]
    ) -> None:
        self._communicator, self._clients, self._answer = communicator, clients, answer
        self._lock = RLock()

    @contextmanager
    def attended(self) -> Iterator[None]:
        """Also answer from a thread during the block, where MPI allows that."""
        if self._clients < 2 or mpi().Query_thread() < mpi().THREAD_MULTIPLE:
            yield
            return
        over = Event()

        def attend() -> None:
            while not over.wait(_POLL_SECONDS):
                self.serve()

        thread = Thread(target=attend, daemon=True)
        thread.start()
        try:
            yield
        finally:
            over.set()
            thread.join()

    def ask(self, question: Question) -> Reply | None:
        """Answer this rank's own question, after those that are waiting."""
        with self._lock:
            self.serve()
            return self._reply(question)

    def serve(self) -> bool:
        """Answer the questions that have arrived; return whether every client was told None."""
        if (comm := self._communicator.comm) is not None:
            status: Any = mpi().Status()
            # A first probe may only bring a message in, and leave it for the second to find.
            with self._lock:
                while any(comm.Iprobe(mpi().ANY_SOURCE, _QUESTION, status) for _ in range(2)):
                    client = status.Get_source()
                    comm.send(self._reply(comm.recv(source=client, tag=_QUESTION)), client, _REPLY)
        return self._clients == 0

    def _reply(self, question: Question) -> Reply | None:
        reply = self._answer(question)
        self._clients -= reply is None
        return reply
