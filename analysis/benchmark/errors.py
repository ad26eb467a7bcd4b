"""Channel errors, a draw of P1: balls beside the SDP in cvxpy, and a variance beside none."""

import warnings
from functools import partial
from typing import Any

import numpy as np

import mpi_admm
from mpi_admm.inputs.networks.layouts import generate

from ..errors.sdp import Sdp
from ..running import table
from .common import best, milliseconds, seconds_a_draw
from .rates import rayleigh, seconds

_RADIUS, _VARIANCE = 0.05, 0.01  # relative


def _balls() -> str:
    small = rayleigh(400, 2, 4, 4) * np.array([[1, 1, 0.5, 0.5], [0.5, 0.5, 1, 1]])[:, :, None]
    rows = []
    for name, problem, rivals in (
        ("2 stations, 4 users, 4 antennas", mpi_admm.Problem(small, [0, 0, 1, 1]), 8),
        ("`paper-7`", mpi_admm.generate_problem("paper-7", realizations=24), 1),
        ("64 antennas, 4 users", mpi_admm.Problem(rayleigh(200, 1, 4, 64)), 0),
        ("64 antennas, 8 users", mpi_admm.Problem(rayleigh(8, 1, 8, 64)), 0),
    ):
        options: dict[str, Any] = {
            "relative_error_radius": _RADIUS,
            "sinr_target_db": 5.0,
            "all_links": False,
        }
        solve = partial(mpi_admm.minimize_power, problem, solver="newton", **options)
        proved = np.isin(solve().status, ("optimal", "infeasible")).mean()
        ours, rival = best([partial(seconds, solve), partial(seconds, _sdps, problem, rivals)], 2)
        ours, rival = ours / len(problem), rival / max(rivals, 1)
        theirs = [milliseconds(rival), f"{rival / ours:.0f}x"] if rivals else ["not run", ""]
        rows.append([name, f"{proved:.0%}", milliseconds(ours), *theirs])
    return table(["Balls of 5%", "Proved", "Time", "cvxpy's", "Ratio"], rows)


def _sdps(problem: mpi_admm.Problem, draws: int) -> None:
    for draw in map(problem.__getitem__, range(draws)):
        arrays = {x: getattr(draw, x) for x in ("channels", "serving", "interferes", "noise_power")}
        arrays["error_radius"] = _RADIUS * np.linalg.norm(draw.channels, axis=2)
        sdp = Sdp(arrays, np.full(len(draw.serving), 10**0.5))
        sdp.solvers = sdp.solvers[:1]
        sdp.least_power()


def _variances() -> str:
    plain, rows = generate("paper-7"), []
    rough = plain.with_arrays({"relative_error_variance": np.array(_VARIANCE)})
    for problem in ("power", "balance"):
        times = best([partial(seconds_a_draw, x, 1000, problem=problem) for x in (plain, rough)], 3)
        rows.append([problem, *map(milliseconds, times), f"{times[1] / times[0]:.2f}"])
    return table(["`paper-7`", "Plain", "A variance of 1%", "Ratio"], rows)


def measure() -> str:
    """Return the tables."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return f"{_balls()}\n{_variances()}"
