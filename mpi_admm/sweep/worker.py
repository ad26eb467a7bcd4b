"""One group's part in a sweep: ask for a piece, solve it in batches, save it, and ask again."""

from collections.abc import Callable
from time import perf_counter

import numpy as np

from ..algorithms.batch import solve_batch
from ..algorithms.job import Post
from ..errors import InputError
from .plan import Sweep
from .queue import Piece, Request
from .store import Columns, Store, columns

_GRACE_SECONDS = 3.0  # that a batch may go on for once a stop is asked for
_ROUNDS_A_VOTE = 8  # a group of several ranks pays a reduction to agree on a stop


def save_seconds(groups: int) -> float:
    """Return the seconds of work in a shard: more with many writers, to spare the file system."""
    return 1.5 if groups <= 64 else 5.0


class _AbandonedError(Exception):
    """Raised on all of a group's ranks in the same round."""


class Worker:
    """Runs on every rank of a group. Its root is the leader, who asks for work and saves it."""

    def __init__(
        self,
        sweep: Sweep,
        post: Post,
        groups: int,
        stop: Callable[[], str | None],
        tick: Callable[[], None],
    ) -> None:
        self._sweep, self._post, self._stop, self._tick = sweep, post, stop, tick
        self._group, self._store = post.backhaul.team, Store(sweep)
        self._largest = sweep.largest_batch(self._group.size)
        self._interval = save_seconds(groups)
        self._round, self._stop_seen = 0, np.inf
        self.idle_seconds = 0.0  # spent waiting for work, or for a vote
        self.failure: str | None = None  # why a shard could not be written

    def run(self, ask: Callable[[Request], Piece | None]) -> None:
        """Work until the root has nothing more to give."""
        finished, appetite = 0, 1
        while True:
            asked = perf_counter()
            stop = next(filter(None, self._group.collect(self.failure or self._stop())), None)
            piece = ask(Request(finished, appetite, stop)) if self._group.is_root else None
            piece, started = self._group.share(piece), perf_counter()
            self.idle_seconds += started - asked
            if piece is None:
                return
            finished = self._solve(piece)
            rate = finished / (perf_counter() - started)
            appetite = int(np.clip(rate * self._interval, 1, 8 * appetite))

    def _solve(self, piece: Piece) -> int:
        """Solve and save a piece; return how many draws were saved."""
        sweep, (point, draws) = self._sweep, piece
        batches: list[Columns] = []
        saved, solved, saved_at = 0, 0, perf_counter()
        size = -(-len(draws) // -(-len(draws) // self._largest))
        try:
            while solved < len(draws):
                outcomes = solve_batch(
                    self._post, sweep.networks[point], draws[solved : solved + size],
                    traced=sweep.traced, all_links_users=sweep.all_links_users,
                    each_round=self._each_round,
                )  # fmt: skip
                batches.append(columns(outcomes, sweep.traced))
                solved += len(outcomes.status)
                if perf_counter() - saved_at > 2 * self._interval:
                    self._save(point, draws.start + saved, batches)
                    batches, saved, saved_at = [], solved, perf_counter()
                self._each_round()
        except _AbandonedError:
            pass
        self._save(point, draws.start + saved, batches)
        return solved

    def _save(self, point: int, first: int, batches: list[Columns]) -> None:
        if batches and self._group.is_root:
            try:
                self._store.save(point, first, batches)
            except InputError as error:
                self.failure = str(error)

    def _each_round(self) -> None:
        self._tick()
        self._round += 1
        if self._stop():
            self._stop_seen = min(self._stop_seen, perf_counter())
        if self._group.size == 1 or self._round % _ROUNDS_A_VOTE == 0:
            asked = perf_counter()
            overdue = self._group.any(bool(asked - self._stop_seen > _GRACE_SECONDS))
            self.idle_seconds += perf_counter() - asked
            if overdue:
                raise _AbandonedError
