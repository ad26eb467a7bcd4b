"""Between what a result file holds and the objects that the library returns."""

from dataclasses import fields
from typing import Any

import numpy as np

from ..errors import InputError
from ..inputs.goals import axes_of
from ..model.arrays import Array
from ..parallel.ledger import EXACT_BITS
from .file import FORMAT_VERSION, Result
from .layout import LAYOUT
from .solution import BY_DRAW, CERTIFICATE, FOR_COMBINERS, NUMBERS, OF_RATES, TRACES, Solution
from .sweep_result import SweepResult

_ARRAYS = (
    "beamformers",
    "sinr",
    "rates",
    "power",
    "left_out",
    "combiners",
    "probe_power",
    *CERTIFICATE,
)


def from_result(result: Result) -> Solution | SweepResult:
    """Return the library's object for a file's content."""
    return _solution(result) if result.attributes["kind"] == "solve" else sweep_result(result)


def as_result(answer: Solution | SweepResult) -> Result:
    """Lay an answer out as a file holds it. A batch becomes a sweep of one point."""
    if isinstance(answer, SweepResult):
        return _of_sweep(answer)
    if not isinstance(answer, Solution):
        raise InputError(
            f"A {type(answer).__name__} is no result. Give what a solve, run_sweep or load_result "
            "returns."
        )
    return _of_batch(answer) if np.ndim(answer.status) else _of_solution(answer)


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
    tree = {name[5:]: values for name, values in arrays.items() if name.startswith("tree/")}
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
        **{name: arrays[name][()] for name in (*CERTIFICATE, "probe_power") if name in arrays},
        left_out=arrays["left_out"].astype(bool) if "left_out" in arrays else None,
        combiners=arrays["combiners"].astype(complex) if "combiners" in arrays else None,
        tree=tree or None,
        all_links_users=int(about.pop("all_links_users", measured)),
        _about=about | {name: arrays[name] for name in LAYOUT if name in arrays},
    )


def _described(solution: Solution, kind: str) -> dict[str, Any]:
    """Return the attributes that one draw and a batch both have."""
    about = {name: x for name, x in solution._about.items() if name not in (*LAYOUT, BY_DRAW)}
    defaults = {"format_version": FORMAT_VERSION, "options": {}, "power_unit": ""}
    return defaults | about | {"kind": kind, "solver": solution.solver, "effort": solution.effort}


def _of_solution(solution: Solution) -> Result:
    attributes = _described(solution, "solve")
    numbers = NUMBERS + OF_RATES * (solution.stationarity is not None)
    numbers += (FOR_COMBINERS,) * (solution.bound_for_combiners is not None)
    for name in ("status", "rounds", "scalars", "bits", "notes", "all_links_users", *numbers):
        attributes[name] = np.nan if (value := getattr(solution, name)) is None else value
    arrays = {name: np.asarray(x) for name in _ARRAYS if (x := getattr(solution, name)) is not None}
    arrays |= {name: solution._about[name] for name in LAYOUT if name in solution._about}
    arrays |= {f"trace/{name}": values for name, values in solution.trace.items()}
    arrays |= {f"tree/{name}": values for name, values in (solution.tree or {}).items()}
    return Result(attributes, arrays | {"conflict": np.array(solution.conflict, np.int64)})


def _of_batch(batch: Solution) -> Result:
    attributes = _described(batch, "sweep")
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
