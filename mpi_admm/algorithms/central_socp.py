"""Problem (6) for the whole network as one SOCP in cvxpy, and bisection on it for (29)."""

from collections import defaultdict
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from ..local.conic.backends import Backends, Forms
from ..local.outcome import FAILED, SOLVED
from ..model.arrays import Complexes, Indices, Reals
from ..model.cells import Cells

_BISECTION_WIDTH = 1e-7

Limit = tuple[Indices, float]  # entries of the beams, and the most power that they may have


class NetworkSocp:
    """One realization of cells that make up a whole network."""

    def __init__(self, cells: Cells, row: int, targets: Reals, backends: Backends) -> None:
        self._block, self._backends, self._shape = cells.block, backends, cells.own.shape[1:]
        self._unit = np.sqrt(cells.free_power(targets)[row])  # (L,) of each beam
        self._parts = cp.Variable(2 * cells.own[row].size)
        self._backoff = cp.Parameter(nonneg=True, value=1.0)  # 1 / sqrt(level)
        self._cones = self._sinr_cones(cells, row, targets)
        scale = np.repeat(self._unit, 2 * self._shape[1])
        self._amplitudes = cp.multiply(scale, self._parts)

    def least_power(self, weights: Reals, limits: list[Limit]) -> tuple[int, Complexes]:
        """Solve P1 with ``weights`` (L R,) on the entries; return the outcome and beams (L, R)."""
        scale = np.sqrt(weights / weights.mean()).repeat(2) / np.linalg.norm(self._unit)
        power, within = (
            cp.norm(cp.multiply(scale, self._amplitudes)),
            self._within(limits, cp.Constant(1.0)),
        )
        outcome = self._backends.solve(Forms(power, self._cones + within))
        return outcome, self._beams() if outcome == SOLVED else np.zeros(self._shape, complex)

    def highest_level(self, limits: list[Limit], low: float, high: float) -> tuple[int, Complexes]:
        """Solve P2 by bisection. Each step minimises the largest share of a limit."""
        load = cp.Variable()
        budgets = self._within(limits, load)
        forms, share = Forms(load, self._cones + budgets), 0.5
        outcome, beams = FAILED, np.zeros(self._shape, complex)
        while high > low * (1 + _BISECTION_WIDTH) and share > 0.1:
            level = low * (high / low) ** share
            self._backoff.value = level**-0.5
            found = self._backends.solve(forms)
            share = share / 2 if found == FAILED else 0.5  # a failure says nothing, so try lower
            if found == SOLVED and float(np.asarray(load.value)) <= 1:
                low, outcome, beams = level, SOLVED, self._beams()
            elif found != FAILED:
                high = level
        return outcome, beams

    def _within(self, limits: list[Limit], load: Any) -> list[Any]:
        return [
            cp.SOC(load, self._amplitudes[(2 * entries[:, None] + [0, 1]).ravel()] / np.sqrt(most))
            for entries, most in limits
        ]

    def _beams(self) -> Complexes:
        parts = np.array(self._parts.value).view(np.complex128)
        return parts.reshape(self._shape) * self._unit[:, None]

    def _sinr_cones(self, cells: Cells, row: int, targets: Reals) -> list[Any]:
        """Write Re(h^H m) / sqrt(gamma) >= ||(other beams, 1)||, one constraint a cone size."""
        block, (users, size) = self._block, self._shape
        place = np.argsort(block.users)
        victim, beam, channel = [], [], []
        for cell in range(len(block.stations)):
            own, heard = np.arange(users)[block.own(cell)], place[block.heard(cell)]
            channels = np.concatenate([cells.own[row, own], cells.cross[row, block.out(cell)]])
            victim.append(np.repeat(heard, len(own)))
            beam.append(np.tile(own, len(heard)))
            channel.append(np.repeat(channels, len(own), axis=0))
        victims, beams = np.concatenate(victim), np.concatenate(beam)
        rows = np.concatenate(channel) * self._unit[beams, None]

        def linear_map(vectors: Complexes) -> Any:
            """Take the parts to Re(vector^H m) for each (victim, beam) pair."""
            columns = 2 * size * beams[:, None] + np.arange(2 * size)
            starts = 2 * size * np.arange(len(beams) + 1)
            values = vectors.ravel().view(np.float64), columns.ravel(), starts
            return sparse.csr_array(values, shape=(len(beams), self._parts.size))

        real, imag = linear_map(rows), linear_map(1j * rows)
        direct = np.flatnonzero(victims == beams)
        others = np.flatnonzero(victims != beams)
        others = others[np.argsort(victims[others], kind="stable")]
        heard_by = np.split(others, np.cumsum(np.bincount(victims[others], minlength=users))[:-1])
        by_size = defaultdict(list)
        for user, pairs in enumerate(heard_by):
            by_size[len(pairs)].append(user)
        cones = []
        for count, group in by_size.items():
            pairs = np.concatenate([heard_by[user] for user in group])
            rest: list[Any] = [np.ones((len(group), 1))]
            for part in (real, imag) if count else ():
                rest.append(cp.reshape(part[pairs] @ self._parts, (len(group), count), order="C"))
            signal = cp.multiply(targets[group] ** -0.5, real[direct[group]] @ self._parts)
            cones.append(cp.SOC(self._backoff * signal, cp.hstack(rest), axis=1))
        return cones
