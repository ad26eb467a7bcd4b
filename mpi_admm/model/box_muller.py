"""Complex normal numbers for one word each: 48 bits give the modulus, and 16 the phase."""

from typing import Any, NamedTuple

import numpy as np

from ..kernels.lanes import LaneArray
from ..kernels.pairs import pairs, turns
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
    parts: tuple[Reals, Array],
) -> None:
    """Fill in the uniform numbers and the phases (B, M, each), from consecutive words.

    ``jumps`` are those of a user, of a draw, and to the shadowing.
    """
    uniform, phase = parts
    for link in range(len(places.stations)):
        start = starts[places.stations[link]]
        state, increment = (start[0], start[1]), (start[2], start[3])
        counts = places.users[link], places.draws[link], places.shadowing
        for kind in range(3):
            state = jumped(state, increment, jumps[kind], counts[kind])
        for draw in range(uniform.shape[0]):
            for index in range(uniform.shape[2]):
                word, state = next_word(state, increment)
                uniform[draw, link, index], phase[draw, link, index] = split_word(word)


def join_parts(
    lanes: LaneArray,
    parts: tuple[Reals, Array],
    power: Reals,
    circle: Complexes,
    normals: Complexes,
) -> None:
    """Fill in numbers (B, M, each) of the mean ``power`` (B, M), from logarithms and phases."""
    (logarithm, phase), (draws, links, each) = parts, normals.shape
    for turn in range(turns(lanes, draws, links)):
        draw, link = pairs(lanes, draws, links, turn)
        mean = power[draw, link]
        for index in range(each):
            modulus = np.sqrt(logarithm[draw, link, index] * -mean)
            normals[draw, link, index] = circle[phase[draw, link, index]] * modulus
