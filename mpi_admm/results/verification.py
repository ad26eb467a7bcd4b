"""Checking a stored solve: find its problem again, and hand both to the independent checker."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..declarations.option import Options
from ..errors import InputError
from ..formulations import ARRAYS
from ..inputs.containers import reading
from ..inputs.scenario import Scenario
from ..model.arrays import Complexes, Indices
from .conversion import from_result
from .file import Result
from .layout import layout_of
from .solution import CERTIFICATE
from .verify import Claim, Finding, Instance, verify

_FIRST_WITH_PRICES = 2  # format version


class Verification(NamedTuple):
    """What was found of a stored solve."""

    status: str  # as it is claimed
    findings: list[Finding]
    mend: str | None  # where solving again would help: a sentence, with no stop

    @property
    def holds(self) -> bool:
        """Whether every check passed."""
        return all(finding.holds for finding in self.findings)


def verify_result(path: Path, result: Result, scenario: Scenario) -> Verification:
    """Check the solve that was read from ``path`` against the scenario of its options."""
    claim, mend = _claim(path, result, scenario.settings.tolerance), None
    if difference := _difference(result, scenario):
        mend = "Use the data that was solved, or solve again"
        return Verification(claim.status, [Finding("problem", False, difference)], mend)
    if result.attributes["format_version"] < _FIRST_WITH_PRICES:
        if claim.bound is not None or claim.status == "infeasible":
            mend = (
                f"{path} has format version 1, which holds no certificate, so its "
                f"{'infeasibility' if claim.status == 'infeasible' else 'bound'} is unproved. "
                "Solve it again"
            )
        claim = replace(claim, bound=None)
    return Verification(claim.status, verify(_instance(scenario), claim), mend)


def moved_files(path: Path, stored: Options, given: Options) -> Options:
    """Return the stored paths that ``input`` and ``users`` replace; the rest must exist."""
    moved = {}
    for option, name in (("input", "sites" if "sites" in stored else "input"), ("users", "users")):
        if option in given and name not in stored:
            raise InputError(f"{path} was solved without a file for `{option}`. Drop it.")
        if option in given:
            moved[name] = given[option]
        elif name in stored and not Path(stored[name]).exists():
            raise InputError(
                f"{path} was solved from {stored[name]}, which is not there. "
                f"Give its new path with `{option}`."
            )
    return moved


def _claim(path: Path, result: Result, tolerance: float) -> Claim:
    attributes, arrays = result.attributes, result.arrays
    needed = {"status", "objective", "bound", "worst_sinr"} - attributes.keys()
    needed |= {"beamformers", "sinr", "power", "serving", "links"} - arrays.keys()
    if needed:
        raise InputError(f"{path} lacks {', '.join(sorted(needed))}. Solve it again.")

    with reading(path):
        for name in (
            "beamformers",
            "combiners",
            "sinr",
            "rates",
            "power",
            "probe_power",
            *CERTIFICATE,
        ):
            if name in arrays:  # numbers of any kind, and nothing else
                arrays[name] = arrays[name].astype(
                    complex if name in ("beamformers", "combiners", "worst_errors") else float,
                    casting="safe",
                )
        return replace(Claim.of(from_result(result), tolerance), rates=arrays.get("rates"))


def _difference(result: Result, scenario: Scenario) -> str | None:
    """Say how the problem that the options now give differs from the one that was solved."""
    network = scenario.networks[0].of_draw(scenario.options.get("realization", 0))
    layout, draws = layout_of(scenario.settings.formulation(network)), network.channels.realizations
    if result.attributes.get("data", scenario.digest) != scenario.digest:
        return f"the data in {scenario.name}, or given with it, is not the data that was solved"
    if draws is not None and scenario.options.get("realization", 0) >= draws:
        return f"{scenario.name} has no realization {scenario.options['realization']}"
    for name in ("serving", "links", "clusters", *ARRAYS):
        stored, real = (np.ravel(each.get(name, ())) for each in (result.arrays, layout))
        comparable = stored.shape == real.shape and stored.dtype.kind in "iufc"
        # The last bit of a power of 10 differs between machines.
        if not (comparable and np.allclose(stored, real, rtol=1e-12, atol=0)):
            return f"the result and {scenario.name} differ in {name}"
    return None


def _instance(scenario: Scenario) -> Instance:
    draw = scenario.options.get("realization", 0)
    network = scenario.networks[0].of_draw(draw)
    topology = network.topology
    members = topology.members
    served = (members * topology.users + np.arange(topology.users)[:, None])[members >= 0]
    pairs = np.union1d(served, topology.link_station * topology.users + topology.link_user)
    station_of, users = np.divmod(pairs, topology.users)
    start = np.searchsorted(station_of, np.arange(topology.stations + 1))

    def read(station: int) -> tuple[Indices, Complexes]:
        heard = users[start[station] : start[station + 1]]
        return heard, network.channels.read(station, heard, range(draw, draw + 1))[0]

    return Instance(
        stations=topology.stations,
        antennas=network.sizes.antenna,
        user_antennas=network.user_antennas,
        read=read,
        serving=topology.serving,
        noise_power=network.noise_power,
        problem=scenario.settings.problem,
        options=scenario.settings.options,
        arrays=network.arrays,
        clusters=topology.clusters,
        skip_blocked=network.skip_blocked,
    )
