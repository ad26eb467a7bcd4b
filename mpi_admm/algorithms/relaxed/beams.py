"""From the matrices of a guess to beams that are feasible."""

import numpy as np

from ...formulations.objective import SLACK
from ...model.arrays import Complexes, Reals, squared_norms
from ...model.batches import filled
from ...model.worst_case import Reach
from ..method import Point
from .program import Cell, Guess, Program


def beams_of(cell: Cell, matrices: Complexes) -> Complexes:
    """Return the beams (B, K, R) that keep each W_l's signal at its estimate, and stay under it."""
    channels = cell.vectors[:, : cell.served, :, None]
    beams = matrices @ channels
    signals = (channels.conj() * beams).real.sum(axis=2)
    return np.where(signals > 0, beams[..., 0] / np.sqrt(signals), 0.0)


def point_of(program: Program, beams: list[Complexes]) -> Point:
    """Scale the cells' ``beams`` alike: for P1 up to the demands, and for P2 to the limits."""
    batch, parts, reaches = program.batch, [], []
    for cell, each in zip(program.cells, beams, strict=True):
        radii = np.zeros((len(batch), cell.heard)) if cell.radii is None else cell.radii
        reach, users = Reach.of(cell.vectors[:, : cell.heard], radii, each), cell.served
        part = (cell.signs * abs(cell.vectors.conj() @ each.mT) ** 2).sum(axis=2)
        part[:, users : cell.heard] = -reach.part(slice(users, None)).leaks()
        reaches.append(own := reach.part(slice(users)))
        part[:, :users] = own.least(cell.signs[:, :users])[0] if batch.objective.minimises else 0.0
        parts.append(part + (cell.diagonals * (abs(each) ** 2).sum(axis=1)[:, None]).sum(axis=2))
    values, demanding = program.summed(parts), program.wanted.copy()
    demanding[:, program.users] &= batch.objective.minimises
    least = np.where(demanding, values, np.inf).min(axis=1)
    peak = -values[:, program.caps.start :].min(axis=1, initial=0.0)
    scale = 1 / (least if batch.objective.minimises else peak)
    feasible = (scale > 0) & (scale * peak <= 1 + 0.2 * SLACK) & (scale * least >= 1 - 0.2 * SLACK)

    directions, by_user = filled(batch.cells.own.shape, 0j), filled(batch.goals.shape, 0.0)
    for cell, each, reach in zip(program.cells, beams, reaches, strict=True):
        directions[:, cell.own, : cell.basis.shape[1]] = each @ cell.basis.mT
        if batch.objective.minimises:
            by_user[:, cell.own] = scale[:, None] * (abs(each) ** 2 * cell.costs[:, None]).sum(
                axis=2
            )
        else:
            by_user[:, cell.own] = reach.sinrs(
                1 / scale[:, None] - values[:, cell.rows[: cell.served]]
            )
    backhaul = batch.backhaul
    value = (
        backhaul.total(by_user)
        if batch.objective.minimises
        else backhaul.least(batch.levels(by_user))
    )
    objective = np.where(feasible & (value > 0), value, np.nan)
    return Point(objective, directions, scale[:, None] + 0 * batch.goals)


def rank_excess(program: Program, guess: Guess, beams: list[Complexes]) -> Reals:
    """Return the largest share (B,) of any W_l's power that its beam lacks."""
    shares = [
        np.where(
            cell.vectors[:, : cell.served].any(axis=2),
            1 - squared_norms(each) / np.einsum("bkii->bk", matrices).real,
            0.0,
        )
        for cell, matrices, each in zip(program.cells, guess.matrices, beams, strict=True)
    ]
    return program.batch.backhaul.largest(np.column_stack([np.zeros(len(program.batch)), *shares]))
