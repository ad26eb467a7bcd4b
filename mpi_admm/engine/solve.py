"""Some draws of a network, solved on any number of ranks and gathered on the root."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from ..algorithms.batch import Heartbeat
from ..local.conic.licence import loss_notes
from ..model.batches import of_draws
from ..model.cells import FEW_ANTENNAS
from ..model.effort import Effort
from ..model.network import Network
from ..parallel.communicator import AgreedInputError, Communicator
from ..parallel.threads import one_blas_thread
from .batch import batch_size, batches_of, solve_batch, useful_ranks
from .outcomes import Outcomes
from .preparation import prepare
from .rounds import LicenceLostError
from .settings import Settings
from .start import Earlier
from .subnetwork import open_subnetwork

_CHEAP_PAIRS = 150_000  # (station, user) pairs that a solve will draw to count the ignored links
_SAMPLE = 16  # the users for whom it counts them on a larger network


class Run(NamedTuple):
    """What the root has once the work is done."""

    outcomes: Outcomes  # of every draw, user and station
    effort: Effort
    notes: list[str]
    measured: int  # the users for whom the ignored links were counted


def solve_draws(
    network: Network,
    settings: Settings,
    communicator: Communicator,
    draws: range,
    start: Earlier | None = None,
    say: Callable[[str], None] = lambda note: None,
    time_limit: float | None = None,
) -> Run | None:
    """Share the draws among groups of ranks, and each draw's stations within its group."""
    groups = min(len(draws), communicator.size)
    size = min(communicator.size // groups, useful_ranks(network, settings))
    notes = prepare(network, settings, communicator, groups * size)
    if groups * size < communicator.size:
        notes.append(
            f"Only {groups * size} of the {communicator.size} ranks have work; the others are idle."
        )
    for note in notes:
        say(note)
    measured = settings.all_links_users(network, _CHEAP_PAIRS, _SAMPLE)
    index, part, lost = communicator.rank // size, None, None
    with (
        _one_thread(settings, network),
        communicator.split(index if index < groups else None) as group,
    ):
        if group is not None:
            rows = range(len(draws) * index // groups, len(draws) * (index + 1) // groups)
            late = _clock(group, time_limit)
            try:
                part = _solve_share(network, settings, group, draws, rows, start, measured, late)
            except LicenceLostError as error:
                lost = str(error)
    if settings.solver == "mosek" and (lost := communicator.first(lost)):
        raise AgreedInputError(lost)
    parts = [part for part in communicator.collect(part) if part is not None]
    if not communicator.is_root:
        return None
    shares = [parts[first : first + size] for first in range(0, len(parts), size)]
    outcomes = Outcomes.in_turn([Outcomes.side_by_side([x[0] for x in share]) for share in shares])
    effort = sum((part[1] for part in parts[1:]), parts[0][1])
    for note in loss_notes(effort.licence_errors):
        notes.append(note)
        say(note)
    return Run(outcomes, effort, notes, measured)


def _clock(group: Communicator, seconds: float | None) -> Heartbeat:
    """Return a test, for all of a group's ranks, of whether some ``seconds`` have passed."""
    started = perf_counter()
    return lambda: seconds is not None and group.any(perf_counter() - started > seconds)


def _one_thread(settings: Settings, network: Network) -> AbstractContextManager[Any]:
    """Keep BLAS to one thread, since every core has its own rank."""
    if (
        settings.compiled and network.channels.antennas <= FEW_ANTENNAS and network.rows == 1
    ):  # it calls no BLAS
        return nullcontext()
    return one_blas_thread(look_again=not settings.compiled)


def _solve_share(
    network: Network,
    settings: Settings,
    group: Communicator,
    draws: range,
    rows: range,
    start: Earlier | None,
    measured: int,
    late: Heartbeat,
) -> tuple[Outcomes, Effort]:
    started, batches = perf_counter(), []
    largest = batch_size(network, group.size, measured, settings.method.copies)
    with open_subnetwork(network, settings, group) as subnetwork:
        for some in batches_of(network, draws[rows.start : rows.stop], largest):
            outcomes = solve_batch(
                subnetwork,
                network,
                some,
                traced=True,
                all_links_users=measured,
                start=start and of_draws(start, np.array(some) - draws.start),
                each_round=late,
            )
            batches.append(outcomes)
        effort = Effort(**vars(subnetwork.effort))  # another thread may take the subnetwork next
    effort.total_seconds = perf_counter() - started
    return Outcomes.in_turn(batches), effort
