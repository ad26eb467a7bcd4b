"""Write docs/reference.md from the declarations and the docstrings."""

import argparse
import inspect
import re
from collections.abc import Iterator
from importlib import import_module
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np

import mpi_admm
from mpi_admm.algorithms import METHODS
from mpi_admm.cli.console import flag
from mpi_admm.declarations.option import EVERY_COMMAND
from mpi_admm.engine.settings import Settings
from mpi_admm.formulations import OBJECTIVES
from mpi_admm.inputs.options import GROUPS, OPTIONS
from mpi_admm.model import sizes
from mpi_admm.problems.checking import SPECS
from mpi_admm.problems.problem import as_network

from .running import table

PAGE = Path(__file__).parent.parent / "docs" / "reference.md"
_LETTERS = {"station": "N", "user": "L", "antenna": "T", "probe": "Q"}
_PROBES = {"probe_channels": np.ones((2, 1, 2))}
_NEEDED: dict[str, Any] = {"max_power": 1, "circuit_power": 1, "sinr_target_db": 0}
_FEATURES: dict[str, dict[str, Any]] = {
    "antenna or total limits": {"max_antenna_power": 1, "max_total_power": 1},
    "clusters": {"cluster_size": 2},
    "user antennas": {"user_antennas": 2},
    "error variance": {"error_variance": 0.1},
    "error balls": {"error_radius": 0.1},
    "probe caps": _PROBES | {"max_probe_power": 2},
    "probe floors": _PROBES | {"min_probe_power": 1},
    "SINR floors": {"min_sinr_db": 0},
    "skipped users": {"skip_blocked": True},
}
_FORMATS = {  # the modules whose docstrings state a format
    "Arrays in a problem file": "inputs.channels.problem_file",
    "Variables under other names": "inputs.channels.companions",
    "Text matrices": "inputs.containers.text_matrix",
    "HDF5 in several files": "inputs.containers.hdf5_storage",
    "Tables of sites": "inputs.sites.table",
    "Serving stations in a list of users": "inputs.sites.serving",
    "Result files": "results.file",
    "The table of a sweep": "results.summary",
}


def takes(problem: str, algorithm: str, *features: str) -> bool:
    """Whether the product accepts a small problem with some features."""
    given = {name: x for feature in features for name, x in _FEATURES[feature].items()}
    if "min_sinr_db" in given and not OBJECTIVES[problem].of_rates:
        return False
    channels = np.ones((2, 2, 2, 2) if "user_antennas" in given else (2, 2, 2))
    network = as_network(mpi_admm.Problem(channels, **given | _NEEDED), {})
    try:
        Settings.checked(problem=problem, algorithm=algorithm).formulation(network)
    except mpi_admm.InputError:
        return False
    return True


def _combinations() -> str:
    rows, lines = [], []
    for name, objective in OBJECTIVES.items():
        for method in (x for x in METHODS if objective in x.objectives):
            marks = [takes(name, method.name, feature) for feature in _FEATURES]
            marks += [method.takes_start, method.distributed]
            own = _listed(option.name for option in method.options)
            rows.append([f"`{name}`", f"`{method.name}`", *("yes" * x for x in marks), own])
        alone = [feature for feature in _FEATURES if takes(name, "adaptive", feature)]
        if pairs := [x for x in combinations(alone, 2) if not takes(name, "adaptive", *x)]:
            lines.append(f"- `{name}`: {'; '.join(' with '.join(pair) for pair in pairs)}.")
    heads = ["Problem", "Algorithm", *_FEATURES, "`start`", "stations over ranks", "Own options"]
    refused = "\n".join(lines)
    return f"{table(heads, rows)}\nThey combine freely, but for these:\n\n{refused}\n"


def _listed(names: Any) -> str:
    return ", ".join(f"`{name}`" for name in names)


def _cell(text: str) -> str:
    return " ".join(text.split()).replace("``", "`").replace("|", "\\|")


def _options() -> Iterator[str]:
    for title, options in GROUPS.items():
        yield f"### Options: {title.partition(',')[0]}\n"
        rows = [
            [
                _cell(f"`{flag(x.name)} {x.metavar}".strip() + "`"),
                _cell(x.help),
                "all" if x.commands == EVERY_COMMAND else ", ".join(x.commands),
            ]
            for x in options
        ]
        yield table(["Flag", "Meaning", "Commands"], rows)


def _arrays() -> str:
    rows = [
        [f"`{name}`", f"({', '.join(_LETTERS[axis] for axis in x.axes)})", _cell(x.help)]
        for name, x in SPECS.items()
    ]
    return table(["Array", "Shape", "Meaning"], rows)


def _documented(thing: Any) -> Iterator[str]:
    """Yield a numpy docstring as Markdown. Keywords that are declared above are only named."""
    text, *sections = re.split(r"\n(\w+)\n-+\n", inspect.getdoc(thing) or "")
    yield text.replace("``", "`").strip() + "\n"
    declared: Any = {**OPTIONS, **SPECS}
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        entries = re.findall(r"^(\S.*)\n((?: +.*\n?)+)", body, re.M)
        known = [x for x, words in entries if x in declared and words.strip() == declared[x].help]
        rows = []
        for head, words in (entry for entry in entries if entry[0] not in known):
            name, _, kind = head.partition(" : ")
            rows.append([_listed(name.split(", ")), _cell(f"{kind}. " * bool(kind) + words)])
        yield table([title, "Meaning"], rows)
        yield from [f"Further keywords: {_listed(known)}.\n"] * bool(known)


def _library() -> Iterator[str]:
    for name in mpi_admm.__all__:
        yield f"### {name}\n"
        yield from _documented(getattr(mpi_admm, name))
    yield "### Solution.save\n"
    yield from _documented(mpi_admm.Solution.save)


def _prose(module: Any) -> str:
    """Return a module's docstring, less its first line."""
    return (module.__doc__ or "").partition("\n\n")[2].replace("``", "`")


def page() -> str:
    """Return the whole page."""
    parts = [
        "# Reference\n",
        "`python -m analysis.reference` writes this page from the source. Shapes count N stations, "
        "L users, T antennas a station, M a user, Q probes and R draws. Defaults are in "
        "brackets.\n",
        "## What goes with what\n",
        _combinations(),
        "## Options\n",
        "A keyword of the library, or a key in TOML, is the flag with underscores.\n",
        *_options(),
        "## Arrays\n",
        "Each is an attribute of a [`Problem`](#problem), a keyword of the solvers that use it, "
        "and a variable of a problem file. One value serves all.\n",
        _arrays(),
        "## Library\n",
        *_library(),
        "## Formats\n",
    ]
    for title, module in _FORMATS.items():
        parts += [f"### {title}\n", _prose(import_module(f"mpi_admm.{module}"))]
    limits = [[what, f"{most:,}"] for what, most in sizes.LARGEST.items()]
    parts += ["## Limits on size\n", table(["What", "Limit"], limits), _prose(sizes)]
    return "\n".join(parts)


if __name__ == "__main__":
    argparse.ArgumentParser("python -m analysis.reference", description=__doc__).parse_args()
    PAGE.write_text(page(), "utf-8")
