"""Words from the same places in many stations' random streams, with no Python call a station.

numpy's PCG64DXSM steps its 128-bit state by ``s -> a s + c``, so p steps lead to
``A(p) s + C(p) c``. A and C belong to the place alone, and s and c to the station alone.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from .arrays import Indices, Reals

Words = NDArray[np.uint64]
_Wide = tuple[Words, Words]  # the high and the low halves of 128-bit numbers

PERIOD = 1 << 128
_MULTIPLIER = np.array([0xDA942042E4DD58B5], np.uint64)  # a
_LOW_HALF = 0xFFFFFFFF


def stream_of(seed: int, station: int) -> np.random.PCG64DXSM:
    """Return a station's stream, at its start."""
    return np.random.PCG64DXSM(np.random.SeedSequence(seed, spawn_key=(station,)))


def uniforms_of(seed: int, draw: int) -> Callable[[int], Reals]:
    """Return a draw's own source of numbers in [0, 1), apart from every station's stream."""
    stream = np.random.PCG64DXSM(np.random.SeedSequence(seed, spawn_key=(0, draw)))
    return lambda count: (stream.random_raw(count) >> np.uint64(11)) * 2.0**-53


def words_at(seed: int, stations: Indices, places: list[int], count: int) -> Words:
    """Return ``count`` words from each place in each station's stream, as (count, places, S)."""
    first, increment = _starts(seed, tuple(stations.tolist()))
    factor, offset = (_jumps(places, *start) for start in ((1, 0), (0, 1)))
    state = _sum(_product(factor, first), _product(offset, increment))
    words = np.empty((count, len(places), len(stations)), np.uint64)
    for index in range(count):
        high, low = state
        mixed = (high ^ high >> 32) * _MULTIPLIER
        words[index] = (mixed ^ mixed >> 48) * (low | 1)
        if index + 1 < count:
            stepped = high * _MULTIPLIER + _carry(low, _MULTIPLIER), low * _MULTIPLIER
            state = _sum(stepped, increment)
    return words


@lru_cache(maxsize=1)
def _starts(seed: int, stations: tuple[int, ...]) -> tuple[_Wide, _Wide]:
    """Return s and c, each (S,)."""
    states = [stream_of(seed, station).state["state"] for station in stations]
    return _split([s["state"] for s in states]), _split([s["inc"] for s in states])


def _jumps(places: list[int], state: int, increment: int) -> _Wide:
    """Return the states (places, 1) that a stream reaches from the given start."""
    stream = np.random.PCG64DXSM(0)
    start = stream.state
    start["state"] = {"state": state, "inc": increment}
    reached = []
    for place in places:
        stream.state = start
        reached.append(stream.advance(place % PERIOD).state["state"]["state"])
    high, low = _split(reached)
    return high[:, None], low[:, None]


def _split(numbers: list[int]) -> _Wide:
    high, low = np.array([divmod(number, 1 << 64) for number in numbers], np.uint64).T.copy()
    return high, low


def _sum(x: _Wide, y: _Wide) -> _Wide:
    low = x[1] + y[1]
    return x[0] + y[0] + (low < x[1]), low


def _product(x: _Wide, y: _Wide) -> _Wide:
    return x[0] * y[1] + x[1] * y[0] + _carry(x[1], y[1]), x[1] * y[1]


def _carry(x: Words, y: Words) -> Words:
    """Return the high half of a product of words."""
    x1, x0, y1, y0 = x >> 32, x & _LOW_HALF, y >> 32, y & _LOW_HALF
    middle = x1 * y0 + (x0 * y0 >> 32)
    return x1 * y1 + (middle >> 32) + (x0 * y1 + (middle & _LOW_HALF) >> 32)
