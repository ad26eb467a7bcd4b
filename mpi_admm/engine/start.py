"""An earlier answer, turned into a place for the rounds to start from."""

from typing import NamedTuple

import numpy as np

from ..bounds.stations import Start
from ..model.arrays import Complexes, Reals
from ..model.cells import Scaling
from ..model.network import Network
from ..model.sinr import received_powers
from .subnetwork import Subnetwork


class Earlier(NamedTuple):
    """An answer for R draws, in the user's units. A draw without one holds NaN."""

    objective: Reals  # (R,)
    beamformers: Complexes  # (R, L, C T)
    prices: Reals  # (R, L)
    power_prices: Reals  # (R, N) 0 where there are none
    antenna_prices: Reals  # (R, N, T or 1)

    def of_rows(self, rows: range) -> "Earlier":
        """Return some of the draws."""
        return Earlier._make(values[rows.start : rows.stop] for values in self)

    def on_new_channels(self, network: Network, scaling: Scaling, subnetwork: Subnetwork) -> Start:
        """Measure the old beams on a rank's new channels, and tell each link's far end."""
        backhaul, stations = subnetwork.backhaul, subnetwork.membership.stations
        block, noise, antennas = (
            backhaul.block,
            network.noise_power,
            self.antenna_prices[:, stations],
        )
        if network.max_antenna_power is None:
            antennas = antennas.min(axis=2, keepdims=True)
        signal, _, leaked = received_powers(scaling, self.beamformers[:, block.users])
        prices, outgoing = (
            self.prices[:, block.users] / scaling.unit[:, None],
            np.sqrt(leaked / noise[block.victims]),
        )
        incoming, victim_prices = backhaul.exchange([outgoing], [prices[:, block.in_user]])
        return Start(
            known=np.isfinite(self.objective) & (self.prices > 0).all(axis=1),
            signal=signal / noise[block.users],
            prices=prices,
            victim_prices=victim_prices,
            amplitudes=np.concatenate([outgoing, incoming], axis=1),
            weights=self.power_prices[:, stations],
            limit_prices=self.power_prices[:, stations, None] + antennas,
            level=self.objective,
        )
