"""A sweep's scenario from a ``Problem`` in memory, which stands where a problem file would."""

import hashlib
from dataclasses import fields, replace

import numpy as np

from ..engine.settings import Settings
from ..errors import InputError
from ..inputs.goals import (
    balance_points,
    check_problem,
    power_points,
    unused_goals,
    with_arrays,
    with_budgets,
)
from ..inputs.options import Options
from ..inputs.scenario import Scenario
from ..inputs.source import limits_bytes
from ..model.network import Network
from ..model.problem import Problem, as_network, draws_of, notes_of, origin_of
from ..model.topology import Block

_STORED = (
    *(field.name for field in fields(Settings)),
    *("sinr_db", "snr_db", "max_power", "priorities", "power_weights", "max_antenna_power"),
    *("realizations", "sample_users", "trace", "keep_beamformers"),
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
    settings.record_in(options)
    check_problem(options, settings.problem)
    network = with_arrays(network, options)
    notes = notes_of(problem) + unused_goals(given, settings.problem)
    goals = options | {"input": ""}  # as with a file, its own targets or budgets are the default
    budgeted = settings.problem == "balance" or settings.within_budgets
    if budgeted and "snr_db" in options and network.edge_snr is None:
        raise InputError("`snr_db` needs a generated network's cell edge. Give `max_power`.")
    budgets = options if "snr_db" in options else goals
    if settings.within_budgets:
        network = with_budgets(network, budgets)
    if settings.problem == "power":
        axis, points, networks = power_points(network, goals, notes)
    else:
        axis, points, networks = balance_points(network, budgets, sweeping=True)
    digest = _digest(networks[0], draws) if "output" in given else ""
    unit = origin.power_unit if (origin := origin_of(problem)) else ""
    return Scenario("the Problem", networks, axis, points, settings, options, unit, notes, digest)


def _digest(network: Network, draws: range) -> str:
    """Tell one problem from another. A generated network is known by its first draw."""
    generated, digest = network.channels.realizations is None, hashlib.sha256()
    draws = draws[:1] if generated else draws
    digest.update(b"redrawn" if network.redrawn else b"")
    for draw in draws if network.redrawn else draws[:1]:
        topology = network.of_draw(draw).topology
        for indices in (topology.serving, topology.link_station, topology.link_user):
            digest.update(indices.astype(np.int64).tobytes())
        digest.update(limits_bytes(replace(network, topology=topology)))
    for array in (network.noise_power, network.sinr_target, network.max_power, network.priorities):
        # Single precision, since the last bit of a power of 10 differs between machines.
        digest.update(b"" if array is None else np.asarray(array, np.float32).tobytes())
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
