"""Laying a `Solution` out as a file holds it."""

from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from .file import FORMAT_VERSION, Result, holds_sweep, stamped, write_result
from .layout import LAYOUT
from .names import (
    ALWAYS,
    BY_DRAW,
    CERTIFICATE,
    FOR_COMBINERS,
    IF_ANY,
    NUMBERS,
    OF_RATES,
    OPTIONAL,
)
from .writing import check_writable

_ARRAYS = ("beamformers", "sinr", "rates", "power", *IF_ANY, *CERTIFICATE)


def save_solution(solution: Any, path: Path) -> None:
    """Write one draw's solution or a batch's, with what it remembers of its problem."""
    single = isinstance(solution.status, str)
    if path.suffix.lower() not in (".h5", ".hdf5", *[".mat"] * single):
        kinds = ".h5 or .mat" if single else ".h5; a .mat takes one draw, such as solution[0]"
        raise InputError(f"{path} is no name for this result. End it in {kinds}.")
    check_writable(path)
    if holds_sweep(path):
        raise InputError(f"{path} holds a sweep, which would be lost. Give another name.")
    result = laid_out(solution) if single else _batch_laid_out(solution)
    attributes, arrays = result.attributes, result.arrays
    if solution._asked is not None:
        attributes = attributes | stamped(attributes["kind"], attributes["options"], library=True)
        arrays |= solution._asked.laid_out()
    write_result(path, Result(attributes, arrays))


def described(solution: Any, kind: str) -> dict[str, Any]:
    """Return the attributes that one draw and a batch both have."""
    about = {name: x for name, x in solution._about.items() if name not in (*LAYOUT, BY_DRAW)}
    defaults = {"format_version": FORMAT_VERSION, "options": {}, "power_unit": ""}
    return defaults | about | {"kind": kind, "solver": solution.solver, "effort": solution.effort}


def laid_out(solution: Any) -> Result:
    """Return the file of one draw's solution."""
    attributes = described(solution, "solve")
    numbers = NUMBERS + OF_RATES * (solution.stationarity is not None)
    numbers += (FOR_COMBINERS,) * (solution.bound_for_combiners is not None)
    for name in ("status", "rounds", "scalars", "bits", "notes", "all_links_users", *numbers):
        attributes[name] = np.nan if (value := getattr(solution, name)) is None else value
    arrays = _arrays(solution, _ARRAYS)
    arrays |= {f"tree/{name}": values for name, values in (solution.tree or {}).items()}
    return Result(attributes, arrays | {"conflict": np.array(solution.conflict, np.int64)})


def _batch_laid_out(batch: Any) -> Result:
    attributes = described(batch, "batch")
    attributes |= {"notes": batch.notes, "all_links_users": batch.all_links_users}
    arrays = _arrays(batch, tuple(x for x in (*ALWAYS, *OPTIONAL, "rates") if x != "tree"))
    groups = {"scalars": batch.scalars, "bits": batch.bits}
    if BY_DRAW in batch._about:
        groups[BY_DRAW] = batch._about[BY_DRAW].stacked()
    if batch.tree is not None:
        groups |= {f"tree/{draw}": tree or {} for draw, tree in enumerate(batch.tree)}
    arrays |= {f"{group}/{name}": x for group, each in groups.items() for name, x in each.items()}
    return Result(attributes, arrays | {"status": batch.status.astype("S10")})


def _arrays(solution: Any, names: tuple[str, ...]) -> dict[str, Any]:
    arrays = {name: np.asarray(x) for name in names if (x := getattr(solution, name)) is not None}
    arrays |= {name: solution._about[name] for name in LAYOUT if name in solution._about}
    return arrays | {f"trace/{name}": values for name, values in solution.trace.items()}
