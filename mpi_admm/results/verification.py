"""Checking a solution: find its problem, and hand both to the independent checker."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..declarations.option import Options
from ..errors import InputError
from ..formulations import ARRAYS
from ..inputs.containers import reading
from ..inputs.scenario import Scenario, build_scenario
from ..model.arrays import Complexes, Indices
from ..model.network import Network
from ..problems.problem import Problem
from .config import read_config
from .conversion import from_result
from .file import Result, holds_sweep, read_result
from .layout import layout_of
from .names import CERTIFICATE
from .pairing import paired
from .solution import Solution
from .verify import Claim, Instance, verify

_FIRST_WITH_PRICES = 2  # format version


class Check(NamedTuple):
    """The outcome of one check, of one ``draw`` if there is a batch."""

    check: str
    holds: bool
    detail: str
    draw: int | None = None

    def __str__(self) -> str:
        where = f"draw {self.draw}: " * (self.draw is not None)
        return f"{where}{self.check:9}{'ok' if self.holds else 'FAILED':8}{self.detail}"


@dataclass(frozen=True, repr=False)
class Verification:
    """What `verify` found. It is true just if it ``holds``.

    Attributes
    ----------
    holds
        Whether every check passed.
    checks
        Each has its name in ``check``, ``holds``, a ``detail`` in words, and in a batch a ``draw``.
    status
        As it is claimed; a list for a batch.
    problem
        The name of what it was checked against.
    notes
        Where solving again would help, why: sentences with no stop.
    """

    checks: tuple[Check, ...]
    status: Any  # str | list[str]
    problem: str
    notes: tuple[str, ...] = ()

    @property
    def holds(self) -> bool:
        """Whether every check passed."""
        return all(check.holds for check in self.checks)

    def __bool__(self) -> bool:
        return self.holds

    def __repr__(self) -> str:
        if not (failed := [check for check in self.checks if not check.holds]):
            return f"Verification(all {len(self.checks):,} checks hold)"
        first = " ".join(str(failed[0]).split())
        return f"Verification({len(failed):,} of {len(self.checks):,} checks fail; {first})"


def verify_solution(
    problem: Problem, solution: Solution, name: str = "the Problem"
) -> Verification:
    """Check each draw of a solution."""
    (network, draws, batched, _), options = paired(problem, solution), solution._about["options"]
    checks = []
    for row, draw in enumerate(draws):
        claim = Claim.of(solution[row] if batched else solution, options["tolerance"])
        findings = verify(_instance(network.of_draw(draw), draw, options, claim), claim)
        checks += [Check(*finding, row if batched else None) for finding in findings]
    return Verification(tuple(checks), np.asarray(solution.status).tolist(), name)


def verify_file(path: Path, given: Options) -> Verification:
    """Check a file against the problem in it, or else against the one that its options give."""
    if holds_sweep(path):
        raise InputError(
            f"{path} holds a sweep, and verify checks solves. Solve one of its draws and verify "
            "that: run_solve with `config`, a `realization`, one of its points, and an `output`."
        )
    result = read_result(path)
    if not result.attributes.get("library"):
        stored = read_config(str(path), "solve")[0]
        options = stored | moved_files(path, stored, given) | {"command": "solve"}
        return _verify_solve(path, result, build_scenario(options))
    moved_files(path, {}, given)
    with reading(path):
        solution = from_result(result)
    assert isinstance(solution, Solution) and solution._asked is not None
    if (problem := solution._asked.problem()) is None:
        raise InputError(
            f"The channels were too large to be saved in {path}. In Python, give them: "
            "verify(problem, load_result(path))."
        )
    return verify_solution(problem, solution, "the problem saved with it")


def _verify_solve(path: Path, result: Result, scenario: Scenario) -> Verification:
    claim, notes = _claim(path, result, scenario.settings.tolerance), []
    if difference := _difference(result, scenario):
        mend = "Use the data that was solved, or solve again"
        failed = Check("problem", False, difference)
        return Verification((failed,), claim.status, scenario.name, (mend,))
    if result.attributes["format_version"] < _FIRST_WITH_PRICES:
        if claim.bound is not None or claim.status == "infeasible":
            notes.append(
                f"{path} has format version 1, which holds no certificate, so its "
                f"{'infeasibility' if claim.status == 'infeasible' else 'bound'} is unproved. "
                "Solve it again"
            )
        claim = replace(claim, bound=None)
    draw, settings = scenario.options.get("realization", 0), scenario.settings
    options = {**settings.options, "problem": settings.problem}
    findings = verify(_instance(scenario.networks[0].of_draw(draw), draw, options, claim), claim)
    checks = tuple(Check(*finding) for finding in findings)
    return Verification(checks, claim.status, scenario.name, tuple(notes))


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


def _instance(network: Network, draw: int, options: Options, claim: Claim) -> Instance:
    topology = network.topology
    members, clusters = topology.members, topology.clusters
    if clusters is not None and claim.beamformers.ndim > 2:  # a batch's are as wide as its widest
        spare = max(claim.beamformers.shape[-2] - clusters.shape[1], 0)
        clusters = np.pad(clusters, ((0, 0), (0, spare)), constant_values=-1)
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
        problem=options["problem"],
        options=options,
        arrays=network.arrays,
        clusters=clusters,
        skip_blocked=network.skip_blocked,
    )
