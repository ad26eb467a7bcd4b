"""A whole sweep: find what is left, share it among the groups, and merge what they saved."""

from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass, field
from time import perf_counter
from typing import Any, Protocol

from ..engine.preparation import prepare
from ..engine.subnetwork import open_subnetwork
from ..errors import InputError
from ..local.conic.licence import loss_notes
from ..model.effort import Effort
from ..parallel.communicator import Communicator, wait_until
from ..parallel.threads import one_blas_thread
from ..results.file import stamped
from ..results.summary import Statistics
from .advice import SlowSolverWatch
from .columns import Columns
from .dispatch import Dispatch
from .merge import gather, remove_shards, sum_up, write_merged
from .plan import Sweep
from .queue import Queue
from .store import Census, Store, check_memory, check_room
from .worker import Worker


class Observer(Protocol):
    """Hears how a sweep is going. Only the root's is called."""

    def say(self, note: str) -> None:
        """Take a note for the user."""

    def progress(self, done: int, total: int) -> None:
        """Take the number of this job's draws that are saved; called often."""


@dataclass(frozen=True, eq=False)
class Ending:
    """How a run of a sweep ended."""

    done: int  # draws saved, over all points and parts
    computed: int  # by this run
    stopped: str | None  # why it ended before its share was done
    statistics: list[Statistics] | None  # of each point, on the root, if all is finished
    attributes: dict[str, Any]
    datasets: Columns | None = None  # if they were asked for


def carry_out(
    sweep: Sweep,
    communicator: Communicator,
    observer: Observer,
    interrupted: Callable[[], str | None],
    gathering: bool = False,
) -> Ending:
    """Run or resume a sweep on every rank, until ``interrupted`` gives a reason.

    With ``gathering``, every rank also gets the datasets, as far as they are solved.
    """
    store = Store(sweep, communicator)
    census, pending = store.census, store.pending()
    with communicator.agreed():
        if communicator.is_root:
            check_memory(sweep, sweep.total * gathering)
            check_room(sweep, census.left)
            _say_saved(sweep, census, observer)
    if not census.left:
        return _finish(sweep, communicator, store, _Work(), gathering)
    del store  # it may be large, and the work is long
    size, split = sweep.split(communicator.size, census.left)
    workers = min(communicator.size, size * census.left)
    notes = prepare(sweep.networks[0], sweep.settings, communicator, workers)
    for note in notes + split if communicator.is_root else ():
        observer.say(note)
    queue = Queue(pending, -(-communicator.size // size))
    worker, work = _work(sweep, communicator, size, queue, observer, interrupted)
    if work.stop or sweep.part[1] > 1:
        _save(worker, communicator)
    try:
        store = Store(sweep, communicator, worker.unsaved)
        ending = _finish(sweep, communicator, store, work, gathering)
    except InputError:
        worker.save()
        raise
    if ending.done < sweep.total:
        _save(worker, communicator)
    return ending


@dataclass(frozen=True)
class _Work:
    """What this run did, as every rank knows it."""

    computed: int = 0
    stop: str | None = None
    attributes: dict[str, Any] = field(default_factory=dict)  # that say what it cost


def _say_saved(sweep: Sweep, census: Census, observer: Observer) -> None:
    if census.damaged:
        observer.say(f"Damaged shards will be computed again: {census.damaged}.")
    if census.done:
        observer.say(f"{census.done:,} of {sweep.total:,} draws are already saved.")
    if census.unproved:
        observer.say(
            f"{census.unproved:,} saved draws are infeasible only by the word "
            "of format version 1, which could say so of a feasible draw. They are kept as "
            "they are. To solve them again, run the sweep with a new `output`."
        )


def _work(
    sweep: Sweep,
    communicator: Communicator,
    size: int,
    queue: Queue,
    observer: Observer,
    interrupted: Callable[[], str | None],
) -> tuple[Worker, _Work]:
    """Empty the queue, in groups of ``size`` ranks."""
    groups, started = -(-communicator.size // size), perf_counter()
    dispatch = Dispatch(communicator, size, queue)
    total = len(sweep.points) * len(range(sweep.realizations)[sweep.share])
    saved, slow = total - queue.left, SlowSolverWatch(sweep.settings)

    def stop() -> str | None:
        late = sweep.time_limit is not None and perf_counter() - started > sweep.time_limit
        return interrupted() or ("the time limit" if late else None)

    def tick() -> None:
        if communicator.is_root:
            if not queue.stop and (reason := stop()):
                queue.stop = reason
            if advice := slow.advice(queue.finished, total - saved):
                observer.say(advice)
            observer.progress(saved + queue.finished, total)
        dispatch.serve()

    def all_done() -> bool:
        tick()
        worker.save_if_due()
        if not barrier and dispatch.serve():
            barrier.append(communicator.arrive())
        return bool(barrier) and barrier[0]()

    with one_blas_thread(), communicator.split(communicator.rank // size) as group:
        assert group is not None
        with open_subnetwork(sweep.networks[0], sweep.settings, group) as subnetwork:
            worker = Worker(sweep, subnetwork, groups, stop, tick)
            with nullcontext() if sweep.settings.compiled else dispatch.attended():
                worker.run(dispatch.ask)
            effort = subnetwork.effort + Effort()  # a copy, since another thread may take it next
    ended, barrier = perf_counter(), list[Callable[[], bool]]()
    wait_until(all_done)
    if communicator.any(worker.failure is not None):
        _save(worker, communicator)
    seconds, idle = perf_counter() - started, worker.idle_seconds + perf_counter() - ended
    effort = communicator.total(effort + Effort(waiting_seconds=idle, total_seconds=seconds))
    computed = communicator.total(worker.finished)
    for note in loss_notes(effort.licence_errors) if communicator.is_root else ():
        observer.say(note)
    run = {"group_size": size, "groups": groups, "draws": computed, "wall_seconds": seconds}
    attributes = {"solver": effort.solver, "effort": effort.numbers() | run}
    return worker, _Work(computed, communicator.share(queue.stop), attributes)


def _save(worker: Worker, communicator: Communicator) -> None:
    """Save what is still in memory, and raise on every rank if any worker failed."""
    with communicator.agreed():
        worker.save()
        if worker.failure:
            raise InputError(f"{worker.failure} The same sweep will resume from what is saved.")


def _finish(
    sweep: Sweep, communicator: Communicator, store: Store, work: _Work, gathering: bool
) -> Ending:
    """Write the result if every draw is done, unless one as large stands, and tidy up."""
    census, statistics = store.census, None
    stands = census.merged >= sweep.realizations
    attributes = store.attributes | work.attributes if stands else work.attributes
    if communicator.is_root and not stands:
        more = {"axis": sweep.axis, "power_unit": sweep.power_unit, **attributes}
        if sweep.formulation.weighted and sweep.settings.objective.is_power:
            more["weighted"] = True
        attributes = stamped("sweep", sweep.options, identity=sweep.identity, **more)
    if census.done == sweep.total:
        if sweep.output is not None:
            if not stands:
                write_merged(sweep, communicator, store, attributes)
            remove_shards(sweep, communicator, store)
        statistics = sum_up(communicator, store)
    stopped = (work.stop or "a damaged shard") if census.left else None
    if not gathering:
        return Ending(census.done, work.computed, stopped, statistics, attributes)
    datasets = gather(sweep, communicator, store.table)
    attributes = communicator.share(attributes)
    return Ending(census.done, work.computed, stopped, statistics, attributes, datasets)
