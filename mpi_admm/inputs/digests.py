"""A network's arrays as bytes, for the digests that tell when data has changed.

Stored sweeps hold such digests, so the bytes of what a release knew must stay as they are.
"""

from dataclasses import replace

import numpy as np

from ..formulations import ARRAYS, OBJECTIVES
from ..formulations.objective import Objective
from ..model.arrays import Array, from_db
from ..model.network import Network

_UNTAGGED = ("sinr_target_db", "max_power", "priorities")


def digested(network: Network, objective: Objective) -> Network:
    """Leave out the rates' own arrays for P1 and P2, whose stored digests hold none."""
    owned = {spec.name for each in OBJECTIVES.values() if each.of_rates for spec in each.arrays}
    owned -= {
        spec.name for each in OBJECTIVES.values() if not each.of_rates for spec in each.arrays
    }
    kept = {
        name: x for name, x in network.arrays.items() if objective.of_rates or name not in owned
    }
    return replace(network, arrays=kept)


def goal_bytes(network: Network) -> bytes:
    """Return the noise, the linear targets, the budgets and the priorities."""
    targets, *others = (network.arrays.get(name) for name in _UNTAGGED)
    arrays = network.noise_power, None if targets is None else from_db(targets), *others
    return b"".join(rough_bytes(x) for x in arrays if x is not None)


def limit_bytes(network: Network) -> bytes:
    """Return the other arrays, the clusters and the arrays by draw, each after its tag."""
    names = (name for name in ARRAYS if name not in _UNTAGGED)
    arrays = {ARRAYS[name].tag or name: network.arrays.get(name) for name in names}
    tagged = arrays | {"clusters": network.topology.clusters}
    tagged |= {f"{name} by draw": x for name, x in network.by_draw.items()}
    return b"".join(tag.encode() + rough_bytes(x) for tag, x in tagged.items() if x is not None)


def rough_bytes(array: Array) -> bytes:
    """Return single precision, since the last bit of a power of 10 differs between machines."""
    return np.asarray(array, np.complex64 if np.iscomplexobj(array) else np.float32).tobytes()
