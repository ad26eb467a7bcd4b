"""One draw's search for a bound, shared by the ranks of a team.

The ranks work in slices. After each they pool their open boxes, and deal them out afresh.
"""

import logging
import operator
from time import monotonic
from typing import NamedTuple

import numpy as np

from ...bounds.boxes import BEATEN, GOING, STUCK, Boxes, Plane, Room, Tree, cover
from ...bounds.corner import Corner, Stations
from ...formulations.sum_rate import rate_weights
from ...kernels.lanes import WIDTH, lane_numbers, zeros
from ...kernels.runner import runner
from ...model.arrays import Reals, rates_of
from ...model.batches import combined, of_draws, powers_of
from ..batch import Batch

MOST_BYTES = 1 << 29  # of one certificate
_TURNS, _SLICE = 1 << 9, 0.2  # of one call of the kernel; the longest slice, in seconds
_DEPTH = 40 * WIDTH  # of a stack, for each user
_WORTHWHILE = 0.3  # of the way to the target: such beams make it better to start again
_SILENCE = 5.0  # seconds between two lines of progress


class Covered(NamedTuple):
    """How a search ended. With neither a tree nor beams, it ran out of time, memory or digits."""

    leaves: int = 0  # of a tree that covers the plane,
    tree: Tree | None = None  # which only the team's root has
    better: Reals | None = None  # (2 L + N,) the prices, signals and costs of worthwhile beams


