"""Putting one cell's subproblem into its model in well-chosen units, and taking the answer out."""

from typing import NamedTuple

import numpy as np

from ...model.arrays import Array, Complexes, Reals, squared_norms
from ..outcome import BUDGETED, PINNED, SOLVED
from .backends import CVXPY_LOCK, Backends
from .model import cell_model

_MISJUDGED = 30.0  # a unit that is off by more than this factor costs the solver digits


class CellData(NamedTuple):
    """One subproblem. Each user has I incoming links; the spare ones have all-zero costs."""

    kind: int
    channels: Complexes  # (K + J, r)
    targets: Reals  # (K,)
    quadratic: Reals  # (J + K I,)
    linear: Reals  # (J + K I,) when pinned, the copies themselves
    budget: float

    def centre(self) -> Reals:
        """Return where each copy costs least, or 0 if its cost is linear."""
        if self.kind == PINNED:
            return self.linear
        return -0.5 * self.linear / np.where(self.quadratic > 0, self.quadratic, np.inf)


class CellAnswer(NamedTuple):
    """The solution of a ``CellData``."""

    beams: Complexes  # (K, r)
    copies: Reals  # (J + K I,)
    prices: Reals  # (K,)
    multipliers: Reals | float = 0.0  # (J,) mu, when pinned


def solve_cell(data: CellData, backends: Backends) -> tuple[int, CellAnswer | None]:
    """Solve a subproblem; solve it again in its answer's own units if the first were far off."""
    sizes = _expected_sizes(data)
    with CVXPY_LOCK:
        outcome, found = _solve_scaled(data, sizes, backends)
        for _ in range(2):
            if found is None:
                break
            expected, sizes = np.concatenate(sizes), _sizes_of(data, found)
            if np.abs(np.log(np.concatenate(sizes) / expected)).max() < np.log(_MISJUDGED):
                break
            found = _solve_scaled(data, sizes, backends)[1] or found
    return outcome, found


def _solve_scaled(
    data: CellData, sizes: tuple[Reals, Reals], backends: Backends
) -> tuple[int, CellAnswer | None]:
    (heard, size), served, ends = data.channels.shape, len(data.targets), len(data.linear)
    disturbed = heard - served
    incoming = (ends - disturbed) // served
    model = cell_model(data.kind, served, disturbed, incoming, size)

    (beam_unit, heard_unit), centre = sizes, data.centre()
    soft = (data.quadratic > 0) & (data.kind != PINNED)
    copy_unit = np.concatenate([heard_unit[served:], np.repeat(heard_unit[:served], incoming)])
    power_unit = data.budget if data.kind == BUDGETED else float(beam_unit @ beam_unit)
    slope = np.sqrt(np.where(soft, data.quadratic, 0.0))
    cost_unit = power_unit
    if data.kind == BUDGETED:
        cost_unit = float(np.max(slope, initial=0.0)) ** 2 or 1.0

    response = np.tile(data.channels.conj() / heard_unit[:, None], (served, 1, 1))
    response[np.diag_indices(served)] /= np.sqrt(data.targets)[:, None]
    _, singular, rotation = np.linalg.svd(response)
    singular = np.pad(singular, ((0, 0), (0, size - singular.shape[1])))
    stretch = 1 / np.hypot(singular, 1 / beam_unit[:, None])
    bases = rotation.conj().mT * stretch[:, None, :]
    for parameter, block in zip(model.response, response @ bases, strict=True):
        parameter.value = np.block([[block.real, -block.imag], [block.imag, block.real]])
    model.noise.value = 1 / heard_unit[:served, None]
    model.weight.value = np.tile(stretch.T, (2, 1)) / np.sqrt(power_unit)
    if data.kind == PINNED:
        model.offset.value = _padded(centre / copy_unit)
    else:
        model.slope.value = _padded(slope * copy_unit / np.sqrt(cost_unit))
        model.offset.value = _padded(-slope * centre / np.sqrt(cost_unit))
        model.linear.value = _padded(np.where(soft, 0.0, data.linear) * copy_unit / cost_unit)

    outcome = backends.solve(model.forms)
    if outcome != SOLVED:
        return outcome, None
    parts = np.asarray(model.beams.value)
    beams = np.einsum("kij,jk->ki", bases, parts[:size] + 1j * parts[size:])
    signal = np.einsum("ki,ki->k", data.channels[:served].conj(), beams).real
    force = model.forces() * cost_unit / heard_unit[:served]
    prices = force * np.sqrt(data.targets) / (2 * signal)
    answer = CellAnswer(beams, np.asarray(model.copies.value)[:ends] * copy_unit, prices)
    if data.kind != PINNED or not disturbed:
        return outcome, answer
    force = np.ravel(model.leaks.dual_value[0]) * cost_unit / heard_unit[served:]
    return outcome, answer._replace(multipliers=force / (2 * np.maximum(centre[:disturbed], 1e-9)))


def _expected_sizes(data: CellData) -> tuple[Reals, Reals]:
    """Guess the sizes from a few steps of the uplink fixed point and of power control."""
    (heard, size), served = data.channels.shape, len(data.targets)
    centre, own = data.centre(), data.channels[:served]
    weights = np.zeros(heard)
    weights[:served] = data.targets / squared_norms(own)
    if data.kind != BUDGETED:
        weights[served:] = np.where(
            centre[: heard - served] > 0, 0, data.quadratic[: heard - served]
        )
    others = 1 - np.eye(heard, served)
    for _ in range(6):
        covariance = np.eye(size) + data.channels.T * weights @ data.channels.conj()
        directions: Array = np.linalg.lstsq(covariance, own.T, rcond=None)[0]
        responses = data.channels.conj() @ directions
        gains = np.abs(responses / responses.diagonal()) ** 2 * others
        directions /= responses.diagonal()
        weights[:served] = data.targets * (squared_norms(directions.T) + weights @ gains)
    noise = 1 + (centre[heard - served :].reshape(served, -1) ** 2).sum(axis=1)
    coupling = data.targets[:, None] * gains[:served]
    coupling /= max(1.0, 1.1 * np.abs(np.linalg.eigvals(coupling)).max())
    signal = np.abs(np.linalg.solve(np.eye(served) - coupling, data.targets * noise))
    return _sizes_of(data, CellAnswer((directions * np.sqrt(signal)).T, centre, weights[:served]))


def _sizes_of(data: CellData, answer: CellAnswer) -> tuple[Reals, Reals]:
    """Return each beam's norm (K,), and the amplitude (n,) of all else that each user hears."""
    heard, served = len(data.channels), len(data.targets)
    received = np.abs(data.channels.conj() @ answer.beams.T) ** 2 * (1 - np.eye(heard, served))
    outgoing, incoming = np.split(answer.copies**2, [heard - served])
    rest = 1 + received.sum(axis=1)
    rest[:served] += incoming.reshape(served, -1).sum(axis=1)
    rest[served:] = outgoing + (1e-6 if data.kind == PINNED else rest[served:])
    norms = np.sqrt(squared_norms(answer.beams))
    return np.maximum(norms, 1e-12 * norms.max()), np.sqrt(rest)


def _padded(values: Reals) -> Reals:
    """Stand in for the copies of a cell without links: cvxpy has no empty variables."""
    return values if len(values) else np.zeros(1)
