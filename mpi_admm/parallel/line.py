"""A backhaul that loses, delays and rounds an algorithm's own messages.

MPI carries every message exactly, and the receiver then decides its fate. That follows from the
seed, the draw, the two stations and the round alone, so it is the same on any split.
"""

from typing import NamedTuple

import numpy as np

from ..model.arrays import Array, Flags, Indices, Reals
from ..model.batches import PerDraw
from .backhaul import Backhaul
from .ledger import EXACT_BITS

_FIRST_RANGE, _LEAST_RANGE = 8.0, 1e-14  # of a number's change
_WIDEST, _NARROWEST, _GROWTH = 4.0, 0.3, 1.5  # see `_rounded`


class Faults(NamedTuple):
    """What a backhaul does to a message."""

    loss: float = 0.0  # its chance of being lost
    delay: int = 0  # the most rounds by which it is late
    bits: int = EXACT_BITS  # of each number
    seed: int = 0

    @property
    def harmless(self) -> bool:
        """Whether it does nothing."""
        return self[:3] == Faults()[:3]


class _Message(NamedTuple):
    """Each is (B, X), for all the numbers that arrive."""

    values: Reals
    ranges: Reals  # for the next change, with the sign of the last
    sent: Indices  # the round


class Line(PerDraw):
    """Carries the same arrays in every round. A receiver keeps the newest that have come."""

    def __init__(
        self,
        backhaul: Backhaul,
        faults: Faults,
        draws: Indices,
        incoming: list[Reals],
        outgoing: list[Reals],
        first_round: int = 0,
    ) -> None:
        """Take what ``incoming`` (B, I) and ``outgoing`` (B, O) ends assume until they hear."""
        self._backhaul, self._faults, self._round = backhaul, faults, first_round
        block, topology = backhaul.block, backhaul.topology
        self.fresh: Flags = np.ones((len(draws), len(block.links)), bool)  # since the last round
        if faults.harmless:
            return
        sides = np.split(np.arange(len(block.links)), [block.outgoing])
        self._ends = np.concatenate(
            [sides[1]] * len(incoming) + [sides[0]] * len(outgoing)
        ).tolist()
        far = topology.serving[block.victims], topology.link_station[block.links[block.outgoing :]]
        pairs = np.concatenate(far) * topology.stations + block.stations[block.end_station]
        self._keys = _mixed(
            _mixed(_mixed(np.full((1, 1), faults.seed, np.uint64), 0), draws[:, None]), pairs
        )
        values = np.concatenate(incoming + outgoing, axis=1)
        self._held = _Message(
            values, _FIRST_RANGE + 0 * values, np.full(values.shape, first_round - 1)
        )
        self._under_way: tuple[tuple[_Message, Indices], ...] = ()  # with the round of arrival

    def send(self, to_victims: list[Reals], to_interferers: list[Reals]) -> list[Reals]:
        """Send as `Backhaul.exchange` does, and return what the ends now hold."""
        (loss, delay, bits, _), now, ledger = self._faults, self._round, self._backhaul.ledger
        with ledger.of_algorithm():
            exact = self._backhaul.exchange(to_victims, to_interferers)
        if self._faults.harmless:
            return exact
        ledger.spare(len(exact) * (EXACT_BITS - bits))
        message = _Message(
            *_rounded(np.concatenate(exact, axis=1), self._held, bits), 0 * self._held.sent + now
        )
        lost, late = (
            _mixed(self._keys, 2 * now + x)[:, self._ends] >> np.uint64(11) for x in (0, 1)
        )
        arrival = np.where(
            lost * 2.0**-53 < loss, now - 1, now + (late % np.uint64(delay + 1)).astype(int)
        )
        self._under_way = (
            *self._under_way[max(len(self._under_way) - delay, 0) :],
            (message, arrival),
        )
        before = self._held.sent
        for message, arrival in self._under_way:
            taken = (arrival == now) & (message.sent > self._held.sent)
            self._held = _Message(
                *(np.where(taken, *x) for x in zip(message, self._held, strict=True))
            )
        self.fresh = np.zeros_like(self.fresh)
        self.fresh[:, self._ends], self._round = self._held.sent > before, now + 1
        return np.split(
            self._held.values.copy(), np.cumsum([x.shape[1] for x in exact[:-1]], dtype=int), axis=1
        )

    def swap(self, both_ways: list[Reals], *to_interferers: Reals) -> list[Reals]:
        """Swap values (B, E) with the far ends, and send any more (B, I) with them."""
        split, count = self._backhaul.block.outgoing, len(both_ways)
        found = self.send(
            [x[:, :split] for x in both_ways], [*(x[:, split:] for x in both_ways), *to_interferers]
        )
        swapped = (
            np.concatenate(x, axis=1) for x in zip(found[count:], found[:count], strict=False)
        )
        return [*swapped, *found[2 * count :]]


def _rounded(values: Reals, held: _Message, bits: int) -> tuple[Reals, Reals]:
    """Round each value's change since the last that is known to have arrived.

    Return it with the range for the next change: a multiple of this one, so that the error shrinks
    as the values settle. With one bit, the range grows while the sign stays.
    """
    if bits == EXACT_BITS:
        return values, held.ranges
    ranges, half = abs(held.ranges), 2.0 ** (bits - 1)
    steps = np.clip(np.floor(np.nan_to_num(values - held.values) / ranges * half), -half, half - 1)
    change = (steps + 0.5) * ranges / half
    wider = np.maximum(min(_WIDEST, 1.4 * half) * abs(change), _NARROWEST * ranges)
    if bits == 1:
        wider = np.where(change * held.ranges > 0, _GROWTH * ranges, 0.5 * ranges)
    return held.values + change, np.copysign(np.maximum(wider, _LEAST_RANGE), change)


def _mixed(keys: Array, counts: Array | int) -> Array:
    """Return the ``counts``-th words of the SplitMix64 streams that start at some ``keys``."""
    words = keys + (np.atleast_1d(counts) + 1).astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        words = (words ^ (words >> np.uint64(shift))) * np.uint64(factor)
    return words ^ (words >> np.uint64(31))