class Covering:
    """The room for the searches of one network."""

    def __init__(self, batch: Batch) -> None:
        block, shape = batch.cells.block, batch.uplink.shape
        users, stations, self._team = len(block.users), len(block.stations), batch.team
        self._stations = Stations.allocate(shape, block)
        self._corner = Corner.allocate(users, stations)
        self._room = Room(
            lane_numbers(True),
            zeros(True, users),
            zeros(True, users),
            np.zeros((3, WIDTH), np.int64),
            np.zeros(3, np.int64),
            np.zeros((2 * users + stations, WIDTH)),
            np.zeros(WIDTH),
        )
        depth, most = _DEPTH * users + WIDTH + 1, _TURNS * WIDTH
        low, high, costs = np.empty((3, depth, users))
        shares, paces = np.empty((2, depth, stations))
        self._stack = Boxes(low, high, costs, shares, paces, *np.empty((2, depth), np.int64))
        parents, axes, leaves = np.empty((3, most), np.int64)
        self._tree = Tree(parents, axes, np.empty(most), leaves, np.empty((most, users + stations)))
        self._most_leaves = MOST_BYTES // (17 + 4 * (users + stations))
        self._users = block.users.astype(np.int8)
        self._columns = np.append(np.argsort(block.users), users + np.arange(stations))
        self._said_at = monotonic()

    def search(self, batch: Batch, row: int, reach: "Reach", best: float, target: float) -> Covered:
        """Prove ``target`` a bound for one draw, or find beams a good way from ``best`` to it."""
        team, stack, counts, cells = self._team, self._stack, self._room.counts, batch.cells
        weights, budgets, highest, costs = (np.array(x[row]) for x in reach)
        worthwhile = best + _WORTHWHILE * (target - best)
        plane = Plane(cells.own, cells.cross, row, weights, budgets, target, worthwhile)
        stack.low[0], stack.high[0], stack.costs[0] = 0.0, highest, costs
        stack.shares[0], stack.parent[0], stack.steps[0] = 1 / len(budgets), -1, 0
        stack.paces[0] = 0.0
        counts[0], started = team.is_root, monotonic()
        parts: list[Tree] = []
        turns = _TURNS if team.size == 1 else 2  # ranks soon need to share out the first boxes
        while True:
            ending = self._work(plane, parts, turns, min((monotonic() - started) / 8, _SLICE))
            better = self._better(budgets) if ending == BEATEN else None
            count = sum(len(part.leaf_parent) for part in parts)
            own = ending, better, count, of_draws(stack, np.arange(counts[0]))
            endings, found, leaves, stacks = zip(*team.combine([own], operator.add), strict=True)
            if BEATEN in endings:
                return Covered(better=found[endings.index(BEATEN)])
            if set(endings) == {GOING} and not any(len(x.steps) for x in stacks):
                return Covered(sum(leaves), self._joined(parts))
            if STUCK in endings or sum(leaves) > self._most_leaves or batch.heartbeat():
                return Covered()
            if team.size > 1:
                self._deal(combined(lambda *x: np.concatenate(x), *stacks))
            turns = min(2 * turns, _TURNS)
            self._say(best, target, sum(leaves))

    def _work(self, plane: Plane, parts: list[Tree], turns: int, seconds: float) -> int:
        """Add parts to the tree for some time, so that faster ranks need not wait for slower."""
        team, counts, until = self._team, self._room.counts, monotonic() + seconds
        room = self._stations, self._corner, self._room
        splits = sum(len(part.split_rate) for part in parts)
        while True:
            counts[1:], numbering = 0, (splits * team.size + team.rank, team.size)
            ending = runner(cover, True)(*room, plane, self._stack, self._tree, numbering, turns)
            parts.append(self._kept())
            splits += int(counts[1])
            if ending != GOING or not counts[0] or monotonic() > until:
                return ending

    def _kept(self) -> Tree:
        """Return a slice's part of the tree as it is stored, with users in the network's order."""
        tree, (_, splits, leaves) = self._tree, self._room.counts
        return Tree(
            tree.split_parent[:splits].astype(np.int32),
            self._users[tree.split_user[:splits]],
            tree.split_rate[:splits].copy(),
            tree.leaf_parent[:leaves].astype(np.int32),
            tree.leaf_prices[:leaves].astype(np.float32).take(self._columns, axis=1),
        )

    def _better(self, budgets: Reals) -> Reals:
        found = self._room.better[:, self._room.values.argmax()].copy()
        found[-len(budgets) :] /= budgets
        return found

    def _deal(self, boxes: Boxes) -> None:
        """Take this rank's share, with the largest boxes at the bottom."""
        order = np.argsort((boxes.low - boxes.high).sum(axis=1), kind="stable")
        own = order[self._team.rank :: self._team.size]
        for whole, part in zip(self._stack, of_draws(boxes, own), strict=True):
            whole[: len(own)] = part
        self._room.counts[0] = len(own)

    def _joined(self, parts: list[Tree]) -> Tree | None:
        """Return on the root all ranks' parts as one tree, with the splits numbered in order."""
        team = self._team
        if team.size > 1:
            splits = team.combine([sum(len(part.split_rate) for part in parts)], operator.add)
            starts = np.cumsum([0, *splits], dtype=np.int32)
            for parents in (x for part in parts for x in (part.split_parent, part.leaf_parent)):
                place, rank = np.divmod(parents >> 1, team.size)
                parents[:] = np.where(parents < 0, -1, 2 * (starts[rank] + place) + (parents & 1))
            parts = [part for theirs in team.collect(parts) for part in theirs]
        if len(parts) < 2:
            return parts[0] if parts else None
        return combined(lambda *x: np.concatenate(x), *parts)

    def _say(self, best: float, target: float, leaves: int) -> None:
        if self._team.is_root and monotonic() - self._said_at > _SILENCE:
            self._said_at = monotonic()
            logging.getLogger("mpi_admm").warning(
                f"global: proving {best:.6g} within {target / best - 1:.2%} of the optimum; "
                f"{leaves:,} boxes are cut off, of at most {self._most_leaves:,}"
            )


class Reach(NamedTuple):
    """What each user of a batch could get alone."""

    weights: Reals  # (B, L)
    budgets: Reals  # (B, N)
    highest: Reals  # (B, L) its weighted rate, or a little more
    costs: Reals  # (B, L) f, at equal shares

    @classmethod
    def of(cls, batch: Batch) -> "Reach":
        """Work it out."""
        budgets, gains = batch.limits.capacity(), powers_of(batch.cells.own)
        snr = budgets[:, batch.cells.block.user_station] * gains
        weights = rate_weights(batch.measured(gains, gains)) + 0 * gains
        return cls(weights, budgets, weights * rates_of(snr) * (1 + 1e-9), 1 / snr)
