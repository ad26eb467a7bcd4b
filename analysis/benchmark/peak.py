"""The main kernel's share of the core's peak arithmetic."""

from time import perf_counter

import numpy as np

from mpi_admm.inputs.networks.layouts import generate
from mpi_admm.kernels.lanes import WIDTH, LaneArray, by_lane, zeros
from mpi_admm.kernels.runner import runner
from mpi_admm.local.mmse import Filters, find_directions, load_channels
from mpi_admm.local.shape import Dealer, Queue, Shape, deal, enqueue
from mpi_admm.model.arrays import Complexes
from mpi_admm.model.cells import Scaling
from mpi_admm.model.topology import Block

from ..running import table

_CHAINS = 10


def _multiply_and_add(values: LaneArray, count: int) -> None:
    """Keep enough independent fused operations in flight to fill the core."""
    x, y = values[10], values[11]
    a, b, c, d, e = values[0], values[1], values[2], values[3], values[4]
    f, g, h, i, j = values[5], values[6], values[7], values[8], values[9]
    for _ in range(count):
        a, b, c, d, e = a * x + y, b * x + y, c * x + y, d * x + y, e * x + y
        f, g, h, i, j = f * x + y, g * x + y, h * x + y, i * x + y, j * x + y
    values[0] = a + b + c + d + e + f + g + h + i + j


def _repeat(
    shape: Shape, queue: Queue, filters: Filters, own: Complexes, cross: Complexes, count: int
) -> None:
    cell = deal(shape, queue, 0, enqueue(queue, len(own), None))[0]
    load_channels(filters, cell, own, cross)
    for _ in range(count):
        find_directions(filters, cell)


def operations(served: int, heard: int, size: int) -> int:
    """Return the real additions and multiplications of `find_directions` on one cell."""
    count = 0
    for i in range(size):
        width = heard + i + 1
        count += 9 * width + (size - 1 - i) * (8 * (2 * width - 1) + 2)
    responses = 8 * (heard * size + size * (size + 1) // 2) + 6 * (heard + size)
    return count + served * (5 * size + responses)


def _fastest(function: object, *arguments: object) -> float:
    times = []
    for _ in range(15):
        started = perf_counter()
        runner(function, True)(*arguments)  # type: ignore[type-var,operator]
        times.append(perf_counter() - started)
    return min(times)


def measure() -> str:
    """Return the table. The peak is that of a loop of fused multiply-adds in the same run."""
    peak = 2 * _CHAINS * WIDTH * 1e6 / _fastest(_multiply_and_add, zeros(True, 12), 10**6)
    rows = []
    for name, options in ("paper-7", {}), ("hex:1", {"antennas": 64, "users_per_cell": 8}):
        network = generate(name, **options)  # type: ignore[arg-type]
        block = Block.of(network.topology, np.arange(1))
        cells = Scaling.apply(network, block, range(WIDTH), lambda x: x.max(axis=1))[1]
        shape = Shape.of(block, cells.antennas)
        filters, queue = Filters.allocate(shape, True), Dealer(shape, True).work(WIDTH)[1]
        by_lane(filters.weights)[:] = 1.0
        seconds = _fastest(_repeat, shape, queue, filters, cells.own, cells.cross, 1000) / (
            1000 * WIDTH
        )
        rate = operations(*shape.largest()) / seconds
        sizes = "{} users, {} listeners, {} dimensions".format(*shape.largest())
        rows.append(
            [
                sizes,
                f"{seconds * 1e6:.2f} us",
                f"{rate / 1e9:.0f}",
                f"{peak / 1e9:.0f}",
                f"{rate / peak:.0%}",
            ]
        )
    return table(["Cell", "Time", "GFLOP/s", "Peak", "Share"], rows)
