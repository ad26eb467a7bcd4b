"""What the search for the limits' prices learns from its last steps: paces, and a mixing."""

from typing import NamedTuple

import numpy as np

from ..kernels.lanes import Flag, Index, LaneArray, Real, some, where
from ..kernels.runner import kernel
from ..local.dense import factor_m_matrix, solve_factored
from ..model.arrays import Flags, Reals
from ..model.batches import blank, filled
from .safe_step import Called

LONGEST_STEP = 2.0
TINY = 1e-200
_RIDGE = 0.2
_SWING = 0.4  # the share of a safe step that comes back, two steps later, in a swing
_CUT, _RECOVERY = 0.55, 0.25  # of a pace after a swing, and of its way back to 1 after none
_FIRST_PACE, _FASTEST_PACE = 2.5, 200.0
_SHARPEST_CUT = 0.2  # of a learnt pace in one round
_MEMORY = 0.5  # the weight of the earlier rounds in it


class Memory(NamedTuple):
    """What the search keeps of each draw. Its n = S' W unknowns go station by station."""

    logs: Reals  # (B, ring, n) the logarithms of the last costs
    safe: Reals  # (B, ring, n) the safe steps from them
    known: Flags  # (B,) the usage, in the last step
    pace: Reals  # (B, S') times Newton's step, or else the safe one
    moved: Reals  # (B, S') the squared steps so far,
    answered: Reals  # (B, S') and the steps times the fall of the safe step that they caused
    spent: Reals  # (B, S', W) cost times the power with its margin: a group's weight in the dual
    called: Called

    @classmethod
    def allocate(cls, shape: tuple[int, ...], older: int) -> "Memory":
        """Return the memory before a first step, for costs of a ``shape``."""
        draws, stations, width = shape
        logs, safe = (filled((draws, older + 1, stations * width), 0.0) for _ in range(2))
        paces = (filled((draws, stations), x) for x in (_FIRST_PACE, 0.0, 0.0))
        called = Called(blank(*shape), blank(draws, stations), blank(draws))
        return cls._make((logs, safe, np.zeros(draws, bool), *paces, blank(*shape), called))


@kernel
def forget(memory: Memory, row: Index, station: int, count: int, chosen: Flag) -> None:
    """Fill the ``chosen`` lanes' ring with the newest iterate, for a station's unknowns."""
    width, length = memory.spent.shape[2], memory.logs.shape[1]
    for part in range(width if some(chosen) else 0):
        unknown = station * width + part
        for kept in (memory.logs, memory.safe):
            newest = kept[row, count % length, unknown]
            for slot in range(length):
                kept[row, slot, unknown] = where(chosen, newest, kept[row, slot, unknown])


@kernel
def change(ring: Reals, row: Index, unknown: int, count: int, back: int) -> Real:
    """Return what the latest step added to a value in the ``ring``, or one further ``back``."""
    length = ring.shape[1]
    later = count + length - back
    return ring[row, later % length, unknown] - ring[row, (later - 1) % length, unknown]


@kernel
def calm_swings(memory: Memory, row: Index, station: int, count: int, fresh: Flag) -> None:
    """Cut the pace of a station whose load has swung out and back, or else let it return to 1.

    The mixing cannot see a swing among stations that count for little in the dual.
    """
    width, length = memory.spent.shape[2], memory.safe.shape[1]
    turned, returned, first = 0.0, 0.0, 0.0
    for part in range(width):
        unknown, spent = station * width + part, memory.spent[row, station, part]
        safe = memory.safe[row, count % length, unknown]
        earlier = memory.safe[row, (count + length - 2) % length, unknown]
        turned += spent * safe * memory.safe[row, (count + length - 1) % length, unknown]
        returned += spent * safe * earlier
        first += spent * earlier * earlier
    pace, swung = memory.pace[row, station], (turned < 0.0) & (returned > _SWING * first)
    pace = where(swung, _CUT * pace, pace + _RECOVERY * (1.0 - pace))
    memory.pace[row, station] = where(fresh, 1.0, pace)


@kernel
def learn_pace(memory: Memory, row: Index, station: int, count: int, fresh: Flag) -> None:
    """Move a station's pace toward its secant's."""
    width, old = memory.spent.shape[2], memory.pace[row, station]
    moved, answered, weight, longest = 0.0, 0.0, 0.0, TINY
    for part in range(width):
        unknown, spent = station * width + part, memory.spent[row, station, part]
        step = change(memory.logs, row, unknown, count, 0)
        moved += spent * step * step
        answered -= spent * step * change(memory.safe, row, unknown, count, 0)
        weight += spent
        longest = max(longest, abs(memory.safe[row, count % memory.safe.shape[1], unknown]))
    moved = where(fresh, 0.0, _MEMORY * memory.moved[row, station] + moved / weight)
    answered = where(fresh, 0.0, _MEMORY * memory.answered[row, station] + answered / weight)
    memory.moved[row, station], memory.answered[row, station] = moved, answered

    growth = 1.0 + min(1.0, 6.0 / (count + 1))  # it fades, or many stations would hunt for ever
    secant = where(answered > 0.0, moved / answered, np.inf)
    pace = where(moved > 0.0, min(max(secant, _SHARPEST_CUT * old), growth * old), old)
    memory.pace[row, station] = max(min(min(pace, _FASTEST_PACE), LONGEST_STEP / longest), 1.0)


@kernel
def enter_products(
    products: LaneArray, memory: Memory, row: Index, station: int, count: int, terms: LaneArray
) -> None:
    """Enter each older step's products with the dual's slope, and with the falls of that slope.

    ``products`` is only scratch space.
    """
    width, older = memory.spent.shape[2], len(products)
    steps, falls = products[0], products[1]
    for index in range(older * (older + 1)):
        terms[index, station] = 0.0
    for part in range(width):
        unknown = station * width + part
        for i in range(older):
            steps[i] = memory.spent[row, station, part] * change(
                memory.logs, row, unknown, count, i
            )
            falls[i] = -change(memory.safe, row, unknown, count, i)
        for i in range(older):
            terms[i, station] += steps[i] * memory.safe[row, count % (older + 1), unknown]
            for j in range(older):
                terms[older * (i + 1) + j, station] += steps[i] * falls[j]


@kernel
def find_shares(products: LaneArray, totals: LaneArray, shares: LaneArray) -> None:
    """Mix the older steps so that the dual is flat along each, but those where it is not curved."""
    older = len(shares)
    for i in range(older):
        curved = totals[older * (i + 1) + i] > TINY
        shares[i] = where(curved, totals[i], 0.0)
        for j in range(older):
            products[i, j] = where(curved, totals[older * (i + 1) + j], 0.0)
        products[i, i] = where(curved, products[i, i] * (1.0 + _RIDGE), 1.0)
    factor_m_matrix(products, older)
    solve_factored(products, older, shares)
