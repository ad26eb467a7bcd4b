"""From a problem's arrays to a ``Network``, keeping its origin's lazy channels where possible."""

import math
from typing import Any

import numpy as np

from ..formulations import ARRAYS
from ..model import checks
from ..model.held import HeldChannels, linked
from ..model.network import Network
from .checking import checked_arrays, checked_vectors
from .origin import Origin

_FEW_COEFFICIENTS = 1 << 13  # a generated draw this small is kept once it has been solved


def needs_channels(origin: Origin, given: dict[str, Any]) -> bool:
    """Whether to solve from dense channels, and not from the origin's own source."""
    return (
        "channels" in given
        or (not origin.batch and math.prod(origin.shape) <= _FEW_COEFFICIENTS)
        or not same(given["serving"], origin.network.topology.serving)
        or clusters_changed(origin, given)
        or (
            "interferes" in given
            and (given["interferes"] is None or origin.network.redrawn is not None)
        )
    )


def dense_network(given: dict[str, Any], origin: Origin | None) -> Network:
    """Return the network of all of a problem's arrays, checked."""
    first = 0 if origin is None else origin.draws.start
    arrays = checked_arrays(given, first)
    source = HeldChannels(arrays["channels"].reshape(-1, *arrays["channels"].shape[-3:]), first)
    topology, redrawn = linked(
        arrays["serving"], arrays["interferes"], source, first, arrays["clusters"]
    )
    return Network(topology, source, redrawn=redrawn, **_goals(arrays, origin))


def lazy_network(given: dict[str, Any], origin: Origin) -> Network:
    """Return the origin's network with a problem's other arrays than its channels, checked."""
    network, (stations, users, _) = origin.network, origin.shape[-3:]
    arrays = checked_vectors(given, network.sizes)
    topology, redrawn = network.topology, network.redrawn
    if "interferes" in given:
        mask = checks.link_mask(given["interferes"], stations, users, len(origin.draws))
        topology, redrawn = linked(
            arrays["serving"], mask, network.channels, origin.draws.start, origin.clusters()
        )
    return Network(topology, network.channels, redrawn=redrawn, **_goals(arrays, origin))


def clusters_changed(origin: Origin, given: dict[str, Any]) -> bool:
    """Whether a problem holds other clusters than its origin's."""
    return "clusters" in given and not same(given["clusters"], origin.clusters())


def same(new: Any, old: Any) -> bool:
    """Whether two arrays, either of which may be None, are equal."""
    if new is None or old is None:
        return new is old
    return np.array_equal(new, old)


def _goals(arrays: dict[str, Any], origin: Origin | None) -> dict[str, Any]:
    """Return the fields of a network beside its links and channels."""
    declared = {name: arrays[name] for name in ARRAYS if arrays[name] is not None}
    fields = {"noise_power": arrays["noise_power"], "arrays": declared}
    if origin is not None:
        old, budgets = origin.network, arrays["max_power"]
        fields["sites"] = old.sites
        if same(budgets, old.arrays.get("max_power")) and same(
            fields["noise_power"], old.noise_power
        ):
            fields["edge_snr"] = old.edge_snr
    return fields
