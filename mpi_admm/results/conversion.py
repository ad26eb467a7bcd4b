"""Between what a result file holds and the objects that the library returns."""

from dataclasses import fields, replace
from typing import Any

import numpy as np

from ..errors import InputError
from ..inputs.goals import axes_of
from ..model.arrays import Array
from ..parallel.ledger import EXACT_BITS
from .asked import Asked, group
from .file import Result
from .layout import LAYOUT, StoredLayouts
from .names import (
    ALWAYS,
    BY_DRAW,
    CERTIFICATE,
    FOR_COMBINERS,
    NUMBERS,
    OF_RATES,
    OPTIONAL,
    TRACES,
)
from .saving import described, laid_out
from .solution import Solution
from .sweep_result import SweepResult


def from_result(result: Result) -> Solution | SweepResult:
    """Return the library's object for a file's content."""
    if (kind := result.attributes["kind"]) == "sweep":
        return sweep_result(result)
    solution = _solution(result) if kind == "solve" else _batch(result)
    if not result.attributes.get("library"):
        return solution
    count = None if kind == "solve" else len(solution)
    return replace(solution, _asked=Asked.stored(result.arrays, "left_out" in result.arrays, count))


def as_result(answer: Solution | SweepResult) -> Result:
    """Lay an answer out as a file holds it. A batch becomes a sweep of one point."""
    if isinstance(answer, SweepResult):
        return _of_sweep(answer)
    if not isinstance(answer, Solution):
        raise InputError(
            f"A {type(answer).__name__} is no result. Give what a solve, run_sweep or load_result "
            "returns."
        )
    return _of_batch(answer) if np.ndim(answer.status) else laid_out(answer)


def sweep_result(result: Result) -> SweepResult:
    """Return the library's object for a sweep's datasets and attributes."""
    about = dict(result.attributes)
    names = {field.name for field in fields(SweepResult)}
    arrays: dict[str, Any] = {name: x for name, x in result.arrays.items() if name in names}
    status = arrays["status"] = arrays["status"].astype(str)
    status[status == ""] = "pending"
    for name in ("exchanges", "root_solves"):
        arrays.setdefault(name, np.full(status.shape, -1))
    bits = arrays.get("bits_algorithm", -1)  # earlier releases rounded nothing
    arrays["bits_algorithm"] = np.where(bits < 0, EXACT_BITS * arrays["scalars_algorithm"], bits)
    arrays.setdefault("unproved", (status == "infeasible") & (about["format_version"] == 1))
    return SweepResult(
        **arrays,
        trace=_trace(result),
        axis=about.pop("axis"),
        options=about.pop("options"),
        solver=about.pop("solver", None),
        effort=about.pop("effort", {}),
        power_unit=about.pop("power_unit", ""),
        _about=about,
    )


def _trace(result: Result) -> dict[str, Array]:
    return {x: result.arrays[f"trace/{x}"] for x in TRACES if f"trace/{x}" in result.arrays}


def _solution(result: Result) -> Solution:
    about, arrays = dict(result.attributes), result.arrays
    numbers: dict[str, Any] = {
        name: None if np.isnan(value := float(about.pop(name))) else value
        for name in (*NUMBERS, *about.keys() & (*OF_RATES, FOR_COMBINERS))
    }
    numbers |= {
        x: arrays[x][()] for x in arrays.keys() & (*CERTIFICATE, "probe_power", "floor_prices")
    }
    # Before samples were drawn, the ignored links were counted for every user or for none.
    measured = 0 if numbers["worst_sinr_all_links"] is None else len(arrays["sinr"])
    return Solution(
        **numbers,
        status=str(about.pop("status")),
        rounds=int(about.pop("rounds")),
        solver=str(about.pop("solver")),
        beamformers=arrays["beamformers"].astype(complex),
        sinr=arrays["sinr"],
        power=arrays["power"],
        conflict=tuple(arrays["conflict"].tolist()),
        trace=_trace(result),
        bits=about.pop("bits", None) or {x: EXACT_BITS * y for x, y in about["scalars"].items()},
        scalars=about.pop("scalars"),
        effort=about.pop("effort"),
        notes=tuple(about.pop("notes")),
        left_out=arrays["left_out"].astype(bool) if "left_out" in arrays else None,
        combiners=arrays["combiners"].astype(complex) if "combiners" in arrays else None,
        tree=group(arrays, "tree/") or None,
        all_links_users=int(about.pop("all_links_users", measured)),
        _about=about | {name: arrays[name] for name in LAYOUT if name in arrays},
    )


def _batch(result: Result) -> Solution:
    about, arrays = dict(result.attributes), result.arrays
    values: dict[str, Any] = {name: arrays[name] for name in ALWAYS}
    values |= {name: arrays[name] for name in OPTIONAL if name in arrays}
    values |= {name: group(arrays, f"{name}/") for name in ("trace", "scalars", "bits")}
    values["status"] = arrays["status"].astype(str)
    if trees := group(arrays, "tree/"):
        values["tree"] = np.empty(len(arrays["status"]), object)
        for name, part in trees.items():
            draw, _, name = name.partition("/")
            values["tree"][int(draw)] = (values["tree"][int(draw)] or {}) | {name: part}
    if layouts := group(arrays, f"{BY_DRAW}/"):
        about[BY_DRAW] = StoredLayouts(layouts)
    return Solution(
        **values,
        **{name: about.pop(name) for name in ("solver", "effort", "all_links_users")},
        notes=tuple(about.pop("notes")),
        _about=about | {name: arrays[name] for name in LAYOUT if name in arrays},
    )


def _of_batch(batch: Solution) -> Result:
    attributes = described(batch, "sweep")
    options = attributes["options"]
    axes = axes_of(Result(attributes, {}).objective.swept)
    axis = next((name for name in axes if name in options), axes[-1])
    goals = np.unique(options.get(axis, []))
    point = float(goals[0]) if len(goals) == 1 and goals.dtype.kind in "iuf" else np.nan
    status = np.asarray(batch.status).astype("S10")[None]
    names = (*NUMBERS, *OF_RATES, "rounds", "rates")
    arrays = {
        name: np.asarray(x)[None] for name in names if (x := getattr(batch, name)) is not None
    }
    arrays |= {"points": np.array([point]), "status": status}
    if batch.left_out is not None:
        arrays["users_left_out"] = batch.left_out.sum(axis=1)[None]
    arrays["capped"] = np.zeros(status.shape, bool)
    for name, counts in batch.scalars.items():
        arrays[f"scalars_{name}"] = np.broadcast_to(counts, status.shape)
    arrays["bits_algorithm"] = np.broadcast_to(batch.bits.get("algorithm", -1), status.shape)
    options = options | {"realizations": status.size}
    return Result(attributes | {"axis": axis, "options": options}, arrays)


def _of_sweep(sweep: SweepResult) -> Result:
    if sweep.stopped:
        raise InputError(
            f"The sweep was stopped by {sweep.stopped}, so its means would mislead. "
            "Run it again to finish it."
        )
    named = {field.name: getattr(sweep, field.name) for field in fields(sweep)}
    arrays = {name: value for name, value in named.items() if isinstance(value, np.ndarray)}
    arrays |= {f"trace/{name}": values for name, values in sweep.trace.items()}
    attributes = {x: named[x] for x in ("axis", "options", "solver", "effort", "power_unit")}
    return Result(sweep._about | attributes, arrays | {"status": sweep.status.astype("S10")})
