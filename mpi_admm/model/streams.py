"""The stations' random streams, and words from many places in them with no Python call for each.

numpy's PCG64DXSM steps its 128-bit state by ``s -> a s + c``, so p steps lead to
``A(p) s + C(p) c``. A and C belong to the place alone, and s and c to the station alone.
"""

from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray

from ..kernels.runner import kernel
from .arrays import Indices

Words = NDArray[np.uint64]
Wide = tuple[np.uint64, np.uint64]  # the high and the low half of a 128-bit number

PERIOD = 1 << 128
_MULTIPLIER = np.uint64(0xDA942042E4DD58B5)  # a
_SEEDING = np.uint64(0x2360ED051FC65DA4), np.uint64(0x4385DF649FCCF645)  # a, while it is seeded
_ZERO, _ONE, _HALF, _MOST, _LOW_HALF = map(np.uint64, (0, 1, 32, 48, 0xFFFFFFFF))


def stream_of(seed: int, station: int) -> np.random.PCG64DXSM:
    """Return a station's stream, at its start."""
    return np.random.PCG64DXSM(np.random.SeedSequence(seed, spawn_key=(station,)))


def starts_of(seed: int, count: int, stations: Indices) -> Words:
    """Return a table with the halves of s and c (count, 4), filled in at least for ``stations``."""
    table = _starts(seed, count)
    for station in np.unique(stations[table[stations, 3] == 0]).tolist():  # c is odd
        state = stream_of(seed, station).state["state"]
        table[station] = *divmod(state["state"], 1 << 64), *divmod(state["inc"], 1 << 64)
    return table


@lru_cache(maxsize=4)
def _starts(seed: int, count: int) -> Words:
    return np.zeros((count, 4), np.uint64)


@cache
def jumps_by(stride: int) -> Words:
    """Return the halves of A and C (64, 4) for ``stride`` steps times each power of two."""
    stream, ends = np.random.PCG64DXSM(0), []
    start = stream.state
    for state, increment in (1, 0), (0, 1):
        start["state"] = {"state": state, "inc": increment}
        stream.state = start
        ends.append(stream.advance(stride % PERIOD).state["state"]["state"])
    (factor, offset), table = ends, []
    for _ in range(64):
        table.append((*divmod(factor, 1 << 64), *divmod(offset, 1 << 64)))
        factor, offset = factor * factor % PERIOD, (factor + 1) * offset % PERIOD
    return np.array(table, np.uint64)


@kernel
def jumped(state: Wide, increment: Wide, jumps: Words, count: int) -> Wide:
    """Return the state ``count`` strides on."""
    bit = 0
    while count:
        if count & 1:
            moved = _product((jumps[bit, 0], jumps[bit, 1]), state)
            state = _sum(moved, _product((jumps[bit, 2], jumps[bit, 3]), increment))
        count, bit = count >> 1, bit + 1
    return state


@kernel
def next_word(state: Wide, increment: Wide) -> tuple[np.uint64, Wide]:
    """Return the stream's word at a state, and the next state."""
    high, low = state
    mixed = (high ^ high >> _HALF) * _MULTIPLIER
    word = (mixed ^ mixed >> _MOST) * (low | _ONE)
    return word, _sum(_product((_ZERO, _MULTIPLIER), state), increment)


@kernel
def seeded(start: Wide, sequence: Wide) -> tuple[Wide, Wide]:
    """Return the s and c that a stream gets from the two numbers of its seed."""
    increment = _sum(_sum(sequence, sequence), (_ZERO, _ONE))
    return _sum(_product(_SEEDING, _sum(increment, start)), increment), increment


@kernel
def _sum(x: Wide, y: Wide) -> Wide:
    low = x[1] + y[1]
    return x[0] + y[0] + np.uint64(low < x[1]), low


@kernel
def _product(x: Wide, y: Wide) -> Wide:
    x1, x0, y1, y0 = x[1] >> _HALF, x[1] & _LOW_HALF, y[1] >> _HALF, y[1] & _LOW_HALF
    middle = x1 * y0 + (x0 * y0 >> _HALF)
    carry = x1 * y1 + (middle >> _HALF) + (x0 * y1 + (middle & _LOW_HALF) >> _HALF)
    return x[0] * y[1] + x[1] * y[0] + carry, x[1] * y[1]
