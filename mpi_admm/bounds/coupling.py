"""The sparse L-by-L system Z that ties the users' powers together when directions are fixed.

Z has ``backoff / gamma_l`` on its diagonal, and minus the gain of beam j at user l elsewhere.
Z p = 1 gives the downlink's received powers, and Z^T lambda = cost the dual uplink's. Its pattern
is the same for every round and realization, so the elimination is planned once.
"""

from typing import NamedTuple

import numpy as np

from ..kernels.runner import kernel
from ..model.arrays import Array, Reals, offsets
from ..model.topology import Block


class Coupling(NamedTuple):
    """Z and its LU factors, in compressed rows. Users are numbered as in the whole ``Block``."""

    order: Array  # (L,) the user that each row eliminates
    start: Array  # (L + 1,) into the entries
    pivot: Array  # (L,) each user's diagonal entry
    end: Array  # (L,) the end of each user's row
    column: Array  # (entries,) a user
    slot: Array  # (G,) the entry of each gain
    cost: Array  # (L,) where each user's ||u||^2 is among the gains
    values: Reals  # (entries,) with reciprocal pivots
    row: Reals  # (L,) scratch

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
            permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True},
        )  # fmt: skip
        rank = factors.perm_c.astype(np.int64)
        row, column = (abs(factors.L) + abs(factors.U)).nonzero()
        keys = np.sort(row.astype(np.int64) * count + column)
        order, start = np.argsort(rank), offsets(np.bincount(row, minlength=count))
        indices = (
            order, start, np.searchsorted(keys, rank * count + rank), start[rank + 1],
            order[keys % count], np.searchsorted(keys, rank[victim] * count + rank[beam]),
            np.flatnonzero(victim == beam),
        )  # fmt: skip
        # Unsigned indices spare the compiled loops a test for counting from the end.
        unsigned = [index.astype(np.uint32) for index in indices]
        return cls._make([*unsigned, np.zeros(len(keys)), np.zeros(count)])


@kernel
def factor(z: Coupling, gains: Reals, targets: Reals, backoff: float) -> bool:
    """Factor Z for the targets over ``backoff``; False if no powers can meet them."""
    values, row, column = z.values, z.row, z.column
    for entry in range(len(values)):
        values[entry] = 0.0
    for gain in range(len(gains)):
        values[z.slot[gain]] = -gains[gain]
    for i, user in enumerate(z.order):
        for entry in range(z.start[i], z.end[user]):
            row[column[entry]] = values[entry]
        row[user] = backoff / targets[user]
        for entry in range(z.start[i], z.pivot[user]):
            other = column[entry]
            ratio = values[entry] = row[other] * values[z.pivot[other]]
            for above in range(z.pivot[other] + 1, z.end[other]):
                row[column[above]] -= ratio * values[above]
        if not row[user] > 0.0:
            return False
        for entry in range(z.pivot[user] + 1, z.end[user]):
            values[entry] = row[column[entry]]
        values[z.pivot[user]] = 1.0 / row[user]
    return True


@kernel
def solve_downlink(z: Coupling, vector: Reals) -> None:
    """Overwrite ``vector`` with Z^-1 times it."""
    for i, user in enumerate(z.order):
        total = vector[user]
        for entry in range(z.start[i], z.pivot[user]):
            total -= z.values[entry] * vector[z.column[entry]]
        vector[user] = total
    for i in range(len(z.order) - 1, -1, -1):
        user = z.order[i]
        total = vector[user]
        for entry in range(z.pivot[user] + 1, z.end[user]):
            total -= z.values[entry] * vector[z.column[entry]]
        vector[user] = total * z.values[z.pivot[user]]


@kernel
def solve_uplink(z: Coupling, vector: Reals) -> None:
    """Overwrite ``vector`` with Z^-T times it."""
    for user in z.order:
        known = vector[user] = vector[user] * z.values[z.pivot[user]]
        for entry in range(z.pivot[user] + 1, z.end[user]):
            vector[z.column[entry]] -= z.values[entry] * known
    for i in range(len(z.order) - 1, -1, -1):
        user = z.order[i]
        for entry in range(z.start[i], z.pivot[user]):
            vector[z.column[entry]] -= z.values[entry] * vector[user]
