"""The draws that are still to do, handed out in pieces that shrink toward the end."""

from collections import deque
from typing import NamedTuple

import numpy as np

from ..model.arrays import Flags


class Piece(NamedTuple):
    """Consecutive realizations at one point."""

    point: int
    draws: range


class Request(NamedTuple):
    """What a group tells the root when it wants work."""

    finished: int  # draws saved since its last request
    appetite: int  # draws that would take it about the time between two saves
    stop: str | None  # why the whole sweep should stop


class Queue:
    """Lives on the root, and answers each group's request."""

    def __init__(self, pending: Flags, groups: int) -> None:
        self._groups, self._runs = groups, deque[Piece]()
        for point, row in enumerate(pending):
            edges = np.flatnonzero(np.diff(row, prepend=False, append=False)).reshape(-1, 2)
            self._runs += [Piece(point, range(first, stop)) for first, stop in edges.tolist()]
        self._left = int(pending.sum())
        self.finished = 0
        self.stop: str | None = None

    def answer(self, request: Request) -> Piece | None:
        """Return the next piece, or None if there is no more for anyone."""
        self.finished += request.finished
        self.stop = self.stop or request.stop
        if self.stop or not self._runs:
            return None
        fair = self._left if self._groups == 1 else self._left // (2 * self._groups)
        count = min(request.appetite, max(fair, request.appetite // 64, 1))
        point, draws = self._runs.popleft()
        if draws[count:]:
            self._runs.appendleft(Piece(point, draws[count:]))
        self._left -= len(draws[:count])
        return Piece(point, draws[:count])
