"""What a station works out for the bounds: its link gains, and its side of the dual uplink."""

from typing import NamedTuple

import numpy as np

from ..kernels.lanes import ROUNDOFF, abs2, only, where
from ..kernels.runner import runner
from ..model.arrays import Complexes, Indices, Reals, segment_sums
from ..model.batches import blank, last_sums, powers_by_group
from ..model.cells import SILENT, Cells
from ..model.topology import Block
from .certified import bound_sinr
from .mmse import (
    Filters,
    find_directions,
    load_channels,
    load_weights,
    respond,
    scale_antennas,
    whiten,
    write_direction,
)
from .shape import Dealer, Queue, Shape, deal, enqueue

Work = tuple[Shape, Queue, Filters]


class Reception(NamedTuple):
    """The dual uplink, in which each user sends with its price and the noise is 1.

    With every price scaled by t, a user's SINR is at most ``t by_noise + by_interference``, in
    exact arithmetic on the user's own channels. At t = 1 that is tight.
    """

    directions: Complexes  # (B, U, R) the MMSE filters u_l, with h_l^H u_l = 1
    by_noise: Reals  # (B, U)
    by_interference: Reals  # (B, U)


class Gains(NamedTuple):
    """What some beams do, for each unit of power that their own user receives."""

    # A K-by-n table a station of |a_k^H u_l|^2, with ||u_l||^2 for k = l. Where the channels have a
    # variance, each beam's *echo* follows (U,): the noise that it makes at its own user.
    tables: Reals  # (B, G)
    signal: Reals  # (B, U) what each user receives of the beam as it was given


