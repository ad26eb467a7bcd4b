"""The semidefinite program, as *rows* to which each cell adds its terms.

The rows are the users, the probes' caps, their floors, and the sets of each limit. Row i asks that
``value_i + load_share_i * load >= demand_i``, and has the price y_i. P1 minimises the weighted
power. P2 minimises the *load*, the peak share of any limit or cap, at a given level.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...formulations.limit import Limit
from ...model.arrays import Array, Complexes, Reals, squared_norms
from ...model.batches import PerDraw
from ..batch import Batch


@dataclass(eq=False)
class Cell(PerDraw):
    """A cell with K users and n listeners, which are its first rows, in R coordinates.

    Beam l adds ``<diagonal_i, W_l> + sign_il v_i^H W_l v_i`` to row i. Where there are balls, a
    listener's v is the worst of its ball.
    """

    index: int  # in the block
    own: slice  # of the block's users
    rows: list[int]  # (m,) among the program's
    heard: int  # n
    vectors: Complexes  # (B, m, R) v
    diagonals: Reals  # (B, m, R)
    signs: Reals  # (B, m, K) at a level of 1
    radii: Reals | None  # (B, n)
    costs: Reals  # (B, R) in the objective
    basis: Complexes  # (B, T, R) of the coordinates

    @property
    def served(self) -> int:
        """K."""
        return self.signs.shape[2]

    def signs_at(self, level: Reals) -> Reals:
        """Return the signs with each user's own ``1 / gamma_l`` at a ``level`` (B,)."""
        signs, users = self.signs.copy(), np.arange(self.served)
        signs[:, users, users] /= level[:, None]
        return signs

    def spans(self) -> Complexes:
        """Return ``[r I, h]`` (B, n, R, R + 1), which takes (x, 1) to a channel of the ball."""
        assert self.radii is not None
        errors = self.radii[:, :, None, None] * np.eye(self.costs.shape[1])
        return np.concatenate([errors, self.vectors[:, : self.heard, :, None]], axis=3)

    def priced(self, weights: Reals, rows: slice) -> Complexes:
        """Return the sum (B, R, R) of some rows' ``v v^H`` and diagonals, as costs."""
        vectors, weights = self.vectors[:, rows], weights[:, rows, None]
        outer = (vectors * (-weights * self.signs[:, rows, :1])).mT @ vectors.conj()
        return outer + diagonal(-(weights * self.diagonals[:, rows]).sum(axis=1))


class Guess(NamedTuple):
    """What a solver of the program has found. Each tuple has an entry for each cell."""

    matrices: tuple[Complexes, ...]  # (B, K, R, R) W_l
    roots: tuple[Complexes | None, ...]  # (B, n, R + 1, R + 1) of each ball's dual matrix
    prices: Reals  # (B, rows) y, the same on every rank


