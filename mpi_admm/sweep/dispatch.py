"""Whom each group asks for work: the root, or with many groups a relay that asks the root."""

from contextlib import AbstractContextManager, nullcontext
from math import isqrt

from ..parallel.communicator import Communicator
from ..parallel.server import QueueServer, ask
from .queue import Piece, Queue, Relay, Request

MANY_GROUPS = 64  # beyond this, the root and the file system must be spared


def groups_a_relay(groups: int) -> int:
    """Return how many groups ask the same rank. Neither it nor the root has many more clients."""
    return max(MANY_GROUPS, isqrt(groups))


class Dispatch:
    """One rank's end of the work queue, among groups of ``size`` consecutive ranks."""

    def __init__(self, communicator: Communicator, size: int, queue: Queue) -> None:
        groups = -(-communicator.size // size)
        span = groups_a_relay(groups)
        first = communicator.rank // size // span * span
        members = min(span, groups - first)
        self._communicator, self._server = communicator, first * size
        self._queue_server: QueueServer[Request, Piece] | None = None
        if communicator.is_root:
            self._queue_server = QueueServer(
                communicator, members + (groups - 1) // span, queue.answer
            )
        elif communicator.rank == self._server:
            relay = Relay(lambda request: ask(communicator, 0, request), members)
            self._queue_server = QueueServer(communicator, members, relay.answer)

    def ask(self, request: Request) -> Piece | None:
        """Return this group's next piece. After None it must not ask again."""
        if self._queue_server is None:
            return ask(self._communicator, self._server, request)
        return self._queue_server.ask(request)

    def attended(self) -> AbstractContextManager[None]:
        """Go on answering during a block whose rounds are long."""
        return nullcontext() if self._queue_server is None else self._queue_server.attended()

    def serve(self) -> bool:
        """Answer the requests that have come to this rank; return whether no more will come."""
        return self._queue_server is None or self._queue_server.serve()
