"""The SOCP that a researcher would write in cvxpy, from a problem's arrays."""

from typing import Any

import cvxpy as cp
import numpy as np

from mpi_admm.model.arrays import Reals

Arrays = dict[str, Any]


class Socp:
    """Beams in units of the interference-free power, with a cone a user and one a limit."""

    def __init__(self, arrays: Arrays, goals: Reals) -> None:
        stations, users, antennas = arrays["channels"].shape
        clusters = arrays.get("clusters")
        if clusters is None:
            clusters = arrays["serving"] == np.arange(stations)[:, None]
        heard = arrays.get("interferes", True) | clusters
        noise = np.broadcast_to(arrays.get("noise_power", 1.0), users)
        channels = arrays["channels"] * (heard / np.sqrt(noise))[:, :, None]
        free = goals / ((abs(channels) ** 2).sum(axis=2) * clusters).sum(axis=0)
        self.unit, self._arrays = float(free.sum()), arrays

        rows = channels.transpose(1, 0, 2).reshape(users, -1).conj()
        support = [np.flatnonzero(mask.repeat(antennas)) for mask in clusters.T]
        beams = [cp.Variable(len(entries), complex=True) for entries in support]
        scale = np.sqrt(free)
        amplitudes = cp.vstack(
            [(s * rows[:, e]) @ m for s, e, m in zip(scale, support, beams, strict=True)]
        )
        self._backoff = cp.Parameter(nonneg=True, value=1.0)
        self._cones = []
        for user in range(users):
            others = [amplitudes[np.arange(users) != user, user]] if users > 1 else []
            signal = cp.real(amplitudes[user, user]) / np.sqrt(goals[user])
            self._cones.append(cp.norm(cp.hstack([*others, np.ones(1)])) <= self._backoff * signal)
        self._entries = cp.hstack(
            [s / np.sqrt(self.unit) * m for s, m in zip(scale, beams, strict=True)]
        )
        self._antenna, self._shape = np.concatenate(support), (stations, antennas)
        self._load, self.seconds = cp.Variable(), 0.0  # spent in Clarabel
        self._least_load = cp.Problem(
            cp.Minimize(self._load), self._cones + self._limits(self._load)
        )

    def least_power(self, **options: Any) -> float:
        """Solve P1 within every limit; the optimum is infinite if there is none."""
        weights = np.broadcast_to(self._arrays.get("power_weights", 1.0), self._shape[0])
        scale = np.sqrt(weights[self._antenna // self._shape[1]])
        problem = cp.Problem(
            cp.Minimize(cp.norm(cp.multiply(scale, self._entries))), self._cones + self._limits(1.0)
        )
        self._backoff.value = 1.0
        return self.unit * self._solved(problem, options) ** 2

    def least_load(self, level: float, **options: Any) -> float:
        """Return the least share of the tightest limit that meets ``level`` times the goals."""
        self._backoff.value = level**-0.5
        return self._solved(self._least_load, options) ** 2

    def _limits(self, load: Any) -> list[Any]:
        arrays, (stations, antennas), limits = self._arrays, self._shape, []
        for name, group, shape in (
            ("max_power", self._antenna // antennas, (stations,)),
            ("max_antenna_power", self._antenna, self._shape),
            ("max_total_power", 0 * self._antenna, (1,)),
        ):
            if name in arrays:
                most = np.sqrt(np.broadcast_to(arrays[name], shape).ravel() / self.unit)
                limits += [
                    cp.norm(self._entries[group == number]) / most[number] <= load
                    for number in np.unique(group)
                ]
        return limits

    def _solved(self, problem: cp.Problem, options: Arrays) -> float:
        """Return the optimum, infinity if there is none, or NaN if Clarabel is not sure."""
        try:
            problem.solve(solver=cp.CLARABEL, **options)
        except cp.SolverError:
            return np.nan
        self.seconds += problem.solver_stats.solve_time or 0.0
        return float(problem.value) if problem.status in (cp.OPTIMAL, cp.INFEASIBLE) else np.nan
