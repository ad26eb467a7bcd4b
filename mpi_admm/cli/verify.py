"""The ``verify`` command: check a stored solve against its problem."""

import json
import shlex
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..inputs.containers import reading
from ..inputs.scenario import Scenario, build_scenario
from ..model.arrays import Complexes, Indices
from ..parallel.communicator import Communicator
from ..results.file import Result, read_result
from ..results.verify import Claim, Finding, Instance, verify
from .config import read_config
from .console import Console
from .option_table import flag
from .options import Options
from .signals import Interrupts

DOES_NOT_HOLD = 1
_FIRST_WITH_PRICES = 2  # format version


def run(
    options: Options, communicator: Communicator, console: Console, interrupts: Interrupts
) -> int:
    """Check a result on the root, and print each finding."""
    return communicator.on_root(lambda: _run(options, console))


def _run(options: Options, console: Console) -> int:
    path = Path(options["file"])
    result = _read_solve(path)
    stored = read_config(str(path), "solve")[0]
    moved = _moved_files(path, stored, options)
    scenario = build_scenario(stored | moved | {"command": "solve"})
    claim, notes = _claim(path, result, scenario.settings.tolerance), []
    uncertified = result.attributes["format_version"] < _FIRST_WITH_PRICES
    if difference := _difference(result, scenario):
        findings = [Finding("problem", False, difference)]
        notes.append(f"Use the data that was solved, or solve again: {_again(path, moved)}")
    else:
        findings = verify(_instance(scenario), replace(claim, bound=None) if uncertified else claim)
        if uncertified and (claim.bound is not None or claim.status == "infeasible"):
            notes.append(
                f"{path} has format version 1, which holds no certificate, so its "
                f"{'infeasibility' if claim.status == 'infeasible' else 'bound'} is unproved. "
                f"Solve it again: {_again(path, moved)}"
            )
    holds = all(finding.holds for finding in findings)
    if options.get("json"):
        checks = [finding._asdict() for finding in findings]
        verdict = {"holds": holds, "status": claim.status, "checks": checks, "notes": notes}
        console.result(json.dumps(verdict))
    else:
        verb = "holds" if holds else "does not hold"
        lines = [f"{x.check:9}{'ok' if x.holds else 'FAILED':8}{x.detail}" for x in findings]
        console.result("\n".join([f"{path} {verb}: {claim.status} on {scenario.name}", *lines]))
    for note in notes:
        console.say(note)
    return 0 if holds else DOES_NOT_HOLD


def _read_solve(path: Path) -> Result:
    if read_result(path, arrays=False).attributes["kind"] == "sweep":
        raise InputError(
            f"{path} holds a sweep, which keeps no beamformers or prices. Solve one of its draws "
            f"and verify that: mpi-admm --config {shlex.quote(str(path))} --realization 0 "
            "--output draw.h5, with one of its points in --sinr-db, --snr-db or --max-power."
        )
    return read_result(path)


def _moved_files(path: Path, stored: Options, given: Options) -> Options:
    """Return the stored paths that ``--input`` and ``--users`` replace; the rest must exist."""
    moved = {}
    for option, name in (("input", "sites" if "sites" in stored else "input"), ("users", "users")):
        if option in given and name not in stored:
            raise InputError(f"{path} was solved without a file for {flag(option)}. Drop it.")
        if option in given:
            moved[name] = given[option]
        elif name in stored and not Path(stored[name]).exists():
            raise InputError(
                f"{path} was solved from {stored[name]}, which is not there. "
                f"Give its new path with {flag(option)}."
            )
    return moved


def _again(path: Path, moved: Options) -> str:
    """Return the command that solves a result's problem again, into a new file."""
    paths = [word for name, value in moved.items() for word in (flag(name), value)]
    output = path.with_stem(f"{path.stem}-again")
    return shlex.join(["mpi-admm", "--config", str(path), *paths, "--output", str(output)])


def _claim(path: Path, result: Result, tolerance: float) -> Claim:
    attributes, arrays = result.attributes, result.arrays
    needed = {"status", "objective", "bound", "worst_sinr"} - attributes.keys()
    needed |= {"beamformers", "sinr", "power", "serving", "links"} - arrays.keys()
    if needed:
        raise InputError(f"{path} lacks {', '.join(sorted(needed))}. Solve it again.")

    def number(name: str) -> float | None:
        return None if np.isnan(value := float(attributes[name])) else value

    def array(name: str, kind: type = float) -> Any:
        return np.asarray(arrays[name]).astype(kind, casting="safe") if name in arrays else None

    with reading(path):
        return Claim(
            tolerance=tolerance,
            status=str(attributes["status"]),
            objective=number("objective"),
            bound=number("bound"),
            worst_sinr=number("worst_sinr"),
            beamformers=array("beamformers", complex),
            sinr=array("sinr"),
            power=array("power"),
            prices=array("prices"),
            power_prices=array("power_prices"),
        )


def _difference(result: Result, scenario: Scenario) -> str | None:
    """Say how the problem that the options now give differs from the one that was solved."""
    network = scenario.networks[0]
    topology, draws = network.topology, network.channels.realizations
    links = np.stack([topology.link_station, topology.link_user], axis=1)
    if result.attributes.get("data", scenario.digest) != scenario.digest:
        return f"the data in {scenario.name}, or given with it, is not the data that was solved"
    if draws is not None and scenario.options.get("realization", 0) >= draws:
        return f"{scenario.name} has no realization {scenario.options['realization']}"
    for name, values in (("serving", topology.serving), ("links", links)):
        if not np.array_equal(np.ravel(result.arrays[name]), values.ravel()):
            return f"the result and {scenario.name} differ in {name}"
    return None


def _instance(scenario: Scenario) -> Instance:
    network, draw = scenario.networks[0], scenario.options.get("realization", 0)
    topology, balance = network.topology, scenario.settings.problem == "balance"
    station_of = np.concatenate([topology.serving, topology.link_station])
    order = np.argsort(station_of, kind="stable")
    users = np.concatenate([np.arange(topology.users), topology.link_user])[order]
    start = np.searchsorted(station_of[order], np.arange(topology.stations + 1))

    def read(station: int) -> tuple[Indices, Complexes]:
        heard = users[start[station] : start[station + 1]]
        return heard, network.channels.read(station, heard, range(draw, draw + 1))[0]

    targets = network.priorities if balance else network.sinr_target
    if balance and network.max_power is None:
        raise InputError(f"{scenario.name} has no max_power. Give the file that was solved.")
    return Instance(
        stations=topology.stations,
        antennas=network.channels.antennas,
        read=read,
        serving=topology.serving,
        noise_power=network.noise_power,
        targets=np.ones(topology.users) if targets is None else targets,
        max_power=network.max_power if balance else None,
    )
