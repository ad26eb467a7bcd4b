"""The objectives of the rates by SciPy's SLSQP from many starts, with no code of the product."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize

from mpi_admm.model.arrays import Complexes, Reals

from ..limits.socp import Arrays

_STEP = 1e-6  # of the central differences


class Nonlinear:
    """One problem, whose beams (..., L, N, T) are 0 at the stations that do not serve a user."""

    def __init__(self, arrays: Arrays, utility: str = "sum") -> None:
        self._arrays, self._utility = arrays, utility
        stations, users, antennas = arrays["channels"].shape
        serves = arrays.get("clusters")
        serves = arrays["serving"] == np.arange(stations)[:, None] if serves is None else serves
        self._free = np.repeat(serves.T[:, :, None], antennas, axis=2)
        self._weights = arrays.get("rate_weights", np.ones(users))

    def beams(self, beamformers: Complexes) -> Complexes:
        """Spread the product's beamformers (L, T) or (L, C, T) over all stations."""
        beams, members = np.zeros(self._free.shape, complex), self._free[:, :, 0]
        for user, row in enumerate(beamformers.reshape(len(beams), -1, beamformers.shape[-1])):
            beams[user, members[user]] = row[: members[user].sum()]
        return beams

    def objective(self, beams: Complexes) -> Reals:
        """Return the utility, or with a ``circuit_power`` the efficiency."""
        rates, weights = np.log2(1 + self._sinr(beams)), self._weights
        if self._utility == "proportional":
            return np.prod(rates ** (weights / weights.sum()), axis=-1)
        if "circuit_power" not in self._arrays:
            return rates @ weights
        power = (np.abs(beams) ** 2).sum(axis=(-3, -1)) * self._arrays.get("power_weights", 1)
        return rates @ weights / (power.sum(axis=-1) + self._arrays["circuit_power"])

    def slacks(self, beams: Complexes) -> Reals:
        """Return the share that is left of each limit, and by which each floor is passed."""
        power, found = (np.abs(beams) ** 2).sum(axis=-3), []
        for name, axes in (
            ("max_antenna_power", ()),
            ("max_power", -1),
            ("max_total_power", (-2, -1)),
        ):
            if name in self._arrays:
                found.append(1 - power.sum(axis=axes) / self._arrays[name])
        if "min_sinr_db" in self._arrays:
            found.append(np.sqrt(self._sinr(beams) / 10 ** (self._arrays["min_sinr_db"] / 10)) - 1)
        return np.concatenate([np.reshape(x, (*beams.shape[:-3], -1)) for x in found], axis=-1)

    def climb(self, beams: Complexes) -> float:
        """Return the objective at which the solver ends from some beams; NaN if not feasible."""
        objective, slacks = (self._with_slopes(x) for x in (self.objective, self.slacks))
        ended = minimize(
            lambda x: -objective[0](x),
            beams[self._free].view(float),
            jac=lambda x: -objective[1](x),
            method="SLSQP",
            constraints={"type": "ineq", "fun": slacks[0], "jac": slacks[1]},
            options={"maxiter": 400, "ftol": 1e-11},
        ).x
        return float(objective[0](ended)) if slacks[0](ended).min() > -1e-6 else np.nan

    def best(self, starts: int) -> float:
        """Return the best of some random starts; NaN if none ends feasible."""
        parts = np.random.default_rng(0).normal(0, 0.3, (starts, *self._free.shape, 2))
        return float(np.fmax.reduce([self.climb(x) for x in parts.view(complex)[..., 0]]))

    def _sinr(self, beams: Complexes) -> Reals:
        heard = np.abs(np.einsum("nlt,...jnt->...lj", self._arrays["channels"].conj(), beams)) ** 2
        signal = np.einsum("...ll->...l", heard)
        return signal / (self._arrays["noise_power"] + heard.sum(axis=-1) - signal)

    def _with_slopes(
        self, function: Callable[[Complexes], Reals]
    ) -> tuple[Callable[[Reals], Reals], Callable[[Reals], Reals]]:
        def value(x: Reals) -> Reals:
            beams = np.zeros((*x.shape[:-1], *self._free.shape), complex)
            beams[..., self._free] = np.ascontiguousarray(x).view(complex)
            return function(beams)

        def slopes(x: Reals) -> Reals:
            steps = _STEP * np.eye(len(x))
            return np.ascontiguousarray((value(x + steps) - value(x - steps)).T / (2 * _STEP))

        return value, slopes
