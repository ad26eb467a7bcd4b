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

    def stacked(self) -> dict[str, Array]:
        """Return each array with a first axis of draws. The shorter ones end in -1."""
        each: list[Any] = [self[row] for row in range(len(self.draws))]
        stacked = {}
        for name, first in each[0].items():
            shape = np.max([layout[name].shape for layout in each], axis=0).astype(int)
            stacked[name] = whole = np.full((len(each), *shape), -1, first.dtype)
            for row, layout in enumerate(each):
                part: Any = row, *map(slice, layout[name].shape)
                whole[part] = layout[name]
        return stacked


@dataclass(frozen=True, eq=False)
class StoredLayouts:
    """`Layouts` as a file holds them."""

    arrays: dict[str, Array]

    def __getitem__(self, rows: Any) -> "StoredLayouts | dict[str, Array]":
        picked = {name: values[rows] for name, values in self.arrays.items()}
        if picked["serving"].ndim > 1:
            return StoredLayouts(picked)
        return picked | {"links": picked["links"][picked["links"][:, 0] >= 0]}

    def stacked(self) -> dict[str, Array]:
        """Return the arrays."""
        return self.arrays
