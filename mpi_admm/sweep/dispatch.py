"""Whom each group asks for work: the root, or with many groups a relay that asks the root."""

from math import isqrt

from ..parallel.counter import Counter, ask
from ..parallel.team import Team
from .queue import Piece, Queue, Relay, Request

MANY_GROUPS = 64  # beyond this, the root and the file system must be spared


def groups_a_relay(groups: int) -> int:
    """Return how many groups ask the same rank. Neither it nor the root has many more clients."""
    return max(MANY_GROUPS, isqrt(groups))


class Dispatch:
    """One rank's end of the work queue, among groups of ``size`` consecutive ranks."""

    def __init__(self, team: Team, size: int, queue: Queue) -> None:
        groups = -(-team.size // size)
        span = groups_a_relay(groups)
        first = team.rank // size // span * span
        members = min(span, groups - first)
        self._team, self._server = team, first * size
        self._counter: Counter[Request, Piece] | None = None
        if team.is_root:
            self._counter = Counter(team, members + (groups - 1) // span, queue.answer)
        elif team.rank == self._server:
            relay = Relay(lambda request: ask(team, 0, request), members)
            self._counter = Counter(team, members, relay.answer)

    def ask(self, request: Request) -> Piece | None:
        """Return this group's next piece. After None it must not ask again."""
        if self._counter is None:
            return ask(self._team, self._server, request)
        return self._counter.ask(request)

    def serve(self) -> bool:
        """Answer the requests that have come to this rank; return whether no more will come."""
        return self._counter is None or self._counter.serve()
