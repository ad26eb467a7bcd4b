"""What a solve's result keeps of its network: enough for a report and a picture."""

import numpy as np

from ..formulations import ARRAYS
from ..formulations.formulation import Formulation
from ..model.arrays import Array

LAYOUT = ("serving", "links", "clusters", "sites/stations", "sites/users", *ARRAYS)


def layout_of(formulation: Formulation) -> dict[str, Array]:
    """Return those arrays of ``LAYOUT`` that the run has. The paper's problems keep no limits."""
    network, objective = formulation.network, formulation.objective
    topology, sites = network.topology, network.sites
    arrays = {
        "serving": topology.serving,
        "links": np.stack([topology.link_station, topology.link_user], axis=1),
        "clusters": topology.clusters,
        "sites/stations": sites.stations if sites else None,
        "sites/users": sites.users if sites else None,
        **{x.name: network.arrays.get(x.name) for x in objective.arrays if x != objective.goals},
    }
    if formulation.extension:
        arrays |= {limit.array.name: most for limit, most in formulation.limits.items()}
    return {name: values for name, values in arrays.items() if values is not None}
