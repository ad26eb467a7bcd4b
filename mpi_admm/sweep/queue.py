"""The draws that are still to do, handed out in pieces that shrink toward the end."""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..model.arrays import Flags


class Piece(NamedTuple):
    """Consecutive realizations at one point."""

    point: int
    draws: range


class Request(NamedTuple):
    """What a group says when it wants work."""

    finished: int  # draws solved since its last request
    capacity: int  # draws that would take it about the time between two saves
    stop: str | None  # why the whole sweep should stop
    groups: int = 1  # that the piece is for; more when a relay asks


def runs_of(pending: Flags, point: int, first: int = 0) -> list[Piece]:
    """Return the runs of marked draws at a point. ``pending`` starts at draw ``first``."""
    edges = first + np.flatnonzero(np.diff(pending, prepend=False, append=False))
    return [Piece(point, range(start, stop)) for start, stop in edges.reshape(-1, 2).tolist()]


def joined(earlier: list[Piece], later: list[Piece]) -> list[Piece]:
    """Return both lists of runs as one, with a single run where they touch."""
    if earlier and later:
        (point, left), (next_point, right) = earlier[-1], later[0]
        if (point, left.stop) == (next_point, right.start):
            return [*earlier[:-1], Piece(point, range(left.start, right.stop)), *later[1:]]
    return earlier + later


class Queue:
    """Lives on the root, and answers the requests of groups and relays."""

    def __init__(self, pending: list[Piece], groups: int) -> None:
        self._groups, self._runs = groups, deque(pending)
        self.left = sum(len(piece.draws) for piece in pending)
        self.finished = 0
        self.stop: str | None = None

    def answer(self, request: Request) -> Piece | None:
        """Return the next piece, or None if there is no more for anyone."""
        self.finished += request.finished
        if request.stop and not self.stop:
            self.stop = request.stop
        if self.stop or not self._runs:
            return None
        fair = self.left if self._groups == 1 else self.left // (2 * self._groups)
        # Whatever the capacity, the last pieces are a small part of a group's whole share.
        least = min(request.capacity // 64, self.finished // (32 * self._groups))
        count = request.groups * min(request.capacity, max(fair, least, 1))
        point, draws = self._runs.popleft()
        if draws[count:]:
            self._runs.appendleft(Piece(point, draws[count:]))
        self.left -= len(draws[:count])
        return Piece(point, draws[:count])


class Relay:
    """Takes large pieces from the root and cuts them up for some groups, to spare the root."""

    def __init__(self, ask_root: Callable[[Request], Piece | None], groups: int) -> None:
        self._ask_root, self._groups = ask_root, groups
        self._stock: Piece | None = Piece(0, range(0))
        self._portion = self._finished = 0

    def answer(self, request: Request) -> Piece | None:
        """Return the next piece, or None once the root has said so."""
        self._finished += request.finished
        if self._stock is not None and (request.stop or not self._stock.draws):
            asked = request._replace(finished=self._finished, groups=self._groups)
            self._stock, self._finished = self._ask_root(asked), 0
            self._portion = -(-len(self._stock.draws) // self._groups) if self._stock else 0
        if self._stock is None:
            return None
        (point, draws), count = self._stock, min(request.capacity, self._portion)
        self._stock = Piece(point, draws[count:])
        return Piece(point, draws[:count])
