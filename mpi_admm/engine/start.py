"""An earlier answer, turned into a place for the rounds to start from."""

from typing import NamedTuple

import numpy as np

from ..algorithms.batch import Batch, Start
from ..model.arrays import Complexes, Reals
from .setup import Setup


class Earlier(NamedTuple):
    """An answer for R draws, in the user's units. A draw without one holds NaN.

    The rates and the combiners start from its beams, and the other objectives from its prices.
    """

    objective: Reals  # (R,)
    beamformers: Complexes | None  # (R, L, D, C T)
    prices: Reals | None  # (R, L)
    limit_prices: dict[str, Reals]  # by their names, each (R, *axes)

    def for_batch(self, batch: Batch, setup: Setup) -> Start:
        """Return a rank's part, in the solvers' units."""
        frame, cells, limits = setup.frame, batch.cells, batch.limits
        known, beams, prices = np.isfinite(self.objective), cells.own, cells.free_power(batch.goals)
        if self.beamformers is not None:
            stream, given = cells.block.users % batch.rows, self.beamformers.shape[2]
            beams = frame.by_seat(self.beamformers, setup.seats)
            beams = beams[:, np.arange(len(stream)), np.minimum(stream, given - 1)]
            used = (cells.gains > 0) & (stream < min(given, batch.streams))
            beams = setup.scaling.redo(beams, cells.own.shape[2]) * used[:, :, None]
        if self.prices is not None:
            known &= self.prices[:, 0] >= 0
            old = frame.by_seat(self.prices, setup.seats) / cells.unit[:, None]
            np.copyto(prices, old, where=old * cells.gains > 0)
        limit_prices = {
            limit: limit.local(
                frame.by_station(self.limit_prices[limit.prices], len(limit.array.axes)),
                batch.membership.stations,
            )
            for limit in limits.most
            if limit.prices in self.limit_prices
        }
        return Start(known, self.objective, beams, prices, limits.costs(limit_prices))
