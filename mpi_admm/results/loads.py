"""What beams take of the power limits, and which limits a proof rests on."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..engine.settings import Settings
from ..model.arrays import Complexes, Flags, Indices, Reals
from ..model.network import Network

FULL = 0.99  # a limit binds from this load on; an answer within a tolerance stops just short of 1
WITHIN_BUDGETS = "P1 obeys `max_power` only with `within_budgets`."
_PRICES = {"max_power": "power_prices", "max_antenna_power": "antenna_prices"}
_NEGLIGIBLE = 1e-3  # of the largest charge for a limit
_SLACK = 1e-6

Arrays = Mapping[str, Any]  # a solve's, under the names that its file gives them


def antenna_power(beamformers: Complexes, members: Indices, stations: int) -> Reals:
    """Return each antenna's power (..., N, T), for beams (..., L, C, T) from ``members`` (L, C)."""
    spent = np.moveaxis(np.abs(beamformers[..., members >= 0, :]) ** 2, -2, 0)
    power = np.zeros((stations, *spent.shape[1:]))
    np.add.at(power, members[members >= 0], spent)
    return np.moveaxis(power, 0, -2)


def loads(arrays: Arrays) -> dict[str, Reals]:
    """Return the share that is spent of ``max_power`` (N,) and ``max_antenna_power`` (N, T)."""
    found = {}
    if "max_power" in arrays:
        found["max_power"] = arrays["power"] / arrays["max_power"]
    if "max_antenna_power" in arrays:
        members = arrays.get("clusters", arrays["serving"][:, None])
        beams = arrays["beamformers"].reshape(*members.shape, -1)
        spent = antenna_power(beams, members, len(arrays["power"]))
        found["max_antenna_power"] = spent / arrays["max_antenna_power"]
    return found


def charges(arrays: Arrays) -> dict[str, Reals]:
    """Return each limit times its price, as a share of the sum of these."""
    found = {
        limit: arrays[limit] * arrays[prices]
        for limit, prices in _PRICES.items()
        if limit in arrays and arrays.get(prices) is not None
    }
    total = sum(charge.sum() for charge in found.values())
    return {limit: charge / total for limit, charge in found.items()} if total > 0 else {}


def priced(arrays: Arrays) -> dict[str, Flags]:
    """Mark the limits that weigh in the certificate."""
    found = charges(arrays)
    largest = max((charge.max() for charge in found.values()), default=0)
    return {limit: charge > _NEGLIGIBLE * largest for limit, charge in found.items()}


def most_spent(arrays: Arrays) -> float:
    """Return the most that P1's objective can be within the limits; infinity without any."""
    most = arrays.get("max_power", np.inf)
    if "max_antenna_power" in arrays:
        most = np.minimum(most, arrays["max_antenna_power"].sum(axis=1))
    return float(np.sum(most * arrays.get("power_weights", 1.0)))


def unheeded_budgets(network: Network, settings: Settings) -> Reals | None:
    """Return the user's own budgets (N,), if the run does not obey them.

    Those that follow from a cell-edge SNR are a generated network's default, and do not count.
    """
    own = network.edge_snr is None and settings.budgets_of(network) is None
    return network.max_power if own else None


def exceeds(power: Reals, budgets: Reals) -> Flags:
    """Mark the powers (..., N) that are over their budgets."""
    return power > budgets * (1 + _SLACK)
