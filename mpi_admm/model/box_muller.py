"""Complex normal numbers for one word each: 48 bits give the modulus, and 16 the phase."""

from typing import Any, NamedTuple

import numpy as np

from ..kernels.runner import kernel
from .arrays import Array, Complexes, Indices, Reals
from .streams import Words, jumped, next_word

PHASES = 1 << 16
_PHASE_BITS, _PHASE_MASK = np.uint64(16), np.uint64(PHASES - 1)


class Places(NamedTuple):
    """Where in the stations' streams M links start."""

    stations: Indices  # (M,)
    users: Indices  # (M,)
    draws: Indices  # (M,)
    shadowing: int  # 1 for the places of the shadowing, and 0 for those of the fading


@kernel
def split_word(word: Any) -> tuple[Any, Any]:
    """Return a uniform number and a phase's index, for a word or for an array of them."""
    return (np.int64(word >> _PHASE_BITS) + 0.5) * 2.0**-48, np.uint16(word & _PHASE_MASK)


def draw_words(
    places: Places,
    starts: Words,
    jumps: tuple[Words, ...],
    states: Words,
    parts: tuple[Reals, Array],
) -> None:
    """Fill in the uniform numbers and the phases (B, M, each), from consecutive words.

    ``jumps`` are those of a user, of a draw, and to the shadowing.
    """
    uniform, phase = parts
    for link, station in enumerate(places.stations):
        state, increment = (
            (starts[station, 0], starts[station, 1]),
            (starts[station, 2], starts[station, 3]),
        )
        counts = places.users[link], places.draws[link], places.shadowing
        for kind in range(3):
            state = jumped(state, increment, jumps[kind], counts[kind])
        states[link, 0], states[link, 1] = state
        states[link, 2], states[link, 3] = increment
    for draw in range(uniform.shape[0]):
        for link in range(uniform.shape[1]):
            state, increment = (
                (states[link, 0], states[link, 1]),
                (states[link, 2], states[link, 3]),
            )
            for index in range(uniform.shape[2]):
                word, state = next_word(state, increment)
                uniform[draw, link, index], phase[draw, link, index] = split_word(word)
            states[link, 0], states[link, 1] = state


def join_parts(
    logarithm: Reals, phase: Array, power: Reals, circle: Complexes, normals: Complexes
) -> None:
    """Fill in the numbers (B, M, each) of the mean ``power`` (B, M)."""
    for draw in range(logarithm.shape[0]):
        for link in range(logarithm.shape[1]):
            for index in range(logarithm.shape[2]):
                modulus = np.sqrt(logarithm[draw, link, index] * -power[draw, link])
                turn = circle[phase[draw, link, index]]
                normals[draw, link, index] = complex(modulus * turn.real, modulus * turn.imag)
