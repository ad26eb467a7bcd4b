"""The sparse L-by-L system Z that ties the users' powers together when directions are fixed.

Z has ``backoff / gamma_l`` on its diagonal, and minus the gain of beam j at user l elsewhere.
Z p = 1 gives the downlink's received powers, and Z^T lambda = cost the dual uplink's. Its pattern
is the same for every round and draw, so the elimination is planned once.
"""

from typing import NamedTuple

import numpy as np

from ..kernels.lanes import Flag, LaneArray, Real, some, zeros
from ..kernels.runner import kernel
from ..model.arrays import Array, offsets
from ..model.topology import Block


class Coupling(NamedTuple):
    """The pattern of Z and its LU factors, by rows. Users are numbered as in the whole block."""

    order: Array  # (L,) the user that each row eliminates
    start: Array  # (L + 1,) into the entries
    pivot: Array  # (L,) each user's diagonal entry
    end: Array  # (L,) the end of each user's row
    column: Array  # (entries,) a user
    slot: Array  # (G,) the entry of each gain
    cost: Array  # (L,) where each user's ||u||^2 is among the gains

    @classmethod
    def plan(cls, whole: Block) -> "Coupling":
        """Find an order of elimination that keeps the factors sparse, and their pattern."""
        from scipy.sparse import csc_array
        from scipy.sparse.linalg import splu

        count = len(whole.users)
        place = np.argsort(whole.users)
        cells = range(len(whole.stations))
        heard = [place[whole.heard(cell)] for cell in cells]
        served = np.diff(whole.user_start)
        victim = np.concatenate([np.tile(heard[cell], served[cell]) for cell in cells])
        beam = np.repeat(np.arange(count), np.repeat([len(users) for users in heard], served))
        # SuperLU picks the order. Its factors of an M-matrix of this pattern cannot cancel.
        sample = np.where(victim == beam, np.bincount(beam)[beam], -1.0)
        factors = splu(
            csc_array((sample, (victim, beam)), shape=(count, count)),
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=0.0,
            options={"SymmetricMode": True},
        )
        rank = factors.perm_c.astype(np.int64)
        row, column = (abs(factors.L) + abs(factors.U)).nonzero()
        keys = np.sort(row.astype(np.int64) * count + column)
        order, start = np.argsort(rank), offsets(np.bincount(row, minlength=count))
        indices = (
            order,
            start,
            np.searchsorted(keys, rank * count + rank),
            start[rank + 1],
            order[keys % count],
            np.searchsorted(keys, rank[victim] * count + rank[beam]),
            np.flatnonzero(victim == beam),
        )
        return cls._make(index.astype(np.int32) for index in indices)


class Factors(NamedTuple):
    """Scratch space for a vector of draws."""

    values: LaneArray  # (entries,) the LU factors, with reciprocal pivots
    gains: LaneArray  # (G,)
    row: LaneArray  # (L,)
    demand: LaneArray  # (L,) 1 / gamma_l
    echo: LaneArray  # (L,) see `Gains`
    weight: LaneArray  # (L,)
    signal: LaneArray  # (L,)
    prices: LaneArray  # (L,)
    slope: LaneArray  # (L,)

    @classmethod
    def allocate(cls, z: Coupling, wide: bool) -> "Factors":
        """Make room for a network."""
        return cls._make(
            zeros(wide, size) for size in (len(z.column), len(z.slot), *[len(z.order)] * 7)
        )


@kernel
def factor(z: Coupling, work: Factors, backoff: Real) -> Flag:
    """Factor Z for the targets over ``backoff``; false if no powers can meet them."""
    values, row, column, supported = work.values, work.row, z.column, backoff > 0.0
    for entry in range(len(values)):
        values[entry] = 0.0
    for gain in range(len(z.slot)):
        values[z.slot[gain]] = -work.gains[gain]
    for i in range(len(z.order)):
        user = z.order[i]
        for entry in range(z.start[i], z.end[user]):
            row[column[entry]] = values[entry]
        row[user] = backoff * work.demand[user] - work.echo[user]
        for entry in range(z.start[i], z.pivot[user]):
            other = column[entry]
            ratio = values[entry] = row[other] * values[z.pivot[other]]
            for above in range(z.pivot[other] + 1, z.end[other]):
                row[column[above]] -= ratio * values[above]
        supported &= row[user] > 0.0
        if not some(supported):
            break
        for entry in range(z.pivot[user] + 1, z.end[user]):
            values[entry] = row[column[entry]]
        values[z.pivot[user]] = 1.0 / row[user]
    return supported


@kernel
def solve_downlink(z: Coupling, values: LaneArray, vector: LaneArray) -> None:
    """Overwrite ``vector`` with Z^-1 times it."""
    for i in range(len(z.order)):
        user = z.order[i]
        total = vector[user]
        for entry in range(z.start[i], z.pivot[user]):
            total -= values[entry] * vector[z.column[entry]]
        vector[user] = total
    for i in range(len(z.order) - 1, -1, -1):
        user = z.order[i]
        total = vector[user]
        for entry in range(z.pivot[user] + 1, z.end[user]):
            total -= values[entry] * vector[z.column[entry]]
        vector[user] = total * values[z.pivot[user]]


@kernel
def solve_uplink(z: Coupling, values: LaneArray, vector: LaneArray) -> None:
    """Overwrite ``vector`` with Z^-T times it."""
    for i in range(len(z.order)):
        user = z.order[i]
        known = vector[user] = vector[user] * values[z.pivot[user]]
        for entry in range(z.pivot[user] + 1, z.end[user]):
            vector[z.column[entry]] -= values[entry] * known
    for i in range(len(z.order) - 1, -1, -1):
        user = z.order[i]
        for entry in range(z.start[i], z.pivot[user]):
            vector[z.column[entry]] -= values[entry] * vector[user]
