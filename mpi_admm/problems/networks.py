"""From a problem's arrays to a ``Network``, keeping its origin's lazy channels where possible."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ..model import checks
from ..model.held import HeldChannels, linked
from ..model.network import Network
from .checking import checked_arrays, declared_arrays, folded, network_arrays
from .origin import Origin

_FEW_COEFFICIENTS = 1 << 13  # a generated draw this small is kept once it has been solved


def needs_channels(origin: Origin, given: dict[str, Any]) -> bool:
    """Whether to solve from dense channels, and not from the origin's own source."""
    return (
        "channels" in given
        or not same(given.get("user_antennas"), origin.network.user_antennas)
        or (not origin.batch and math.prod(origin.shape) <= _FEW_COEFFICIENTS)
        or ("serving" in given and not same(given["serving"], origin.serving()))
        or ("clusters" in given and not same(given["clusters"], origin.clusters()))
        or (
            "interferes" in given
            and (given["interferes"] is None or origin.network.redrawn is not None)
        )
    )


def dense_network(given: dict[str, Any], origin: Origin | None, skips: bool) -> Network:
    """Return the network of all of a problem's arrays, checked."""
    first = 0 if origin is None else origin.draws.start
    arrays = checked_arrays(given, first)
    channels, rows = arrays["channels"], arrays["user_antennas"]
    shape = folded(channels.shape, rows)[-3:]
    source = HeldChannels(channels.reshape(-1, *shape), first)
    topology, redrawn = linked(
        arrays["serving"], arrays["interferes"], source, first, arrays["clusters"]
    )
    fields, draws = _goals(arrays, origin), range(first, source.realizations)
    fields |= {"draws": draws, "user_antennas": rows, "skip_blocked": skips}
    return Network(topology, source, redrawn=redrawn, **fields)


def lazy_network(given: dict[str, Any], origin: Origin) -> Network:
    """Return the origin's network with a problem's other arrays than its channels, checked."""
    network, draws = origin.network, origin.draws
    fields = _goals(declared_arrays(given, network.sizes, len(draws)), origin)
    if "interferes" in given:
        mask = checks.link_mask(given["interferes"], *network.sizes[:2], len(draws))
        fields["topology"], fields["redrawn"] = linked(
            origin.serving(), mask, network.channels, draws.start, origin.clusters()
        )
    if "interferes" in given or fields["by_draw"]:
        fields["draws"] = draws
    return replace(network, **fields)


def same(new: Any, old: Any) -> bool:
    """Whether two arrays, either of which may be None, are equal."""
    if new is None or old is None:
        return new is old
    return np.array_equal(new, old)


def _goals(arrays: dict[str, Any], origin: Origin | None) -> dict[str, Any]:
    """Return the fields of a network beside its links and channels."""
    fields = network_arrays(arrays)
    if origin is not None:
        old = origin.network
        kept = same(arrays.get("max_power"), old.arrays.get("max_power"))
        kept = kept and same(arrays["noise_power"], old.noise_power)
        fields |= {"sites": old.sites, "snr_loss": old.snr_loss, "seed": old.seed}
        fields["edge_snr"] = old.edge_snr if kept else None
    return fields
