"""Each draw's own uniform numbers, apart from every station's stream.

They are those of ``PCG64DXSM(SeedSequence(seed, spawn_key=(0, draw)))``. Making that generator
takes as long as solving a small draw, so the compiled way works out its state for many at once.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..kernels.runner import runner
from .arrays import Array, Indices, Reals
from .streams import Words, next_word, seeded

_WORD, _POOL = 1 << 32, 4
_MIX_START, _MIX_FACTOR, _KEPT, _ADDED = 0x43B0D7E5, 0x931E8875, 0xCA01F9DD, 0x4973F715
_STATE_START, _STATE_FACTOR = 0x8B51F9DD, 0x58F38DED


class Uniforms(NamedTuple):
    """Numbers in [0, 1) from raw words, which numpy keeps the same between versions."""

    draws: int
    words: Callable[[Indices], Words]

    def take(self, counts: Indices | int) -> Reals:
        """Return each draw's next ``counts`` (B,), draw after draw."""
        return (self.words(np.zeros(self.draws, np.int64) + counts) >> np.uint64(11)) * 2.0**-53

    @classmethod
    def of_streams(cls, streams: Sequence[np.random.BitGenerator]) -> "Uniforms":
        """Take a stream for each draw."""

        def words(counts: Indices) -> Words:
            pairs = zip(streams, counts.tolist(), strict=True)
            return np.concatenate([stream.random_raw(count) for stream, count in pairs])

        return cls(len(streams), words)

    @classmethod
    def of_draws(cls, seed: int, draws: range, compiled: bool) -> "Uniforms":
        """Return those of some draws of a seed."""
        if not compiled or draws.stop > _WORD:
            keys = (np.random.SeedSequence(seed, spawn_key=(0, draw)) for draw in draws)
            return cls.of_streams([np.random.PCG64DXSM(key) for key in keys])
        states = _seed_words(seed, draws)
        runner(_seed, True)(states)

        def words(counts: Indices) -> Words:
            runner(_draw, True)(states, counts, found := np.empty(counts.sum(), np.uint64))
            return found

        return cls(len(draws), words)


def _seed_words(seed: int, draws: range) -> Words:
    """Return the four words (B, 4) that `SeedSequence` makes once it has mixed each draw in."""

    def hashed(values: Array, start: int, factor: int, used: int) -> Array:
        keys = [start * pow(factor, used + i, _WORD) % _WORD for i in range(values.shape[1] + 1)]
        values = (values ^ np.array(keys[:-1], np.uint32)) * np.array(keys[1:], np.uint32)
        return values ^ values >> 16

    numbers = np.tile(np.array(draws, np.uint32)[:, None], _POOL)
    added = hashed(numbers, _MIX_START, _MIX_FACTOR, _POOL * (_POOL + 1))
    pool = np.random.SeedSequence(seed, spawn_key=(0,)).pool * _KEPT - added * _ADDED
    halves = hashed(np.tile(pool ^ pool >> 16, 2), _STATE_START, _STATE_FACTOR, 0).astype(np.uint64)
    return halves[:, ::2] | halves[:, 1::2] << np.uint64(32)


def _seed(states: Words) -> None:
    for draw in range(len(states)):
        row = states[draw]
        (row[0], row[1]), (row[2], row[3]) = seeded((row[0], row[1]), (row[2], row[3]))


def _draw(states: Words, counts: Indices, words: Words) -> None:
    place = 0
    for draw in range(len(states)):
        row = states[draw]
        state, increment = (row[0], row[1]), (row[2], row[3])
        for _ in range(counts[draw]):
            words[place], state = next_word(state, increment)
            place += 1
        row[0], row[1] = state