class Program(PerDraw):
    """A rank's cells, and what every rank knows of the rows."""

    def __init__(self, batch: Batch) -> None:
        self.batch, probes = batch, batch.cells.extras.probes
        users, count = batch.backhaul.topology.users, probes.caps.shape[1] if probes else 0
        self.users, self.caps = slice(0, users), slice(users, users + count)
        self.floors = slice(users + count, end := users + 2 * count)
        self.sets: dict[Limit, slice] = {}
        for limit, most in batch.limits.most.items():
            stations = batch.membership.count if "station" in limit.array.axes else 1
            self.sets[limit] = slice(end, end := end + stations * most.shape[2])
        self.size = end
        self.cells = tuple(self._cells())

        present = np.zeros((len(batch), self.size))
        present[:, batch.cells.block.users] = batch.cells.gains > 0
        present = self.summed([], present)
        if probes:
            present[:, self.floors] = probes.floors > 0
        self.wanted = present > 0  # the rows of users and floors; the others only hold power down
        self.load_shares = np.zeros_like(present)
        if not batch.objective.minimises:
            self.load_shares[:, self.caps] = self.load_shares[:, self.floors.stop :] = 1.0
        self.demands = np.where(self.wanted, 1.0, self.load_shares - 1)

    def blank_guess(self, price: float) -> Guess:
        """Return one with no power and no errors."""
        matrices, roots = [], []
        for cell in self.cells:
            draws, size = cell.costs.shape
            matrices.append(np.zeros((draws, cell.served, size, size), complex))
            root = np.zeros((draws, cell.heard, size + 1, size + 1), complex)
            roots.append(None if cell.radii is None else root)
        return Guess(tuple(matrices), tuple(roots), np.full(self.demands.shape, price))

    def summed(self, parts: list[Reals], total: Reals | None = None) -> Reals:
        """Return the network's sum (B, rows) of the cells' ``parts`` (B, m)."""
        total = np.zeros((len(self.batch), self.size)) if total is None else total
        for cell, part in zip(self.cells, parts, strict=bool(parts)):
            total[:, cell.rows] += part
        return self.batch.backhaul.reduce(total, "sum")

    def lone_prices(self, costs: list[Reals]) -> Reals:
        """Return what each user or floor (B, rows) would cost at the least, were it alone.

        ``costs`` (B, R) are those of each cell's coordinates.
        """
        gains = np.zeros((len(self.batch), self.size))
        for cell, cost in zip(self.cells, costs, strict=True):
            norms = np.sqrt(squared_norms(cell.vectors / np.sqrt(cost)[:, None]))
            if cell.radii is not None:
                norms[:, : cell.heard] -= cell.radii / np.sqrt(cost[:, :1])
            ours = norms**2 * np.maximum(cell.signs.max(axis=2), 0.0)
            gains[:, cell.rows] = np.maximum(gains[:, cell.rows], ours)
        gains = self.batch.backhaul.reduce(gains, "max")
        return np.where(self.wanted & (gains > 0), 1 / gains, 0.0)

    def _cells(self) -> list[Cell]:
        batch, block, limits = self.batch, self.batch.cells.block, self.batch.limits
        spread, stations = (
            batch.membership.spread,
            np.zeros((*limits.weights.shape[:2], limits.groups)),
        )
        costs = spread(limits.weights + stations)
        most = {limit: spread(values + stations) for limit, values in limits.most.items()}
        return [
            self._cell(cell, costs[:, cell], {x: values[:, cell] for x, values in most.items()})
            for cell in np.flatnonzero(np.diff(block.user_start)).tolist()
        ]

    def _cell(self, cell: int, costs: Reals, most: dict[Limit, Reals]) -> Cell:
        """Take the ``costs`` and the limits (B, C W) of a cell's groups of antennas."""
        batch, cells, block = self.batch, self.batch.cells, self.batch.cells.block
        (variances, radii, probes), members = cells.extras, batch.membership.members[0, cell]
        own, places = block.own(cell), np.flatnonzero(block.heard_cells == cell)
        each, groups = cells.antennas // len(members), batch.limits.groups
        member = np.arange(each * np.count_nonzero(members >= 0)) // each  # of each antenna
        group = np.arange(len(member)) * groups // each

        vectors = [cells.own[:, own], cells.cross[:, block.out(cell)]]
        rows, users = block.heard(cell).tolist(), np.arange(own.stop - own.start)
        signs: list[float] = [-1.0] * len(rows)
        for part, sign, bound in ((self.caps, -1.0, 1), (self.floors, 1.0, 2)) if probes else ():
            assert probes is not None
            shrink = np.where(probes[bound] > 0, probes[bound] ** -0.5, 0.0)
            vectors.append(probes.channels[:, cell] * shrink[:, :, None])
            rows += range(part.start, part.stop)
            signs += [sign] * shrink.shape[1]
        diagonals = [np.zeros((len(batch), len(rows), len(member)))]
        if variances is not None:
            diagonals[0][:, : len(places)] = -variances[:, places][:, :, member]
        for limit, part in self.sets.items():
            width = batch.limits.most[limit].shape[2]
            sets = members[member] * width * ("station" in limit.array.axes) + group % width
            rows += (part.start + np.unique(sets)).tolist()
            diagonals.append((np.unique(sets)[:, None] == sets) / -most[limit][:, None, group])

        found = np.zeros((len(batch), len(rows), len(member)), complex)
        found[:, : len(signs)] = np.concatenate(vectors, axis=1)[:, :, : len(member)]
        basis = np.broadcast_to(
            np.eye(len(member), dtype=complex), (len(batch), *[len(member)] * 2)
        )
        if groups == 1 and member[-1] == 0 and len(signs) < len(member):
            basis = np.linalg.qr(found[:, : len(signs)].mT)[0]
        all_signs = np.zeros((len(batch), len(rows), len(users)))
        all_signs[:, : len(signs)] = np.array(signs)[:, None]
        all_signs[:, users, users] = 1 / batch.goals[:, own]
        size = basis.shape[2]
        return Cell(
            index=cell,
            own=own,
            rows=rows,
            heard=len(places),
            vectors=found @ basis.conj(),
            diagonals=np.concatenate(diagonals, axis=1)[:, :, :size],
            signs=all_signs,
            radii=None if radii is None else radii[:, places],
            costs=costs[:, group[:size]],
            basis=basis,
        )


def diagonal(values: Array) -> Array:
    """Return the matrices (..., n, n) with these ``values`` (..., n)."""
    return values[..., None] * np.eye(values.shape[-1])
