"""The time of a sweep on many ranks, step by step, with the product's own queue simulated."""

import heapq
import math

from mpi_admm.sweep.dispatch import MANY_GROUPS, groups_a_relay
from mpi_admm.sweep.queue import Piece, Queue, Relay, Request
from mpi_admm.sweep.store import MOST_OWNERS
from mpi_admm.sweep.worker import next_capacity, save_seconds

from .sweep_costs import Costs

LATENCY, BYTES_A_SECOND = 2e-6, 10e9  # assumed of the network
DISK_BYTES_A_SECOND, FILE_OPERATIONS_A_SECOND = 100e9, 50e3  # assumed of a parallel file system
_COLLECTIVES = 40  # an upper count of those in a sweep, outside its rounds
_OPERATIONS_A_SHARD = 4  # create, rename, open and remove


def sweep_steps(costs: Costs, draws: int, ranks: int) -> dict[str, float]:
    """Return the seconds of each step after start-up. None is taken to overlap another."""
    solving = draws * costs.draw / ranks
    ended, shards, saved = _simulate(costs, draws, ranks)
    owners = min(ranks, MOST_OWNERS)
    operations = _OPERATIONS_A_SHARD * shards + owners
    depth = math.ceil(math.log2(ranks))
    sent = draws * costs.row_bytes / owners / BYTES_A_SECOND * (ranks > 1)
    return {
        "solving": solving,
        "work queue and uneven ends": ended - solving,
        "shards": (shards * costs.shard + saved * costs.shard_row) / owners,
        "root: listing shards": shards * costs.name + min(shards, owners - 1) * costs.request,
        "root: laying out the result": costs.layout,
        "merge and summary": draws * costs.row / owners + sent,
        "collectives": _COLLECTIVES * depth * (costs.collective + 2 * LATENCY),
        "file system (assumed)": operations / FILE_OPERATIONS_A_SECOND
        + (draws + 2 * saved) * costs.row_bytes / DISK_BYTES_A_SECOND,
    }


def _simulate(costs: Costs, draws: int, ranks: int) -> tuple[float, int, int]:
    """Return when the last group of one rank ends, the shards written, and the draws in them.

    A server answers one request at a time, and a busy one notices it half a poll late.
    """
    queue, span = Queue([Piece(0, range(draws))], ranks), groups_a_relay(ranks)
    free = [0.0] * -(-ranks // span)  # when each server can take another request; 0 is the root
    clock = 0.0

    def wait_for(server: int) -> None:
        nonlocal clock
        free[server] = max(clock + costs.poll / 2, free[server]) + costs.request
        clock = free[server] + 2 * LATENCY

    def ask_root(request: Request) -> Piece | None:
        wait_for(0)
        return queue.answer(request)

    relays = [Relay(ask_root, min(span, ranks - first)) for first in range(span, ranks, span)]
    servers = [queue.answer, *(relay.answer for relay in relays)]
    interval, pieces = save_seconds(ranks), []
    events = [(0.0, rank, Request(0, 1, None)) for rank in range(ranks)]
    ended = 0.0
    while events:
        clock, rank, request = heapq.heappop(events)
        if rank % span:
            wait_for(rank // span)
        piece = servers[rank // span](request)
        if rank >= span:  # a relay answers nobody while it waits for the root
            free[rank // span] = max(free[rank // span], clock)
        ended = max(ended, clock)
        if piece is not None:
            count = len(piece.draws)
            # A batch's fixed cost is in ``draw`` only as far as the batches are full.
            unfilled = -count % costs.batch_size / costs.batch_size
            seconds = count * costs.draw + unfilled * costs.batch
            capacity = next_capacity(request.capacity, count / seconds, interval)
            heapq.heappush(events, (clock + seconds, rank, Request(count, capacity, None)))
            pieces.append((clock + seconds, count))
    last_save = ended // interval * interval if ranks > MANY_GROUPS else ended
    saved = [count for end, count in pieces if end <= last_save]
    return ended, len(saved), sum(saved)
