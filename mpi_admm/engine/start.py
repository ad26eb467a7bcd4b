"""An earlier answer, turned into a place for the rounds to start from."""

from typing import NamedTuple

import numpy as np

from ..algorithms.batch import Batch, Start
from ..bounds.waves import Powers
from ..model.arrays import Complexes, Reals
from ..model.sinr import received_powers
from .setup import Setup


class Earlier(NamedTuple):
    """An answer for R draws, in the user's units. A draw without one holds NaN."""

    objective: Reals  # (R,)
    beamformers: Complexes  # (R, L, C T)
    prices: Reals  # (R, L)
    limit_prices: dict[str, Reals]  # by their names, each (R, *axes)

    def on_new_channels(self, batch: Batch, setup: Setup) -> Start:
        """Measure the old beams on a rank's new channels, and tell each link's far end."""
        frame, scaling, block, limits = setup.frame, setup.scaling, batch.cells.block, batch.limits
        beams = frame.by_seat(self.beamformers, block.users)
        prices = frame.by_seat(self.prices, block.users) / scaling.unit[:, None]
        if (absent := batch.cells.absent) is not None:
            beams, prices = beams * ~absent[:, :, None], prices * ~absent
        prices = np.where(prices > 0, prices, batch.cells.free_power(batch.goals))
        signal, heard = received_powers(scaling, beams)
        noise = frame.cells.noise_power[..., block.victims]
        outgoing = np.sqrt(heard[:, len(block.users) :] / noise)
        incoming, victim_prices = batch.send([outgoing], [prices[:, block.in_user]])
        limit_prices = {
            limit: limit.local(
                frame.by_station(self.limit_prices[limit.prices], len(limit.array.axes)),
                batch.membership.stations,
            )
            for limit in limits.most
            if limit.prices in self.limit_prices
        }
        return Start(
            known=np.isfinite(self.objective + self.prices[:, 0]),
            objective=self.objective,
            beams=scaling.redo(beams, batch.cells.own.shape[2]),
            powers=Powers(signal / setup.noise, prices, victim_prices),
            amplitudes=np.concatenate([outgoing, incoming], axis=1),
            costs=limits.costs(limit_prices),
        )
