"""The problem with errors and probes as one would write it in cvxpy: a matrix for each beam."""

from typing import Any

import cvxpy as cp
import numpy as np

from mpi_admm.model.arrays import Reals

from ..limits.socp import Arrays

_SOLVERS: tuple[dict[str, Any], ...] = (
    {"solver": "CLARABEL", "max_threads": 1},
    {"solver": "CLARABEL", "max_threads": 1, "equilibrate_enable": False, "max_step_fraction": 0.8},
    {"solver": "SCS", "eps": 1e-8, "max_iters": 5_000},
)


class Sdp:
    """One draw at some ``targets``. Each W_l has the antennas of its user's stations."""

    solvers = _SOLVERS  # tried in turn, until one is sure

    def __init__(self, arrays: Arrays, targets: Reals, units: Reals | None = None) -> None:
        """``units`` (L,) are guesses at the beams' powers, which only scale the variables."""
        stations, users, antennas = arrays["channels"].shape
        serves = arrays.get("clusters", arrays.get("serving") == np.arange(stations)[:, None])
        heard = arrays.get("interferes", True) | serves
        noise = np.broadcast_to(arrays.get("noise_power", 1.0), users)
        channels = arrays["channels"] * heard[:, :, None] / np.sqrt(noise)[:, None]
        variances = arrays.get("error_variance", 0.0) * heard / noise
        radii = arrays.get("error_radius", 0.0) * heard / np.sqrt(noise)
        if units is None:
            units = targets / (np.linalg.norm(channels, axis=2) ** 2 * serves).sum(axis=0)
        sizes = serves.sum(axis=0) * antennas
        shapes = [cp.Variable((size, size), hermitian=size > 1) for size in sizes]
        matrices = [unit * shape for unit, shape in zip(units, shapes, strict=True)]
        self._arrays, self._unit = arrays, units.sum()
        self._cones: list[Any] = [shape >> 0 for shape in shapes]
        sent = serves.repeat(antennas, axis=0)
        places = (np.eye(len(sent))[:, column] for column in sent.T)
        spent = sum(
            x @ _real(y.flatten("C")[:: y.shape[0] + 1])
            for x, y in zip(places, matrices, strict=True)
        )
        self._spent = cp.reshape(spent, (stations, antennas), order="C")
        power = cp.sum(self._spent, axis=1)

        def hears(vectors: Any, beam: int) -> Any:
            vector = vectors[serves[:, beam]].ravel()
            norm = np.linalg.norm(vector) or 1.0  # cvxpy drops a small imaginary part
            return norm**2 * _real(vector.conj() / norm @ matrices[beam] @ (vector / norm))

        for user in range(users):
            signs = np.where(np.arange(users) == user, 1 / targets[user], -1.0)
            value, parts = -variances[:, user] @ power, radii[:, user] * serves.any(axis=1) > 0
            exact = channels[:, user] * ~parts[:, None]
            value += sum(
                signs[x] * hears(exact, x) for x in range(users) if exact[serves[:, x]].any()
            )
            for station in np.flatnonzero(parts):
                beams, channel = np.flatnonzero(serves[station]), channels[station, user]
                norm = np.linalg.norm(channel)
                size = norm**2 * abs(signs[beams]) @ units[beams]  # of the terms, to scale them by
                form = sum(signs[beam] * norm**2 / size * matrices[beam] for beam in beams)
                span = np.column_stack([np.eye(antennas), channel / norm])
                worst, multiplier = cp.Variable(), cp.Variable(nonneg=True)
                ball = np.diag([1.0] * antennas + [-((radii[station, user] / norm) ** 2)])
                shift = multiplier * ball - worst * np.diag(np.eye(antennas + 1)[-1])
                self._cones.append(span.conj().T @ form @ span + shift >> 0)
                value += size * worst
            self._cones.append(value >= 1)
        self._probes = [
            sum(hears(vectors, beam) for beam in range(users))
            for vectors in np.swapaxes(arrays.get("probe_channels", np.zeros((1, 0))), 0, 1)
        ]
        floors = np.broadcast_to(arrays.get("min_probe_power", 0.0), len(self._probes))
        self._cones += [x / y >= 1 for x, y in zip(self._probes, floors, strict=True) if y]

    def least_power(self, budgets: bool = True) -> float:
        """Return P1's optimum; infinity if it is infeasible, and NaN if the solver cannot tell."""
        weights = self._arrays.get("power_weights", np.ones(self._spent.shape[0]))
        unit = self._unit * np.mean(weights)
        power = weights @ cp.sum(self._spent, axis=1) / unit
        return unit * self._solve(power, [load <= 1 for load in self._loads(budgets)])

    def least_load(self) -> float:
        """Return the least peak share of any limit or cap."""
        peak = cp.Variable()
        return self._solve(peak, [load <= peak for load in self._loads(True)])

    def _loads(self, budgets: bool) -> list[Any]:
        arrays, spent = self._arrays, self._spent
        uses = {"max_antenna_power": spent, "max_total_power": cp.sum(spent)}
        uses |= {"max_power": cp.sum(spent, axis=1)} if budgets else {}
        caps = np.broadcast_to(arrays.get("max_probe_power", np.inf), len(self._probes))
        loads = [x / y for x, y in zip(self._probes, caps, strict=True) if y < np.inf]
        return loads + [use / arrays[name] for name, use in uses.items() if name in arrays]

    def _solve(self, cost: Any, limits: list[Any]) -> float:
        problem = cp.Problem(cp.Minimize(cost), self._cones + limits)
        for settings in self.solvers:
            try:
                problem.solve(**settings)
            except cp.SolverError:
                continue
            if problem.status in ("optimal", "infeasible"):
                return float(problem.value)
        return np.nan


def _real(expression: Any) -> Any:
    return cp.real(expression) if expression.is_complex() else expression