class Uplink:
    """Evaluates a block's cells, in compiled or in interpreted loops."""

    def __init__(self, shape: Shape, compiled: bool) -> None:
        self.shape, self.compiled = shape, compiled
        self._dealer = Dealer(shape, compiled, Filters.allocate(shape, compiled))
        _, self._diagonal = shape.beam_places()
        self._places: tuple[Indices, Indices] | None = None

    def receive(
        self, cells: Cells, own: Reals, victims: Reals, costs: Reals | None = None
    ) -> Reception:
        """Find the MMSE filters for the prices of ``own`` users (B, U) and ``victims`` (B, O).

        ``costs`` (B, S, C W) are those of a cell's antennas, in equal groups, and 1 by default.
        """
        return self._run(cells, (own, victims), costs, own.shape[1])

    def directions(
        self, cells: Cells, own: Reals, victims: Reals, costs: Reals | None = None
    ) -> Complexes:
        """Return the filters of `receive` alone."""
        return self._run(cells, (own, victims), costs, 0).directions

    def priced_directions(
        self, cells: Cells, own: Reals, victims: Reals, costs: Reals
    ) -> tuple[Complexes, Reals]:
        """Return the filters, and what a unit of each one's signal costs (B, U) at these prices."""
        found, channels = (
            (blank(*cells.own.shape, dtype=complex), blank(*own.shape)),
            (cells.own, cells.cross),
        )
        scales = np.asarray(_scales(cells.costs(own, victims, costs)))
        runner(_price, self.compiled)(self._work(cells), channels, scales, (own, victims), found)
        return found

    def heard(self, cells: Cells, beams: Complexes) -> tuple[Reals, Reals]:
        """Return each user's signal (B, U), and the other power at each listener (B, U + O)."""
        users = beams.shape[1]
        found = blank(len(cells), users), blank(len(cells), users + cells.cross.shape[1])
        runner(_hear, self.compiled)(self._work(cells), cells.own, cells.cross, beams, found)
        if cells.extras.variances is not None:
            found[1][:] += cells.extras.error_noise(cells.block, beams)
        return found

    def leakage(self, gains: Gains, block: Block, own: Reals, victims: Reals) -> Reals:
        """Return the priced interference (B, U) that a unit of each user's signal causes."""
        (start, diagonal), (beam, listener) = self.shape.beam_places(), self._entries(block)
        tables, echoes = np.split(gains.tables, [len(beam)], axis=1)
        priced = tables * np.concatenate([own, victims], axis=1)[:, listener]
        priced[:, diagonal] = echoes * own if echoes.size else 0.0
        return segment_sums(priced, np.append(start, len(beam)))

    def step_prices(self, cells: Cells, own: Reals, victims: Reals, targets: Reals) -> Reals:
        """Return the prices (B, U) at which each user would meet its target, were the rest kept."""
        moved, channels = blank(*own.shape), (cells.own, cells.cross)
        scales, prices = _scales(cells.costs(own, victims, None)), (own, victims)
        runner(_step, self.compiled)(self._work(cells), channels, scales, prices, targets, moved)
        return moved

    def gains(self, cells: Cells, beams: Complexes) -> Gains:
        """Measure the directions of ``beams`` (B, U, R)."""
        found = Gains(blank(len(cells), self.shape.gain_start[-1]), blank(*beams.shape[:2]))
        runner(_measure, self.compiled)(self._work(cells), cells.own, cells.cross, beams, found)
        if (variances := cells.extras.variances) is None:
            return found
        beam, listener = self._entries(cells.block)
        powers = powers_by_group(beams, variances.shape[2]) / found.signal[:, :, None]
        added = last_sums(variances[:, listener] * powers[:, beam])
        echoes, added[:, self._diagonal] = added[:, self._diagonal], 0.0
        return Gains(np.concatenate([(found.tables + added).T, echoes.T]).T, found.signal)

    def costs(self, gains: Gains) -> Reals:
        """Return each user's cost (B, U) for a unit of received signal: at first, its power."""
        return gains.tables[:, self._diagonal]

    def set_costs(self, gains: Gains, costs: Reals) -> None:
        """Put in the tables the ``costs`` (B, U) of the beams as they were given."""
        gains.tables[:, self._diagonal] = np.maximum(costs / gains.signal, SILENT)

    def _run(
        self, cells: Cells, prices: tuple[Reals, Reals], costs: Reals | None, bounded: int
    ) -> Reception:
        scales, shares = _scales(whole := cells.costs(*prices, costs)), None
        if bounded and whole is not None and whole is not costs:
            shares = (1.0 if costs is None else costs) / whole
        parts = (blank(len(cells), bounded) for _ in range(2))
        found = Reception(blank(*cells.own.shape, dtype=complex), *parts)
        channels = cells.own, cells.cross
        runner(_receive, self.compiled)(self._work(cells), channels, scales, shares, prices, found)
        return found

    def _entries(self, block: Block) -> tuple[Indices, Indices]:
        """Return the beam, and the listener among U + O, of each entry of the tables."""
        if self._places is None:
            start, _ = self.shape.beam_places()
            beam = np.repeat(np.arange(len(start)), np.diff([*start, self.shape.gain_start[-1]]))
            place, cell = np.arange(len(beam)) - start[beam], block.user_station[beam]
            beyond = place - np.diff(block.user_start)[cell]
            victim = len(start) + block.out_start[cell] + beyond
            self._places = beam, np.where(beyond < 0, block.user_start[cell] + place, victim)
        return self._places

    def _work(self, cells: Cells) -> Work:
        return self._dealer.work(len(cells))


def _scales(costs: Reals | None) -> Reals | None:
    return None if costs is None else 1 / np.sqrt(costs)


def _step(
    work: Work,
    channels: tuple[Complexes, Complexes],
    scales: Reals | None,
    prices: tuple[Reals, Reals],
    targets: Reals,
    moved: Reals,
) -> None:
    shape, queue, filters = work
    start, count = 0, enqueue(queue, len(targets), None)
    while start < count:
        cell, start = deal(shape, queue, start, count)
        load_channels(filters, cell, *channels)
        if scales is not None:
            scale_antennas(filters, cell, scales)
        load_weights(filters, cell, *prices)
        whiten(filters, cell)
        for user in range(cell.served):
            place, price = (cell.row, cell.first + user), filters.weights[user]
            new = targets[place] * (1.0 / filters.diagonal[user] - price)
            moved[place] = where((new > 0.0) & (new < np.inf), new, price)


