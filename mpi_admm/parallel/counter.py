"""Questions from any rank to a root that is busy with work of its own."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

from .team import Team, mpi, wait_until

Question = TypeVar("Question")
Reply = TypeVar("Reply")

_TAG = 7


class Counter(Generic[Question, Reply]):
    """The root answers whenever it calls ``serve``. A client that is told None asks no more."""

    def __init__(
        self, team: Team, clients: int, answer: Callable[[Question], Reply | None]
    ) -> None:
        self._team, self._clients, self._answer = team, clients, answer

    def ask(self, question: Question) -> Reply | None:
        """Put a question to the root, and wait for its reply."""
        if self._team.is_root:
            self.serve()
            return self._reply(question)
        comm = self._team.comm
        sending = comm.isend(question, 0, _TAG)
        wait_until(lambda: comm.Iprobe(0, _TAG))
        sending.wait()
        return comm.recv(source=0, tag=_TAG)

    def serve(self) -> None:
        """On the root, answer the questions that have arrived."""
        comm = self._team.comm
        if comm is None or not self._team.is_root:
            return
        status: Any = mpi().Status()
        # A first probe may only bring a message in, and leave it for the second to find.
        while any(comm.Iprobe(mpi().ANY_SOURCE, _TAG, status) for _ in range(2)):
            client = status.Get_source()
            comm.send(self._reply(comm.recv(source=client, tag=_TAG)), client, _TAG)

    def close(self, meanwhile: Callable[[], None]) -> None:
        """On the root, go on answering until every client has been told None."""

        def all_told() -> bool:
            self.serve()
            meanwhile()
            return self._clients == 0

        if self._team.is_root:
            wait_until(all_told)

    def _reply(self, question: Question) -> Reply | None:
        reply = self._answer(question)
        self._clients -= reply is None
        return reply
