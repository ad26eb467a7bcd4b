"""Anderson mixing, for the sweeps of a heavily loaded network."""

from typing import NamedTuple

import numpy as np

from ..kernels.lanes import LaneArray, some, where, zeros
from ..kernels.runner import kernel
from ..local.dense import factor_m_matrix, solve_factored
from ..parallel.wire import Wire, combine
from .sweeps import Pattern, System

_DEPTH = 4  # iterates kept; their differences make 12 sums
_RIDGE = 1e-8


class History(NamedTuple):
    """The powers and the prices after the last few checked sweeps, and what those sweeps added."""

    values: LaneArray  # (G, depth, 2, U)
    changes: LaneArray  # (G, depth, 2, U)
    growing: LaneArray  # (G,) the directions seem to support no powers
    gram: LaneArray  # (depth, depth)
    vectors: LaneArray  # (2, depth)

    @classmethod
    def allocate(cls, users: int, groups: int, wide: bool) -> "History":
        """Make room for a block."""
        values, changes = (zeros(wide, groups, _DEPTH, 2, users) for _ in range(2))
        growing = zeros(wide, groups, kind="flag")
        return cls(values, changes, growing, zeros(wide, _DEPTH, _DEPTH), zeros(wide, 2, _DEPTH))


Work = tuple[Pattern, System, History, Wire]  # all that a rank keeps for its sweeps


@kernel
def remember(z: System, history: History, group: int, count: int, swept: bool) -> None:
    """Keep the ``count``-th iterate, before its sweep and again after it."""
    values, changes = history.values[group, count % _DEPTH], history.changes[group, count % _DEPTH]
    for side in range(2):
        now = z.prices[group] if side else z.signal[group]
        for user in range(len(now)):
            if swept:
                changes[side, user] = now[user] - values[side, user]
            values[side, user] = now[user]


@kernel
def mix(pattern: Pattern, z: System, history: History, wire: Wire, groups: int, count: int) -> None:
    """Move to the combination of the kept iterates that a sweep would change least.

    Where the directions support no powers, that lies behind. The step is then taken forward, so
    that the prices grow faster.
    """
    older = min(count, _DEPTH - 1)
    for group in range(groups):
        if some(wire.live[group]):
            for cell in range(len(pattern.user_start) - 1):
                _fill_terms(pattern, history, wire, group, cell, count)
    combine(wire, groups, 0, older * (older + 5) // 2, 1)
    gram, shares = history.gram, history.vectors[0]
    for group in range(groups):
        if not some(wire.live[group]):
            continue
        totals, index = wire.totals[group], 2 * older
        for i in range(older):
            shares[i] = -totals[i]
            for j in range(i + 1):
                gram[i, j] = gram[j, i] = totals[index] * (1.0 + _RIDGE * (i == j))
                index += 1
        sound = factor_m_matrix(gram, older) & wire.live[group]
        solve_factored(gram, older, shares)
        ahead = 0.0
        for i in range(older):
            ahead += shares[i] * totals[older + i]
        sound &= abs(ahead) < np.inf
        values, turned = history.values[group], history.growing[group] & (ahead < 0.0)
        for side in range(2):
            now = z.prices[group] if side else z.signal[group]
            for user in range(len(now)):
                step, value = 0.0, now[user]
                for i in range(older):
                    step += shares[i] * (values[(count - 1 - i) % _DEPTH, side, user] - value)
                step = where(turned, -step, step)
                now[user] = where(sound, value + min(max(step, -0.75 * value), 8.0 * value), value)


@kernel
def _fill_terms(
    pattern: Pattern, history: History, wire: Wire, group: int, cell: int, count: int
) -> None:
    """Enter one station's part of the inner products, in which every value counts relatively."""
    older, newest = min(count, _DEPTH - 1), count % _DEPTH
    values, changes, terms = history.values[group], history.changes[group], wire.terms[group]
    apart = history.vectors[1]
    for index in range(older * (older + 5) // 2):
        terms[index, cell] = 0.0
    for side in range(2):
        for user in range(pattern.user_start[cell], pattern.user_start[cell + 1]):
            scale, index = 1.0 / values[newest, side, user], 2 * older
            change = scale * changes[newest, side, user]
            for i in range(older):
                slot = (count - 1 - i) % _DEPTH
                apart[i] = scale * changes[slot, side, user] - change
                terms[i, cell] += apart[i] * change
                terms[older + i, cell] += (scale * values[slot, side, user] - 1.0) * change
                for j in range(i + 1):
                    terms[index, cell] += apart[i] * apart[j]
                    index += 1
