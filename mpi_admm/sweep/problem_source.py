"""A sweep's scenario from a ``Problem`` in memory, which stands where a problem file would."""

import hashlib
from dataclasses import replace

import numpy as np

from ..declarations.option import Options
from ..engine import settings as engine_settings
from ..engine.settings import Settings
from ..errors import InputError
from ..inputs.digests import digested, goal_bytes, limit_bytes, rough_bytes
from ..inputs.goals import points_of, unused_goals
from ..inputs.options import GOALS, POWERS
from ..inputs.scenario import Scenario
from ..model.network import Network
from ..model.topology import Block
from ..problems.problem import Problem, as_network, draws_of, notes_of, units_of

_STORED = (
    *engine_settings.OPTIONS,
    *(option.name for option in GOALS),
    *("seed", "realizations", "sample_users", "trace", "keep_beamformers", "keep_rates"),
)
_OF_THE_RUN = ("command", "output", "export", "time_limit", "part", "group_size")
_HASHED_AT_ONCE = 1_000_000  # channel coefficients


def problem_scenario(problem: Problem, given: Options) -> Scenario:
    """Return the scenario of a problem's draws, with checked options for the points and method."""
    network, draws = as_network(problem, {}), draws_of(problem)[0]
    for name in given:
        if name not in (*_STORED, *_OF_THE_RUN):
            raise InputError(
                f"`{name}` describes a network, and the Problem is one already. "
                "Give it where the Problem is made, or sweep the network by its name."
            )
    options = {name: value for name, value in given.items() if name in _STORED}
    settings = Settings.among(options)
    if settings.faults.harmless and "seed" in given:
        raise InputError(
            "`seed` describes a network, and the Problem is one already. Give it where the Problem "
            "is made. Here it only draws `loss` and `delay`."
        )
    if not settings.faults.harmless:
        network = replace(network, seed=options.setdefault("seed", network.seed))
    settings.record_in(options)
    notes = notes_of(problem) + unused_goals(given, settings)
    if network.edge_snr is None:  # its budgets or its noise are the user's own
        network = replace(network, snr_loss=None)
    as_a_file = options | {"input": ""}  # its own targets or budgets are the default
    axis, points, networks = points_of(network, settings, as_a_file, True, notes)
    settings.formulation(networks[0])
    digest = _digest(digested(networks[0], settings.objective), draws) if "output" in given else ""
    powers = {name: options[name] for name in POWERS if name in options}
    unit = units_of(problem).read(powers)[1].power
    return Scenario("the Problem", networks, axis, points, settings, options, unit, notes, digest)


def _digest(network: Network, draws: range) -> str:
    """Tell one problem from another. A generated network is known by its first draw."""
    generated, digest = network.channels.realizations is None, hashlib.sha256()
    draws = draws[:1] if generated else draws
    digest.update(b"redrawn" * bool(network.redrawn) + b"skip" * network.skip_blocked)
    digest.update(b"rows" * (network.user_antennas or 0))
    digest.update(b"".join(name.encode() + rough_bytes(x) for name, x in network.by_draw.items()))
    for draw in draws if network.redrawn else draws[:1]:
        topology = network.of_draw(draw).topology
        for indices in (topology.serving, topology.link_station, topology.link_user):
            digest.update(indices.astype(np.int64).tobytes())
        digest.update(limit_bytes(replace(network, topology=topology, by_draw={})))
    digest.update(goal_bytes(network))
    network = network.of_draw(draws[0])
    topology = network.topology
    block = Block.of(topology, np.arange(topology.stations))
    step = max(_HASHED_AT_ONCE // (topology.users * network.channels.antennas), 1)
    for station in range(topology.stations):
        users = block.heard(station) if generated else np.arange(topology.users)
        for first in range(0, len(draws), step):
            channels = network.channels.read(station, users, draws[first : first + step])
            digest.update(channels.astype(np.complex64 if generated else complex).tobytes())
    return digest.hexdigest()[:16]
