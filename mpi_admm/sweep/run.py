"""A whole sweep: find what is left, share it among the groups, and merge what they saved."""

from collections.abc import Callable
from dataclasses import dataclass
from time import perf_counter
from typing import Any, Protocol

import numpy as np
from threadpoolctl import threadpool_limits

from ..algorithms.batch import prepare, take_post
from ..algorithms.effort import Effort
from ..errors import InputError
from ..model.arrays import Array
from ..parallel.counter import Counter
from ..parallel.team import Team
from .plan import Sweep
from .queue import Queue
from .store import UNPROVED, Store
from .worker import Worker


class Observer(Protocol):
    """Hears how a sweep is going. Only the root's is called."""

    def say(self, note: str) -> None:
        """Take a note for the user."""

    def progress(self, done: int, total: int) -> None:
        """Take the number of this job's draws that are saved; called often."""


@dataclass(frozen=True, eq=False)
class Ending:
    """How a run of a sweep ended. The root has it."""

    done: int  # draws saved, over all points and parts
    computed: int  # by this run
    stopped: str | None  # why it ended before its share was done
    arrays: dict[str, Array] | None  # the results, if the whole sweep is finished
    attributes: dict[str, Any]


def run_sweep(
    sweep: Sweep, team: Team, observer: Observer, interrupted: Callable[[], str | None]
) -> Ending | None:
    """Run or resume a sweep on every rank of ``team``, until ``interrupted`` gives a reason."""
    store = Store(sweep)
    pending: Array = np.zeros((0, 0), bool)
    with team.agreed():
        if team.is_root:
            table = store.load()
            done = table.done
            pending = np.zeros(done.shape, bool)
            pending[:, sweep.share] = ~done[:, sweep.share]
            store.check_room(int(pending.sum()))
            if store.damaged:
                observer.say(f"Damaged shards will be computed again: {len(store.damaged)}.")
            if done.any():
                observer.say(f"{done.sum():,} of {done.size:,} draws are already saved.")
            if UNPROVED in table.arrays:
                observer.say(
                    f"{table.arrays[UNPROVED].sum():,} saved draws are infeasible only by the word "
                    "of format version 1, which could say so of a feasible draw. They are kept as "
                    "they are. To solve them again, run the sweep with a new --output."
                )
            del table  # it may be large, and the work is long
    queue, attributes = Queue(pending, 1), {}
    if left := team.share(int(pending.sum())):
        size, split = sweep.split(team.size, left)
        notes = prepare(sweep.networks[0], sweep.settings, team)
        for note in notes + split if team.is_root else ():
            observer.say(note)
        queue = Queue(pending, -(-team.size // size))
        attributes = _work(sweep, team, size, queue, left, observer, interrupted)
    with team.agreed():
        ending = _finish(sweep, store, queue, attributes) if team.is_root else None
    return ending


def _work(
    sweep: Sweep, team: Team, size: int, queue: Queue, left: int, observer: Observer,
    interrupted: Callable[[], str | None],
) -> dict[str, Any]:  # fmt: skip
    """Empty the queue, and return the attributes that say what it cost."""
    groups, started = -(-team.size // size), perf_counter()
    counter = Counter(team, groups, queue.answer)
    total = len(sweep.points) * len(range(sweep.realizations)[sweep.share])

    def stop() -> str | None:
        late = sweep.time_limit is not None and perf_counter() - started > sweep.time_limit
        return interrupted() or ("the time limit" if late else None)

    def tick() -> None:
        if team.is_root:
            queue.stop = queue.stop or stop()
            counter.serve()
            observer.progress(total - left + queue.finished, total)

    with threadpool_limits(1), team.split(team.rank // size) as group:
        assert group is not None
        with take_post(sweep.networks[0], sweep.settings, group) as post:
            worker = Worker(sweep, post, groups, stop, tick)
            worker.run(counter.ask)
    ended = perf_counter()
    counter.close(tick)
    with team.agreed():
        if worker.failure:
            raise InputError(f"{worker.failure} The same command will resume from what is saved.")
    post.backhaul.traffic.waiting_seconds += worker.idle_seconds + perf_counter() - ended
    seconds = perf_counter() - started
    effort = sum(team.collect(Effort.of(post, seconds)), Effort())
    run = {"group_size": size, "groups": groups, "draws": queue.finished, "wall_seconds": seconds}
    return {"solver": effort.solver, "effort": effort.numbers() | run}


def _finish(sweep: Sweep, store: Store, queue: Queue, attributes: dict[str, Any]) -> Ending:
    table = store.load()
    done = table.done
    if done.all():
        store.merge(table, **attributes)
        return Ending(done.size, queue.finished, None, table.arrays, store.attributes)
    stopped = None if done[:, sweep.share].all() else queue.stop or "a damaged shard"
    return Ending(int(done.sum()), queue.finished, stopped, None, attributes)