def _receive(
    work: Work,
    channels: tuple[Complexes, Complexes],
    scales: Reals | None,
    shares: Reals | None,
    prices: tuple[Reals, Reals],
    found: Reception,
) -> None:
    (shape, queue, filters), (own, cross) = work, channels
    start, count = 0, enqueue(queue, len(own), None)
    while start < count:
        cell, start = deal(shape, queue, start, count)
        load_channels(filters, cell, own, cross)
        if scales is not None:
            scale_antennas(filters, cell, scales)
        load_weights(filters, cell, *prices)
        find_directions(filters, cell)
        for user in range(cell.served):
            row, place = cell.row, cell.first + user
            for i in range(cell.size):
                entry = filters.response[user, cell.heard + i]
                if scales is not None:
                    entry = entry * scales[row, cell.index, i * scales.shape[2] // cell.size]
                found.directions[row, place, i] = entry
            for i in range(cell.size, own.shape[2]):
                found.directions[row, place, i] = 0j
            if found.by_noise.shape[1]:
                parts = bound_sinr(filters, cell, user, shape.channel_error[cell.index], shares)
                found.by_noise[row, place], found.by_interference[row, place] = parts


def _price(
    work: Work,
    channels: tuple[Complexes, Complexes],
    scales: Reals,
    prices: tuple[Reals, Reals],
    found: tuple[Complexes, Reals],
) -> None:
    (shape, queue, filters), (directions, unit_costs) = work, found
    start, count, rows = 0, enqueue(queue, len(unit_costs), None), filters.whitened
    while start < count:
        cell, start = deal(shape, queue, start, count)
        load_channels(filters, cell, *channels)
        scale_antennas(filters, cell, scales)
        load_weights(filters, cell, *prices)
        whiten(filters, cell)
        for user in range(cell.served):
            row, place, shrink = cell.row, cell.first + user, 1.0 / filters.diagonal[user]
            shares = filters.response[user]
            for i in range(cell.size):
                shares[i] = rows[i, user] * (filters.shrink[i] * shrink)
            power = write_direction(filters, cell, shares, scales, directions, place)
            unit_costs[row, place] = max(shrink - filters.weights[user], power)


def _hear(
    work: Work, own: Complexes, cross: Complexes, beams: Complexes, found: tuple[Reals, Reals]
) -> None:
    (shape, queue, filters), (signal, others) = work, found
    start, count, heard = 0, enqueue(queue, len(own), None), filters.weights
    while start < count:
        cell, start = deal(shape, queue, start, count)
        load_channels(filters, cell, own, cross)
        for k in range(cell.heard):
            heard[k] = 0.0
        for user in range(cell.served):
            respond(filters, cell, user, beams)
            signal[cell.row, cell.first + user] = abs2(filters.response[user, user])
            for k in range(cell.heard):
                if k != user:
                    heard[k] += abs2(filters.response[user, k])
        for user in range(cell.served):
            others[cell.row, cell.first + user] = heard[user]
        for link in range(cell.heard - cell.served):
            place = only(link < cell.links, signal.shape[1] + cell.end + link)
            others[cell.row, place] = heard[cell.served + link]


def _measure(work: Work, own: Complexes, cross: Complexes, beams: Complexes, found: Gains) -> None:
    shape, queue, filters = work
    start, count = 0, enqueue(queue, len(own), None)
    while start < count:
        cell, start = deal(shape, queue, start, count)
        load_channels(filters, cell, own, cross)
        heard = cell.served + cell.links
        for user in range(cell.served):
            power, response = respond(filters, cell, user, beams), filters.response[user]
            # A deep null is only as good as the rounding of the beam, so plan for that.
            rounding = 2 * ROUNDOFF * np.sqrt(power)
            direct = max(np.sqrt(abs2(response[user])) - rounding * filters.norms[user], 0.0)
            silent = filters.norms[user] == 0.0
            signal = found.signal[cell.row, cell.first + user] = where(silent, 1.0, direct * direct)
            power = where(silent, SILENT, power)
            table, shrink = shape.gain_start[cell.index] + user * heard, 1.0 / signal
            for k in range(cell.heard):
                leak = rounding * filters.norms[k]
                most = abs(np.real(response[k])) + abs(np.imag(response[k]))
                gain = power if k == user else abs2(response[k]) + leak * (2.0 * most + leak)
                found.tables[cell.row, only(k < heard, table + k)] = gain * shrink
