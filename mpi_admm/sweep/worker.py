"""One group's part in a sweep: ask for a piece, solve it in batches, save it, and ask again."""

from collections.abc import Callable
from time import perf_counter

import numpy as np

from ..engine.batch import batches_of, solve_batch
from ..engine.outcomes import Outcomes
from ..engine.rounds import LicenceLostError
from ..engine.subnetwork import Subnetwork
from ..errors import InputError
from ..kernels.lanes import WIDTH
from ..model.network import Network, Service
from ..results.loads import exceeds
from . import dispatch
from .columns import OVER_BUDGET, Columns, Table, columns_of, kept_columns
from .plan import Sweep
from .queue import Piece, Request
from .shards import Shards, Solved

_GRACE_SECONDS = 3.0  # that a batch may go on for once a stop is asked for
_SLOWEST_IN_LANES = 0.5  # draws a second; below it, frequent saves matter more than full lanes
_ROUNDS_A_VOTE = 8  # a group of several ranks pays a reduction to agree on a stop


def save_seconds(groups: int) -> float:
    """Return the seconds of work in a shard: more with many writers, to spare the file system."""
    return 1.5 if groups <= dispatch.MANY_GROUPS else 5.0


def next_capacity(capacity: int, rate: float, interval: float) -> int:
    """Return how many draws to ask for, at a ``rate`` a second. It grows with the evidence."""
    return int(min(max(rate * interval, 1), 8 * capacity))


class _AbandonedError(Exception):
    """Raised on all of a group's ranks in the same round."""


class Worker:
    """Runs on every rank of a group. Its root is the leader, who asks for work and saves it."""

    def __init__(
        self,
        sweep: Sweep,
        subnetwork: Subnetwork,
        groups: int,
        stop: Callable[[], str | None],
        tick: Callable[[], None],
    ) -> None:
        self._sweep, self._subnetwork, self._stop, self._tick = sweep, subnetwork, stop, tick
        self._group = subnetwork.team
        self._shards = None if sweep.output is None else Shards(sweep)
        self._largest = sweep.largest_batch(self._group.size)
        self._interval = save_seconds(groups)
        # Many groups would swamp the file system with the short pieces at the start and the end.
        # So these wait in memory until a save is due, and the last go straight into the result.
        self._patient = groups > dispatch.MANY_GROUPS
        self._saved_at = perf_counter()
        self.unsaved: list[Solved] = []
        self.finished = 0  # the draws that this group has solved, counted on its leader
        self._round, self._stop_seen = 0, np.inf
        self.idle_seconds = 0.0  # spent waiting for work, or for a vote
        self.failure: str | None = None  # a shard was refused, or the licence was lost

    def run(self, ask: Callable[[Request], Piece | None]) -> None:
        """Work until the root has nothing more to give."""
        finished, capacity = 0, 1
        while True:
            asked = perf_counter()
            stop = self._group.first(self.failure or self._stop())
            piece = ask(Request(finished, capacity, stop)) if self._group.is_root else None
            piece, started = self._group.share(piece), perf_counter()
            self.idle_seconds += started - asked
            if piece is None:
                return
            finished = self._solve(piece)
            rate = finished / (perf_counter() - started)
            capacity = next_capacity(capacity, rate, self._interval)
            if self._sweep.settings.compiled and rate > _SLOWEST_IN_LANES:
                capacity = max(capacity, min(self._largest, WIDTH))

    def save(self) -> None:
        """Write unsaved results as shards, given an output. A refusal is in ``failure``."""
        try:
            while self.unsaved and self._shards:
                self._shards.save(self.unsaved[0])
                del self.unsaved[0]
        except InputError as error:
            self.failure = str(error)
        self._saved_at = perf_counter()

    def save_if_due(self) -> None:
        """Save if the results have waited long enough, or if this rank was told to stop."""
        late = perf_counter() - self._saved_at > self._interval
        if self.unsaved and not self.failure and (late or self._stop()):
            self.save()

    def _solve(self, piece: Piece) -> int:
        """Solve and keep a piece; return how many draws were solved."""
        point, draws = piece
        batches: list[Columns] = []
        saved, solved, saved_at = 0, 0, perf_counter()
        network, own = self._sweep.networks[point], self._sweep.source_draws
        try:
            for some in batches_of(network, own[draws.start : draws.stop], self._largest):
                batches.append(self._solve_batch(network, some))
                solved += len(batches[-1]["status"])
                if perf_counter() - saved_at > 2 * self._interval:
                    self._keep(point, draws.start + saved, batches)
                    batches, saved, saved_at = [], solved, perf_counter()
                self._each_round()
        except _AbandonedError:
            pass
        except LicenceLostError as error:
            self.failure = str(error)
        self._keep(point, draws.start + saved, batches)
        return solved

    def _solve_batch(self, network: Network, draws: range) -> Columns:
        sweep, more = self._sweep, Columns()
        outcomes = solve_batch(
            self._subnetwork,
            network,
            draws,
            traced=sweep.traced,
            all_links_users=sweep.all_links_users,
            each_round=self._each_round,
        )
        if sweep.keep_beamformers or sweep.keep_rates or network.skip_blocked:
            parts = self._group.collect(outcomes)  # a rank has only its own users'
            outcomes = Outcomes.side_by_side(parts) if parts else outcomes
        if (
            budgets := sweep.settings.formulation(network.of_draws(draws)).unheeded_budgets
        ) is not None:
            over = exceeds(outcomes.power, budgets[..., outcomes.stations]).any(axis=1)
            more[OVER_BUDGET] = np.any(self._group.collect(over) or [over], axis=0)
        if names := kept_columns(sweep).keys() & Service._fields:
            service = network.service(draws, sweep.settings.compiled)
            more |= {name: getattr(service, name) for name in names}
        return columns_of(outcomes, sweep) | more

    def _keep(self, point: int, first: int, batches: list[Columns]) -> None:
        if not (batches and self._group.is_root):
            return
        draws = range(first, first + sum(len(batch["status"]) for batch in batches))
        table = Table(self._sweep, draws)
        for batch in batches:
            table.enter(first, batch)
            first += len(batch["status"])
        self.unsaved.append(Solved(Piece(point, draws), table.arrays))
        self.finished += len(draws)
        if not self._patient:
            self.save()

    def _each_round(self) -> bool:
        self._tick()
        self._round += 1
        self.save_if_due()
        if self._stop():
            self._stop_seen = min(self._stop_seen, perf_counter())
        if self._group.size == 1 or self._round % _ROUNDS_A_VOTE == 0:
            asked = perf_counter()
            overdue = self._group.any(bool(asked - self._stop_seen > _GRACE_SECONDS))
            self.idle_seconds += perf_counter() - asked
            if overdue:
                raise _AbandonedError
        return False  # a sweep keeps no draw that was cut short
