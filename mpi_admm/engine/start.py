"""An earlier answer, turned into a place for the rounds to start from."""

from typing import NamedTuple

import numpy as np

from ..algorithms.batch import Batch, Start
from ..bounds.waves import Powers
from ..model.arrays import Complexes, Reals
from ..model.cells import Scaling
from ..model.sinr import received_powers


class Earlier(NamedTuple):
    """An answer for R draws, in the user's units. A draw without one holds NaN."""

    objective: Reals  # (R,)
    beamformers: Complexes  # (R, L, C T)
    prices: Reals  # (R, L)
    limit_prices: dict[str, Reals]  # by their names, each (R, *axes)

    def on_new_channels(self, batch: Batch, scaling: Scaling, noise: Reals) -> Start:
        """Measure the old beams on a rank's new channels, and tell each link's far end."""
        block, limits = scaling.block, batch.limits
        signal, heard = received_powers(scaling, self.beamformers[:, block.users])
        prices = self.prices[:, block.users] / scaling.unit[:, None]
        outgoing = np.sqrt(heard[:, len(block.users) :] / noise[block.victims])
        incoming, victim_prices = batch.send([outgoing], [prices[:, block.in_user]])
        limit_prices = {
            limit: limit.local(self.limit_prices[limit.prices], batch.membership.stations)
            for limit in limits.most
            if limit.prices in self.limit_prices
        }
        return Start(
            known=np.isfinite(self.objective) & (self.prices > 0).all(axis=1),
            objective=self.objective,
            beams=scaling.redo(self.beamformers[:, block.users], batch.cells.own.shape[2]),
            powers=Powers(signal / noise[block.users], prices, victim_prices),
            amplitudes=np.concatenate([outgoing, incoming], axis=1),
            costs=limits.costs(limit_prices),
        )
