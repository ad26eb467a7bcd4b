"""Anderson mixing: the combination of a fixed-point iteration's last iterates that changes least.

Power control uses it on a heavily loaded network.
"""

from typing import NamedTuple

import numpy as np

from ..kernels.lanes import Flag, Index, LaneArray, Real, zeros
from ..kernels.runner import kernel
from ..local.dense import factor_m_matrix, solve_factored

_TINY = 1e-290  # on the diagonal, so that an iterate that is kept twice gets no share


class History(NamedTuple):
    """The last few iterates of n unknowns, in a ring. The first axis is of draws, or of vectors."""

    values: LaneArray  # (X, ring, n) after each iteration
    changes: LaneArray  # (X, ring, n) what that iteration added
    scales: LaneArray  # (X, n) of each unknown in the inner product


class Mixer(NamedTuple):
    """Scratch space for mixing the newest iterate with some older ones."""

    gram: LaneArray  # (older, older)
    shares: LaneArray  # (older,) of each older iterate, from the latest back

    @classmethod
    def allocate(cls, older: int, wide: bool) -> "Mixer":
        """Make room."""
        return cls(zeros(wide, older, older), zeros(wide, older))


@kernel
def count_products(older: int) -> int:
    """Return how many sums over the network a mixing needs."""
    return older * (older + 5) // 2


@kernel
def enter_products(
    mixer: Mixer,
    history: History,
    at: Index,
    ring: tuple[int, int],
    unknowns: tuple[int, int],
    terms: LaneArray,
    station: int,
) -> None:
    """Enter a station's ``terms`` of the inner products, over its range of ``unknowns``.

    ``ring`` has the number of the newest iterate, and how many older ones to mix in.
    """
    newest, older = ring
    length, apart = history.values.shape[1], mixer.shares
    for index in range(count_products(older)):
        terms[index, station] = 0.0
    for unknown in range(unknowns[0], unknowns[1]):
        scale = history.scales[at, unknown]
        value = history.values[at, newest % length, unknown]
        change = scale * history.changes[at, newest % length, unknown]
        index = 2 * older
        for i in range(older):
            slot = (newest + length - 1 - i) % length
            apart[i] = scale * history.changes[at, slot, unknown] - change
            terms[i, station] += apart[i] * change
            terms[older + i, station] += (
                scale * (history.values[at, slot, unknown] - value) * change
            )
            for j in range(i + 1):
                terms[index, station] += apart[i] * apart[j]
                index += 1


@kernel
def find_shares(mixer: Mixer, totals: LaneArray, older: int, ridge: float) -> tuple[Flag, Real]:
    """Find the shares from the network's ``totals`` of the products.

    Return whether they exist, and the inner product of the mixed step with the newest change.
    """
    gram, shares = mixer
    index = 2 * older
    for i in range(older):
        shares[i] = -totals[i]
        for j in range(i):
            gram[i, j] = gram[j, i] = totals[index + j]
        gram[i, i] = totals[index + i] * (1.0 + ridge) + _TINY
        index += i + 1
    found = factor_m_matrix(gram, older)
    solve_factored(gram, older, shares)
    ahead = 0.0
    for i in range(older):
        ahead += shares[i] * totals[older + i]
    return found & (abs(ahead) < np.inf), ahead


@kernel
def mixed_step(
    mixer: Mixer, history: History, at: Index, ring: tuple[int, int], unknown: int
) -> Real:
    """Return how far the mixed value of an unknown is from its newest."""
    newest, older = ring
    length = history.values.shape[1]
    value, step = history.values[at, newest % length, unknown], 0.0
    for i in range(older):
        slot = (newest + length - 1 - i) % length
        step += mixer.shares[i] * (history.values[at, slot, unknown] - value)
    return step
