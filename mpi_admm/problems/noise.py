"""Powers in physical units, and what is said if the noise is left at 1 beside them."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..model.arrays import Complexes
from ..model.network import Network
from ..model.sources import read_links
from .checking import SPECS

NO_NOISE = "No `noise_power` was given, so it is 1."
_WEAK = 1e-5  # an antenna's power gain; the paper's networks have 1e-4 at the cell's edge


class Units(NamedTuple):
    """What is known of a problem's powers."""

    noise_known: bool  # or it is 1 by default
    watts: bool = False

    @property
    def power(self) -> str:
        """The unit of power, if there is one."""
        return "W" * self.watts

    def read(self, given: dict[str, Any]) -> tuple[dict[str, Any], "Units"]:
        """Return some arrays with numbers for their text, and what is known with them."""
        given, watts = given.copy(), self.watts
        for name in given.keys() & SPECS.keys():
            given[name], physical = SPECS[name].plain(given[name])
            if physical and not self.noise_known:
                raise watts_without_noise(name)
            watts |= physical
        return given, Units(self.noise_known, watts)


def watts_without_noise(name: str) -> InputError:
    """Return the refusal of a power in watts beside a noise that was left at 1."""
    return InputError(
        f"`{name}` is in watts, but no noise power is given, and 1 W would be assumed. "
        'Give one, such as `noise_power="-95dBm"`.'
    )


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
