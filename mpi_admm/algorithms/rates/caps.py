"""The probes' caps in the response: each probe is one more listener of every cell, with a price."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...local.combining import Combining
from ...local.uplink import Uplink
from ...model.arrays import Complexes, Reals
from ...model.batches import PerDraw
from ...model.cells import Cells
from ...model.extras import Extras
from ..batch import Batch

_FIRST_PRICE, _OFFSET = 0.1, 1e-3  # of what all signals are worth
_LONGEST_STEP, _FASTER, _SLOWER, _FASTEST = 2.0, 1.5, 0.4, 30.0


class CapPrices(NamedTuple):
    """The price (B, Q) of each whole cap, and its search."""

    prices: Reals
    offsets: Reals  # a load falls at most as the square of the price plus this
    paces: Reals  # over that safe step, with the sign of the last

    def moved(self, loads: Reals) -> "CapPrices":
        """Step toward prices at which the ``loads`` are 1, faster while they keep their side."""
        safe = 0.5 * np.log(np.maximum(loads, 1e-300))
        pace = abs(self.paces) * np.where(safe * self.paces > 0, _FASTER, _SLOWER)
        pace = np.where(self.prices > 0, np.clip(pace, 0.5, _FASTEST), 1.0)
        growth = np.exp(np.clip(pace * safe, -_LONGEST_STEP, _LONGEST_STEP))
        prices = np.maximum((self.prices + self.offsets) * growth - self.offsets, 0.0)
        return CapPrices(prices, self.offsets, np.copysign(pace, safe))


class Probed(PerDraw):
    """The filters of cells whose listeners include the probes."""

    def __init__(self, batch: Batch) -> None:
        probes, shape, compiled = batch.cells.extras.probes, batch.uplink.shape, True
        assert probes is not None
        self._batch = batch
        self._channels = probes.channels / np.sqrt(probes.caps)[:, None, :, None]
        count, cells = probes.caps.shape[1], np.arange(len(shape.out_start))
        shape = shape._replace(out_start=shape.out_start + count * cells)
        self.uplink, self.combining = (
            Uplink(shape, compiled),
            Combining(shape, batch.rows, compiled),
        )
        block = batch.cells.block
        owners = np.concatenate([block.end_station[: block.outgoing], cells[:-1].repeat(count)])
        self._order = np.argsort(owners, kind="stable").tolist()

    def first_prices(self, worth: Reals, costs: Reals) -> CapPrices:
        """Return some to start from, given the signals' ``worth`` (B,) and typical ``costs``."""
        gains = (abs(self._channels) ** 2).sum(axis=3)
        strongest = np.array([self._batch.backhaul.largest(x.T) for x in gains.T]).T
        least = self._batch.backhaul.least(costs[:, :, 0])[:, None] / strongest
        offsets = np.minimum(least, _OFFSET * worth[:, None])
        prices = np.minimum(_FIRST_PRICE * worth[:, None] / gains.shape[2], 1e3 * least)
        return CapPrices(prices * (strongest > 0), offsets, np.ones_like(prices))

    def widened(self, cells: Cells, victim_prices: Reals, prices: Reals) -> tuple[Cells, Reals]:
        """Return the cells and their victims' prices with the probes among the victims."""
        channels = self._channels.reshape(len(cells), -1, self._channels.shape[3])
        cross = np.concatenate([cells.cross, channels], axis=1)[:, self._order]
        all_prices = np.concatenate([victim_prices, *[prices] * self._channels.shape[1]], axis=1)
        return replace(cells, cross=cross, extras=Extras()), all_prices[:, self._order]

    def costs(self, directions: Complexes, prices: Reals) -> Reals:
        """Return what the probes charge (B, U) for some directions."""
        cells = self._batch.cells
        assert cells.extras.probes is not None
        gains = cells.extras.probes.gains(cells.block, directions)
        return (gains * (prices / cells.extras.probes.caps)[:, None]).sum(axis=2)
