"""Solving a batch of draws on a group of ranks: channels in, outcomes out."""

import math
from collections.abc import Iterator
from functools import cache

import numpy as np

from ..algorithms.batch import Heartbeat
from ..algorithms.record import Record
from ..kernels.lanes import WIDTH
from ..model.batches import of_draws
from ..model.frame import Frame, Plan
from ..model.network import Network
from .outcomes import Outcomes, measure
from .rounds import run_rounds
from .settings import Settings
from .setup import Setup
from .start import Earlier
from .subnetwork import Subnetwork, open_subnetwork

# A batch has enough channels on a rank to outweigh the interpreter. A large network may take more
# memory to fill a vector, or several if its channels are stored and cost a read for each station.
_BATCH_COEFFICIENTS, _LONGEST_BATCH, _STORED_BATCH = (400_000, 5_000_000), 2040, 5 * WIDTH
_FRAMED_PAIRS = 50_000  # (station, user) pairs; a larger network fills the lanes with its own cells
_LARGEST_TEAM = 256  # of ranks that share one draw's search


@cache
def _keep_freed_memory() -> None:
    """Spare each batch the page faults of fresh memory, a tenth of its time.

    glibc gives large blocks back to the system, up to the size of the largest that it has freed.
    """
    np.empty(30 << 20, np.uint8)


def useful_ranks(network: Network, settings: Settings) -> int:
    """Return the most ranks that can work on one draw."""
    if settings.method.distributed:
        return network.virtual.topology.stations
    return _LARGEST_TEAM if settings.method.teamwork else 1


def batch_size(network: Network, ranks: int, all_links_users: int, copies: int = 1) -> int:
    """Return how many draws a group of ``ranks`` should take at once, with ``copies`` of each."""
    cells = network.virtual
    topology, antennas = cells.topology, cells.channels.antennas
    held = (topology.users + topology.links) / ranks * antennas
    fewest = WIDTH if cells.channels.realizations is None else _STORED_BATCH
    if network.redrawn:  # the draws of a frame, which must not depend on the ranks
        held = max(2 * (topology.users + topology.links) * antennas, math.prod(network.sizes))
        fewest = _STORED_BATCH
    elif all_links_users == topology.users or fewest > WIDTH:
        held = max(held, topology.users * antennas)
    usual, most = (size / (held * copies) for size in _BATCH_COEFFICIENTS)
    size = int(min(max(usual, min(most, fewest), 1), _LONGEST_BATCH))
    # An odd number of vectors spreads an array's columns over the sets of the cache.
    return size - (size - WIDTH) % (2 * WIDTH) if size > WIDTH else size


def batches_of(network: Network, draws: range, largest: int) -> list[range]:
    """Cut some draws into batches of whole vectors: even ones, or where the frames end."""
    size = -(-len(draws) // -(-len(draws) // largest))
    size, first = min(size + -size % WIDTH, largest), draws.start
    if network.redrawn:
        size, first = largest, first - first % largest
    starts = range(first, draws.stop, size)
    return [range(max(x, draws.start), min(x + size, draws.stop)) for x in starts]


def solve_batch(
    subnetwork: Subnetwork,
    network: Network,
    draws: range,
    *,
    traced: bool = False,
    all_links_users: int = 0,
    start: Earlier | None = None,
    each_round: Heartbeat = lambda: False,
) -> Outcomes:
    """Solve some draws. Every rank of the group must make the same call.

    Where the draws differ in their geometry, the root gets every user's and station's outcomes.
    """
    if network.redrawn is None:
        frame = Frame.of(network, draws)
        return _solve(subnetwork, frame, traced, all_links_users, start, each_round)
    found, team, nobody = [], subnetwork.team, np.zeros(0, np.int64)
    for frame in _frames(network, draws, subnetwork.settings):
        earlier = of_draws(start, np.array(frame.draws) - draws.start)
        with open_subnetwork(frame.network, subnetwork.settings, team, frame) as own:
            own.effort.become(subnetwork.effort)
            outcomes = _solve(own, frame, traced, all_links_users, earlier, each_round)
            subnetwork.effort.become(own.effort)
        if parts := team.collect(outcomes):
            found.append(Outcomes.side_by_side(parts).unseated(frame))
        else:
            found.append(outcomes.part(nobody, nobody))
    return Outcomes.in_turn(found)


def _frames(network: Network, draws: range, settings: Settings) -> Iterator[Frame]:
    """Yield the frames of draws that differ, or each draw on its own where that is sooner done.

    A frame is planned for a whole run of draws, so that it does not depend on which of them a
    group happens to get.
    """
    size, known = batch_size(network, 1, 0, settings.method.copies), network.draws
    small = network.topology.stations * network.topology.users <= _FRAMED_PAIRS and size > 1
    small &= settings.faults.harmless  # whose fate goes by the real stations
    small &= settings.method.side_by_side and not settings.formulation(network).relaxed
    for some in batches_of(network, draws, size):
        first, plan = some.start - some.start % size, None
        if network.redrawn and small and settings.compiled:
            run = range(max(first, known.start), min(first + size, known.stop))
            plan = Plan.of(network.redrawn.many(network.channels, run, compiled=True), run.start)
        if plan:
            yield Frame.seated(network, some, plan)
        else:
            yield from (Frame.of(network.of_draw(draw), range(draw, draw + 1)) for draw in some)


@np.errstate(all="ignore")  # NaN and infinity are how a batch marks the draws that have no answer
def _solve(
    subnetwork: Subnetwork,
    frame: Frame,
    traced: bool,
    all_links_users: int,
    start: Earlier | None,
    each_round: Heartbeat,
) -> Outcomes:
    _keep_freed_memory()
    backhaul, settings, setup = subnetwork.backhaul, subnetwork.settings, Setup(subnetwork, frame)
    batch = setup.batch(each_round)
    if start:
        batch.start = start.for_batch(batch, setup)
    each_round()  # the fading and the final check take as long as a round

    record, trace, live = Record.blank(batch), np.empty((len(batch), 0, 3)), np.arange(len(batch))
    if setup.blocked is not None:  # no beams can serve a user without a channel: no need of rounds
        with backhaul.ledger.only(live[:0]):  # the other draws would not have had to ask
            blocked = backhaul.largest(setup.blocked.astype(float)) > 0
        verdict, live = blocked & settings.method.optimises, live[~blocked]
        record = record._replace(infeasible=verdict, conflict=setup.blocked)
    if len(live):
        record, trace = run_rounds(batch, record, live, settings, each_round)
    each_round()

    outcomes = measure(setup, record, trace if traced else trace[:, :0], all_links_users)
    if not settings.method.distributed:  # it has no backhaul
        for counts in outcomes.counts:
            counts[:] = 0
    if subnetwork.team.is_root:
        subnetwork.effort.exchanges += int(outcomes.counts.exchanges.sum())
        subnetwork.effort.root_solves += int(outcomes.counts.root_solves.sum())
    return outcomes
