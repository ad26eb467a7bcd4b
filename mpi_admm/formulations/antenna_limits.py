"""A limit P_nt on each antenna's power. Its price is alpha_nt."""

import numpy as np

from ..declarations.array import ArraySpec
from ..model.arrays import Flags
from ..words import MOST_LISTED, numbers_in_words, stations_in_words
from .limit import Limit


class AntennaLimits(Limit):
    """Every objective obeys them."""

    array = ArraySpec(
        "max_antenna_power",
        ("station", "antenna"),
        "W",
        "every antenna's limit, one a station, or a row for each station",
        tag="antennas",
    )
    prices = "antenna_prices"
    label = "Antenna limits"

    def in_words(self, marked: Flags) -> str:
        """Name a few antennas, or count many."""
        if marked.sum() > MOST_LISTED:
            where = stations_in_words(marked.sum(axis=1) > 0)
            return f"{marked.sum():,} of the {marked.size:,} antennas, at {where}"
        return "; ".join(
            f"antenna{'s' * (len(found) > 1)} {numbers_in_words(found)} of station {station}"
            for station, row in enumerate(marked)
            if (found := np.flatnonzero(row).tolist())
        )


ANTENNA_LIMITS = AntennaLimits()
