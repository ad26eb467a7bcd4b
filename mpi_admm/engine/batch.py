"""Solving a batch of draws on a group of ranks: channels in, outcomes out."""

from functools import cache

import numpy as np

from ..algorithms.batch import Heartbeat
from ..kernels.lanes import WIDTH
from ..model.arrays import squared_norms
from ..model.batches import of_draws
from ..model.network import Network
from .outcomes import Outcomes, measure
from .record import Record
from .rounds import run_rounds
from .settings import Settings
from .start import Earlier
from .subnetwork import Subnetwork, open_subnetwork

# A batch has enough channels on a rank to outweigh the interpreter. A large network may take more
# memory to fill a vector, or several if its channels are stored and cost a read for each station.
_BATCH_COEFFICIENTS, _LONGEST_BATCH, _STORED_BATCH = (400_000, 5_000_000), 2040, 5 * WIDTH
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
    network = network.virtual
    topology = network.topology
    held = (topology.users + topology.links) / ranks
    stored = network.channels.realizations is not None
    if all_links_users == topology.users or stored:
        held = max(held, topology.users)
    usual, most = (
        size / (held * network.channels.antennas * copies) for size in _BATCH_COEFFICIENTS
    )
    size = int(min(max(usual, min(most, _STORED_BATCH if stored else WIDTH), 1), _LONGEST_BATCH))
    # An odd number of vectors spreads an array's columns over the sets of the cache.
    return size - (size - WIDTH) % (2 * WIDTH) if size > WIDTH else size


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
    """Solve some draws. Every rank of the group must make the same call."""
    if network.redrawn is None:
        return _solve(subnetwork, network, draws, traced, all_links_users, start, each_round)
    singles, communicator = [], subnetwork.team
    for row, draw in enumerate(draws):  # each has links of its own, and so a backhaul of its own
        drawn, earlier = network.of_draw(draw), of_draws(start, np.array([row]))
        with open_subnetwork(drawn, subnetwork.settings, communicator) as own:
            own.effort.become(subnetwork.effort)
            found = _solve(
                own, drawn, draws[row : row + 1], traced, all_links_users, earlier, each_round
            )
            subnetwork.effort.become(own.effort)
        if drawn.topology.clusters is not None:  # which share out the users in their own way
            whole = Outcomes.side_by_side(communicator.share(communicator.collect(found)))
            found = whole.part(subnetwork.backhaul.block.users, subnetwork.membership.stations)
        singles.append(found)
    return Outcomes.in_turn(singles)


@np.errstate(all="ignore")  # NaN and infinity are how a batch marks the draws that have no answer
def _solve(
    subnetwork: Subnetwork,
    network: Network,
    draws: range,
    traced: bool,
    all_links_users: int,
    start: Earlier | None,
    each_round: Heartbeat,
) -> Outcomes:
    _keep_freed_memory()
    backhaul, settings = subnetwork.backhaul, subnetwork.settings
    formulation = settings.formulation(network)
    backhaul.ledger.open(len(draws))
    scaling, cells = subnetwork.scale(formulation, draws)
    batch = subnetwork.batch(formulation, cells, each_round)
    if start:
        batch.start = start.on_new_channels(batch, scaling, network.noise_power)
    each_round()  # the fading and the final check take as long as a round

    record, trace = Record.blank(batch), np.empty((len(draws), 0, 3))
    blocked = scaling.blocked & formulation.objective.serves_all(network)
    if blocked.any():  # no beams can serve a user without a channel: that needs no rounds
        unreached = squared_norms(scaling.channels[:, : len(scaling.block.users)]) == 0
        verdict = blocked & settings.method.optimises
        record = record._replace(infeasible=verdict, conflict=unreached)
    if len(live := np.flatnonzero(~blocked)):
        record, trace = run_rounds(batch, record, live, settings, each_round)
    each_round()

    trace = trace if traced else trace[:, :0]
    outcomes = measure(subnetwork, formulation, scaling, draws, record, trace, all_links_users)
    if not settings.method.distributed:  # it has no backhaul
        for counts in outcomes.counts:
            counts[:] = 0
    if backhaul.communicator.is_root:
        subnetwork.effort.exchanges += int(outcomes.counts.exchanges.sum())
        subnetwork.effort.root_solves += int(outcomes.counts.root_solves.sum())
    return outcomes
