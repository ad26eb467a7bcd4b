"""What a solve's result keeps of its network: enough for a report and a picture."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..engine.settings import Settings
from ..formulations import ARRAYS
from ..formulations.formulation import Formulation
from ..model.arrays import Array, Indices
from ..model.held import HeldChannels
from ..model.network import Network

LAYOUT = ("serving", "links", "clusters", "sites/stations", "sites/users", *ARRAYS)


def layout_of(formulation: Formulation) -> dict[str, Array]:
    """Return those arrays of ``LAYOUT`` that the run has. The paper's problems keep no limits."""
    network, objective = formulation.network, formulation.objective
    topology, sites = network.topology, network.sites
    arrays = {
        "serving": topology.serving,
        "links": np.array([topology.link_station, topology.link_user]).T,
        "clusters": topology.clusters,
        "sites/stations": sites.stations if sites else None,
        "sites/users": sites.users if sites else None,
        **{x.name: network.arrays.get(x.name) for x in objective.arrays if x != objective.goals},
    }
    for extra in formulation.extras:
        arrays |= {spec.name: network.arrays.get(spec.name) for spec in extra.arrays}
    if formulation.extension or formulation.relaxed:
        arrays |= {limit.array.name: most for limit, most in formulation.limits.items()}
    return {name: values for name, values in arrays.items() if values is not None}


@dataclass(frozen=True, eq=False)
class Layouts:
    """Those of a batch whose draws differ. Each is made when it is asked for."""

    network: Network
    settings: Settings
    draws: Indices

    @classmethod
    def of(cls, network: Network, settings: Settings, draws: range) -> "Layouts":
        """Keep what they follow from, but no stored channels."""
        if network.channels.realizations is not None:
            network = replace(
                network, channels=HeldChannels(np.empty((0, *network.sizes), complex))
            )
        return cls(network, settings, np.array(draws))

    def __getitem__(self, rows: Any) -> "Layouts | dict[str, Array]":
        """Return one draw's layout, or the layouts of some."""
        if np.ndim(draws := self.draws[rows]):
            return replace(self, draws=draws)
        return layout_of(self.settings.formulation(self.network.of_draw(int(draws))))
