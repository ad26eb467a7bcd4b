"""Solving a batch of draws on a group of ranks: channels in, outcomes out."""

from collections.abc import Callable
from functools import cache

import numpy as np

from ..algorithms.adaptive import AdaptiveBalance, AdaptivePower
from ..algorithms.central import Central
from ..algorithms.dual import DualDecomposition
from ..algorithms.duality import UplinkDuality
from ..algorithms.limited import AdaptiveLimited
from ..algorithms.linear import DIRECTIONS, Linear
from ..algorithms.method import Batch, Method
from ..algorithms.paper_balance import PaperBalance
from ..algorithms.paper_power import PaperPower
from ..bounds.stations import Start
from ..kernels.lanes import WIDTH
from ..model.arrays import Indices, Reals
from ..model.cells import Scaling
from ..model.joint import as_virtual, cells_of, joint_of
from ..model.network import Network
from ..parallel.ledger import Ledger
from .blocked import around_blocked
from .outcomes import Outcomes, measure
from .record import Record
from .rounds import run_rounds
from .settings import PROBLEMS, Settings
from .start import Earlier
from .subnetwork import Subnetwork, open_subnetwork

# A batch has enough channels on a rank to outweigh the interpreter. A large network may take more
# memory to fill a vector, or several if its channels are stored and cost a read for each station.
_BATCH_COEFFICIENTS, _LONGEST_BATCH, _STORED_BATCH = (400_000, 5_000_000), 2040, 5 * WIDTH
_METHODS: dict[tuple[str, str], Callable[[Batch], Method]] = {
    ("adaptive", "power"): AdaptivePower,
    ("adaptive", "balance"): AdaptiveBalance,
    ("paper", "power"): PaperPower,
    ("paper", "balance"): PaperBalance,
    ("dual", "power"): DualDecomposition,
    ("duality", "power"): UplinkDuality,
    ("central", "power"): Central,
    ("central", "balance"): Central,
    **{(name, problem): Linear for name in DIRECTIONS for problem in PROBLEMS},
}


@cache
def _keep_freed_memory() -> None:
    """Spare each batch the page faults of fresh memory, a tenth of its time.

    glibc gives large blocks back to the system, up to the size of the largest that it has freed.
    """
    np.empty(30 << 20, np.uint8)


def useful_ranks(network: Network, settings: Settings) -> int:
    """Return the most ranks that can work on one draw."""
    return 1 if settings.algorithm == "central" else cells_of(network.topology).stations


def batch_size(network: Network, ranks: int, all_links_users: int) -> int:
    """Return how many draws a group of ``ranks`` should take at once."""
    network = as_virtual(network)
    topology = network.topology
    held = (topology.users + topology.links) / ranks
    stored = network.channels.realizations is not None
    if all_links_users == topology.users or stored:
        held = max(held, topology.users)
    usual, most = (size / (held * network.channels.antennas) for size in _BATCH_COEFFICIENTS)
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
    each_round: Callable[[], None] = lambda: None,
) -> Outcomes:
    """Solve some draws. Every rank of the group must make the same call."""
    backhaul, settings = subnetwork.backhaul, subnetwork.settings
    if network.redrawn:  # each draw has links of its own, and so a backhaul of its own
        singles = []
        for row, draw in enumerate(draws):
            drawn = network.of_draw(draw)
            with open_subnetwork(drawn, settings, backhaul.communicator) as own:
                own.tally.licence_errors |= subnetwork.tally.licence_errors
                singles.append(
                    solve_batch(
                        own,
                        drawn,
                        draws[row : row + 1],
                        traced=traced,
                        all_links_users=all_links_users,
                        start=start and start.of_rows(range(row, row + 1)),
                        each_round=each_round,
                    )
                )
                subnetwork.absorb_meters(own)
            if drawn.topology.clusters is not None:  # which share out the users in their own way
                ranks = backhaul.communicator.share(backhaul.communicator.collect(singles[-1]))
                wanted = backhaul.block.users, subnetwork.membership.stations
                singles[-1] = singles[-1].for_others(Outcomes.side_by_side(ranks), *wanted)
        return Outcomes.in_turn(singles)

    _keep_freed_memory()
    backhaul.ledger = Ledger(len(draws))
    # NaN and infinity are how a batch marks the draws that have no answer.
    with np.errstate(all="ignore"):
        scaling, cells = Scaling.apply(
            as_virtual(network),
            backhaul.block,
            draws,
            lambda x: backhaul.reduce(x, "max"),
            settings.compiled,
            subnetwork.absorbed_weights(network),
            subnetwork.spanned,
        )
        if network.topology.clusters is not None:
            backhaul.ledger.charge(joint_of(network.topology).shared * network.channels.antennas, 2)
        begin = start and start.on_new_channels(network, scaling, subnetwork)

        def run(rows: Indices | None) -> tuple[Record, Reals]:
            some, first = cells, begin
            if rows is not None:
                some, first = cells[rows], begin and Start._make(x[rows] for x in begin)
            batch = subnetwork.batch(network, some, first)
            method = _METHODS[settings.algorithm, settings.problem]
            if batch.limits and settings.algorithm == "adaptive":
                method = AdaptiveLimited
            return run_rounds(batch, method, traced, each_round)

        each_round()  # the fading and the final check take as long as a round
        if scaling.blocked.any():
            record, trace = around_blocked(subnetwork.batch(network, cells), scaling, run)
        else:
            record, trace = run(None)
        each_round()
        outcomes = measure(subnetwork, network, scaling, draws, (record, trace), all_links_users)
    if settings.algorithm == "central":  # it has no backhaul
        for counts in outcomes.counts:
            counts[:] = 0
    if backhaul.communicator.is_root:
        subnetwork.exchanges += int(outcomes.counts.exchanges.sum())
        subnetwork.root_solves += int(outcomes.counts.root_solves.sum())
    return outcomes
