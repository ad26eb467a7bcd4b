"""Stations that face one way: the horizontal antenna pattern of 3GPP TR 38.901."""

from dataclasses import dataclass

import numpy as np

from .arrays import Indices, Reals

BEAMWIDTH = 65.0  # degrees between the half-power directions
FRONT_TO_BACK_DB = 30.0


@dataclass(frozen=True, eq=False)
class Sectors:
    """Where each station faces, and which stations stand together."""

    azimuths: Reals  # (N,) degrees clockwise from the y axis; NaN for an omnidirectional station
    masts: Indices  # (N,) the first station at the same place

    def loss_db(self, stations: int | Indices, apart: Reals) -> Reals:
        """Return the loss against the boresight, for users that are ``apart`` (..., 2)."""
        bearing = np.degrees(np.arctan2(apart[..., 0], apart[..., 1]))
        off = (bearing - self.azimuths[stations] + 180) % 360 - 180
        return np.nan_to_num(np.minimum(12 * (off / BEAMWIDTH) ** 2, FRONT_TO_BACK_DB))
