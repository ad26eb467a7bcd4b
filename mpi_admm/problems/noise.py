"""The note on a noise power that was left at 1 beside channels in physical units."""

import math

import numpy as np

from ..model.arrays import Complexes
from ..model.network import Network
from ..model.sources import read_links

NO_NOISE = "No `noise_power` was given, so it is 1."
_WEAK = 1e-5  # an antenna's power gain; the paper's networks have 1e-4 at the cell's edge


def weakness_db(direct: Complexes) -> float:
    """Return how far the median of the users' own channels (L, T) is below 1, if far; or else 0."""
    gains = sorted(filter(None, np.vecdot(direct, direct).real.tolist()))
    gain = gains[len(gains) // 2] / direct.shape[1] if gains else 1.0
    return -10 * math.log10(gain) if gain < _WEAK else 0.0


def weak_channel_notes(network: Network) -> list[str]:
    """Return a note if the noise is 1, and the channels of the first draw are far below it."""
    serving = network.topology.serving
    direct = read_links(network.channels, serving, np.arange(len(serving)), range(1), False)[0]
    if (
        not (below := weakness_db(direct))
        or (network.by_draw.get("noise_power", network.noise_power) != 1).any()
    ):
        return []
    return [
        f"{NO_NOISE} That is {below:.0f} dB above a typical channel's gain, so the powers will be "
        "huge or the SINRs tiny. If the channels hold path loss, give `noise_power`: 1e-12 is "
        "-90 dBm in watts."
    ]
