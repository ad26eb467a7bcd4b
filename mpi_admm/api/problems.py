"""Problems from generated networks and from files."""

import math
import os
from pathlib import Path
from typing import Any

from ..declarations.option import SOURCES, Option
from ..errors import InputError
from ..inputs.options import GOALS, NETWORK, OPTIONS, READING, REALIZATIONS, SITES, WORKBOOKS
from ..inputs.problems import build_origin
from ..problems.origin import Origin
from ..problems.problem import Problem, as_network, draws_of, problem_from, units_of
from ..results.problem_file import write_problem
from .keywords import refuse_unknown, with_keywords

_READ_AT_ONCE = 1 << 24  # channel coefficients; a larger file is read as it is solved


def _keywords(*sources: str) -> list[Option]:
    """Return the options that describe a problem from one of some ``sources``."""
    options = [OPTIONS["realization"], REALIZATIONS, *NETWORK, *READING, *SITES, *GOALS]
    return [x for x in options if x.name not in SOURCES and set(sources) & set(x.sources)]


@with_keywords(_keywords("network"))
def generate_problem(network: str = "paper-7", **keywords: Any) -> Problem:
    """Return the draws that a sweep of a generated network solves.

    The dense ``channels``, ``interferes`` and ``clusters`` are made only if they are asked for. A
    power is a number, or text such as ``"-95dBm"``. Defaults are in brackets.

    Parameters
    ----------
    network
        ``"paper-2"``, ``"paper-7"``, ``"hex:RINGS"``, ``"rayleigh:STATIONS,USERS"`` or
        ``"cell-free:STATIONS,USERS"``.
    **keywords

    Raises
    ------
    InputError
        If a value is impossible, or the network is past a limit.
    """
    refuse_unknown(generate_problem, keywords)
    return problem_from(build_origin({"network": network, **keywords}))


@with_keywords(_keywords("input", "sites"))
def load_problem(path: str | os.PathLike[str], **keywords: Any) -> Problem:
    """Read a problem file, any array of channels, or a list of sites.

    A file with several draws gives a batch. A keyword replaces the file's own array. A site list
    has a noise of ``"-95dBm"`` and budgets of ``"30dBm"`` by default. ``select`` may also be such
    as ``{"user": [0, 5, 7], "subcarrier": slice(0, 64, 8)}``.

    Parameters
    ----------
    path
        Channels in .npz, .npy, HDF5, .mat or, with ``axes``, text; or a table or workbook of sites.
    **keywords

    Raises
    ------
    InputError
        If the file cannot be read, or does not fit the keywords.
    """
    refuse_unknown(load_problem, keywords)
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path is a {type(path).__name__}. Give a file's name, or use Problem.")
    of_sites = not (keywords.get("axes") or keywords.get("preset")) and is_site_list(path)
    origin = build_origin(keywords | {"sites" if of_sites else "input": path})
    problem = problem_from(origin)
    if not of_sites and math.prod(origin.shape) <= _READ_AT_ONCE:
        _ = problem.channels  # so that the file may change or go
    return problem


def save_problem(problem: Problem, path: str | os.PathLike[str]) -> None:
    """Write a problem file, as the command ``generate`` does, for `load_problem` to read.

    Parameters
    ----------
    problem
        One draw or a batch.
    path
        It ends in .npz, .h5 or .mat.
    """
    network, (draws, batched) = as_network(problem, {}), draws_of(problem)
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path is a {type(path).__name__}. Give a file's name.")
    origin = Origin.of(network, draws, units_of(problem).power)
    write_problem(Path(path), origin if batched else origin.part(0))


def is_site_list(path: str | os.PathLike[str]) -> bool:
    """Whether a file is a table of sites, and not one of arrays."""
    return os.fspath(path).lower().endswith((".csv", ".tsv", *WORKBOOKS)) or _is_text(path)


def _is_text(path: str | os.PathLike[str]) -> bool:
    """Whether a file starts as a table does. Binary arrays have a zero byte early on."""
    try:
        with open(path, "rb") as file:
            head = file.read(1024)
    except OSError:
        return False  # the reader says what is wrong
    if b"# name: " in head and b"# type: " in head:
        return False  # Octave's text
    return head.startswith((b"\xff\xfe", b"\xfe\xff")) or (b"\n" in head and b"\0" not in head)
