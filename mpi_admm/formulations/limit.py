"""What a limit on power declares.

A limit caps the power of each of some sets of antennas, and its array's axes say which: with an
axis of antennas each set is one antenna, and without an axis of stations the set is the network.
Its price is added to the cost of every antenna of the set, which is its term in D_n.

Values (B, S', W) are those of a rank's S' real stations. A station's antennas form W *groups* that
cost alike: T if a limit tells them apart, or else one. A value for each set broadcasts to that.
"""

from abc import ABC, abstractmethod
from typing import Protocol

from ..declarations.array import ArraySpec
from ..declarations.option import Option
from ..model.arrays import Flags, Indices, Reals
from ..model.batches import last_sums


class Reducer(Protocol):
    """Combines each rank's values (B, M) over the whole network, to (B,)."""

    def total(self, values: Reals) -> Reals:
        """Return the sum."""

    def largest(self, values: Reals) -> Reals:
        """Return the maximum."""

    def least(self, values: Reals) -> Reals:
        """Return the minimum."""


class Limit(ABC):
    """One kind of limit. An instance holds nothing."""

    array: ArraySpec  # the most power of each set
    prices: str  # the name of its prices in a `Solution` and in a result file
    label: str  # in a figure
    switch: Option | None = None  # without which an objective obeys it only if it is its own

    @abstractmethod
    def in_words(self, marked: Flags) -> str:
        """Name the sets that are marked, in the array's shape. There is at least one."""

    def local(self, values: Reals, stations: Indices) -> Reals:
        """Return the part (B, S' or 1, W or 1) of some ``stations`` in values (B, *axes)."""
        values = values[:, stations] if "station" in self.array.axes else values[:, None]
        return values if "antenna" in self.array.axes else values[:, :, None]

    def by_axes(self, values: Reals) -> Reals:
        """Return a value for each set as (B, *axes)."""
        values = values if "antenna" in self.array.axes else values[:, :, 0]
        return values if "station" in self.array.axes else values[:, 0]

    def sums(self, values: Reals, network: Reducer) -> Reals:
        """Return each set's sum of ``values`` (B, S', W)."""
        if "antenna" not in self.array.axes:
            values = last_sums(values)[:, :, None]
        if "station" not in self.array.axes:
            values = network.total(values[:, :, 0])[:, None, None]
        return values

    def least(self, values: Reals, network: Reducer) -> Reals:
        """Return each set's least of ``values`` (B, S', W)."""
        if "antenna" not in self.array.axes and values.shape[2] > 1:
            values = values.min(axis=2, keepdims=True)
        if "station" not in self.array.axes:
            values = network.least(values[:, :, 0])[:, None, None]
        return values

    def total(self, values: Reals, network: Reducer) -> Reals:
        """Return the network's sum (B,) of a value for each set."""
        by_station = last_sums(values)
        return network.total(by_station) if "station" in self.array.axes else by_station[:, 0]
