"""What a solve's result keeps of its network: enough for a report and a picture."""

import numpy as np

from ..engine.settings import Settings
from ..model.arrays import Array
from ..model.network import Network

LIMITS = ("max_power", "max_antenna_power", "power_weights")
LAYOUT = ("serving", "links", "clusters", "sites/stations", "sites/users", *LIMITS)


def layout_of(network: Network, settings: Settings) -> dict[str, Array]:
    """Return those arrays of ``LAYOUT`` that the run has. Plain P2 keeps no budgets."""
    topology, sites = network.topology, network.sites
    arrays = {
        "serving": topology.serving,
        "links": np.stack([topology.link_station, topology.link_user], axis=1),
        "clusters": topology.clusters,
        "sites/stations": sites.stations if sites else None,
        "sites/users": sites.users if sites else None,
        "max_power": settings.budgets_of(network) if settings.prices_limits(network) else None,
        "max_antenna_power": network.max_antenna_power,
        "power_weights": network.power_weights if is_weighted(network, settings) else None,
    }
    return {name: values for name, values in arrays.items() if values is not None}


def is_weighted(network: Network, settings: Settings) -> bool:
    """Whether the objective is a weighted sum of the stations' powers."""
    return settings.problem == "power" and network.power_weights is not None
