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
from .batch import Batch

_BISECTION_WIDTH = 1e-7


class NetworkSocp:
    """One draw of a batch that holds a whole network."""

    def __init__(self, batch: Batch, row: int) -> None:
        cells, targets = batch.cells, batch.goals[row]
        self._limits, self._row = batch.limits, row
        self._backends = Backends(batch.solver.name, batch.backhaul.effort)
        self._block, self._shape = cells.block, cells.own.shape[1:]
        # The real station and the group (L R,) of each entry of the beams; -1 for a silent one.
        members, groups = batch.membership.members[0, cells.block.user_station], batch.limits.groups
        self._station = members.repeat(self._shape[1] // members.shape[1], axis=1).ravel()
        self._group = np.arange(len(self._station)) % groups
        self._unit = np.sqrt(cells.free_power(targets)[row])  # (L,) of each beam
        self._parts = cp.Variable(2 * cells.own[row].size)
        self._backoff = cp.Parameter(nonneg=True, value=1.0)  # 1 / sqrt(level)
        scale = np.repeat(self._unit, 2 * self._shape[1])
        self._amplitudes = cp.multiply(scale, self._parts)
        self._cones = self._sinr_cones(cells, row, targets)

    def least_power(self) -> tuple[int, Complexes]:
        """Solve P1; return the outcome and the beams (L, R)."""
        weights = self._limits.weights[self._row, self._station, 0]
        scale = np.sqrt(weights / weights.mean()).repeat(2) / np.linalg.norm(self._unit)
        power = cp.norm(cp.multiply(scale, self._amplitudes))
        outcome = self._backends.solve(Forms(power, self._cones + self._within(cp.Constant(1.0))))
        return outcome, self._beams() if outcome == SOLVED else np.zeros(self._shape, complex)

    def highest_level(self, low: float, high: float) -> Complexes | None:
        """Return P2's beams, if any beat ``low``. Each step minimises the peak share of a limit."""
        load = cp.Variable()
        forms, share, beams = Forms(load, self._cones + self._within(load)), 0.5, None
        while high > low * (1 + _BISECTION_WIDTH) and share > 0.1:
            level = low * (high / low) ** share
            self._backoff.value = level**-0.5
            found = self._backends.solve(forms)
            share = share / 2 if found == FAILED else 0.5  # a failure says nothing, so try lower
            if found == SOLVED and float(np.asarray(load.value)) <= 1:
                low, beams = level, self._beams()
            elif found != FAILED:
                high = level
        return beams

    def _within(self, load: Any) -> list[Any]:
        """Return a cone for each set of each limit, which holds its amplitude to a ``load``."""
        cones, sounding = [], self._station >= 0
        for most in (most[self._row] for most in self._limits.most.values()):
            sets = self._station % most.shape[0] * most.shape[1] + self._group % most.shape[1]
            for number in np.unique(sets[sounding]).tolist():
                parts = np.flatnonzero((sounding & (sets == number)).repeat(2))
                cones.append(cp.SOC(load, self._amplitudes[parts] / np.sqrt(most.flat[number])))
        return cones

    def _beams(self) -> Complexes:
        parts = np.array(self._parts.value).view(np.complex128)
        return parts.reshape(self._shape) * self._unit[:, None]

    def _error_terms(self, cells: Cells, row: int, place: Indices) -> tuple[list[Any], Any]:
        """Return cones on each member's amplitude, and the errors' amplitudes (L, S C) at users."""
        if (variances := cells.extras.variances) is None:
            return [], None
        block, members = self._block, variances.shape[2]
        deviations = np.zeros((self._shape[0], len(block.stations), members))
        deviations[place[block.heard_users], block.heard_cells] = np.sqrt(variances[row])
        senders = block.user_station[:, None] * members + np.arange(members)
        senders = senders.repeat(2 * self._shape[1] // members)
        sent = cp.Variable(deviations[0].size)
        cones = [cp.SOC(sent[x], self._amplitudes[senders == x]) for x in np.unique(senders)]
        return cones, deviations.reshape(len(deviations), -1) @ cp.diag(sent)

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
            if cells.own[row, user].any():
                by_size[len(pairs)].append(user)
        cones, errors = self._error_terms(cells, row, place)
        for count, group in by_size.items():
            pairs = np.concatenate([heard_by[user] for user in group])
            rest: list[Any] = [np.ones((len(group), 1))]
            for part in (real, imag) if count else ():
                rest.append(cp.reshape(part[pairs] @ self._parts, (len(group), count), order="C"))
            rest += [] if errors is None else [errors[group]]
            signal = cp.multiply(targets[group] ** -0.5, real[direct[group]] @ self._parts)
            cones.append(cp.SOC(self._backoff * signal, cp.hstack(rest), axis=1))
        return cones
