"""A block's cells as kernels see them, and the dealing of (draw, cell) pairs into lanes."""

from typing import Any, NamedTuple

import numpy as np

from ..kernels.lanes import Index, LaneArray, lane_numbers, width_of
from ..kernels.runner import Bundle, kernel
from ..model.arrays import Flags, Indices, Reals, offsets
from ..model.cells import channel_error, dimensions
from ..model.topology import Block

FEW_LINKS = 24  # up to this many, the local solver forms its Jacobian
_NEARBY = 128  # cells whose channels fit the cache together


class Shape(NamedTuple):
    """A ``Block``'s offsets."""

    user_start: Indices  # (S + 1,)
    out_start: Indices  # (S + 1,)
    in_start: Indices  # (U + 1,) into a value for each end, past the outgoing ones
    gain_start: Indices  # (S + 1,) into the stations' K-by-n tables of gains
    dimensions: Indices  # (S,) r
    channel_error: (
        Reals  # (S,) how far, over its norm, rounding has moved a channel from the user's
    )

    @classmethod
    def of(cls, block: Block, antennas: int, spanned: bool = True) -> "Shape":
        """Describe a block's cells in the solvers' coordinates."""
        served = np.diff(block.user_start)
        return cls(
            block.user_start,
            block.out_start,
            block.in_start + block.outgoing,
            offsets(served * (served + np.diff(block.out_start))),
            dimensions(block, antennas, spanned),
            channel_error(block, antennas, spanned),
        )

    def beam_places(self) -> tuple[Indices, Indices]:
        """Return where in the tables each beam's gains start (U,), and where its user's is."""
        served = np.diff(self.user_start)
        cell = np.repeat(np.arange(len(served)), served)
        place = np.arange(len(cell)) - self.user_start[cell]
        start = self.gain_start[cell] + place * (served + np.diff(self.out_start))[cell]
        return start, start + place

    def largest(self) -> tuple[int, int, int]:
        """Return the K, n and r that scratch space must have room for."""
        served = np.diff(self.user_start)
        heard = served + np.diff(self.out_start)
        return int(served.max()), int(heard.max()), int(self.dimensions.max())


class Queue(NamedTuple):
    """Pairs of a draw and a cell. Neighbours of one kind share a vector."""

    row: Indices  # (B S,)
    cell: Indices  # (B S,)
    kind: Indices  # (S,) the same for cells of one K and r, with few links or with many
    order: Indices  # (S,) the cells by kind, and among nearby ones by J
    lanes: LaneArray  # (1,) 0, 1, ...


class Cell(NamedTuple):
    """A cell of some draw in each lane. Lanes with fewer links are filled up with silent ones."""

    row: Index
    index: Index  # among the block's stations
    first: Index  # its first user
    end: Index  # its first outgoing end
    links: Index  # its own J
    served: int  # K
    heard: int  # n = K + J, for the largest J
    size: int  # r


class Dealer:
    """Makes the queues of one shape, for kernels that share some ``scratch`` space."""

    def __init__(self, shape: Shape, wide: bool, *scratch: object) -> None:
        links, nothing = np.diff(shape.out_start), np.empty(0, np.int64)
        kind = (np.diff(shape.user_start) * 2 + (links > FEW_LINKS)) << 20 | shape.dimensions
        order = np.lexsort((links, np.arange(len(kind)) // _NEARBY, kind))
        queue = Queue(nothing, nothing, kind, order, lane_numbers(wide))
        self._work = Bundle((shape, queue, *scratch))

    def work(self, draws: int) -> Any:
        """Return the shape, a queue with room for a batch, and the scratch space."""
        shape, queue, *scratch = self._work
        if len(queue.row) < (count := draws * len(queue.kind)):
            row, cell = np.empty((2, count), np.int64)
            self._work = Bundle((shape, queue._replace(row=row, cell=cell), *scratch))
        return self._work


@kernel
def enqueue(queue: Queue, draws: int, wanted: Flags | None) -> int:
    """List the ``wanted`` pairs (B, S), or all of them, and return how many there are.

    First come whole vectors of one cell's draws, in the order of memory. Then the draws that are
    left over share vectors across cells.
    """
    count, whole = 0, draws - draws % width_of(queue.lanes[0])
    for leftover in range(2):
        for place in range(len(queue.order)):
            cell = queue.order[place] if leftover else place
            for row in range(whole if leftover else 0, draws if leftover else whole):
                if wanted is None or wanted[row, cell]:
                    queue.row[count], queue.cell[count] = row, cell
                    count += 1
    return count


@kernel
def deal(shape: Shape, queue: Queue, start: int, count: int) -> tuple[Cell, int]:
    """Take a vector of pairs from ``start`` on; return it, and where the next one starts."""
    leader, stop, most = queue.cell[start], start, 0
    while stop < min(count, start + width_of(queue.lanes[0])):
        cell = queue.cell[stop]
        if queue.kind[cell] != queue.kind[leader]:
            break
        most, stop = max(most, shape.out_start[cell + 1] - shape.out_start[cell]), stop + 1
    place = min(queue.lanes[0] + start, stop - 1)
    index, served = queue.cell[place], shape.user_start[leader + 1] - shape.user_start[leader]
    first, end = shape.user_start[index], shape.out_start[index]
    links, size = shape.out_start[index + 1] - end, shape.dimensions[leader]
    return Cell(queue.row[place], index, first, end, links, served, served + most, size), stop
