"""From options to the draws of a network, with the goals of both problems."""

import numpy as np

from ..declarations.option import Options, refuse_rivals
from ..errors import InputError
from ..formulations.min_power import TARGETS
from ..problems.origin import Origin
from .channels.channel_file import BATCH_AXES, ChannelFile
from .goals import budget_points, with_arrays
from .options import OPTIONS, checked_options
from .source import open_source


def build_origin(given: Options) -> Origin:
    """Read or generate what the options describe, as text or as the library's keywords.

    ``realizations`` makes a batch of the first draws, and ``realization`` picks one. With neither,
    a file gives all that it has, and a generated network gives draw 0.
    """
    given = checked_options(given)
    for name in ("sinr_db", "snr_db"):
        if len(given.get(name, ())) > 1:
            raise InputError(f"`{name}` has {len(given[name])} values. Give one.")
    refuse_rivals(OPTIONS[name] for name in ("realization", "realizations") if name in given)
    source = open_source(given)
    network = with_arrays(source.loaded.network, given)
    if "sinr_db" in given or "input" not in source.options:
        target = given.get("sinr_db", [TARGETS.default])[0]
        network = network.with_arrays({TARGETS.name: np.full(network.topology.users, target)})
    (network,) = budget_points(network, dict(source.options), sweeping=False).networks

    channels, draw = network.channels, given.get("realization")
    stored = channels.realizations
    count = given.get("realizations", stored or 1) if draw is None else draw + 1
    if stored is not None and count > stored:
        name, most = ("realizations", stored) if draw is None else ("realization", stored - 1)
        raise InputError(
            f"`{name}` is {given[name]}, but {source.name} has {stored}. Give at most {most}."
        )
    has_axis = isinstance(channels, ChannelFile) and channels.opened.layout in BATCH_AXES
    batch = draw is None and (count > 1 or has_axis or "realizations" in given)
    # A site list's default budget is left out, lest P1 take it for one that was given in vain.
    options = {n: v for n, v in source.options.items() if n != "max_power" or n in given}
    origin = Origin(
        name=source.name,
        network=network,
        draws=range(count),
        batch=True,
        options=options,
        power_unit=source.power_unit,
        digest=source.digest(network),
        notes=tuple(source.loaded.notes),
    )
    return origin if batch else origin.part(count - 1)
